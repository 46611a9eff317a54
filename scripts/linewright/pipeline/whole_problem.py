"""A variant's whole problem as one Pyomo model, by the same steps as the jobs before a search."""

import sys
from typing import Any

from linewright.master.milp_size import refuse_too_large
from linewright.pipeline import problem_jobs
from linewright.pipeline.in_process import InProcess
from linewright.pipeline.run import Run
from linewright.pipeline.survey import read_everything
from linewright.problem.problem import Problem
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
    run = Run(alone, cores=1)
    jobs = InProcess(run, run.sources[variant.name])
    problem = _with_every_hour(jobs.problem())
    aside = [outage for found in jobs.set_aside_outages() for outage in found.outages]
    if problem.years and variant.settings.security.unfixable == "set_aside":
        # Those came from the extreme hours alone.
        aside += problem_jobs.set_outages_aside(jobs.step, problem.without(aside)).outages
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
