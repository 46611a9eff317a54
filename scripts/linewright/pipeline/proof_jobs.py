"""The jobs after a search: conclude, verify, and only then publish."""

import json
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from linewright.network.case import Network
from linewright.operation.ac_states import AcCheck, AcStates
from linewright.pipeline.other_variants import with_the_cheapest
from linewright.pipeline.problem_jobs import Prepared
from linewright.pipeline.results_folder import BEST_SO_FAR
from linewright.pipeline.steps import Step
from linewright.pipeline.store import write_all
from linewright.problem.problem import Problem
from linewright.questions.before_forecast import before_forecast
from linewright.questions.other_plans import Answered
from linewright.questions.verdict import Verdict, conclude
from linewright.report import ac_check, tables, year_tables
from linewright.report.caveats import find_caveats
from linewright.report.proof_tables import proof_tables
from linewright.report.storage import storage_table
from linewright.report.strain import strain
from linewright.report.summary import summarise, summary_text
from linewright.search.loops.ac_loop import AcLoop
from linewright.search.loops.known_plan import NamedPlan
from linewright.search.loops.loop import Loop
from linewright.search.loops.margins import Margins
from linewright.search.loops.set_aside import SetAside
from linewright.study.errors import InputError, LinewrightError
from linewright.verification.verify import Proof, verify

Files = dict[str, str | bytes]


@dataclass(frozen=True)
class Draft:
    """A result with its files, which are not yet proven."""

    network: Network
    problem: Problem
    verdict: Verdict
    summary: dict[str, Any]
    files: Files
    ac_flows: AcStates  # if the plan must hold in AC
    margins: Margins  # which the problem has
    answered: Answered | None = None  # if it was asked for alternatives or re-plans

    @property
    def named_plan(self) -> NamedPlan | None:
        found = self.verdict.solution
        return NamedPlan.of(self.problem, found) if found else None


def conclude_variant(
    step: Step,
    prepared: Prepared,
    searches: Sequence[Loop],
    others: Sequence[NamedPlan | None] = (),
) -> Draft:
    """`others` has the plan of each variant that this one may take a plan from."""
    network, problem, aside = prepared.network, prepared.problem, prepared.aside or SetAside()
    settings, last = step.source.variant.settings, searches[-1]
    margins, known = (last.margins, last.flows) if isinstance(last, AcLoop) else (Margins(), {})
    problem = margins.laid_on(problem)
    searched = problem.without(aside.outages)
    if last.next:  # the best plan so far, of a search that goes on
        last = last.ready_to_show(searched)
    last = with_the_cheapest(step.source, searched, last, others)
    problem = last.shown(problem)
    if last.more_set_aside:
        aside = SetAside((*aside.outages, *last.more_set_aside), is_least=False)
    verdict = conclude(problem, [*searches[:-1], last], settings, aside)
    problem = problem.without(verdict.aside.outages)
    flows = _in_ac(network, problem, verdict, known) if settings.security.ac else {}
    files = {
        "ranking.csv": tables.ranking_table(network, prepared.rankings),
        "margins.csv": ac_check.margins_table(problem, margins),
        "ac_overloads.csv": ac_check.overloads_table(problem, margins, flows),
        "short_term.csv": tables.short_term_table(problem, verdict.solution),
        "plan.csv": tables.plan_table(problem, verdict.solution),
        "operation.csv": tables.operation_table(problem, verdict.solution),
        "iterations.csv": tables.iterations_table(verdict.iterations),
        "storage.csv": storage_table(problem, verdict.solution),
        "congestion.csv": year_tables.congestion_table(problem, verdict.solution),
    }
    before = before_forecast(network, step.source.variant, verdict.set_aside)
    summary = summarise(problem, verdict, settings, before)
    summary["ac"] = ac_check.ac_summary(problem, margins, flows) if flows else None
    texts: Files = {name: tables.as_csv(table) for name, table in files.items()}
    texts["hours.npz"] = year_tables.hours_file(searched, verdict.solution, aside.outages)
    return Draft(network, problem, verdict, summary, texts, flows, margins)


def _in_ac(network: Network, problem: Problem, verdict: Verdict, known: AcStates) -> AcStates:
    """The search has run all but the states of outages that were set aside and taken back."""
    if (best := verdict.solution) is None:
        return {}
    states = [state for state in problem.states if state.outage.applies(best.plan[state.stage])]
    check = AcCheck(network, problem, best.plan, best.dispatches, best.actions)
    return known | dict(check.of(state for state in states if state not in known))


def prove(step: Step, draft: Draft) -> Files:
    """All the draft's files, with the flows that prove them. A plan that fails raises an error."""
    proof, summary = verified(step, draft)
    flows = proof_tables(proof, has_futures=bool(step.source.variant.settings.futures))
    files = draft.files | {name: tables.as_csv(table) for name, table in flows.items()}
    return files | {"summary.json": summary_text(summary)}


def verified(step: Step, draft: Draft) -> tuple[Proof | None, dict[str, Any]]:
    """The proof of the draft's plan, and its summary with what that shows."""
    proof: Proof | None = None
    if draft.verdict.solution:
        with tempfile.TemporaryDirectory() as folder:
            write_all(folder, draft.files | {"summary.json": summary_text(draft.summary)})
            proof = verify(step.source.variant, Path(folder), is_draft=True)
        step.source.confirm()
        if proof.faults:
            what = step.question.label if step.question else "the plan"
            raise LinewrightError(
                f"{what} of {step.source.variant.name} failed verification:\n"
                f"{InputError(*proof.faults)}"
            )
    summary = draft.summary | strain(proof)
    return proof, summary | {"caveats": find_caveats(summary)}


def publish(folder: Path, files: Files, provenance: dict[str, Any]) -> None:
    """The summary goes last, so that a folder with a summary is complete."""
    (folder / "summary.json").unlink(missing_ok=True)
    write_all(folder, {name: text for name, text in files.items() if name != "summary.json"})
    write_all(
        folder, {"summary.json": summary_text(json.loads(files["summary.json"]) | provenance)}
    )
    shutil.rmtree(folder / BEST_SO_FAR, ignore_errors=True)


def keep_best(step: Step, draft: Draft, folders: Sequence[str]) -> None:
    """Put the best plan of an unfinished search where its user can find it."""
    files = prove(step, draft)
    for folder in folders:
        publish(Path(folder, BEST_SO_FAR), files, step.source.provenance)
