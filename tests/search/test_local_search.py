"""The search alone, with no master beside it, and the tree shared among many jobs."""

from dataclasses import replace

import numpy as np
import pytest

from linewright.master import dual_bound
from linewright.problem.from_study import read_problem
from linewright.problem.plans import violations
from linewright.search.goal import Goal
from linewright.search.loops import iteration, methods
from linewright.search.loops.batches import Batch, Job, TimeLimits
from linewright.search.loops.task import Task
from linewright.search.tuning import Batching, Branching
from linewright.study.deadline import OutOfTime
from support.brute_force import BruteForce
from support.grids import line, random_toy, triangle
from support.running import CONFIG, search, variant_of

RTS_MUSD = 1536.0782


def task_of(study, name=None):
    return Task(read_problem(variant_of(study, name)), "certified", Goal(gap=1e-6))


def searched(task):
    """The best plan of one search job, once it has passed the check."""
    progress = methods.start(task)
    proposals = [iteration.advance(task, progress, Job("search"), TimeLimits())]
    return iteration.review(
        task, progress, proposals, list(iteration.check_shard(task, progress, proposals))
    ).best


@pytest.mark.parametrize("seed", [*range(5, 25, 2), 43, 45])
def test_it_comes_within_a_percent_of_the_optimum_and_keeps_the_rules(seed, tmp_path):
    toy = random_toy(seed, criteria=True)
    task = task_of(toy.write(tmp_path))
    best, expected = searched(task), BruteForce(toy).optimum()
    assert expected - 2e-5 <= (best.total_musd if best else np.inf) <= 1.01 * expected
    assert not (best and violations(task.problem, best.plan))


def test_it_is_not_fooled_where_building_everything_is_insecure(tmp_path):
    # The cheap line has so little reactance that it draws more than its rating.
    toy = triangle(security={"fixed_generators": "all"})
    toy.lines.append(line(1, 3, 0.1, x=0.001, rating=20) | {"id": "short"})
    brute = BruteForce(toy)
    assert brute.cost(((1, 1, 1),)) == np.inf > brute.optimum()
    assert searched(task_of(toy.write(tmp_path))).total_musd == pytest.approx(brute.optimum())


@pytest.mark.slow
def test_a_tree_shared_among_many_short_jobs_gives_the_same_proof_each_time(monkeypatch):
    monkeypatch.setattr(Batching, "first_work", 0.05)
    task = task_of(CONFIG / "rts24_one_stage.yaml", "with_cvsr")
    first, second = search(task), search(task)
    assert first.status == "optimal" and len(first.iterations) > 3
    assert first.best.total_musd == pytest.approx(RTS_MUSD, abs=2e-3)
    assert all(iteration.bound_musd <= RTS_MUSD + 1e-4 for iteration in first.iterations)
    records = [
        [replace(iteration, seconds=0) for iteration in run.iterations] for run in (first, second)
    ]
    assert records[0] == records[1]


def test_a_job_that_is_stopped_anywhere_loses_no_node():
    task = task_of(CONFIG / "rts24_one_stage.yaml", "with_cvsr")
    progress, stops = methods.start(task), 0
    while progress.next:
        steps = iter(range(150 + 37 * stops))

        def watch(best_musd, bound_musd, steps=steps):
            assert bound_musd <= RTS_MUSD + 1e-4 and best_musd >= RTS_MUSD - 1e-4
            if next(steps, None) is None:
                raise OutOfTime

        progress, stops = replace(progress, next=Batch({"master": 1})), stops + 1
        proposals = [iteration.advance(task, progress, Job("master"), TimeLimits(), watch)]
        progress = iteration.review(
            task, progress, proposals, list(iteration.check_shard(task, progress, proposals))
        )
    assert stops > 2 and progress.status == "optimal"
    assert progress.best.total_musd == pytest.approx(RTS_MUSD, abs=2e-3)


@pytest.mark.parametrize("fault", ["no answer", "poor duals"])
def test_a_solver_that_falters_never_lifts_the_bound(fault, tmp_path, monkeypatch):
    honest, rng = dual_bound.CheckedProgram._duals, np.random.default_rng(0)

    def faltering(program, y, is_ray):
        return honest(program, y * rng.uniform(0, 2, len(y)) if rng.random() < 0.2 else y, is_ray)

    if fault == "poor duals":
        monkeypatch.setattr(dual_bound.CheckedProgram, "_duals", faltering)
    else:
        solve = dual_bound.CheckedProgram.solve_for_duals
        monkeypatch.setattr(
            dual_bound.CheckedProgram,
            "solve_for_duals",
            lambda cutting_lp: solve(cutting_lp) if rng.random() > 0.2 else None,
        )
    toy = random_toy(2)
    progress, expected = search(task_of(toy.write(tmp_path))), BruteForce(toy).optimum()
    assert -np.inf < progress.bound_musd <= expected + 1e-6 <= progress.best.total_musd + 2e-6


def test_jobs_grow_in_number_and_then_in_length():
    later = [Batch.shared(done, nodes=10_000, search_share=0.25) for done in range(1, 40)]
    counts = [len(coming.jobs) for coming in later]
    assert counts == sorted(counts) and (counts[0], counts[-1]) == (4, Batching.most_jobs)
    assert max(coming.work for coming in later) == Batching.most_work
    assert Batch.shared(9, nodes=1, search_share=0.25).count("master") == 1


def test_time_counts_while_any_job_runs():
    assert iteration.busy_seconds([(10, 14), (11, 12), (13, 16), (30, 31)]) == 7


def test_a_tree_that_starts_again_keeps_its_bound_and_what_it_has_learnt(monkeypatch):
    monkeypatch.setattr(Batching, "first_work", 0.3)
    monkeypatch.setattr(Branching, "wide_from", 2)
    task = task_of(CONFIG / "rts24_one_stage.yaml", "with_cvsr")
    progress = iteration.iterate(task, iteration.iterate(task, methods.start(task)))
    assert progress.open_nodes.bounds_musd.tolist() == [-np.inf] and progress.bound_musd > 1500
    assert progress.warm_start.pseudocosts.any() and progress.warm_start.cuts
    while progress.next:
        progress = iteration.iterate(task, progress)
    bounds = [step.bound_musd for step in progress.iterations]
    assert bounds == sorted(bounds) and progress.status == "optimal"
    assert progress.best.total_musd == pytest.approx(RTS_MUSD, abs=2e-3)
