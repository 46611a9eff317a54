"""The jobs before a search: import the case, rank its outages, build the problem, and start."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from linewright.formats.case import read_case
from linewright.network.case import Network
from linewright.operation.ranking import Score, rank, score_outages
from linewright.pipeline.job import with_progress
from linewright.pipeline.keys import Source
from linewright.pipeline.steps import Step
from linewright.problem.contingency import Outage
from linewright.problem.criteria import read_criteria, with_limits
from linewright.problem.from_study import read_problem
from linewright.problem.grid_with_candidates import grid_with_candidates
from linewright.problem.outages import OutageList
from linewright.problem.problem import Problem
from linewright.problem.scaling import scale_stage
from linewright.search.goal import Goal
from linewright.search.loops.loop import Loop
from linewright.search.loops.repair_loop import stage_task
from linewright.search.loops.set_aside import SetAside, set_aside
from linewright.search.loops.task import Task
from linewright.study.deadline import within
from linewright.study.errors import Faults


@dataclass(frozen=True)
class Prepared:
    """A variant's problem, with what it was built from and the outages to set aside."""

    network: Network
    rankings: list[list[Score]]  # for each stage, if the search needs them
    problem: Problem
    aside: SetAside | None  # None if the study does not allow that

    def problem_of(self, source: Source) -> Problem:
        """That of a variant with other candidates or prices, on the same grid."""
        return _read(source, self.network, self.rankings)


def import_case(step: Step) -> Network:
    network = read_case(step.source.for_the_case.variant)
    step.source.confirm()
    return network


def score_shard(step: Step, network: Network, shard: int, shards: int) -> list[Score]:
    """For a shard of one stage's outages: the OPF with each, and its loading when intact."""
    variant = step.source.for_the_ranking(stage := step.stages[0]).variant
    scaled, criteria = (
        scale_stage(network, variant, stage),
        read_criteria(network, variant, None, Faults()),
    )
    grid = with_limits(
        grid_with_candidates(network, scaled.units, variant.settings.security), criteria
    )
    branches = OutageList(network, grid, (), variant, criteria, Faults()).ranked[shard::shards]
    step.source.confirm()
    # No existing branch reaches a new bus, so what is there has no bearing on their order.
    at_new_buses = np.flatnonzero(np.isin(grid.units.bus, list(network.new_buses))).tolist()
    unconnected = Outage("", units=tuple(at_new_buses), buses=tuple(network.new_buses))
    scores = score_outages(grid, scaled.highest.after(unconnected), branches)
    what = f"ranking the outages, shard {shard + 1} of {shards}"
    with within(step.source.ranking_seconds):
        scores = with_progress(scores, len(branches), what)
        return [replace(score, stage=stage) for score in scores]


def rankings_of(source: Source, shards: Sequence[list[Score]]) -> list[list[Score]]:
    """Each stage's outages, from the worst down."""
    settings, scores = source.variant.settings, list(chain(*shards))
    by_stage = ([s for s in scores if s.stage == t] for t in range(len(settings.stages)))
    return [rank(of_stage, settings.security.ranking) for of_stage in by_stage] if shards else []


def prepare(
    source: Source, network: Network, shards: Sequence[list[Score]], whole: Prepared | None = None
) -> Prepared:
    """A future alone sets aside what its `whole` variant does, so that their costs compare."""
    settings, rankings, aside = source.variant.settings, rankings_of(source, shards), None
    problem = _read(source, network, rankings)
    if whole and whole.aside:
        aside = SetAside(whole.aside.outages, is_least=False)
    elif settings.security.unfixable == "set_aside":
        aside = set_aside(problem, Goal.of(settings.solver))
    return Prepared(network, rankings, problem, aside)


def _read(source: Source, network: Network, rankings: list[list[Score]]) -> Problem:
    orders = [[score.branch for score in ranking] for ranking in rankings]
    problem = read_problem(source.variant, network, orders)
    source.confirm()
    return problem


def start_search(step: Step, prepared: Prepared, earlier: Loop | None = None) -> Task:
    """A given plan leaves nothing to search for, so every method costs it in the same way."""
    settings, aside = step.source.variant.settings, prepared.aside
    problem, goal = (
        prepared.problem.without(aside.outages if aside else ()),
        Goal.of(settings.solver),
    )
    if settings.method != "decomposed" or settings.plan:
        method = "certified" if settings.plan else settings.method
        in_ac = prepared.network if settings.security.ac else None
        return Task(problem, method, goal, network=in_ac, sets_aside=bool(aside))
    (stage,), critical = step.stages, settings.decomposed.critical
    if isinstance(critical, int):
        branches = [score.branch for score in prepared.rankings[stage][:critical]]
    else:
        branches = [prepared.network.branch(name) for name in critical]
    return stage_task(problem, stage, goal, branches, settings.critical_blocks_of(stage), earlier)
