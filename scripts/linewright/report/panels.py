"""What each panel of a diagram shows: one way of running one state."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from linewright.network.arrays import Flags, Floats, sums_by
from linewright.network.factors import Factors
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.check import Action, Checker, as_run
from linewright.problem.contingency import ANY_OUTAGE
from linewright.problem.problem import Problem, State
from linewright.questions.reasons import Rerun
from linewright.search.dispatched_plan import DispatchedPlan

LEAST_NOTED_MW = 0.5


@dataclass(frozen=True)
class Panel:
    title: str
    live: Flags
    flow_mw: Floats
    rating_mw: Floats
    sent_mw: dict[int, float]  # by each new DC line that is built and not lost
    # At each bus, in the panels of a project that is built for economy.
    prices: Floats | None = None
    lost_mw: dict[str, Floats] = field(default_factory=dict)  # `curtailed` and `shed`

    def notes(self, bus: int) -> list[str]:
        lost = ((mw[bus], what) for what, mw in self.lost_mw.items())
        notes = [f"{mw:,.0f} MW {what}" for mw, what in lost if mw >= LEAST_NOTED_MW]
        return notes if self.prices is None else [f"{self.prices[bus]:,.1f} $/MWh", *notes]


class Panels:
    def __init__(self, problem: Problem, solution: DispatchedPlan) -> None:
        self.problem, self.grid, self.solution = problem, problem.grid, solution

    def of_a_reason(self, rerun: Rerun, prices: Floats | None) -> list[Panel]:
        """The grid as it is best run without the project, and as the plan runs it.

        Loadings are of the limits that the reason is about, so they have any AC margins.
        """
        state, built = rerun.state, self.solution.plan[rerun.state.stage]
        without = self._panel("Without it", rerun.built, state, rerun.output_mw, rerun.flows_mw)
        output, flows = self._as_planned(built, state, self.solution.actions.get(state))
        panels = [without, self._panel("With it", built, state, output, flows)]
        for n, projects in enumerate((rerun.built, built)):
            limit = self.problem.rating_mw(state, projects)
            panels[n] = replace(panels[n], rating_mw=np.minimum(limit, panels[n].rating_mw))
        if rerun.prices is None:
            return panels
        lost_without = self._lost_mw(state, rerun.built, rerun.output_mw)
        return [
            replace(panels[0], prices=rerun.prices, lost_mw=lost_without),
            replace(panels[1], prices=prices, lost_mw=self._lost_mw(state, built, output)),
        ]

    def of_a_project(self, projects: Sequence[int], state: State) -> list[Panel]:
        """For a project with no reason: the units run alike, so all that differs is the project."""
        built = self.solution.plan[state.stage]
        without = built & ~np.isin(np.arange(len(built)), projects)
        return [self._run("Without it", without, state), self._run("With it", built, state)]

    def of_an_outage(self, state: State, is_set_aside: bool = False) -> list[Panel]:
        built, action = self.solution.plan[state.stage], self.solution.actions.get(state)
        if is_set_aside:
            dispatch = self.solution.dispatches[state.intact]
            grid = BuiltGrid.of(self.problem, built, dispatch.shares)
            checker = Checker(grid, self.problem.period(state), dispatch.output_mw)
            action = checker.action(state.outage)
        brief = state._replace(outage=state.outage.before_anyone_acts)
        panels = [
            self._run("Before the outage", built, state.intact),
            self._run("After it", built, brief, self.solution.actions.get(brief)),
        ]
        if action and (action.output_mw or action.shares) and not state.outage.short_term:
            panels.append(self._run("After the corrective action", built, state, action))
        return panels

    def _run(self, title: str, built: Flags, state: State, action: Action | None = None) -> Panel:
        return self._panel(title, built, state, *self._as_planned(built, state, action))

    def _as_planned(
        self, built: Flags, state: State, action: Action | None
    ) -> tuple[Floats, Floats]:
        """The outputs and the flows, from the plan's dispatch and this action."""
        problem, dispatch = self.problem, self.solution.dispatches[state.intact]
        output, shares = as_run(problem, built, state, dispatch, action)
        live, x_pu = self._live(built, state), self.grid.x_pu.copy()
        for j, share in shares.items():
            x_pu[problem.projects[j].branch] *= 1 + share
        demand = problem.period(state).after(state.outage).demand_mw
        injection, shifts = self.grid.units.injects @ output - demand, self.grid.shifts @ output
        return output, Factors(self.grid, live, x_pu).flows(injection, shifts * live)

    def _panel(
        self, title: str, built: Flags, state: State, output: Floats, flows: Floats
    ) -> Panel:
        problem = self.problem
        if np.isinf(rating := problem.rated_mw(state, built)).all():  # there is no short-term one
            rating = problem.rated_mw(state._replace(outage=ANY_OUTAGE), built)
        sent = {
            j: float(output[list(project.units)].sum())
            for j, project in enumerate(problem.projects)
            if project.link and built[j] and project.units[0] not in state.outage.units
        }
        return Panel(title, self._live(built, state), flows, rating, sent)

    def _live(self, built: Flags, state: State) -> Flags:
        live = self.problem.in_service(built)
        live[self.problem.lost_branches(state.outage)] = False
        return live

    def _lost_mw(self, state: State, built: Flags, output_mw: Floats) -> dict[str, Floats]:
        period = self.problem.period(state).as_built(self.problem.as_built(built))
        units = self.grid.units
        is_curtailable = np.isin(np.arange(len(units)), period.curtailable)
        by_unit = {
            "curtailed": (period.max_mw - output_mw) * is_curtailable,
            "shed": output_mw * units.of_kind("unserved"),
            "interrupted": output_mw * units.of_kind("interruptible"),
        }
        return {what: sums_by(units.bus, mw, self.grid.bus_count) for what, mw in by_unit.items()}
