"""Planned states in AC, and for each overload the MW limit that would cure it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from linewright.network.ac import AcFlow, ac_flow
from linewright.network.arrays import Flags, Floats
from linewright.network.case import Network
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.built_plan import BuiltPlan
from linewright.operation.check import Action, Dispatch, as_run
from linewright.operation.screen import Screen
from linewright.problem.contingency import OF_RATING_CLASS
from linewright.problem.expanded import expanded_network, rows_of
from linewright.problem.problem import Limit, Plan, Problem, State
from linewright.study.deadline import check_the_deadline

OVERLOADED_FROM = 1.01  # of a rating: less is within the error of a margin
# Of a rating. The outage that loads a branch most is suspect from the first share on, and the next
# worst from the second, as LODFs know nothing of the voltage that an outage takes.
SUSPECT_FROM = 0.75, 0.85
LEAST_RISE = 0.01  # of a rating: an outage that adds less is no worse than the intact state


@dataclass(frozen=True)
class Overload:
    limit: Limit  # the branch's own, or its upgrade's
    rated_mw: float
    loading: float
    cure_mw: float  # the limit, before any factor, that puts it at its rating. Not above 0 if none


@dataclass(frozen=True)
class AcState:
    """Loadings are of the monitored branches' own ratings, in MVA."""

    max_loading: float
    most_loaded: int | None
    over_rating: int
    min_voltage_pu: float
    max_voltage_pu: float
    buses_outside_voltage: int
    losses_mw: float
    overloads: dict[int, Overload]
    short_mvar: float  # what the generators give beyond their reactive limits


AcStates = dict[State, AcState | None]  # None where it does not converge


class AcCheck:
    def __init__(
        self,
        network: Network,
        problem: Problem,
        plan: Plan,
        dispatches: Mapping[State, Dispatch],
        actions: Mapping[State, Action],
        reactive_limits: bool = True,
    ) -> None:
        self.network, self.problem, self.plan, self.limited = (
            network,
            problem,
            plan,
            reactive_limits,
        )
        self.dispatches, self.actions, self._built = dispatches, actions, BuiltPlan(problem, plan)
        self._intact: dict[State, tuple[BuiltGrid, AcFlow | None]] = {}
        self._last: tuple[object, AcFlow | None] = None, None

    def of(self, states: Iterable[State]) -> Iterator[tuple[State, AcState | None]]:
        for state in states:
            check_the_deadline()
            output, shares = self._settings(state)
            flow = self._flow(state, output, shares, self._from_intact(state.intact)[1])
            yield state, self._figures(state, flow, output, shares) if flow else None

    def likely_to_overload(self, period: State) -> list[State]:
        """The outages that bring some branch nearest to its rating, as far as LODFs can tell.

        They move the intact AC flows `S` to about  S[k] + LODF[k, l] S[l].  The screen takes real
        flows, so it gets the part of `S` along each of four directions.
        """
        (grid, flow), built = self._from_intact(period), self.plan[period.stage]
        outages = self._built.outages(period)
        if flow is None:
            return []
        power = np.zeros(len(grid.live), complex)
        power[rows_of(self.network, self.problem, built)] = flow.power_mva
        ratings = [self._rating_mva(period._replace(outage=o)) for o in OF_RATING_CLASS]
        screen, is_suspect = Screen(grid, outages, kept={}), np.zeros(len(outages), dtype=bool)
        for share in SUSPECT_FROM:
            others = ~is_suspect
            for angle in np.radians([0, 45, 90, 135]):
                part = (power * np.exp(-1j * angle)).real
                limits = [np.maximum(share * f, np.abs(part) + LEAST_RISE * f) for f in ratings]
                is_suspect[screen.worst_overloads(part, limits, 0.0, others).outage] = True
        return [period._replace(outage=outages[n]) for n in np.flatnonzero(is_suspect)]

    def _rating_mva(self, state: State) -> Floats:
        """Without margins, and infinite where a branch is not monitored."""
        problem, built = self.problem, self.plan[state.stage]
        is_monitored = np.isfinite(problem.rating_mw(state, built))
        return np.where(is_monitored, problem.rated_mw(state, built), np.inf)

    def _settings(self, state: State) -> tuple[Floats, dict[int, float]]:
        dispatch, built = self.dispatches[state.intact], self.plan[state.stage]
        return as_run(self.problem, built, state, dispatch, self.actions.get(state))

    def _from_intact(self, period: State) -> tuple[BuiltGrid, AcFlow | None]:
        if period not in self._intact:
            output, shares = self._settings(period)
            flow = self._flow(period, output, shares, None)
            self._intact[period] = self._built.grid(period, shares), flow
        return self._intact[period]

    def _flow(
        self, state: State, output: Floats, shares: dict[int, float], intact: AcFlow | None
    ) -> AcFlow | None:
        """An outage that needs no action has the same flow as its short-term twin."""
        same = state.intact, state.outage.name, output.tobytes(), shares
        if same != self._last[0]:
            built: Flags = self.plan[state.stage]
            case = expanded_network(self.network, self.problem, state, built, output, shares)
            self._last = same, ac_flow(case, self.limited, intact)
        return self._last[1]

    def _figures(
        self, state: State, flow: AcFlow, output: Floats, shares: dict[int, float]
    ) -> AcState:
        problem, buses, built = self.problem, self.network.buses, self.plan[state.stage]
        rows = rows_of(self.network, problem, built)
        rating = self._rating_mva(state)[rows]
        loading, overloads = np.abs(flow.power_mva) / rating, {}
        if len(over := np.flatnonzero(loading > OVERLOADED_FROM)):
            # The MW must fall to  √(rating² − Mvar²),  so the DC flow must fall by as much.
            power, dc_mw = flow.power_mva[over], self._dc_flows(state, output, shares)[rows[over]]
            room = np.sqrt(np.maximum(rating[over] ** 2 - power.imag**2, 0))
            cures = (np.abs(dc_mw) - np.abs(power.real) + room) * (room > 0)
            cures /= [problem.period(state).rating.get(k, 1.0) for k in rows[over].tolist()]
            grid, rating_class = self._from_intact(state.intact)[0].grid, state.outage.rating_class
            found = zip(rows[over].tolist(), loading[over].tolist(), cures.tolist(), strict=True)
            overloads = {
                k: Overload(
                    (grid.limit_name(k), rating_class), grid.rated_mw[rating_class, k], *figures
                )
                for k, *figures in found
            }
        voltage = np.where(buses.in_service, np.abs(flow.voltage_pu), np.nan)
        voltage[list(state.outage.buses)] = np.nan
        outside = (voltage < buses.min_voltage_pu - 1e-4) | (voltage > buses.max_voltage_pu + 1e-4)
        return AcState(
            max_loading=float(loading.max(initial=0.0)),
            most_loaded=int(rows[loading.argmax()]) if len(rows) else None,
            over_rating=int((loading > 1 + 1e-4).sum()),
            min_voltage_pu=float(np.nanmin(voltage)),
            max_voltage_pu=float(np.nanmax(voltage)),
            buses_outside_voltage=int(outside.sum()),
            losses_mw=flow.losses_mw,
            overloads=overloads,
            short_mvar=flow.short_mvar,
        )

    def _dc_flows(self, state: State, output: Floats, shares: dict[int, float]) -> Floats:
        grid = self._from_intact(state.intact)[0]
        view, period = grid.set_to(shares).after(state.outage), self.problem.period(state)
        return view.flows(view.built.controls(output), period.after(state.outage).demand_mw)
