function mpc = stage_1
% The expanded grid and its planned dispatch in stage 1, block peak.

mpc.version = '2';
mpc.baseMVA = 100;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.1	0.9;
	2	2	0	0	0	0	1	1	0	230	1	1.1	0.9;
	3	1	150	0	0	0	1	1	0	230	1	1.1	0.9;
	4	1	20	0	0	0	1	1	0	230	1	1.1	0.9;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	140	0	999	-999	1	100	1	200	0	0	0	0	0	0	0	0	0	0	0	0;
	2	0	0	999	-999	1	100	1	200	0	0	0	0	0	0	0	0	0	0	0	0;
	3	30	0	0	0	1	100	1	30	0	0	0	0	0	0	0	0	0	0	0	0;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0	0.1	0	100	100	100	0	0	1	-360	360;
	1	3	0	0.1	0	100	100	100	0	0	1	-360	360;
	2	3	0	0.1	0	100	100	100	0	0	1	-360	360;
	2	3	0	0.1	0	100	100	100	0	0	1	-360	360;
	3	4	0	0.1	0	100	100	100	0	0	1	-360	360;
];

mpc.gencost = [
	2	0	0	3	0	10	0;
	2	0	0	3	0	50	0;
	2	0	0	2	0	0	0;
];
