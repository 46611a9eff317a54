"""The jobs before a search: import, scale, rank, set outages aside, and build its task."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from linewright.formats.case import read_case
from linewright.network.case import Network
from linewright.operation.ranking import Score, rank, score_outages
from linewright.pipeline.job import say, with_progress
from linewright.pipeline.steps import Step
from linewright.problem.contingency import Outage
from linewright.problem.criteria import read_criteria, with_limits
from linewright.problem.from_study import build_problem
from linewright.problem.grid_with_candidates import grid_with_candidates
from linewright.problem.outages import OutageList
from linewright.problem.problem import Problem
from linewright.problem.scaling import ScaledStage, scale_stage
from linewright.search.goal import Goal
from linewright.search.loops.loop import Loop
from linewright.search.loops.repair_loop import stage_task
from linewright.search.loops.set_aside import SetAside, set_aside
from linewright.search.loops.task import Task
from linewright.study.deadline import within
from linewright.study.errors import Faults, counted


def import_case(step: Step) -> Network:
    network = read_case(step.source.for_the_case.variant)
    step.source.confirm()
    return network


def scale(step: Step, network: Network) -> ScaledStage:
    (stage,) = step.stages
    scaled = scale_stage(network, step.source.for_stage(stage).variant, stage)
    step.source.confirm()
    return scaled


def score_shard(
    step: Step, network: Network, scaled: ScaledStage, shard: int, shards: int
) -> list[Score]:
    variant = step.source.for_scores(step.stages[0]).variant
    criteria = read_criteria(network, variant, None, Faults())
    grid = grid_with_candidates(network, scaled.units, variant.settings.security)
    grid = with_limits(grid, criteria)
    branches = OutageList(network, grid, (), variant, criteria, Faults()).ranked[shard::shards]
    step.source.confirm()
    # No existing branch reaches a new bus, so what is there has no bearing on their order.
    at_new_buses = np.flatnonzero(np.isin(grid.units.bus, list(network.new_buses))).tolist()
    unconnected = Outage("", units=tuple(at_new_buses), buses=tuple(network.new_buses))
    scores = score_outages(grid, scaled.highest.after(unconnected), branches)
    what = f"ranking the outages, shard {shard + 1} of {shards}"
    with within(step.source.ranking_seconds):
        return list(with_progress(scores, len(branches), what))


def merge_ranking(step: Step, shards: Sequence[list[Score]]) -> list[Score]:
    by, stage = step.source.variant.settings.security.ranking, step.stages[0] + 1
    ranking = rank([score for shard in shards for score in shard], by)
    if scored := [score for score in ranking if not score.unranked]:
        stuck = sum(not score.feasible or score.needs_shedding for score in scored)
        survives = "none" if stuck == len(scored) else f"all but {stuck:,}" if stuck else "them all"
        if any(score.needs_shedding for score in scored):
            survives += " without shedding load"
        say(
            f"stage {stage}: ranked {counted(len(scored), 'outage')} by {by}; "
            f"the existing grid survives {survives}"
        )
    for why, count in Counter(score.unranked for score in ranking if score.unranked).items():
        say(
            f"warning: ranking.csv marks {count:,} of stage {stage}'s "
            f"{counted(len(ranking), 'outage')} as unranked, since {why}"
        )
    return ranking


def problem_of(
    step: Step, network: Network, scaled: Sequence[ScaledStage], rankings: Sequence[list[Score]]
) -> Problem:
    orders: dict[int, Sequence[int]] = {
        stage: [score.branch for score in ranking]
        for stage, ranking in zip(step.stages, rankings, strict=False)
    }
    stages = dict(zip(step.stages, scaled, strict=True))
    problem = build_problem(network, step.source.variant, stages, orders)
    step.source.confirm()
    return problem


def set_outages_aside(step: Step, problem: Problem) -> SetAside:
    return set_aside(problem, Goal.of(step.source.variant.settings.solver))


def build_task(
    step: Step,
    network: Network,
    scaled: Sequence[ScaledStage],
    rankings: Sequence[list[Score]],
    earlier: Sequence[Loop],
    aside: Sequence[SetAside],
) -> Task:
    """A given plan leaves nothing to search for, so every method costs it in the same way."""
    settings = step.source.variant.settings
    problem, goal = problem_of(step, network, scaled, rankings), Goal.of(settings.solver)
    problem = problem.without(outage for found in aside for outage in found.outages)
    if settings.method != "decomposed" or settings.plan:
        method = "certified" if settings.plan else settings.method
        in_ac = network if settings.security.ac else None
        return Task(problem, method, goal, network=in_ac, sets_aside=bool(aside))
    critical = settings.decomposed.critical
    if isinstance(critical, int):
        branches = [score.branch for score in rankings[0][:critical]]
    else:
        branches = [network.branch(name) for name in critical]
    blocks = settings.critical_blocks_of(step.stages[0])
    return stage_task(problem, goal, branches, blocks, next(iter(earlier), None))
