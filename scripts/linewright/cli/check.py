"""`linewright check`: what was understood of a study."""

from pathlib import Path

import numpy as np

from linewright.network.case import Network
from linewright.network.solved_state import compare
from linewright.network.topology import islands
from linewright.pipeline.survey import read_everything
from linewright.problem.kinds import candidates_in_words
from linewright.problem.problem import Problem
from linewright.report.headline import what_ifs
from linewright.report.terminal import table
from linewright.study.errors import counted, listed
from linewright.study.load import Variant, load_study
from linewright.study.schema import Settings

MOST_DIFFERENT = 5


def check(study: Path) -> int:
    loaded = load_study(study)
    networks: dict[str, Network] = {}
    problems = read_everything(loaded, networks)
    print(f"{loaded.name}: {counted(len(problems), 'variant')}")
    for name, problem in problems.items():
        print(f"\n{name}", *_understood(loaded.variants[name], networks[name], problem), sep="\n")
    return 0


def _understood(variant: Variant, network: Network, problem: Problem) -> list[str]:
    grid, settings = problem.grid, variant.settings
    is_generator = grid.units.of_kind("generator") & ~grid.units.is_offered
    sizes = [
        counted(grid.bus_count, "bus"),
        counted(int(grid.exists.sum()), "branch") + " in service",
        counted(int(is_generator.sum()), "generator")
        + f" ({(grid.move_mw[is_generator] == 0).sum()} fixed after an outage)",
    ]
    if links := len(grid.units.dclines):
        sizes.append(counted(links, "DC line"))
    if grid.stores:
        mw = sum(store.mw for store in grid.stores)
        sizes.append(f"{counted(len(grid.stores), 'store')} of {mw:,.1f} MW")
    if (parts := islands(grid, grid.exists).max() + 1) > 1:
        sizes.append(counted(parts, "island"))
    found = [
        f"  case        {settings.case}: {', '.join(sizes)}",
        f"  per unit    on a base of {network.base_mva:g} MVA, for the case and for x_pu",
        *_records(network),
        *_solved_state(network, problem),
        f"  candidates  {candidates_in_words(problem.projects)}",
        *(f"  {title:12}{names}" for title, names in what_ifs(dict(settings)).items()),
        f"  outages     {_outages(variant, problem)}",
        *_limits(variant, problem),
        *_profiles(variant, problem),
        f"  method      {settings.method} with {settings.solver.name}, "
        f"to a gap of {100 * settings.solver.gap:g}%",
        *_questions(settings),
    ]
    header = ("stage", "years", "block", "hours", "load MW", "minimum MW", "capacity MW", "")
    found.append(table(header, _balance_rows(problem), 3))
    return found + [f"  warning: {warning}" for warning in problem.warnings]


def _questions(settings: Settings) -> list[str]:
    questions = settings.questions
    words = {
        "alternatives": counted(questions.alternatives, "alternative"),
        "replan": "a re-plan for each project",
        "benefits": f"benefits by the areas of {questions.areas or 'the case'}",
        "headroom": "headroom",
    }
    asked = [words[name] for name in questions.asked]
    return [f"  questions   {'; '.join(asked)}"] if asked else []


def _records(network: Network) -> list[str]:
    found: list[str] = []
    for tally in network.records:
        fates = {"modelled": tally.modelled, "out of service": tally.out_of_service}
        fates["left out"] = tally.left_out
        counts = ", ".join(f"{n:,} {fate}" for fate, n in fates.items() if n)
        found.append(f"  {'' if found else 'records':12}{tally.kind}: {counts}")
    return found


def _solved_state(network: Network, problem: Problem) -> list[str]:
    if network.solved is None or (found := compare(network, problem.grid)) is None:
        return ["  solved      no state is stored in the case, so there are no flows to compare"]
    apart = np.nan_to_num(np.abs(found.ours_mw - found.stored_mw), nan=-1.0)
    lines = [
        f"  solved      at the case's own dispatch, our DC flows differ from its stored "
        f"{network.solved.source} by {apart[apart >= 0].mean():,.1f} MW on average, and most on:"
    ]
    for k in np.argsort(-apart, kind="stable")[: min(MOST_DIFFERENT, (apart >= 0).sum())].tolist():
        figures = f"{found.ours_mw[k]:,.1f} MW here, {found.stored_mw[k]:,.1f} MW in the case"
        lines.append(f"{'':14}{problem.grid.label(k)}: {figures}")
    if len(buses := found.unbalanced):
        worst = (f"{problem.grid.bus_label(b)} ({found.surplus_mw[b]:+,.1f} MW)" for b in buses)
        lines.append(
            f"{'':14}The state does not balance at bus {listed(worst, most=5)}: it is older than "
            "the data, or equipment there is not read as its own tool reads it."
        )
    return lines


def _limits(variant: Variant, problem: Problem) -> list[str]:
    grid, security = problem.grid, variant.settings.security
    rated, is_limited = grid.exists & np.isfinite(grid.rated_mw[0]), np.isfinite(grid.normal_mw)
    found = [f"{(rated & is_limited).sum():,} of {rated.sum():,} rated branches are monitored"]
    if security.short_term_rating:
        found.append(f"the short-term rating is {security.short_term_rating}")
    if security.ac:
        found.append("they must hold in AC too")
    return [f"  limits      {'; '.join(found)}"] + [
        f"{'':14}{grid.label(row)}, to {grid.normal_mw[row]:g} and {grid.emergency_mw[row]:g} MW: "
        + listed(f"{'+' if sign > 0 else '-'}{grid.label(k)}" for k, sign in members.items())
        for row, members in grid.interfaces.items()
    ]


def _profiles(variant: Variant, problem: Problem) -> list[str]:
    found = []
    for year in (year for year in problem.years if not year.future):
        hours, files = problem.hours(year), listed(variant.settings.profiles_of(year.stage))
        span = f", from {hours.times[0]} to {hours.times[-1]}" if hours.times[0] else ""
        found.append(
            f"  profiles    stage {year.stage + 1}, {files}: {counted(len(hours), 'hour')}{span}; "
            f"{hours.total_demand_mw().sum() / 1e3:,.1f} GWh of load, "
            f"{counted(len(hours.varying), 'unit')} with an availability, "
            f"{counted(len(hours.rated), 'branch')} with hourly ratings"
        )
    return found


def _outages(variant: Variant, problem: Problem) -> str:
    outages = list(problem.stages[-1].events.values())
    certain = sum(not outage.needs for outage in outages)
    text = f"{certain:,} in each {'hour' if problem.years else 'block'}"
    if (worst := getattr(variant.settings.security.outages, "worst", None)) is not None:
        ranked = len(problem.ranked)
        text = f"the worst {min(worst, ranked):,} of {ranked:,} branches"
        text += f" and {certain - ranked:,} others" if certain > ranked else ""
    if certain < len(outages):
        text += f", and up to {len(outages) - certain:,} more that depend on the plan"
    if dark := sum(bool(outage.buses) for outage in outages):
        text += f"; {dark:,} leave some buses dark"
    if outages and variant.settings.security.unfixable == "set_aside":
        text += "; those that no candidate cures will be set aside"
    if problem.skipped:
        skipped = listed((problem.grid.label(branch) for branch in problem.skipped), most=4)
        text += f"; {len(problem.skipped):,} skipped, as their loss would split the grid: {skipped}"
    return text


def _balance_rows(problem: Problem) -> list[tuple[object, ...]]:
    units, rows = problem.grid.units, []
    is_generator = units.of_kind("generator") & ~units.is_offered
    for state in problem.intact_states:
        stage, period = problem.stages[state.stage], problem.period(state)
        load = period.demand_mw.sum()
        low, high = period.min_mw[is_generator].sum(), period.max_mw[is_generator].sum()
        remark = f"{load - high:,.1f} MW short" if load > high + 1e-6 else ""
        remark += f"{low - load:,.1f} MW too much minimum output" if low > load + 1e-6 else ""
        block = period.block + (f" ({period.future})" if period.future else "")
        figures = (f"{value:,.1f}" for value in (load, low, high))
        years = f"{stage.year}-{stage.year + stage.years - 1}"
        hours = f"{period.hours if period.hour is None else 1:,g}"
        rows.append((stage.number, years, block, hours, *figures, remark))
    return list(rows)
