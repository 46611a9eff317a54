"""The tables that answer a variant's `questions`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from linewright.network.tolerances import ROUNDING_MUSD
from linewright.problem import plans
from linewright.problem.problem import Plan, Problem
from linewright.questions.area_benefits import ACCOUNTS, Gain
from linewright.questions.areas import Areas
from linewright.questions.other_plans import Answer, break_even_musd, replacements
from linewright.report.tables import frame, tidy

Tables = dict[str, pd.DataFrame]  # by their files' names
MUSD_DIGITS = 6
OF_EVERY_ANSWER = "investment_musd caveats note"

ALLOCATION = "area benefit_musd share cost_musd load_share baseline_cost_musd"


def alternatives_tables(problem: Problem, first: Answer, answers: Sequence[Answer]) -> Tables:
    """One that ran out of time before any plan has a row. One that cannot exist has none."""
    listed = [] if first.plan is None else [first, *answers]
    listed = [answer for answer in listed if answer.status != "infeasible"]
    rows = [
        (n, *_verdict(answer), _extra_musd(first, answer), *_remarks(answer))
        for n, answer in enumerate(listed)
    ]
    columns = f"alternative status total_musd lower_bound_musd extra_musd {OF_EVERY_ANSWER}"
    by_number = [(n, problem, answer.plan) for n, answer in enumerate(listed)]
    return {
        "alternatives.csv": frame(rows, columns),
        "alternative_plans.csv": plans_table("alternative", by_number),
    }


def replan_tables(problem: Problem, first: Answer, answers: dict[int, Answer]) -> Tables:
    rows, by_name = [], []
    for j, answer in answers.items():
        project, extra, others, break_even = problem.projects[j], None, "", None
        if first.plan is not None and answer.plan is not None:
            extra = _extra_musd(first, answer) or 0.0
            others = ";".join(replacements(problem, first.plan, answer.plan))
            break_even = tidy(break_even_musd(problem, first.plan, j, extra), MUSD_DIGITS)
        figures = *_verdict(answer), extra, others, break_even, project.cost_musd
        rows.append((project.kind, project.id, *figures, *_remarks(answer)))
        by_name.append((project.name, problem, answer.plan))
    columns = "kind id status total_musd lower_bound_musd extra_musd replaced_by break_even_musd"
    return {
        "replan.csv": frame(rows, f"{columns} cost_musd {OF_EVERY_ANSWER}"),
        "replan_plans.csv": plans_table("without", by_name),
    }


def plans_table(title: str, labelled: Sequence[tuple[Any, Problem, Plan | None]]) -> pd.DataFrame:
    """Several plans in one table: a column with each one's label, and then those of `plan.csv`."""
    rows = [
        {title: label, **row}
        for label, problem, plan in labelled
        for row in (() if plan is None else plans.plan_rows(problem, plan))
    ]
    return pd.DataFrame(rows, columns=[title, *(column.name for column in plans.COLUMNS)])


def benefit_tables(
    areas: Areas, gains: Sequence[Gain], beyond_musd: float, baseline_musd: float
) -> Tables:
    """The baseline's investment is shared by load, and what the plan invests beyond it among the
    areas that gain. If any gain is unknown, so are those shares.
    """
    rows = [
        (
            *(name, gain.stage, gain.future, gain.probability),
            *(tidy(musd, MUSD_DIGITS) for musd in (*gain.musd[:, n], gain.musd[:, n].sum())),
        )
        for n, name in enumerate(areas.names)
        for gain in gains
    ]
    parts = " ".join(f"{account}_musd" for account in ACCOUNTS)
    shares = []
    if gains:
        benefit = np.sum([gain.probability * gain.musd.sum(axis=0) for gain in gains], axis=0)
        load = np.sum([gain.probability * gain.load_mwh for gain in gains], axis=0)
        gained = benefit * (benefit > ROUNDING_MUSD)
        share, by_load = gained / (gained.sum() or 1.0), load / (load.sum() or 1.0)
        figures = np.c_[benefit, share, share * beyond_musd, by_load, by_load * baseline_musd]
        for name, row in zip(areas.names, figures, strict=True):
            shares.append((name, *(tidy(figure, 9) for figure in row)))
    return {
        "benefits.csv": frame(rows, f"area stage future probability {parts} total_musd"),
        "allocation.csv": frame(shares, ALLOCATION),
    }


def _verdict(answer: Answer) -> tuple[Any, ...]:
    return answer.status, answer.total_musd, answer.lower_bound_musd


def _remarks(answer: Answer) -> tuple[Any, ...]:
    return answer.investment_musd, "; ".join(answer.caveats), answer.note


def _extra_musd(first: Answer, answer: Answer) -> float | None:
    if first.total_musd is None or answer.total_musd is None:
        return None
    return tidy(answer.total_musd - first.total_musd, MUSD_DIGITS)
