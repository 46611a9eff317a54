"""The result tables of one variant."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd

from linewright.network.case import Network
from linewright.operation.ranking import Score
from linewright.problem import plans
from linewright.problem.period import OF_MOMENT
from linewright.problem.problem import Problem, State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops.progress import Iteration
from linewright.verification.verify import Proof

MW_DIGITS, SHARE_DIGITS = 7, 10


def as_csv(table: pd.DataFrame) -> str:
    return str(table.to_csv(index=False, lineterminator="\n"))


def tidy(value: float, digits: int = 4) -> float | None:
    """Rounded, with no negative zero, and empty if infinite."""
    return round(float(value), digits) + 0.0 if np.isfinite(value) else None


def by_period(
    problem: Problem, rows: list[tuple[Any, ...]], columns: str, later: str = ""
) -> pd.DataFrame:
    """A table whose rows start with a state. A study with futures gets a column for them.

    The `later` columns end a row, and follow that column, whose place is fixed.
    """
    with_futures = any(period.future for stage in problem.stages for period in stage.periods)
    cells = []
    for state, *rest in rows:
        period = problem.period(state)
        cells.append((problem.stages[state.stage].number, period.block, *rest, period.future))
    table = pd.DataFrame(
        cells, columns=["stage", "block", *columns.split(), *later.split(), "future"], dtype=object
    )
    table = table[["stage", "block", *columns.split(), "future", *later.split()]]
    return table if with_futures else table.drop(columns="future")


def plan_table(problem: Problem, solution: DispatchedPlan | None) -> pd.DataFrame:
    rows = plans.plan_rows(problem, solution.plan) if solution else []
    return pd.DataFrame(rows, columns=[column.name for column in plans.COLUMNS])


def operation_table(problem: Problem, solution: DispatchedPlan | None) -> pd.DataFrame:
    units, rows = problem.grid.units, list[tuple[Any, ...]]()

    def add(state: State, output_mw: dict[int, float], shares: dict[int, float]) -> None:
        name = state.outage.name
        for unit, mw in output_mw.items():
            rows.append((state, name, units.kind[unit], units.id[unit], tidy(mw, MW_DIGITS)))
        for j, share in shares.items():
            rows.append((state, name, "cvsr", problem.projects[j].id, tidy(share, SHARE_DIGITS)))

    for period, dispatch in solution.dispatches.items() if solution else ():
        intact = units.netted(dispatch.output_mw)
        unlisted = units.of_kind("unserved") & (np.abs(intact) < 10**-MW_DIGITS)
        idle = problem.as_built(solution.plan[period.stage]).idle if solution else ()
        unlisted[[*units.backward.values(), *idle]] = True
        add(period, {u: intact[u] for u in np.flatnonzero(~unlisted)}, dispatch.shares)
        for state, action in solution.actions.items() if solution else ():
            if state.intact == period and state.outage.moment == 1:
                after = dispatch.output_mw.copy()
                after[list(action.output_mw)] = list(action.output_mw.values())
                after = units.netted(after)
                moved = np.flatnonzero(np.abs(after - intact) > 1e-7)
                add(state, {u: after[u] for u in moved}, action.shares)
    return by_period(problem, rows, "outage kind id value")


def short_term_table(problem: Problem, solution: DispatchedPlan | None) -> pd.DataFrame:
    """The CVSRs that are set anew before anyone acts."""
    rows = [
        (state, state.outage.name, "cvsr", problem.projects[j].id, tidy(share, SHARE_DIGITS))
        for state, action in (solution.actions.items() if solution else ())
        for j, share in action.shares.items()
        if state.outage.short_term
    ]
    return by_period(problem, rows, "outage kind id value")


def ranking_table(network: Network, rankings: Sequence[list[Score]]) -> pd.DataFrame:
    branches, buses = network.branches, network.buses.id
    rows = [
        (
            stage,
            rank,
            f"branch:{branches.id[score.branch]}",
            buses[branches.from_bus[score.branch]],
            buses[branches.to_bus[score.branch]],
            score.feasible,
            tidy(score.cost_per_h),
            tidy(score.overload_mw),
            tidy(score.loading, 6),
            tidy(score.imbalance_mw),
            score.unranked and f"unranked: {score.unranked}",
            score.needs_shedding,
        )
        for stage, ranking in enumerate(rankings, 1)
        for rank, score in enumerate(ranking, 1)
    ]
    columns = "stage rank outage from_bus to_bus feasible cost_per_h overload_mw loading"
    return pd.DataFrame(rows, columns=[*columns.split(), "imbalance_mw", "note", "needs_shedding"])


def iterations_table(iterations: Sequence[Iteration]) -> pd.DataFrame:
    rows = [{"iteration": n, **asdict(iteration)} for n, iteration in enumerate(iterations, 1)]
    table = pd.DataFrame(rows, columns=["iteration", *(field.name for field in fields(Iteration))])
    return table.astype({"stage": "Int64", "outages_left": "Int64"}).round(6)


def flows_table(problem: Problem, proof: Proof | None) -> pd.DataFrame:
    """One row for each circuit in service. The worst flow is after the corrective actions."""
    grid, rows = problem.grid, list[tuple[Any, ...]]()
    for state, own in proof.periods.items() if proof else ():
        built, period = own.built, problem.period(state)
        normal, emergency = (period.rating_mw(built.rated_mw, it) for it in OF_MOMENT[:2])
        is_monitored = np.isfinite(built.limits_mw[0]) | np.isinf(normal)
        rows += [
            (
                state,
                grid.name[k],
                *grid.ends(k),
                tidy(own.intact_mw[k]),
                tidy(normal[k]),
                tidy(own.worst_mw[k]) if own.stresses else None,
                own.worst_outage[k],
                tidy(emergency[k]),
                bool(is_monitored[k]),
            )
            for k in np.flatnonzero(built.live).tolist()
        ]
    flows = "flow_mw rating_mw worst_flow_mw worst_outage emergency_rating_mw"
    return by_period(problem, rows, f"branch from_bus to_bus {flows}", later="monitored")


def interfaces_table(problem: Problem, proof: Proof | None) -> pd.DataFrame:
    grid = problem.grid
    rows = [
        (
            state,
            grid.name[k].removeprefix("interface:"),
            tidy(own.intact_mw[k]),
            tidy(grid.normal_mw[k]),
            tidy(own.worst_mw[k]) if own.stresses else None,
            own.worst_outage[k],
            tidy(grid.emergency_mw[k]),
        )
        for state, own in (proof.periods.items() if proof else ())
        for k in grid.interfaces
    ]
    return by_period(
        problem, rows, "interface flow_mw limit_mw worst_flow_mw worst_outage emergency_mw"
    )


def outages_table(problem: Problem, proof: Proof | None) -> pd.DataFrame:
    """One row for each outage state: its most loaded branch, before and after the actions."""
    rows = [
        (
            state,
            stress.outage.name,
            stress.branch,
            tidy(stress.loading_before),
            tidy(stress.overload_before_mw, 2),
            tidy(stress.loading_after),
            tidy(stress.overload_after_mw, 2),
            tidy(stress.moved_mw, 2),
            stress.cvsrs_moved,
            tidy(own.short_term_loading.get(stress.outage.name, np.nan)),
            stress.shifters_moved,
        )
        for state, own in (proof.periods.items() if proof else ())
        for stress in own.stresses
    ]
    figures = "loading_before overload_before_mw loading_after overload_after_mw"
    return by_period(
        problem,
        rows,
        f"outage branch {figures} redispatch_mw cvsrs_moved",
        later="short_term_loading shifters_moved",
    )
