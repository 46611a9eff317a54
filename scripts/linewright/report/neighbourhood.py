"""The few buses around a project or an outage, with their flows before and after."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from linewright.network.arrays import Flags, Floats
from linewright.network.tolerances import SECURE_MW
from linewright.problem.kinds import KINDS
from linewright.problem.problem import Problem, State
from linewright.questions.findings import by_corridor
from linewright.questions.reasons import Reason
from linewright.report.layout import sketch
from linewright.report.panels import LEAST_NOTED_MW, Panel, Panels
from linewright.report.worst_outages import moves_in_words
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.study.errors import MOST_LISTED

MOST_BUSES = 11  # unless the overloads that must be drawn take more
MOST_BUSES_WITH_PRICES = 8
AT_ITS_LIMIT = 0.999
View = dict[str, Any]


class Neighbourhoods:
    def __init__(self, problem: Problem, solution: DispatchedPlan) -> None:
        self.problem, self.grid, self.solution = problem, problem.grid, solution
        self.panels = Panels(problem, solution)

    def of_reason(self, reason: Reason, prices: Floats | None) -> View:
        """The state that a reason is about. `prices` are the plan's own in that state."""
        assert reason.rerun
        rerun, state = reason.rerun, reason.rerun.state
        panels = self.panels.of_a_reason(rerun, prices)
        projects = np.flatnonzero(self.solution.plan[state.stage] & ~rerun.built).tolist()
        if reason.violation:
            about = f"Without it, even at the best dispatch, in {reason.violation.message}."
            return self._view(about, state, panels, projects, self._overloaded(panels[0]))
        way = "more" if rerun.more_per_h >= 0 else "less"
        about = (
            f"In {self.problem.state_label(state)}, the grid costs {abs(rerun.more_per_h):,.0f} $ "
            f"an hour {way} to run without it. Each bus has its nodal price, and any power that is "
            "curtailed or shed there."
        )
        return self._view(about, state, panels, projects, self._relieved(*panels))

    def of_project(self, projects: Sequence[int], state: State) -> View:
        panels = self.panels.of_a_project(projects, state)
        about = f"In {self.problem.state_label(state)}, with the same outputs on both sides."
        return self._view(about, state, panels, projects, self._relieved(*panels))

    def of_outage(self, state: State, is_set_aside: bool = False) -> View:
        panels = self.panels.of_an_outage(state, is_set_aside)
        about = f"In {self.problem.period_label(state)}."
        if moves := [] if is_set_aside else moves_in_words(self.problem, self.solution, state):
            about += f" The action: {'; '.join(moves[:MOST_LISTED])}"
            about += ", and smaller moves." if moves[MOST_LISTED:] else "."
        stressed = panels[-1 if is_set_aside else 1]
        return self._view(about, state, panels, [], self._overloaded(stressed))

    def _overloaded(self, panel: Panel) -> list[int]:
        """The buses of the overloaded corridors that a finding names, and of such interfaces."""
        grid, over = self.grid, np.abs(panel.flow_mw) - panel.rating_mw
        overloads = {k: over[k] for k in np.flatnonzero(over > SECURE_MW / 10).tolist()}
        named = [circuits[0] for circuits in by_corridor(grid, overloads)][:MOST_LISTED]
        branches = [member for k in named for member in grid.interfaces.get(k, [k])]
        return [int(end[k]) for k in branches for end in (grid.from_bus, grid.to_bus)]

    def _relieved(self, without: Panel, planned: Panel) -> list[int]:
        """The ends of the full branch whose flow a project changes most, and the buses at which it
        most lowers what is curtailed or shed.
        """
        is_full = without.live & (np.abs(without.flow_mw) >= AT_ITS_LIMIT * without.rating_mw)
        change = np.abs(without.flow_mw - planned.flow_mw) * is_full
        k, grid = int(change.argmax()), self.grid
        buses = [int(grid.from_bus[k]), int(grid.to_bus[k])] if change[k] >= LEAST_NOTED_MW else []
        less = (mw - planned.lost_mw[what] for what, mw in without.lost_mw.items())
        return buses + [int(mw.argmax()) for mw in less if mw.max() >= LEAST_NOTED_MW]

    def _view(
        self, about: str, state: State, panels: list[Panel], focus: Sequence[int], needed: list[int]
    ) -> View:
        """A diagram with the `needed` buses, and those of the outage and the projects in focus."""
        grid, problem, built = self.grid, self.problem, self.solution.plan[state.stage]
        standing, lost = problem.in_service(built), problem.lost_branches(state.outage)
        exists = standing | panels[0].live  # with a branch that the projects in focus replace
        change = np.abs(panels[1].flow_mw - panels[0].flow_mw)
        buses = needed + [int(end[k]) for k in lost for end in (grid.from_bus, grid.to_bus)]
        devices = {j: project for j, project in enumerate(problem.projects) if built[j]}
        for j, device in devices.items():
            if j in focus or not set(device.units).isdisjoint(state.outage.units):
                buses += device.from_bus, device.to_bus
        for k in np.flatnonzero(exists & ~standing).tolist():
            buses += grid.from_bus.item(k), grid.to_bus.item(k)
        buses += grid.units.bus[list(state.outage.units)].tolist()
        most = MOST_BUSES if panels[0].prices is None else MOST_BUSES_WITH_PRICES
        buses = self._grown(buses, exists, change, most)
        place = {bus: n for n, bus in enumerate(buses)}
        corridors, links = defaultdict(list), defaultdict(list)
        for k in np.flatnonzero(exists & np.isin([grid.from_bus, grid.to_bus], buses).all(axis=0)):
            ends = sorted((place[grid.from_bus[k]], place[grid.to_bus[k]]))
            corridors[tuple(ends)].append(int(k))
        for j, device in devices.items():
            if device.link and {device.from_bus, device.to_bus} <= place.keys():
                links[tuple(sorted((place[device.from_bus], place[device.to_bus])))].append(j)
        new = {devices[j].branch for j in focus if devices[j].adds_branch}
        return {
            "about": about,
            "notes": [[panel.notes(bus) for bus in buses] for panel in panels],
            "buses": [[grid.bus_id[bus], grid.bus_label(bus)] for bus in buses],
            "sites": [
                (place[site.from_bus], site.kind, j in focus)
                for j, site in devices.items()
                if site.from_bus == site.to_bus and site.from_bus in place
            ],
            "points": np.round(sketch(len(buses), [*corridors, *links]), 3).tolist(),
            "corridors": [
                {
                    "ends": ends,
                    "names": list(dict.fromkeys(map(grid.label, circuits))),
                    "isFocus": not new.isdisjoint(circuits),
                    "isNew": not grid.exists[circuits].all(),
                    "devices": [
                        (fitted.kind, j in focus)
                        for j, fitted in devices.items()
                        if fitted.branch in circuits and not fitted.adds_branch
                    ],
                    "isReplaced": not standing[circuits].any(),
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
        projects = {j: self.problem.projects[j] for j in chosen}
        is_focus = not set(chosen).isdisjoint(focus)

        def carried(panel: Panel) -> list[float] | None:
            running = [
                (panel.sent_mw[j] * (1 if project.from_bus == start else -1), project.link.max_mw)
                for j, project in projects.items()
                if project.link and j in panel.sent_mw
            ]
            if not running:
                return None
            loading = max(abs(mw) / most for mw, most in running)
            return [round(sum(mw for mw, _ in running), 1), round(100 * loading), len(running), 0]

        words = (KINDS[project.kind].words(project, self.grid) for project in projects.values())
        return {
            "names": list(dict.fromkeys(words)),
            "isFocus": is_focus,
            "isNew": False,
            "devices": [(projects[chosen[0]].kind, is_focus)],
            "isLost": any(project.units[0] in state.outage.units for project in projects.values()),
            "flows": list(map(carried, panels)),
        }

    def _grown(self, buses: list[int], exists: Flags, change_mw: Floats, most: int) -> list[int]:
        """More buses to draw, along the nearby branches whose flow changes most: the detour."""
        grid, hops = self.grid, np.full(self.grid.bus_count, np.inf)
        hops[buses or [0]] = 0
        while (inside := np.isfinite(hops)).sum() < most:
            leaving = np.flatnonzero(exists & (inside[grid.from_bus] != inside[grid.to_bus]))
            if not len(leaving):
                break
            ends = np.array([grid.from_bus[leaving], grid.to_bus[leaving]])
            far = hops[ends].min(axis=0) + 1
            best = ((change_mw[leaving] + 1e-6) / far**2).argmax()
            hops[ends[:, best]] = np.minimum(hops[ends[:, best]], far[best])
        return np.flatnonzero(inside).tolist()

    def _carried(self, panel: Panel, circuits: list[int], start: int) -> list[float] | None:
        """MW away from `start`, the highest loading in percent, the circuits in service, and the MW
        by which they are overloaded.
        """
        if not (live := [k for k in circuits if panel.live[k]]):
            return None
        flow = panel.flow_mw[live] * np.where(self.grid.from_bus[live] == start, 1, -1)
        rating = panel.rating_mw[live]
        over = np.abs(flow) - rating
        over_mw = float(over[over > SECURE_MW / 10].sum())
        percent = int(np.ceil(100 * (np.abs(flow) / rating).max() - 0.01))
        percent = max(percent, 101) if over_mw else percent
        return [round(float(flow.sum()), 1), percent, len(live), over_mw]
