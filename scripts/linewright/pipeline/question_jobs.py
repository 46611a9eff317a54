"""The jobs that answer a variant's `questions`. The searches' own are those of any search."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from linewright.network.tolerances import ROUNDING_MUSD
from linewright.pipeline import proof_jobs
from linewright.pipeline.job import say, with_progress
from linewright.pipeline.keys import Source
from linewright.pipeline.problem_jobs import Prepared, start_search
from linewright.pipeline.proof_jobs import Draft, Files
from linewright.pipeline.results_folder import PUBLISHED
from linewright.pipeline.steps import Question, Step
from linewright.problem.plans import violations
from linewright.problem.problem import Plan
from linewright.questions import area_benefits, other_plans
from linewright.questions.area_benefits import Accounts, Side
from linewright.questions.areas import read_areas
from linewright.questions.headroom import Headrooms, asked_buses, chunks_of, find_headroom
from linewright.questions.other_plans import Answer, Answered, Asked
from linewright.report import answer_tables
from linewright.report.answer_tables import Tables
from linewright.report.caveats import phrase
from linewright.report.headroom import headroom_table
from linewright.report.tables import as_csv
from linewright.search.goal import Goal
from linewright.search.loops.loop import Loop
from linewright.search.loops.task import Task
from linewright.study.errors import LinewrightError, joined

ADOPTED = "an alternative or a re-plan was cheaper than the search's plan, and took its place"
Valued = dict[Side, Accounts | str]  # or else why that side cannot be run


def pose_questions(
    step: Step, prepared: Prepared, search: Loop, draft: Draft, proven: Files
) -> Asked:
    """Only a search that gave a bound had every candidate open, and has something to hand on."""
    summary, solution = json.loads(proven["summary.json"]), draft.verdict.solution
    reopened = replace(step, source=step.source.reopened)
    problem = prepared.problem_of(reopened.source).without(draft.verdict.aside.outages)
    task = start_search(reopened, replace(prepared, problem=problem, aside=None))
    task = replace(task, is_follow_up=True)
    if solution and draft.verdict.bound_musd is not None:
        task = replace(task, resumes=search.for_fewer_plans(task))
    first = _answer(summary, solution.plan if solution else None)
    return Asked(task, first, summary["outages_set_aside"])


def start_question(step: Step, asked: Asked, task: Sequence[Task], search: Sequence[Loop]) -> Task:
    """`task` and `search` are those of the step's earlier question, if it has one."""
    assert step.question
    if step.question.kind == "replan":
        return other_plans.replan_task(asked, step.question.number)
    plan, base = search[0].best.plan if search and search[0].best else asked.first.plan, asked.task
    if step.question.number > 1:
        base = replace(task[0], resumes=search[0].for_fewer_plans(task[0]))
    assert plan is not None
    return other_plans.alternative_task(asked, base, plan)


def gather_answers(own: Answer, answers: dict[str, Answer], may_adopt: bool) -> Answered:
    """`answers` are by their keys. A re-plan takes any cheaper answer that lacks its project."""
    questions = {Question.named(key): answer for key, answer in answers.items()}
    replans = {q.number: answer for q, answer in questions.items() if q.kind == "replan"}
    as_secure = {key: a for key, a in answers.items() if a.failing_in_ac <= own.failing_in_ac}
    totals = {key: a.total_musd for key, a in as_secure.items() if a.total_musd is not None}
    cheaper = [key for key in totals if totals[key] < (own.total_musd or 0) - ROUNDING_MUSD]
    return Answered(
        [answer for question, answer in questions.items() if question.kind == "alternative"],
        {j: other_plans.cheapest_without(j, a, answers.values()) for j, a in replans.items()},
        min(cheaper, key=totals.__getitem__) if cheaper and may_adopt else None,
    )


def adopt_plan(
    step: Step,
    prepared: Prepared,
    draft: Draft,
    answered: Answered,
    searches: Sequence[Loop],
) -> Draft:
    """The draft with its answers. `searches` are the variant's last, and any with a cheaper plan.

    The variant's bound holds for that plan too, unless each was held to AC margins of its own.
    """
    for found in searches[1:]:
        settings, own, verdict = step.source.variant.settings, searches[0], draft.verdict
        is_bounded = verdict.bound_musd is not None and not settings.security.ac
        ended = replace(
            found,
            status=own.status,
            note=own.note,
            iterations=verdict.iterations,
            bound_musd=own.bound_musd if is_bounded else -np.inf,
        )
        assert found.best
        ended = ended.with_a_cheaper_plan(Goal.of(settings.solver), found.best, ADOPTED)
        draft = proof_jobs.conclude_variant(step, replace(prepared, aside=verdict.aside), [ended])
    return replace(draft, answered=answered)


def prove_answer(step: Step, prepared: Prepared, asked: Asked, task: Task, search: Loop) -> Answer:
    """Verify a question's plan as any other, against the outages of the variant's own."""
    if search.best is None:
        bound = search.bound_musd if np.isfinite(search.bound_musd) else None
        return Answer(search.status, bound, search.note or None)
    if broken := violations(task.problem, search.best.plan):
        raise LinewrightError(f"a plan does not answer its question: {joined(broken)}")
    own = replace(prepared, problem=task.problem, aside=None)
    draft = proof_jobs.conclude_variant(step, own, [search])
    draft = replace(draft, summary=draft.summary | {"outages_set_aside": asked.outages_set_aside})
    return _answer(proof_jobs.verified(step, draft)[1], search.best.plan)


def _answer(summary: dict[str, Any], plan: Plan | None) -> Answer:
    caveats = (caveat for caveat in summary["caveats"] if caveat["kind"] != "set_aside")
    verdict = summary["status"], summary["lower_bound_musd"], summary["note"]
    in_ac = sum(caveat["count"] for caveat in summary["caveats"] if caveat["kind"] == "ac")
    costs = summary["total_musd"], summary["investment_musd"]
    return Answer(*verdict, plan, *costs, tuple(map(phrase, caveats)), in_ac)


def answer_files(question: str, source: Source, draft: Draft, parts: Sequence[Any]) -> Files:
    """The files of a question. `parts` are its jobs' results, or else the draft's proven files."""
    if question == "benefits":
        tables = _benefit_tables(source, draft, {k: v for part in parts for k, v in part.items()})
    elif question == "headroom":
        rooms = {key: room for part in parts for key, room in part.items()}
        tables = {"headroom.csv": headroom_table(draft.problem, draft.verdict.solution, rooms)}
    else:
        tables = _other_plans_tables(draft, parts[0])
    return {name: as_csv(tables[name]) for name in PUBLISHED[question]}


def _other_plans_tables(draft: Draft, proven: Files) -> Tables:
    assert draft.answered
    solution, problem = draft.verdict.solution, draft.problem
    own = _answer(json.loads(proven["summary.json"]), solution.plan if solution else None)
    tables = answer_tables.alternatives_tables(problem, own, draft.answered.alternatives)
    return tables | answer_tables.replan_tables(problem, own, draft.answered.replans)


def value_sides(step: Step, prepared: Prepared, draft: Draft, shard: int, shards: int) -> Valued:
    """The accounts of a shard of the stages and futures, with the plan and in the baseline."""
    if (solution := draft.verdict.solution) is None:
        return {}
    sides, found = area_benefits.sides_to_run(draft.problem, solution.plan)[shard::shards], Valued()
    for side in (side for side in sides if side.has_the_plan):
        found[side] = area_benefits.planned_accounts(draft.problem, solution, side)
    if bare := [side for side in sides if not side.has_the_plan]:
        source = step.source.with_settings(**area_benefits.baseline_keys(step.source.variant))
        problem = draft.margins.laid_on(prepared.problem_of(source).only(draft.problem.outages))
        found |= {side: area_benefits.baseline_accounts(problem, side) for side in bare}
    return found


def probe_buses(source: Source, draft: Draft, shard: int, shards: int) -> Headrooms:
    """The headroom of a shard of the buses."""
    if (solution := draft.verdict.solution) is None:
        return {}
    chunks = chunks_of(draft.problem, asked_buses(draft.network, source.variant))[shard::shards]
    found, count = find_headroom(draft.problem, solution, chunks), len(chunks) * len(solution.plan)
    what = f"headroom, shard {shard + 1} of {shards}, groups of buses done"
    return {key: room for part in with_progress(found, count, what) for key, room in part.items()}


def _benefit_tables(source: Source, draft: Draft, valued: Valued) -> Tables:
    areas, problem = read_areas(draft.network, source.variant, []), draft.problem
    source.confirm()
    gains = area_benefits.gains_by_area(problem, valued, areas)
    for gain in (gain for gain in gains if gain.why_unknown):
        where = f"stage {gain.stage}" + (f", future {gain.future}" if gain.future else "")
        say(
            f"warning: {source.variant.name}: benefits.csv has no figures for {where}, and so no "
            f"cost is allocated. {gain.why_unknown}"
        )
    baseline_musd = problem.investment_musd(area_benefits.baseline_plan(problem))
    beyond_musd = (draft.summary["investment_musd"] or 0.0) - baseline_musd
    return answer_tables.benefit_tables(areas, gains, beyond_musd, baseline_musd)
