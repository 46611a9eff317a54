"""The jobs that follow a published plan: explanations, exports, the AC check and the report."""

import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from linewright.formats.matpower.writer import matpower_text
from linewright.formats.pandapower.files import hushed
from linewright.formats.psse.writer import psse_files
from linewright.formats.pypsa.writer import pypsa_file
from linewright.network.case import Network
from linewright.operation.check import as_run
from linewright.operation.ranking import Score
from linewright.pipeline.job import as_far_as_it_gets, say
from linewright.pipeline.keys import Source
from linewright.pipeline.problem_jobs import rankings_of
from linewright.pipeline.proof_jobs import Draft
from linewright.pipeline.steps import Step
from linewright.pipeline.store import PARTIAL, write_all, write_atomically
from linewright.problem.expanded import expanded_network, highest_period
from linewright.problem.problem import State
from linewright.questions.prices import nodal_prices
from linewright.questions.reasons import Reason, explain
from linewright.questions.year_without import YearWithout, year_without
from linewright.report import explanation_tables
from linewright.report.ac_check import ac_table, pairs_of_rows
from linewright.report.answer_tables import plans_table
from linewright.report.grid_map import Stage, stage_loadings
from linewright.report.tables import as_csv, ranking_table
from linewright.report.workbook import read_table, worst_outages
from linewright.study.deadline import Timed, seconds_for, within
from linewright.study.errors import counted
from linewright.study.load import Study
from linewright.study.schema import Report
from linewright.verification.exports import confirm_exports
from linewright.verification.verify import WrittenResult

Explained = tuple[list[Reason], list[YearWithout]]


def ranking_text(source: Source, network: Network, shards: Sequence[list[Score]]) -> str:
    """`ranking.csv`, after a line on each stage."""
    rankings, by = rankings_of(source, shards), source.variant.settings.security.ranking
    for stage, ranking in enumerate(rankings, 1):
        if scored := [score for score in ranking if not score.unranked]:
            stuck = sum(not score.feasible or score.needs_shedding for score in scored)
            survives = (
                "none" if stuck == len(scored) else f"all but {stuck:,}" if stuck else "them all"
            )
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
    return as_csv(ranking_table(network, rankings))


def find_reasons(
    step: Step,
    draft: Draft,
    shard: int,
    shards: int,
    earlier: Sequence[Explained] = (),
    turn: int = 1,
) -> Explained:
    """The last shard also runs each year with nothing built.

    `earlier` has the shards of the turn before. Each turn has twice its time.
    """
    problem, solution = draft.problem, draft.verdict.solution
    seconds = 2 ** (turn - 1) * _seconds("years" if problem.years else "reasons", step)
    bare = earlier[-1][1] if earlier else []
    if solution and shard == shards - 1 and len(bare) < len(problem.years):
        nothing = np.zeros_like(solution.plan)
        runs = (year_without(problem, solution, nothing, year) for year in problem.years)
        bare = as_far_as_it_gets("curtailment.csv", runs, seconds)
    known = [reason for found, _ in earlier for reason in found]
    with within(seconds):
        return explain(problem, solution, shard, shards, known), bare


def are_unfinished(shards: Sequence[Explained]) -> bool:
    return any(reason.is_cut_short for found, _ in shards for reason in found)


def write_explanations(
    folder: Path,
    step: Step,
    draft: Draft,
    shards: Sequence[Explained],
    alone: Sequence[Draft],
) -> None:
    problem, solution = draft.problem, draft.verdict.solution
    reasons = [reason for found, _ in shards for reason in found]
    for why, count in Counter(
        reason.unexplained for reason in reasons if reason.unexplained
    ).items():
        lacking = f"{count:,} of its {counted(len(reasons), 'project')}"
        say(f"warning: {folder / 'reasons.csv'} has no reason for {lacking}, since {why}")
    prices = nodal_prices(problem, solution) if solution else ()
    priced = as_far_as_it_gets(str(folder / "prices.csv"), prices, _seconds("prices", step))
    tables = {
        "reasons.csv": explanation_tables.reasons_table(problem, solution, reasons),
        "prices.csv": explanation_tables.prices_table(draft.network, problem, priced),
        "called_hours.csv": explanation_tables.called_hours_table(problem, solution, reasons),
        "curtailment.csv": explanation_tables.curtailment_table(problem, solution, shards[-1][1]),
        "futures.csv": explanation_tables.futures_table(
            problem, solution, [draft.summary for draft in alone]
        ),
        "future_plans.csv": _future_plans(step, draft, alone),
    }
    write_all(folder, {name: as_csv(table) for name, table in tables.items()})


def _future_plans(step: Step, draft: Draft, alone: Sequence[Draft]) -> pd.DataFrame:
    """A search with only one future has found that future's own plan."""
    settings = step.source.variant.settings
    drafts = zip(settings.futures, alone or ([] if settings.plan else [draft]), strict=False)
    solutions = ((future, found.problem, found.verdict.solution) for future, found in drafts)
    return plans_table(
        "future", [(name, problem, best.plan) for name, problem, best in solutions if best]
    )


def _seconds(extra: Timed, step: Step) -> float:
    return seconds_for(extra, step.source.variant.settings.solver.time_limit_s)


def write_grids(folder: Path, draft: Draft) -> None:
    """The folder appears whole, or not at all."""
    files = dict(as_far_as_it_gets(str(folder), _exports(draft)))
    partial = folder.with_name(f".{folder.name}{PARTIAL}")
    for old in (partial, folder):
        shutil.rmtree(old, ignore_errors=True)
    partial.mkdir(parents=True)
    write_all(partial, files)
    partial.rename(folder)


def confirm_grids(folder: Path, step: Step, draft: Draft) -> None:
    """Have pandapower run the exports in `folder`, which lies among the variant's results."""

    def differences() -> Iterator[str]:
        result = WrittenResult(step.source.variant, folder.parent)
        yield from confirm_exports(folder.parent, folder, result.replays)[1]

    if draft.verdict.solution:
        for difference in as_far_as_it_gets(f"the check of {folder}", differences()):
            say(f"warning: {folder} does not give the planned flows: {difference}")


def _exports(draft: Draft) -> Iterator[tuple[str, bytes]]:
    problem, solution, cases = draft.problem, draft.verdict.solution, dict[str, Network]()
    if solution is None:
        return
    for t, built in enumerate(solution.plan):
        period, name = highest_period(problem, t), f"stage_{t + 1}"
        settings = as_run(problem, built, period, solution.dispatches[period], None)
        cases[name] = case = expanded_network(draft.network, problem, period, built, *settings)
        about = f"The expanded grid and its planned dispatch in {problem.period_label(period)}."
        yield f"{name}.m", matpower_text(case, name, about).encode()
        changes = problem.period(period).load_factor, problem.as_built(built).upgraded
        for ending, content in psse_files(case, problem.period_label(period), *changes).items():
            yield name + ending, content
        yield f"{name}.nc", pypsa_file(case)
    with hushed():
        from pandapower import to_json

        from linewright.formats.pandapower.writer import pandapower_net

        for name, case in cases.items():
            yield f"{name}.json", to_json(pandapower_net(case)).encode()


def ac_check(folder: Path, step: Step, draft: Draft, settings: Report) -> str:
    """Every block intact, and each stage's worst outages. Then all that the search has run."""
    problem, solution, states = draft.problem, draft.verdict.solution, list[State]()
    worst = worst_outages(read_table(folder / "outages.csv"))
    for t, stage in enumerate(problem.stages) if settings.ac_check else ():
        periods = {(period.block, period.future): p for p, period in enumerate(stage.periods)}
        states += [State(t, p) for p in periods.values()]
        for row in worst[worst.stage == stage.number][: settings.ac_outages].to_dict("records"):
            states.append(
                State(t, periods[row["block"], row.get("future", "")], stage.events[row["outage"]])
            )
    pairs = (
        pairs_of_rows(draft.network, problem, solution, states, bool(draft.ac_flows))
        if solution
        else ()
    )
    done = as_far_as_it_gets(str(folder / "ac_check.csv"), pairs, _seconds("ac_check", step))
    return as_csv(ac_table(problem, done, draft.ac_flows))


def find_loadings(step: Step, draft: Draft) -> list[Stage]:
    solution = draft.verdict.solution
    return stage_loadings(draft.problem, solution, _seconds("map", step)) if solution else []


def write_report(
    page: Path,
    study: Study,
    drafts: Sequence[Draft],
    loadings: Sequence[list[Stage]],
    explained: Sequence[Sequence[Explained]],
) -> None:
    from linewright.report.page import Outcome, render_page

    reasons = ([reason for found, _ in shards for reason in found] for shards in explained)
    parts = zip(study.variants.values(), drafts, loadings, reasons, strict=True)
    outcomes = [
        Outcome(variant, draft.network, draft.problem, draft.verdict, stages, why)
        for variant, draft, stages, why in parts
    ]
    write_atomically(page, render_page(page.parent, study, outcomes))
