"""A variant's whole problem as one Pyomo model, by the same steps as the jobs before a search."""

import sys
from typing import Any

from linewright.formats.case import read_case
from linewright.master.milp_size import refuse_too_large
from linewright.pipeline.keys import Source
from linewright.pipeline.problem_jobs import prepare, score_shard
from linewright.pipeline.steps import Step
from linewright.pipeline.survey import read_everything
from linewright.problem.problem import Problem
from linewright.search.goal import Goal
from linewright.search.loops.set_aside import set_aside
from linewright.study.errors import InputError, one_of
from linewright.study.load import Study, Variant
from linewright.study.schema import Worst


def model_of(study: Study, name: str | None) -> Any:
    """A variant's model, after any warnings that go with it. With no name, it is the first's."""
    variant = next(iter(study.variants.values()))
    if name is not None:
        variant = study.variants[one_of("variant", name, study.variants, variant.document.name)]
    elif len(study.variants) > 1:
        _warn(f"no variant is named, so this is the first, {variant.name}")
    alone = Study(study.name, study.path, {variant.name: variant})
    as_read = read_everything(alone)[variant.name]
    _refuse_what_it_cannot_hold(variant, as_read)
    for warning in as_read.warnings:
        _warn(warning)
    source, network = Source.of(variant), read_case(variant)
    steps = (Step(source, [t]) for t in range(len(as_read.stages)) if source.needs_ranking)
    prepared = prepare(source, network, [score_shard(step, network, 0, 1) for step in steps])
    problem = _with_every_hour(prepared.problem)
    aside = prepared.aside.outages if prepared.aside else ()
    if problem.years and prepared.aside:  # those came from the extreme hours alone
        aside += set_aside(problem.without(aside), Goal.of(variant.settings.solver)).outages
    if aside:
        names = (f"{name} in stage {stage}" for stage, name in aside)
        _warn(f"the model leaves out the outages that are set aside: {', '.join(names)}")

    from linewright.master.whole_model import whole_model

    return whole_model(problem.without(aside))


def _warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


def _with_every_hour(problem: Problem) -> Problem:
    return problem.with_periods(
        (year, problem.hours(year).period(hour))
        for year in problem.years
        for hour in range(len(problem.hours(year)))
    )


def _refuse_what_it_cannot_hold(variant: Variant, problem: Problem) -> None:
    security = variant.settings.security
    if security.ac:
        raise InputError(
            f"{variant.place('security', 'ac')}: no single MILP holds the AC margins, as they "
            "come from power flows of each plan; take the model of a variant with 'ac: false'"
        )
    if isinstance(security.outages, Worst):  # whichever they are, there will be this many
        unranked = {problem.grid.name[k] for k in problem.ranked[security.outages.worst :]}
        problem = problem.without(outage for outage in problem.outages if outage[1] in unranked)
    periods = [sum(map(len, stage.hourly)) or len(stage.periods) for stage in problem.stages]
    refuse_too_large(problem, periods, variant.place())
