"""`linewright check`: what was understood of a study."""

from pathlib import Path

import numpy as np

from linewright.grid.topology import islands
from linewright.pipeline.run import read_everything
from linewright.problem.problem import Problem
from linewright.report.terminal import table
from linewright.study.errors import counted, listed
from linewright.study.load import Variant, load_study


def check(study: Path) -> int:
    loaded = load_study(study)
    problems = read_everything(loaded)
    print(f"{loaded.name}: {counted(len(problems), 'variant')}")
    for name, problem in problems.items():
        print(f"\n{name}\n" + "\n".join(_understood(loaded.variants[name], problem)))
    return 0


def _understood(variant: Variant, problem: Problem) -> list[str]:
    grid, settings = problem.grid, variant.settings
    is_generator = grid.units.of_kind("generator")
    sizes = [
        counted(grid.bus_count, "bus"),
        counted(int(grid.exists.sum()), "branch") + " in service",
        counted(int(is_generator.sum()), "generator")
        + f" ({(grid.move_mw[is_generator] == 0).sum()} fixed after an outage)",
    ]
    if links := int(grid.units.of_kind("dcline").sum()):
        sizes.append(counted(links, "DC line"))
    if (parts := islands(grid, grid.exists).max() + 1) > 1:
        sizes.append(counted(parts, "island"))
    lines, cost = problem.is_line, problem.project_cost_musd
    rows = len({project.id for project in problem.projects if project.is_line})
    found = [
        f"  case        {settings.case}: {', '.join(sizes)}",
        f"  candidates  {counted(rows, 'line')} ({counted(int(lines.sum()), 'circuit')}, "
        f"{cost[lines].sum():,.2f} M$ in all), "
        f"{counted(int((~lines).sum()), 'CVSR site')} ({cost[~lines].sum():,.2f} M$)",
        f"  outages     {_outages(variant, problem)}",
        f"  method      {settings.method} with {settings.solver.name}, "
        f"to a gap of {100 * settings.solver.gap:g}%",
    ]
    header = ("stage", "years", "block", "hours", "load MW", "minimum MW", "capacity MW", "")
    found.append(table(header, _balance_rows(problem), 3))
    return found + [f"  warning: {warning}" for warning in problem.warnings]


def _outages(variant: Variant, problem: Problem) -> str:
    outages = problem.stages[-1].outages
    certain = sum(not outage.needs for outage in outages)
    text = f"{certain:,} in each block"
    if (worst := getattr(variant.settings.security.outages, "worst", None)) is not None:
        ranked = sum(o.name.startswith("branch:") and not o.needs for o in outages)
        text = f"the worst {min(worst, ranked):,} of {ranked:,} branches"
        text += f" and {certain - ranked:,} others" if certain > ranked else ""
    if certain < len(outages):
        text += f", and up to {len(outages) - certain:,} more that depend on the plan"
    if problem.skipped:
        skipped = listed((problem.grid.label(branch) for branch in problem.skipped), most=4)
        text += f"; {len(problem.skipped):,} skipped, as their loss would split the grid: {skipped}"
    return text


def _balance_rows(problem: Problem) -> list[tuple[object, ...]]:
    rows, is_generator = [], problem.grid.units.of_kind("generator")
    for state in problem.intact_states:
        stage, period = problem.stages[state.stage], problem.period(state)
        load = period.demand_mw.sum()
        low, high = period.min_mw[is_generator].sum(), period.max_mw[is_generator].sum()
        remark = f"{load - high:,.1f} MW short" if load > high + 1e-6 else ""
        remark += f"{low - load:,.1f} MW too much minimum output" if low > load + 1e-6 else ""
        block = period.block + (f" ({period.future})" if period.future else "")
        figures = (f"{value:,.1f}" for value in np.array([load, low, high]))
        years = f"{stage.year}-{stage.year + stage.years - 1}"
        rows.append((stage.number, years, block, f"{period.hours:,g}", *figures, remark))
    return list(rows)
