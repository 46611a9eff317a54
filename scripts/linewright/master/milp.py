"""The master MILP: what to build and when, and how to run the states that it holds."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from linewright.master import inequalities, kirchhoff
from linewright.master.analysis import Analysis
from linewright.master.inequalities import Inequality
from linewright.master.investment import investment_prices, investment_rules
from linewright.master.laws import LIMIT_ROWS, Laws, Row, direction_rows, either_way
from linewright.master.names import Names
from linewright.master.paper_cvsr import cvsr_as_in_the_paper
from linewright.network.arrays import Floats
from linewright.problem.links import linking_rows
from linewright.problem.problem import Plan, Problem, State


class Master:
    """`model.build` is the plan, and `model.state` has a block for each state: see `names.py`.

    `built[stage, project]` and `block[state]` are the same by position.
    """

    def __init__(self, problem: Problem, states: Iterable[State], paper: bool = False) -> None:
        self.problem, self.paper = problem, paper
        self.states = sorted({*problem.intact_states, *states}, key=State.order)
        self.analysis = Analysis(problem, narrow=not paper)
        self.model = model = pyo.ConcreteModel("master")
        model.nothing = pyo.Var(bounds=(0, 0))  # keeps a sum of no terms an expression
        self.names = Names(problem)
        model.state = pyo.Block(self.names.states(self.states))
        self.block = dict(zip(self.states, model.state.values(), strict=True))

        investment = self._investment()
        operating = 0
        for state in self.states:
            if state.is_intact:
                operating += problem.weight(state) * self._generation(state)
            elif state.outage.may_act:
                self._redispatch(state)
            else:
                self._pickup(state)
            self._network(state)
            self._equipment(state)
            self._one_way(state)
        model.stored_energy = pyo.ConstraintList()
        for terms in linking_rows(problem):
            stored = (value * self.block[at].outputs[unit] for (at, unit), value in terms.items())
            model.stored_energy.add(sum(stored) + model.nothing == 0)
        model.cost_musd = pyo.Objective(expr=investment + operating + model.nothing)

    def _investment(self) -> Any:
        problem, model = self.problem, self.model
        stages, projects = range(len(problem.stages)), range(len(problem.projects))
        bounds = {
            self.names.build(t, j): (int(problem.required[t, j]), int(problem.allowed[t, j]))
            for t, j in product(stages, projects)
        }
        model.build = pyo.Var(list(bounds), domain=pyo.Binary, bounds=bounds)
        self.built = built = dict(zip(product(stages, projects), model.build.values(), strict=True))

        for name, rules in investment_rules(problem).items():
            model.add_component(name, constraints := pyo.ConstraintList())
            for terms, most in rules:
                constraints.add(
                    sum(factor * built[at] for at, factor in terms.items()) + model.nothing <= most
                )
        price, constant = investment_prices(problem)
        return kirchhoff.linear(price.ravel(), list(built.values()), constant)

    def _outputs(self, state: State, units: Iterable[int], low: Floats, high: Floats) -> None:
        """Give these units a variable. In `block.outputs`, the others keep their intact one."""
        block, names = self.block[state], self.names.unit
        bounds = {names[u]: (low[u], high[u]) for u in sorted(units)}
        block.output = pyo.Var(list(bounds), bounds=bounds)
        intact = self.block[state.intact].output
        block.outputs = [block.output[name] if name in bounds else intact[name] for name in names]

    def _generation(self, state: State) -> Any:
        """The intact dispatch. Returns its cost in $/h."""
        block, period = self.block[state], self.problem.period(state)
        curves, names = period.curves, self.names.unit
        self._outputs(state, range(len(names)), period.min_mw, period.max_mw)
        block.segment = pyo.Var(
            range(len(curves.unit)), bounds=lambda _, s: (0, curves.width_mw[s])
        )
        filled = defaultdict(list)
        for segment, unit in enumerate(curves.unit.tolist()):
            filled[unit].append(block.segment[segment])
        block.cost_curve = kirchhoff.constraints(
            {names[u]: block.outputs[u] == period.min_mw[u] + sum(filled[u]) for u in filled}
        )
        segments = list(block.segment.values())
        return kirchhoff.linear(curves.price_per_mwh, segments, curves.at_minimum_per_h)

    def _redispatch(self, state: State) -> None:
        """After an outage a fixed unit keeps its intact variable, and the others get their own."""
        block, intact = self.block[state], self.block[state.intact].outputs
        low, high = self.problem.period(state).limits_mw(state.outage)
        move = self.problem.grid.move_mw
        moving = np.flatnonzero((move > 0) & (high > low)).tolist()
        self._outputs(state, {*moving, *state.outage.units}, low, high)
        block.redispatch_limit = kirchhoff.constraints(
            {
                self.names.unit[u]: (-move[u], block.outputs[u] - intact[u], move[u])
                for u in moving
                if move[u] < high[u] - low[u]
            }
        )

    def _pickup(self, state: State) -> None:
        """Before anyone acts, a unit keeps its intact output, plus its share of what was lost."""
        block, factors = self.block[state], self.analysis.of(state)[0]
        intact, pickup = self.block[state.intact].outputs, factors.pickup
        moving = np.flatnonzero(pickup.weight).tolist() if pickup else []
        self._outputs(state, {*state.outage.units, *moving}, factors.min_mw, factors.max_mw)
        if pickup:
            most, block.pickup = factors.most_level, pyo.ConstraintList()
            block.level = level = pyo.Var(range(pickup.islands), bounds=(-most, most))
            for u in moving:
                share = pickup.weight.item(u) * level[pickup.island[u]]
                error = block.outputs[u] - intact[u] - share
                if u not in self.problem.builders:
                    block.pickup.add(error == 0)
                    continue
                (j,) = self.problem.builders[u]  # a plant that is not built picks up nothing
                free_mw = pickup.weight.item(u) * most * (1 - self.built[state.stage, j])
                block.pickup.add(error <= free_mw)
                block.pickup.add(error >= -free_mw)

    def _network(self, state: State) -> None:
        block, (factors, bounds) = self.block[state], self.analysis.of(state)
        built = [self.built[state.stage, j] for j in range(len(self.problem.projects))]
        kirchhoff.by_angles(block, factors, self.names, block.outputs)
        block.circuit_law, block.cvsr_law = pyo.ConstraintList(), pyo.ConstraintList()
        block.switch = pyo.VarList()
        block.direction = {}  # by position: a CVSR's binary, and its value when the flow is forward
        laws, needs_a_sign = Laws.of(factors, bounds), either_way(factors, bounds)
        for n in (n for n in block.flow_or_angle if n not in factors.replaceable):
            has_a_sign = factors.period.spread is None  # the mean of several hours has none
            if self.paper and has_a_sign and factors.is_site[n]:
                cvsr_as_in_the_paper(block, factors, bounds, n, built[factors.projects[n]])
            elif has_a_sign and needs_a_sign[n]:
                self._law(
                    state,
                    n,
                    [laws.row(n, k) for k in range(LIMIT_ROWS)]
                    + direction_rows(factors, bounds, n),
                )
            else:
                self._law(state, n, [laws.row(n, k) for k in range(laws.a.shape[1])])
        self._add(state, block.circuit_law, inequalities.until_replaced(factors, bounds))
        block.apart = pyo.Var(range(inequalities.parts(state.outage)), bounds=(0, 1))
        self._add(state, block.circuit_law, inequalities.needs(factors, bounds))
        if factors.pickup:
            self._add(state, block.pickup, inequalities.one_level(factors))

    def _equipment(self, state: State) -> None:
        """A candidate's unit runs only once it is built, and an upgrade moves a limit."""
        block, (factors, bounds) = self.block[state], self.analysis.of(state)
        block.only_if_built, block.upgraded_limit = pyo.ConstraintList(), pyo.ConstraintList()
        self._add(state, block.only_if_built, inequalities.of_the_units(factors))
        for n, injection in block.injections.items():
            if not factors.is_site[n]:
                block.flows[factors.branch.item(n)] = injection
        for k, planned in factors.limits.planned(bounds.most_flow_mw).items():
            if k in block.flows:
                self._add(state, block.upgraded_limit, inequalities.planned_limit(k, planned))

    def _one_way(self, state: State) -> None:
        """A lossy DC line is a forward and a backward unit. With a binary `y`, only one runs:

        forward ≤ max y,  backward ≥ min (1 − y)
        """
        block, lines = self.block[state], self.problem.grid.units.backward
        is_set = state.is_dispatched and not self.problem.period(state).spread
        pairs = {self.names.unit[u]: (u, back) for u, back in lines.items() if is_set}
        block.is_forward = pyo.Var(list(pairs), domain=pyo.Binary, initialize=1)
        block.one_way = pyo.ConstraintList()
        for name, (unit, back) in pairs.items():
            forward, backward, y = block.outputs[unit], block.outputs[back], block.is_forward[name]
            block.one_way.add(forward <= forward.ub * y)
            block.one_way.add(backward >= backward.lb * (1 - y))

    def _law(self, state: State, n: int, rows: list[Row]) -> None:
        block, factors = self.block[state], self.analysis.of(state)[0]
        laws = [inequalities.law(factors, n, row) for row in rows]
        if any(row.forward for row in rows):
            forward = block.switch.add()
            forward.domain = pyo.Binary
            block.direction[n] = forward, 1
            laws.insert(0, inequalities.forward_only_if_built(factors, n))
        self._add(state, block.cvsr_law if factors.is_site[n] else block.circuit_law, laws)

    def _add(self, state: State, constraints: Any, rows: list[Inequality]) -> None:
        block, bounds = self.block[state], self.analysis.of(state)[1]
        variable: dict[str, Callable[[int], Any]] = {
            "z": lambda j: self.built[state.stage, j],
            "t": lambda n: block.injections[n],
            "r": lambda n: block.flow_or_angle[n] / bounds.per_mw.item(n),
            "d": lambda n: block.direction[n][0],
            "g": lambda unit: block.outputs[unit],
            "f": lambda k: block.flows[k],
            "level": lambda island: block.level[island],
            "u": lambda part: block.apart[part],
        }
        for terms, most in rows:
            total = sum(value * variable[letter](at) for (letter, at), value in terms.items())
            constraints.add(total <= most)

    def start_from(self, plan: Plan, flows_mw: Callable[[State], Floats]) -> None:
        """Give every binary a value, as some solvers take no less for a start."""
        for at, variable in self.built.items():
            variable.set_value(int(plan[at]))
        for state, block in self.block.items():
            factors = self.analysis.of(state)[0]
            built = [n for n in block.direction if plan[state.stage, factors.projects[n]]]
            flows = flows_mw(state)[factors.branch] if built else np.zeros(0)
            for n, (variable, forward) in block.direction.items():
                variable.set_value(int(n in built and (flows[n] >= 0) == forward))

    def plan(self) -> Plan:
        plan = self.problem.required.copy()
        for at, variable in self.built.items():
            plan[at] |= (variable.value or 0) > 0.5
        return plan

    def output_mw(self, state: State) -> np.ndarray:
        return np.array([output.value or 0.0 for output in self.block[state].outputs])

    def directions(self, state: State) -> dict[int, int]:
        """Which way the solution's flow runs through each CVSR site that it models."""
        factors, flows_and_angles = self.analysis.of(state)[0], self.block[state].flow_or_angle
        sites = {
            factors.projects[n]: flows_and_angles[n].value
            for n in flows_and_angles
            if factors.is_site[n]
        }
        return {j: 1 if flow > 0 else -1 for j, flow in sites.items() if abs(flow or 0) > 1e-6}
