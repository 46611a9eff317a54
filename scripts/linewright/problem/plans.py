"""A plan as the rows of `plan.csv`, in both directions."""

from collections import Counter
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from linewright.network.arrays import Flags, flags
from linewright.network.tolerances import ROUNDING_MUSD
from linewright.problem.kinds import KINDS
from linewright.problem.problem import Plan, Problem
from linewright.problem.project import Project
from linewright.problem.requirements import those_that_can_stand
from linewright.study.errors import Faults, listed, suggestion
from linewright.study.tables import Column, Row, read_table

COLUMNS = (
    Column("kind", "text", needed=True),
    Column("id", "text", needed=True),
    Column("from_bus", "bus"),
    Column("to_bus", "bus"),
    Column("circuits", "whole", default=1),
    Column("stage", "whole", least=1),
    Column("year", "whole", least=1),
    Column("cost_musd", most=np.inf),
)


def plan_rows(problem: Problem, plan: Plan) -> list[dict[str, Any]]:
    rows = []
    for stage, new in zip(problem.stages, problem.new_in(plan), strict=True):
        built = [problem.projects[j] for j in np.flatnonzero(new)]
        by_name = {(project.kind, project.id): project for project in built}
        for (kind, name), count in Counter((p.kind, p.id) for p in built).items():
            project = by_name[kind, name]
            cost = round(count * project.cost_musd, 9)
            cells = (kind, name, *_ends(problem, project), count)
            values = (*cells, stage.number, stage.year, cost)
            rows.append({column.name: v for column, v in zip(COLUMNS, values, strict=True)})
    return rows


def _ends(problem: Problem, project: Project) -> tuple[str, str]:
    return problem.grid.bus_id[project.from_bus], problem.grid.bus_id[project.to_bus]


def violations(problem: Problem, plan: Plan) -> list[str]:
    """The rules of investment that a plan breaks."""
    found = []
    for t, stage in enumerate(problem.stages):
        for wrong, cause in (
            (problem.required[t] & ~plan[t], "must be in service"),
            (plan[t] & ~problem.allowed[t], "cannot be in service"),
        ):
            for project in (problem.projects[j] for j in np.flatnonzero(wrong)):
                why = ", as the study forbids it" if project.is_forbidden else ""
                found.append(f"{project.kind} {project.id} {cause} in stage {stage.number}{why}")
        for project in compress(problem.projects, plan[t]):
            for other in (problem.projects[j] for j in project.requires if not plan[t, j]):
                found.append(
                    f"{project.kind} {project.id} requires {other.kind} {other.id}, which is not "
                    f"in service in stage {stage.number}"
                )
        spent = float(problem.new_in(plan)[t] @ problem.project_cost_musd)
        if stage.budget_musd is not None and spent > stage.budget_musd + ROUNDING_MUSD:
            found.append(
                f"stage {stage.number} spends {spent:g} M$, and its budget is {stage.budget_musd:g}"
            )
    for built in plan[problem.last_stages]:
        groups = Counter(name for p in compress(problem.projects, built) for name in p.rivalries)
        found += [f"several of {name} are built" for name, count in groups.items() if count > 1]
        for projects in (
            projects for projects in problem.not_all_of if built[list(projects)].all()
        ):
            found.append(
                f"it leaves out none of {listed(problem.projects[j].name for j in projects)}"
            )
    if any((plan == costed).all() for costed in problem.costed):
        found.append("it has been costed already")
    return found


def as_much_as_possible(problem: Problem) -> Plan:
    """The plan with all but the CVSRs, and the first of each group of rivals. It ignores budgets.

    Each CVSR adds dense rows to every state of a dispatch, and hundreds of them take an hour.
    """
    plan = problem.allowed & (problem.required | ~problem.sets_reactance)
    certain = np.asarray(problem.required.any(axis=0))
    taken = {name for p in compress(problem.projects, certain) for name in p.rivalries}
    for j in np.flatnonzero(plan.any(axis=0) & ~certain).tolist():
        if taken.isdisjoint(problem.projects[j].rivalries):
            taken.update(problem.projects[j].rivalries)
        else:
            plan[:, j] = False
    return those_that_can_stand(problem.projects, plan)


def standing(problem: Problem, plan: Plan) -> tuple[int, ...]:
    """The first circuit of each candidate that a plan builds."""
    return tuple(
        j for j in np.flatnonzero(plan.any(axis=0)).tolist() if problem.projects[j].circuit == 0
    )


def circuits_of(problem: Problem, j: int) -> Flags:
    """The projects of the same candidate as this one."""
    name = problem.projects[j].name
    return flags(project.name == name for project in problem.projects)


def read_plan(path: Path, problem: Problem, warnings: list[str]) -> Plan:
    """The plan in a table. A cost that differs from the candidates' gets a warning."""
    faults = Faults()
    plan = _plan_of(path, read_table(path, COLUMNS, faults, warnings), problem, warnings)
    faults.raise_any()
    return plan


def read_start(path: Path, problem: Problem, warnings: list[str]) -> Plan | None:
    """As much of an earlier plan as the candidates still offer. None if it breaks a rule."""
    faults = Faults()
    rows = read_table(path, COLUMNS, faults, warnings)
    faults.raise_any()
    plan = _plan_of(path, rows, problem, warnings=[]) & problem.allowed | problem.required
    plan = those_that_can_stand(problem.projects, plan)
    warnings += (f"{fault}, so the search starts without it" for fault in faults.found)
    broken = violations(problem, plan)
    warnings += (f"{path}: {rule}, so the search does not start from it" for rule in broken)
    return None if broken else plan


def _plan_of(path: Path, rows: list[Row], problem: Problem, warnings: list[str]) -> Plan:
    plan = np.zeros_like(problem.allowed)
    unbuilt: dict[tuple[str, str], list[int]] = {}
    for j, project in enumerate(problem.projects):
        unbuilt.setdefault((project.kind, project.id), []).append(j)
    staged = [(_stage(row, problem), row) for row in rows]
    for stage, row in sorted(staged, key=lambda pair: pair[0]):
        if row.faulty:
            continue
        kind = row["kind"].lower()
        if kind not in KINDS:
            row.refuse("kind", f"'{row['kind']}' is none of {', '.join(KINDS)}")
        elif (left := unbuilt.get((kind, row["id"]))) is None:
            hint = suggestion(
                row["id"], (name for its_kind, name in unbuilt if its_kind == kind), 0.7
            )
            row.refuse("id", f"there is no candidate {kind} {row['id']}{hint}")
        elif row["circuits"] > len(left):
            row.refuse("circuits", f"takes {kind} {row['id']} beyond the most that it allows")
        elif row["circuits"]:
            project = problem.projects[left[0]]
            ends = _ends(problem, project)
            given = (row[end] for end in ("from_bus", "to_bus") if row[end] is not None)
            if any(not {*bus.spellings} & {*ends} for bus in given):
                row.refuse("from_bus", f"{kind} {project.id} joins buses {ends[0]} and {ends[1]}")
            cost = row["circuits"] * project.cost_musd
            if row["cost_musd"] is not None and not np.isclose(row["cost_musd"], cost):
                warnings.append(
                    f"{path.name}, row {row.number}: {kind} {project.id} costs {cost:g} M$ "
                    f"by the candidate table, not {row['cost_musd']:g}"
                )
            plan[np.ix_(problem.onward[stage], left[: row["circuits"]])] = True
            del left[: row["circuits"]]
    return plan


def _stage(row: Row, problem: Problem) -> int:
    years = [stage.year for stage in problem.stages]
    if row["stage"] is not None and row["stage"] > len(years):
        row.refuse("stage", f"the study has no stage {row['stage']}")
    elif row["year"] is not None and row["year"] not in years:
        row.refuse("year", f"no stage starts in year {row['year']}")
    elif row["year"] is not None:
        if row["stage"] not in (None, years.index(row["year"]) + 1):
            row.refuse("year", f"stage {row['stage']} starts in year {years[row['stage'] - 1]}")
        return years.index(row["year"])
    elif row["stage"] is None and len(years) > 1:
        row.refuse("stage", "is empty; give the stage or the year")
    return (row["stage"] or 1) - 1
