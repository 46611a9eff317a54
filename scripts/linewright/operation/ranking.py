"""Outages of the existing network in order of harm, by OPF cost or by loading."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from linewright.network.arrays import Floats
from linewright.network.costs import Curves
from linewright.network.dc import Grid, UnitKind, Units
from linewright.network.tolerances import SECURE_MW
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.program import Program
from linewright.operation.secure_dispatch import SecureDispatch
from linewright.operation.settle import settle, settle_cheapest_within, settle_least_violation
from linewright.operation.state_rows import Hard, StateRows
from linewright.problem.contingency import ANY_OUTAGE, INTACT, Outage
from linewright.problem.period import Period
from linewright.study.deadline import OutOfTime, check_the_deadline
from linewright.study.errors import LinewrightError

FAILED, OUT_OF_TIME = "the solver failed", "the ranking's time was up"
MADE_UP: tuple[UnitKind] = ("unserved",)


@dataclass(frozen=True)
class Optimum:
    """A DC OPF's result: least imbalance first, then least overload, then least cost."""

    imbalance_mw: float
    overload_mw: float
    cost_per_h: float
    flows: Floats
    binding: list[int]
    unserved_mw: float


@dataclass(frozen=True)
class Score:
    branch: int
    imbalance_mw: float
    overload_mw: float
    cost_per_h: float
    loading: float
    unranked: str = ""  # why its OPF has no result, if it has none
    needs_shedding: bool = False  # whether it is feasible only with load unserved
    stage: int = 0

    @property
    def feasible(self) -> bool | None:
        return None if self.unranked else self.imbalance_mw + self.overload_mw == 0


class OutageOpf:
    """DC OPFs of the existing network in one period, each with one outage or none."""

    def __init__(self, grid: Grid, period: Period) -> None:
        self.period, self.built = period, BuiltGrid(grid, grid.exists, {}, {})
        self._shedding = np.flatnonzero(grid.units.of_kind("unserved"))

    def solve(self, outage: Outage, rating_mw: Floats, likely: Sequence[int] = ()) -> Optimum:
        """`likely` limits are only a head start: the result does not depend on them."""
        program, rows = _opf(self.built, self.period, outage, rating_mw)
        rows.watch(likely)
        period, imbalance, overload = self.period, 0.0, 0.0
        if not settle(program, [rows]):
            built, period, imbalance = self._balanced(outage)
            if imbalance:
                program, rows = _opf(built, period, outage, rating_mw)
                rows.watch(likely)
            overload = settle_least_violation(program, [rows])
            settle_cheapest_within(program, [rows], overload)
        if program.gave_up:
            raise LinewrightError("HiGHS could not solve an OPF")
        tight = np.flatnonzero(np.abs(rows.flows) > rating_mw - 1e-6).tolist()
        cost = self.period.curves.cost_per_h(rows.controls())
        shed_mw = float(rows.controls()[self._shedding].sum())
        overload = overload if overload > SECURE_MW else 0.0
        return Optimum(imbalance, overload, cost, rows.flows, tight, shed_mw)

    def serves_all_load(self, outage: Outage) -> bool:
        """Whether some dispatch does, after this outage. The cheapest may shed load even so."""
        period = self.period.without_units(tuple(self._shedding.tolist()))
        program, rows = _opf(self.built, period, outage, self.built.rating_mw(period, outage))
        return settle(program, [rows])

    def _balanced(self, outage: Outage) -> tuple[BuiltGrid, Period, float]:
        """A grid in which what an island cannot balance is made up at any of its buses."""
        grid, period = self.built.grid, self.period
        rows = best_balance(self.built, period, outage)
        if (imbalance := rows.violation_mw()) <= SECURE_MW:
            return self.built, period, 0.0
        missing = -rows.imbalance_mw()[rows.view.built.factors.island]
        buses = np.flatnonzero(np.abs(missing) > 1e-9)
        everywhere = sparse.eye_array(grid.bus_count, format="csc")[:, buses]
        units = Units(
            kind=grid.units.kind + MADE_UP * len(buses),
            id=grid.units.id + ("",) * len(buses),
            bus=np.concatenate([grid.units.bus, buses]),
            injects=sparse.hstack([grid.units.injects, everywhere], format="csc"),
            backward=grid.units.backward,
            shifts=grid.units.shifts,
        )
        held = abs(grid.units.injects)[buses].sum(axis=0) > 0
        low, high = (
            np.where(held, rows.controls(), limit) for limit in (period.min_mw, period.max_mw)
        )
        low = np.concatenate([low, np.minimum(missing[buses], 0)])
        high = np.concatenate([high, np.maximum(missing[buses], 0)])
        is_free, added = ~held[period.curves.unit], np.arange(len(held), len(units))
        curves = Curves(
            0.0,
            np.concatenate([period.curves.unit[is_free], added]),
            np.concatenate([period.curves.start_mw[is_free], low[added]]),
            np.concatenate([period.curves.width_mw[is_free], (high - low)[added]]),
            np.concatenate([period.curves.price_per_mwh[is_free], np.zeros(len(added))]),
        )
        built = BuiltGrid(replace(grid, units=units), grid.exists, {}, {})
        return built, replace(period, min_mw=low, max_mw=high, curves=curves), imbalance


def best_balance(built: BuiltGrid, period: Period, outage: Outage) -> StateRows:
    """The islands balanced as well as their units allow, whatever the branches' ratings."""
    program, rows = _opf(built, period, outage, np.full(len(built.live), np.inf), "nothing")
    settle_least_violation(program, [rows])
    return rows


def _opf(
    built: BuiltGrid, period: Period, outage: Outage, rating_mw: Floats, hard: Hard = "balance"
) -> tuple[Program, StateRows]:
    """An OPF with a branch out is the intact state of a grid that lacks the branch."""
    dispatch = SecureDispatch(built, period)
    return dispatch.program, dispatch.add_state(INTACT, hard, built.after(outage), rating_mw)


def score_outages(grid: Grid, period: Period, branches: Sequence[int]) -> Iterator[Score]:
    """A score for every branch, whatever goes wrong. The most loaded go first, for a deadline."""
    if not branches:
        return
    opf, loading, likely = OutageOpf(grid, period), np.zeros(len(grid.name)), list[int]()
    with suppress(LinewrightError, OutOfTime):
        normal, emergency = (opf.built.rating_mw(period, outage) for outage in (INTACT, ANY_OUTAGE))
        intact = opf.solve(INTACT, normal)
        loading = np.abs(intact.flows) / normal
        likely = opf.solve(INTACT, emergency, intact.binding).binding
    for k in sorted(branches, key=lambda k: -loading[k]):
        yield _score(opf, Outage(grid.name[k], (k,)), float(loading[k]), likely)


def _score(opf: OutageOpf, outage: Outage, loading: float, likely: list[int]) -> Score:
    """An LP in trouble is built again without its head start."""
    unranked = Score(outage.branches[0], np.nan, np.nan, np.nan, loading, FAILED)
    for watched in (likely, []):
        try:
            check_the_deadline()
            after = opf.solve(outage, opf.built.rating_mw(opf.period, outage), watched)
            sheds = after.unserved_mw > SECURE_MW and not opf.serves_all_load(outage)
        except OutOfTime:
            return replace(unranked, unranked=OUT_OF_TIME)
        except LinewrightError:
            continue
        figures = after.imbalance_mw, after.overload_mw, after.cost_per_h
        return Score(outage.branches[0], *figures, loading, needs_shedding=sheds)
    return unranked


def rank(scores: Sequence[Score], by: str) -> list[Score]:
    """Worst first. Figures are rounded, so that ties go by the case's order and not by noise.

    One that the solver failed on may be the worst, so it leads. Those not reached come last.
    """

    def harm(score: Score) -> tuple[float, ...]:
        if by == "loading" or score.unranked:
            place = 0 if by == "loading" else -1 if score.unranked == FAILED else 1
            return (place, -round(score.loading, 7), score.branch)
        violation = (-round(score.imbalance_mw, 4), -round(score.overload_mw, 4))
        return (0, *violation, -round(score.cost_per_h, 3), score.branch)

    return sorted(scores, key=harm)
