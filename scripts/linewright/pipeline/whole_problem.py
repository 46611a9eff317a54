"""A variant's whole problem as one Pyomo model, by the same steps as the jobs before a search."""

from typing import Any

from linewright.master.milp_size import refuse_too_large
from linewright.pipeline import problem_jobs
from linewright.pipeline.run import Run
from linewright.problem.from_study import read_problem
from linewright.study.errors import InputError, suggestion
from linewright.study.load import Study, Variant
from linewright.study.schema import Worst


def model_of(study: Study, name: str | None) -> tuple[Any, list[str]]:
    """The model, and the warnings that go with it. With no name, the variant is the first."""
    variant = _chosen(study, name)
    _refuse_what_it_cannot_hold(variant)
    run = Run(Study(study.name, study.path, {variant.name: variant}), cores=1)
    source, warnings = run.sources[variant.name], list(run.warnings)
    if name is None and len(study.variants) > 1:
        warnings.append(f"no variant is named, so this is the first, {variant.name}")
    step = run.steps[source.result]
    network = problem_jobs.import_case(step)
    stages = [run.steps[source.stage(stage)] for stage in step.stages]
    scaled = [problem_jobs.scale(stage, network) for stage in stages]
    rankings = [
        problem_jobs.merge_ranking(stage, [problem_jobs.score_shard(stage, network, data, 0, 1)])
        for stage, data in zip(stages, scaled, strict=True)
        if isinstance(variant.settings.security.outages, Worst)
    ]
    problem = problem_jobs.problem_of(step, network, scaled, rankings)
    if problem.years:  # every hour becomes a block
        problem = problem.with_periods(
            (year, problem.hours(year).period(hour))
            for year in problem.years
            for hour in range(len(problem.hours(year)))
        )
    if source.set_aside and (aside := problem_jobs.set_outages_aside(step, problem).names):
        problem = problem.without(aside)
        warnings.append(f"the model leaves out the outages that are set aside: {', '.join(aside)}")

    from linewright.master.whole_model import whole_model

    return whole_model(problem), warnings


def _chosen(study: Study, name: str | None) -> Variant:
    first = next(iter(study.variants.values()))
    if name is not None and name not in study.variants:
        hint = suggestion(name, study.variants) or f"; there are {', '.join(study.variants)}"
        raise InputError(f"{first.document.name}: there is no variant '{name}'{hint}")
    return first if name is None else study.variants[name]


def _refuse_what_it_cannot_hold(variant: Variant) -> None:
    security = variant.settings.security
    if security.ac:
        raise InputError(
            f"{variant.place('security', 'ac')}: no single MILP holds the AC margins, as they "
            "come from power flows of each plan; take the model of a variant with 'ac: false'"
        )
    problem = read_problem(variant)
    if isinstance(security.outages, Worst):  # whichever they are, there will be this many
        unranked = {problem.grid.name[k] for k in problem.ranked[security.outages.worst :]}
        problem = problem.without(unranked)
    periods = [sum(map(len, stage.hourly)) or len(stage.periods) for stage in problem.stages]
    refuse_too_large(problem, periods, variant.place())
