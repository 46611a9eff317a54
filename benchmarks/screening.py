"""Ranking and checking: against a fresh LP for each outage, and as grids grow."""

import multiprocessing
import resource
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import highspy
import numpy as np
from scipy import sparse

from benchmarks.common import Row, bare_case, problem_of
from linewright.network.dc import Grid
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.check import Checker
from linewright.operation.dispatch import Dispatcher
from linewright.operation.ranking import score_outages
from linewright.problem.period import Period

BASELINE_EVERY = 5
SAMPLE = 200
CASES = ("matpower:case2383wp", "pglib:case9241_pegase", "matpower:case_ACTIVSg25k")


def fresh_opf(grid: Grid, period: Period, lost: int) -> tuple[float | None, float]:
    """The cost of a bus-angle LP with linear costs, if it has one, and HiGHS's time for it."""
    live = np.flatnonzero(grid.exists & (np.arange(len(grid.name)) != lost))
    ends = [
        sparse.csr_array(
            (np.ones(len(live)), (range(len(live)), bus[live])), (len(live), grid.bus_count)
        )
        for bus in (grid.from_bus, grid.to_bus)
    ]
    across = ends[0] - ends[1]
    flow, shifted = sparse.diags_array(1 / grid.x_pu[live]) @ across, (grid.shift / grid.x_pu)[live]
    matrix = sparse.block_array(
        [[grid.units.injects, -across.T @ flow], [None, flow]], format="csr"
    )
    demand, rating = period.demand_mw - across.T @ shifted, grid.emergency_mw[live]
    free = np.append(0.0, np.full(grid.bus_count - 1, np.inf))
    price = np.bincount(period.curves.unit, period.curves.price_per_mwh, matrix.shape[1])
    started, highs = time.perf_counter(), highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addVars(len(price), np.append(period.min_mw, -free), np.append(period.max_mw, free))
    highs.changeColsCost(len(price), np.arange(len(price), dtype=np.int32), price)
    low, high = np.append(demand, shifted - rating), np.append(demand, shifted + rating)
    highs.addRows(len(low), low, high, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    highs.run()
    seconds = time.perf_counter() - started
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None, seconds
    return period.curves.cost_per_h(np.array(highs.getSolution().col_value)), seconds


def ranking() -> Iterator[Row]:
    problem = problem_of("polish")
    grid, stage = problem.grid, problem.stages[0]
    started = time.perf_counter()
    scores = list(score_outages(grid, stage.periods[0], [o.branches[0] for o in stage.outages]))
    ours = (time.perf_counter() - started) / len(scores)
    sample = scores[::BASELINE_EVERY]
    fresh = [fresh_opf(grid, stage.periods[0], score.branch) for score in sample]
    theirs, pairs = (
        np.mean([seconds for _, seconds in fresh]),
        list(zip(sample, fresh, strict=True)),
    )
    error = max(abs(s.cost_per_h - cost) for s, (cost, _) in pairs if cost is not None)
    disputed = sum(s.feasible != (cost is not None) for s, (cost, _) in pairs)
    yield "Ranking the Polish outages by OPF cost, on one core", "Outages", "Each", "Agreement"
    yield (
        "Linewright",
        f"all {len(scores):,}, in {ours * len(scores):.1f} s",
        f"{1e3 * ours:.1f} ms",
        "",
    )
    yield (
        "A fresh bus-angle LP in HiGHS",
        f"every {BASELINE_EVERY}th",
        f"{1e3 * theirs:.0f} ms, {theirs / ours:.0f} times as long",
        f"costs within {error:.1g} $/h; feasibility differs for {disputed}",
    )


def _scaling_row(case: str) -> Row:
    problem = bare_case(case, emergency_rating=1.1)
    grid, period, outages = problem.grid, problem.stages[0].periods[0], problem.stages[0].outages
    sample = [outage.branches[0] for outage in outages[:: len(outages) // SAMPLE][:SAMPLE]]
    scores = score_outages(grid, period, sample)
    next(scores)  # the intact OPFs are solved once for all outages
    started = time.perf_counter()
    count = len(list(scores))
    each = (time.perf_counter() - started) / count
    built = BuiltGrid(grid, grid.exists, {}, {})
    output = Dispatcher(built, period).operate(period.min_mw, {}, ()).dispatch.output_mw
    started, checker = time.perf_counter(), Checker(built, period, output)
    acted = sum(checker.action(outage) is not None for outage in outages)
    checking = time.perf_counter() - started
    return (
        f"`{case}`",
        f"{len(grid.name):,}",
        f"{1e3 * each:.1f} ms",
        f"{checking:.1f} s for {len(outages):,} ({acted:,} need an LP)",
        f"{1e3 * checking / len(outages):.2f} ms",
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB",
    )


def scaling() -> Iterator[Row]:
    ranked = f"Ranking, each (a sample of {SAMPLE})"
    yield (
        "Case, on one core",
        "Branches",
        ranked,
        "Checking all outages",
        "Checking, each",
        "Memory",
    )
    for case in CASES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            yield pool.submit(_scaling_row, case).result()
