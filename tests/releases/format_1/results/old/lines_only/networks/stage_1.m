function mpc = stage_1
% The expanded grid and its planned dispatch in stage 1, block peak, future fast.

mpc.version = '2';
mpc.baseMVA = 100;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.1	0.9;
	2	2	20	5	0	0	1	1	0	230	1	1.1	0.9;
	3	1	120	20	0	0	2	1	0	230	1	1.1	0.9;
	4	1	30	5	0	0	2	1	0	230	1	1.1	0.9;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	134.28571428571	0	200	-200	1	100	1	260	0	0	0	0	0	0	0	0	0	0	0	0;
	2	35.714285714286	0	200	-200	1	100	1	220	0	0	0	0	0	0	0	0	0	0	0	0;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0.01	0.1	0	100	0	0	0	0	1	-360	360;
	1	3	0.01	0.1	0	80	0	0	0	0	1	-360	360;
	2	3	0.01	0.1	0	100	0	0	0	0	1	-360	360;
	3	4	0.01	0.1	0	100	0	0	0	0	1	-360	360;
	2	4	0.01	0.2	0	60	0	0	0	0	1	-360	360;
	2	3	0	0.1	0	100	110	110	0	0	1	-360	360;
];

mpc.gencost = [
	2	0	0	3	0.01	10	0;
	2	0	0	3	0.02	40	0;
];
