"""Who gains from a plan: its accounts at nodal prices, less those of a baseline at its own.

With the price `p` at each bus, each snapshot has these accounts:

    consumer   − p × served load
    producer     p × output − cost,                   for each generator
    rent         (p[to] − p[from]) × flow − cost,     half to each end of a branch or a DC line
    unserved   − the cost of the load that is shed

Every bus balances, so the prices cancel in their sum, which is minus the operating cost.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from linewright.network.arrays import Flags, Floats, flags, sums_by, times
from linewright.network.tolerances import SECURE_MW, VERIFIED_MUSD
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.built_plan import BuiltPlan
from linewright.operation.dispatch import operate_intact_first
from linewright.operation.hourly.operation import Dispatches
from linewright.problem.problem import Plan, Problem, State, Year
from linewright.problem.requirements import with_all_required
from linewright.problem.snapshots import Snapshots
from linewright.questions.areas import Areas
from linewright.questions.findings import worst_state
from linewright.questions.prices import capped, prices_in
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops.year_run import run_share
from linewright.study.errors import LinewrightError, counted
from linewright.study.load import Variant

ACCOUNTS = "consumer", "producer", "rent", "unserved"
USUAL_UNSERVED_PRICE_PER_MWH = 10_000.0


class Side(NamedTuple):
    """The position of a stage, and a future's name. It has the plan, or else is the baseline."""

    stage: int
    future: str
    has_the_plan: bool


@dataclass(frozen=True)
class Accounts:
    """Sums over some snapshots of one year."""

    usd: Floats  # a row for each of `ACCOUNTS`, and a column for each bus
    load_mwh: Floats  # at each bus
    cost_usd: float  # by the dispatch's own figures, to check the accounts against
    doubt_usd: float  # the worth of the imbalance that a secure dispatch may have

    def __add__(self, other: "Accounts") -> "Accounts":
        return Accounts(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )


@dataclass(frozen=True)
class Gain:
    """What the plan brings each area in one stage and future. Money is discounted."""

    stage: int  # its number
    future: str
    probability: float
    musd: Floats  # a row for each of `ACCOUNTS`, and a column for each area. NaN if unknown
    load_mwh: Floats  # over the stage's years
    why_unknown: str = ""


class CannotBeRun(Exception):
    """A side has no secure dispatch, or none with prices."""


def baseline_keys(variant: Variant) -> dict[str, Any]:
    """The study keys in which the baseline differs: it may shed load."""
    price = variant.settings.unserved_price_per_mwh or USUAL_UNSERVED_PRICE_PER_MWH
    return {"unserved_price_per_mwh": price, "plan": None, "start_plan": None}


def baseline_plan(problem: Problem) -> Plan:
    return np.array([_committed(problem, t) for t in range(len(problem.stages))])


def sides_to_run(problem: Problem, plan: Plan) -> list[Side]:
    """A stage in which the plan has only committed projects is its own baseline."""
    return [
        Side(t, future, has_the_plan)
        for t, built in enumerate(plan)
        for future in problem.futures
        for has_the_plan in (True, False)
        if has_the_plan or (built != _committed(problem, t)).any()
    ]


def planned_accounts(problem: Problem, solution: DispatchedPlan, side: Side) -> Accounts | str:
    """The published dispatch, at the prices of the plan's grid. Or else why it has no prices."""
    built, whole = solution.plan[side.stage], BuiltPlan(problem, solution.plan)

    def parts() -> Iterator[Accounts]:
        for state in _blocks(problem, side):
            dispatch, period = solution.dispatches[state], problem.period(state)
            if (prices := prices_in(problem, solution, state)) is None:
                raise CannotBeRun(f"No prices were found for {problem.period_label(state)}.")
            grid, output = whole.grid(state, dispatch.shares), dispatch.output_mw
            yield _accounts(
                grid, period, output, prices, period.curves.cost_per_h(output), period.hours
            )
        for year, priced in _years(problem, built, side, "The plan"):
            planned = solution.years[year].dispatches.only(priced.hour)
            yield from _of_hours(problem, built, year, planned, priced.price_per_mwh)

    return _summed(parts())


def baseline_accounts(problem: Problem, side: Side) -> Accounts | str:
    """The cheapest secure dispatch with only committed projects built, or why there is none."""
    built = _committed(problem, side.stage)
    whole = BuiltPlan.throughout(problem, built)
    name = "Even with load shed, the baseline"

    def parts() -> Iterator[Accounts]:
        for state in _blocks(problem, side):
            period, grid, outages = problem.period(state), whole.grid(state), whole.outages(state)
            dispatcher, found = operate_intact_first(grid, period, period.min_mw, outages, True)
            if not found.secure:
                _, finding = worst_state(problem, state, dispatcher, found)
                raise CannotBeRun(f"{name} fails in {finding.message}.")
            prices, dispatch = capped(problem, period, dispatcher.prices_per_mwh()), found.dispatch
            as_set = grid.set_to(dispatch.shares)
            yield _accounts(
                as_set, period, dispatch.output_mw, prices, found.cost_per_h, period.hours
            )
        for year, run in _years(problem, built, side, name):
            yield from _of_hours(problem, built, year, run, run.price_per_mwh)

    return _summed(parts())


def gains_by_area(
    problem: Problem, valued: Mapping[Side, Accounts | str], areas: Areas
) -> list[Gain]:
    """Each stage's and future's gains. Parts that do not add up to the saving raise an error."""
    gains = []
    for t, future in product(range(len(problem.stages)), problem.futures) if valued else ():
        side = Side(t, future, has_the_plan=True)
        stage, planned = problem.stages[side.stage], valued[side]
        baseline = valued.get(side._replace(has_the_plan=False), planned)
        where = stage.number, side.future, problem.futures[side.future]
        unknown = np.full((len(ACCOUNTS), len(areas.names)), np.nan)
        if isinstance(planned, str):
            gains.append(Gain(*where, unknown, unknown[0], planned))
        elif isinstance(baseline, str):
            gains.append(
                Gain(*where, unknown, stage.years * areas.sums(planned.load_mwh), baseline)
            )
        else:
            musd_per_usd = stage.annuity / 1e6
            musd = musd_per_usd * areas.sums(planned.usd - baseline.usd)
            saving = musd_per_usd * (baseline.cost_usd - planned.cost_usd)
            doubt = VERIFIED_MUSD + musd_per_usd * (baseline.doubt_usd + planned.doubt_usd)
            if not abs(musd.sum() - saving) <= doubt:
                raise LinewrightError(
                    f"the benefits of stage {stage.number} add up to {musd.sum():,.6f} M$, and the "
                    f"plan saves {saving:,.6f} M$; this is a fault in Linewright"
                )
            gains.append(Gain(*where, musd, stage.years * areas.sums(planned.load_mwh)))
    return gains


def _accounts(
    built: BuiltGrid,
    snapshots: Snapshots,
    output_mw: Floats,
    prices: Floats,
    cost_per_h: float | Floats,
    hours: float = 1.0,
) -> Accounts:
    """The accounts of one snapshot, or of several that each last so many hours.

    What a unit costs at rest is the same on both sides, and is left out of its account.
    """
    grid, units, curves = built.grid, built.grid.units, snapshots.curves
    output, prices, demand = np.atleast_2d(output_mw, prices, snapshots.demand_mw)
    at_rest = np.clip(-curves.start_mw, 0, curves.width_mw)
    filled = np.clip(output[:, curves.unit] - curves.start_mw, 0, curves.width_mw) - at_rest
    cost = sums_by(curves.unit, filled.sum(axis=0) * curves.price_per_mwh, len(units))
    revenue = (times(sparse.csr_array(units.injects.T), prices) * output).sum(axis=0)
    at_buses = sparse.csr_array(units.injects != 0, dtype=float)
    ends = np.maximum(at_buses.sum(axis=0), 1)

    def of_units(among: Flags, usd: Floats) -> Floats:
        return np.asarray(at_buses @ (usd * among / ends))

    flows = built.flows(built.controls(output), demand) * built.live
    rent = ((prices[:, grid.to_bus] - prices[:, grid.from_bus]) * flows).sum(axis=0)
    by_branches = sum(
        sums_by(end, rent / 2, grid.bus_count) for end in (grid.from_bus, grid.to_bus)
    )
    usd = (
        of_units(units.drops_load, revenue) - (prices * demand).sum(axis=0),
        of_units(units.of_kind("generator") | units.of_kind("storage"), revenue - cost),
        of_units(units.of_kind("dcline"), revenue - cost) + by_branches,
        of_units(units.drops_load, -cost),
    )
    doubt = SECURE_MW * np.abs(prices).max(axis=1).sum()
    load, total = demand.clip(0).sum(axis=0), float(np.sum(cost_per_h))
    return Accounts(hours * np.array(usd), hours * load, hours * total, hours * doubt)


def _of_hours(
    problem: Problem, built: Flags, year: Year, run: Dispatches, prices: Floats
) -> Iterator[Accounts]:
    """Hours whose CVSRs are set alike share a power flow."""
    hours, cvsrs = problem.hours(year), np.flatnonzero(built & problem.sets_reactance).tolist()
    prices = capped(problem, hours.widest, prices)
    settings, group = np.unique(run.shares, axis=0, return_inverse=True)
    for n, shares in enumerate(settings.tolist()):
        grid = BuiltGrid.of(problem, built, dict(zip(cvsrs, shares, strict=True)))
        some = run.only(rows := group.ravel() == n)
        output = some.output_mw.toarray()
        yield _accounts(grid, hours.snapshots(some.hour), output, prices[rows], some.cost_per_h)


def _years(
    problem: Problem, built: Flags, side: Side, name: str
) -> Iterator[tuple[Year, Dispatches]]:
    """The side's hours with their prices, group by group, if its stage has profiles."""
    year = Year(side.stage, list(problem.futures).index(side.future))
    if year not in problem.years:
        return
    plan, hours = np.tile(built, (len(problem.stages), 1)), problem.hours(year)
    for _, operation in run_share(problem, plan, (), {year: hours.every}, with_prices=True):
        if len(failing := operation.dispatches.failing):
            where = f"{counted(len(failing), 'hour')} or more, such as {hours.name(failing[0])}"
            raise CannotBeRun(f"{name} has no secure dispatch with prices in {where}.")
        yield year, operation.dispatches


def _summed(parts: Iterator[Accounts]) -> Accounts | str:
    try:
        first = next(parts)
        return sum(parts, first)
    except CannotBeRun as error:
        return str(error)


def _blocks(problem: Problem, side: Side) -> list[State]:
    stage = problem.stages[side.stage]
    periods = () if stage.hourly else enumerate(stage.periods)
    return [State(side.stage, p) for p, period in periods if period.future == side.future]


def _committed(problem: Problem, stage: int) -> Flags:
    year = problem.stages[stage].year
    committed = flags(project.is_committed_by(year) for project in problem.projects)
    return with_all_required(problem.projects, committed)
