"""The master MILP: what to build and when, and how to run the states that it holds."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from linewright.model import cvsr, kirchhoff
from linewright.model.bounds import Bounds, derive_bounds
from linewright.model.relaxation import Detail, Relaxation
from linewright.model.shift_factors import StateFactors, Topology
from linewright.problem.problem import Outage, Plan, Problem, State


class Master:
    """`model.built[stage, project]` is the plan. `model.state[n]` is the block of one state."""

    def __init__(self, problem: Problem, relaxation: Relaxation, paper: bool = False) -> None:
        self.problem, self.relaxation, self.paper = problem, relaxation, paper
        self.states = sorted(relaxation.states, key=State.order)
        self._topologies: dict[Outage, Topology] = {}
        self.analysis: dict[State, tuple[StateFactors, Bounds]] = {}
        self.model = model = pyo.ConcreteModel("master")
        model.nothing = pyo.Var(bounds=(0, 0))  # keeps a sum of no terms an expression
        model.state = pyo.Block(range(len(self.states)))
        self.block = dict(zip(self.states, model.state.values(), strict=True))

        investment = self._investment()
        operating = 0
        for state in self.states:
            if state.is_intact:
                operating += problem.weight(state) * self._generation(state)
            else:
                self._redispatch(state)
            self._network(state, relaxation.states[state])
        model.cost_musd = pyo.Objective(expr=investment + operating + model.nothing)

    def _investment(self) -> Any:
        problem, model = self.problem, self.model
        stages, projects = range(len(problem.stages)), range(len(problem.projects))
        model.built = built = pyo.Var(
            stages,
            projects,
            domain=pyo.Binary,
            bounds=lambda _, t, j: (int(problem.required[t, j]), int(problem.allowed[t, j])),
        )

        def spent(t: int) -> Any:
            before = [built[t - 1, j] if t else int(problem.already_built[j]) for j in projects]
            return sum(problem.projects[j].cost_musd * (built[t, j] - before[j]) for j in projects)

        rivals = defaultdict(list)
        for j, project in enumerate(problem.projects):
            if project.exclusive_group:
                rivals[project.exclusive_group].append(built[stages[-1], j])
        capped = [t for t in stages if problem.stages[t].budget_musd is not None and projects]
        later_circuits = [j for j in projects if problem.projects[j].circuit > 0]

        model.builds_stay = pyo.Constraint(
            stages[1:], projects, rule=lambda _, t, j: built[t, j] >= built[t - 1, j]
        )
        model.circuits_in_order = pyo.Constraint(
            stages, later_circuits, rule=lambda _, t, j: built[t, j] <= built[t, j - 1]
        )
        model.budget = pyo.Constraint(
            capped, rule=lambda _, t: spent(t) <= problem.stages[t].budget_musd
        )
        model.one_of_each_group = pyo.Constraint(
            list(rivals), rule=lambda _, group: sum(rivals[group]) <= 1
        )
        model.not_an_excluded_plan = pyo.ConstraintList()
        for plan, _ in self.relaxation.excluded:
            changes = sum(1 - built[at] if plan[at] else built[at] for at in built)
            model.not_an_excluded_plan.add(changes + model.nothing >= 1)
        return sum(problem.stages[t].discount * spent(t) for t in stages)

    def _generation(self, state: State) -> Any:
        """The intact dispatch. Returns its cost in $/h."""
        block, period = self.block[state], self.problem.period(state)
        curves, units = period.curves, range(len(period.min_mw))
        block.output = pyo.Var(units, bounds=lambda _, u: (period.min_mw[u], period.max_mw[u]))
        block.outputs = list(block.output.values())
        block.segment = pyo.Var(
            range(len(curves.unit)), bounds=lambda _, s: (0, curves.width_mw[s])
        )
        filled = defaultdict(list)
        for segment, unit in enumerate(curves.unit.tolist()):
            filled[unit].append(block.segment[segment])
        block.cost_curve = pyo.Constraint(
            list(filled), rule=lambda _, u: block.output[u] == period.min_mw[u] + sum(filled[u])
        )
        segments = list(block.segment.values())
        return kirchhoff.linear(curves.price_per_mwh, segments, curves.at_minimum_per_h)

    def _redispatch(self, state: State) -> None:
        """After an outage a fixed unit keeps its intact variable, and the others get their own."""
        block, intact = self.block[state], self.block[state.intact].outputs
        low, high = self.problem.period(state).limits_mw(state.outage)
        move = self.problem.grid.move_mw
        moving = np.flatnonzero((move > 0) & (high > low)).tolist()
        own = {*moving, *state.outage.units}
        block.output = pyo.Var(sorted(own), bounds=lambda _, u: (low[u], high[u]))
        block.outputs = [block.output[u] if u in own else g for u, g in enumerate(intact)]
        block.redispatch_limit = pyo.Constraint(
            [u for u in moving if move[u] < high[u] - low[u]],
            rule=lambda _, u: (-move[u], block.output[u] - intact[u], move[u]),
        )

    def _network(self, state: State, detail: Detail) -> None:
        block, (factors, bounds) = self.block[state], self.analyse(state)
        built = [self.model.built[state.stage, j] for j in range(len(self.problem.projects))]
        if self.relaxation.whole:
            kirchhoff.by_angles(block, factors, block.outputs)
        else:
            kirchhoff.by_shift_factors(block, factors, block.outputs, built, bounds, detail)
        block.circuit_limit, block.circuit_law = pyo.ConstraintList(), pyo.ConstraintList()
        block.cvsr_law, block.switch = pyo.ConstraintList(), pyo.VarList()

        for n in block.reading:
            j = factors.projects[n]
            if self.problem.is_line[j]:
                self._circuit(state, n, built[j])
            else:
                self._cvsr(state, n, built[j], signed=self.relaxation.whole or j in detail.signed)

        # A radial branch is lost only once the plan doubles it. Until then it carries on.
        for n in range(len(factors.projects), len(factors.branch)):
            for twin in state.outage.needs:
                _between(
                    block.circuit_limit, block.injection[n], bounds.flow[:, n], 1 - built[twin]
                )

    def _circuit(self, state: State, n: int, built: Any) -> None:
        """Built, it carries angle / x within its rating. Unbuilt, it ties no angles.

        min(f) z ≤ t ≤ max(f) z,    min(r0) (1 − z) ≤ r − x t ≤ max(r0) (1 − z)
        """
        block, (factors, bounds) = self.block[state], self.analyse(state)
        flow, angle, scale = block.injection[n], block.reading[n], factors.impedance[n]
        slip = angle - self.problem.grid.x_pu[factors.branch[n]] * flow
        _between(block.circuit_limit, flow, bounds.flow[:, n], built)
        _between(block.circuit_law, slip / scale, bounds.unbuilt[:, n] / scale, 1 - built)

    def _cvsr(self, state: State, n: int, built: Any, signed: bool) -> None:
        block, (factors, bounds) = self.block[state], self.analyse(state)
        site = cvsr.Site(
            flow=block.reading[n],
            q=block.injection[n],
            installed=built,
            min_share=float(factors.min_share[n]),
            max_share=float(factors.max_share[n]),
            low=min(bounds.unbuilt[0, n], bounds.flow[0, n]),
            high=max(bounds.unbuilt[1, n], bounds.flow[1, n]),
            signed=signed,
        )
        law = cvsr.as_in_the_paper if self.paper else cvsr.by_direction
        law(block, site)

    def analyse(self, state: State) -> tuple[StateFactors, Bounds]:
        """A state's shift factors and big-Ms, whether the master holds it or not."""
        if state not in self.analysis:
            if state.outage not in self._topologies:
                self._topologies[state.outage] = Topology(self.problem, state.outage)
            factors = StateFactors(self.problem, state, self._topologies[state.outage])
            self.analysis[state] = factors, derive_bounds(factors, narrow=not self.paper)
        return self.analysis[state]

    def allow_fractions(self) -> None:
        """Turn the model into its linear relaxation."""
        for variable in self.model.component_data_objects(pyo.Var):
            if variable.is_binary():
                variable.domain = pyo.UnitInterval

    def start_from(self, plan: Plan) -> None:
        for at, variable in self.model.built.items():
            variable.set_value(int(plan[at]))

    def plan(self) -> Plan:
        plan = self.problem.required.copy()
        for at, variable in self.model.built.items():
            plan[at] |= (variable.value or 0) > 0.5
        return plan

    def output_mw(self, state: State) -> np.ndarray:
        return np.array([output.value or 0.0 for output in self.block[state].outputs])

    def directions(self, state: State) -> dict[int, int]:
        """Which way the solution's flow runs through each CVSR site that it models."""
        factors, readings = self.analysis[state][0], self.block[state].reading
        sites = {factors.projects[n]: readings[n].value for n in readings if factors.is_site[n]}
        return {j: 1 if flow > 0 else -1 for j, flow in sites.items() if abs(flow or 0) > 1e-6}


def _between(constraints: Any, value: Any, ends: np.ndarray, switch: Any) -> None:
    constraints.add(value >= float(ends[0]) * switch)
    constraints.add(value <= float(ends[1]) * switch)
