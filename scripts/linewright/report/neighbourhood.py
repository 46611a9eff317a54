"""The few buses around a project or an outage, with their flows before and after."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from linewright.network.arrays import Flags, Floats
from linewright.network.factors import Factors
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.check import Action, Checker, as_run
from linewright.problem.contingency import ANY_OUTAGE, INTACT
from linewright.problem.kinds import KINDS
from linewright.problem.problem import Problem, State
from linewright.report.layout import sketch
from linewright.search.dispatched_plan import DispatchedPlan

MOST_BUSES = 11
View = dict[str, Any]


@dataclass(frozen=True)
class Panel:
    title: str
    live: Flags
    flow_mw: Floats
    rating_mw: Floats
    sent_mw: dict[int, float]  # by each new DC line that is built and not lost


class Neighbourhoods:
    def __init__(self, problem: Problem, solution: DispatchedPlan) -> None:
        self.problem, self.grid, self.solution = problem, problem.grid, solution

    def of_project(self, projects: Sequence[int], state: State) -> View:
        """The units run alike on both sides, so all that differs is the project."""
        built, action = self.solution.plan[state.stage], self.solution.actions.get(state, Action())
        without = built & ~np.isin(np.arange(len(built)), projects)
        sides = (("Before: without it", without), ("After: with it", built))
        panels = [self._panel(title, built, state, action) for title, built in sides]
        about = (
            f"{self.problem.state_label(state)}, with the units at the same output on both sides"
        )
        return self._view(about, state, panels, projects)

    def of_outage(self, state: State, is_set_aside: bool = False) -> View:
        built, action = self.solution.plan[state.stage], self.solution.actions.get(state)
        if is_set_aside:
            dispatch = self.solution.dispatches[state.intact]
            grid = BuiltGrid.of(self.problem, built, dispatch.shares)
            action = Checker(grid, self.problem.period(state), dispatch.output_mw).action(
                state.outage
            )
        brief = state._replace(outage=replace(state.outage, short_term=True))
        panels = [
            self._panel("Before the outage", built, state.intact, Action()),
            self._panel("After it", built, brief, self.solution.actions.get(brief, Action())),
        ]
        if action and (action.output_mw or action.shares) and not state.outage.short_term:
            panels.append(self._panel("After the corrective action", built, state, action))
        return self._view(self.problem.period_label(state), state, panels, [])

    def _panel(self, title: str, built: Flags, state: State, action: Action) -> Panel:
        problem, dispatch = self.problem, self.solution.dispatches[state.intact]
        output, shares = as_run(problem, built, state, dispatch, action)
        live, x_pu = problem.in_service(built), self.grid.x_pu.copy()
        live[problem.lost_branches(state.outage)] = False
        for j, share in shares.items():
            x_pu[problem.projects[j].branch] *= 1 + share
        demand = problem.period(state).after(state.outage).demand_mw
        injection, shifts = self.grid.units.injects @ output - demand, self.grid.shifts @ output
        flows = Factors(self.grid, live, x_pu).flows(injection, shifts * live)
        if np.isinf(rating := problem.rated_mw(state, built)).all():  # there is no short-term one
            rating = problem.rated_mw(state._replace(outage=ANY_OUTAGE), built)
        sent = {
            j: float(output[list(project.units)].sum())
            for j, project in enumerate(problem.projects)
            if project.link and built[j] and project.units[0] not in state.outage.units
        }
        return Panel(title, live, flows, rating, sent)

    def _view(self, about: str, state: State, panels: list[Panel], focus: Sequence[int]) -> View:
        grid, problem, built = self.grid, self.problem, self.solution.plan[state.stage]
        exists = problem.in_service(built)
        lost = problem.lost_branches(state.outage)
        change = np.abs(panels[1].flow_mw - panels[0].flow_mw)
        stressed = panels[0 if focus else 1]
        loading = np.abs(stressed.flow_mw) / stressed.rating_mw * (change > 1e-3) * exists
        seeds = [*lost, *([loading.argmax()] if loading.max() > 1 else [])]
        buses = [int(end[k]) for k in seeds for end in (grid.from_bus, grid.to_bus)]
        devices = {j: project for j, project in enumerate(problem.projects) if built[j]}
        for j, device in devices.items():
            if j in focus or not set(device.units).isdisjoint(state.outage.units):
                buses += device.from_bus, device.to_bus
        buses = self._grown(
            [*buses, *grid.units.bus[list(state.outage.units)].tolist()], exists, change
        )
        place, corridors = (
            {bus: n for n, bus in enumerate(buses)},
            dict[tuple[int, ...], list[int]](),
        )
        for k in np.flatnonzero(
            exists & np.isin(grid.from_bus, buses) & np.isin(grid.to_bus, buses)
        ):
            ends = sorted((place[grid.from_bus[k]], place[grid.to_bus[k]]))
            corridors.setdefault(tuple(ends), []).append(int(k))
        links = dict[tuple[int, ...], list[int]]()
        for j, candidate in devices.items():
            if candidate.link and {candidate.from_bus, candidate.to_bus} <= place.keys():
                links.setdefault(
                    tuple(sorted((place[candidate.from_bus], place[candidate.to_bus]))), []
                ).append(j)
        return {
            "about": f"In {about}.",
            "buses": [[grid.bus_id[bus], grid.bus_label(bus)] for bus in buses],
            "points": np.round(sketch(len(buses), [*corridors, *links]), 3).tolist(),
            "corridors": [
                {
                    "ends": ends,
                    "names": list(dict.fromkeys(map(grid.label, circuits))),
                    "isFocus": any(
                        devices[j].branch in circuits and devices[j].adds_branch for j in focus
                    ),
                    "isNew": not grid.exists[circuits].all(),
                    "devices": [
                        (fitted.kind, j in focus)
                        for j, fitted in devices.items()
                        if fitted.branch in circuits and not fitted.adds_branch
                    ],
                    "isLost": not set(circuits).isdisjoint(lost),
                    "flows": [self._carried(panel, circuits, buses[ends[0]]) for panel in panels],
                }
                for ends, circuits in corridors.items()
            ]
            + [
                {"ends": ends, **self._links(circuits, buses[ends[0]], state, panels, focus)}
                for ends, circuits in links.items()
            ],
            "panels": [panel.title for panel in panels],
            "lostFrom": 0 if focus else 1,  # the first panel that shows the outage
        }

    def _links(
        self,
        chosen: list[int],
        start: int,
        state: State,
        panels: list[Panel],
        focus: Collection[int],
    ) -> View:
        """The DC circuits between two buses, as one corridor."""
        projects, is_focus = (
            {j: self.problem.projects[j] for j in chosen},
            not set(chosen).isdisjoint(focus),
        )

        def carried(panel: Panel) -> list[float] | None:
            running = [
                (panel.sent_mw[j] * (1 if project.from_bus == start else -1), project.link.max_mw)
                for j, project in projects.items()
                if project.link and j in panel.sent_mw
            ]
            if not running:
                return None
            loading = max(abs(mw) / most for mw, most in running)
            return [round(sum(mw for mw, _ in running), 1), round(100 * loading), len(running)]

        words = (KINDS[project.kind].words(project, self.grid) for project in projects.values())
        return {
            "names": list(dict.fromkeys(words)),
            "isFocus": is_focus,
            "isNew": False,
            "devices": [(projects[chosen[0]].kind, is_focus)],
            "isLost": any(project.units[0] in state.outage.units for project in projects.values()),
            "flows": list(map(carried, panels)),
        }

    def _grown(self, buses: list[int], exists: Flags, change_mw: Floats) -> list[int]:
        """More buses to draw, along the nearby branches whose flow changes most: the detour."""
        grid, hops = self.grid, np.full(self.grid.bus_count, np.inf)
        hops[buses or [0]] = 0
        while (inside := np.isfinite(hops)).sum() < MOST_BUSES:
            leaving = np.flatnonzero(exists & (inside[grid.from_bus] != inside[grid.to_bus]))
            if not len(leaving):
                break
            ends = np.array([grid.from_bus[leaving], grid.to_bus[leaving]])
            far = hops[ends].min(axis=0) + 1
            best = ((change_mw[leaving] + 1e-6) / far**2).argmax()
            hops[ends[:, best]] = np.minimum(hops[ends[:, best]], far[best])
        return np.flatnonzero(inside).tolist()

    def _carried(self, panel: Panel, circuits: list[int], start: int) -> list[float] | None:
        """MW away from `start`, the highest loading in percent, and the circuits in service."""
        if not (live := [k for k in circuits if panel.live[k]]):
            return None
        flow = panel.flow_mw[live] * np.where(self.grid.from_bus[live] == start, 1, -1)
        loading = (np.abs(flow) / panel.rating_mw[live]).max()
        return [round(float(flow.sum()), 1), int(np.ceil(100 * loading - 0.01)), len(live)]


def state_named(problem: Problem, stage: int, block: str, outage: str, future: str | None) -> State:
    """The state that the columns of a result table name.

    With no future given, the one with the highest load.
    """
    shown = problem.stages[stage - 1]
    periods = [
        p
        for p, period in enumerate(shown.periods)
        if period.block == block and future in (None, period.future)
    ]
    period = max(periods, key=lambda p: float(shown.periods[p].demand_mw.sum()))
    return State(stage - 1, period, shown.events.get(outage, INTACT))
