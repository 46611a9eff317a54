"""What a run prints: a line for each iteration, and the plans at the end."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from linewright.report import headline
from linewright.report.answers import Answers, OtherPlan
from linewright.report.comparison import Published, savings_to_tell
from linewright.report.headline import AcResult, money, percent
from linewright.search.loops.task import Iteration, relative_gap
from linewright.study.errors import counted, listed

MOST_FINDINGS, MOST_SET_ASIDE, MOST_ROOMS = 100, 10, 10
LEGEND = "Each bound and each plan below is a total cost in M$, discounted to year 1."


@dataclass(frozen=True)
class Standing:
    """How far a running search has come."""

    iteration: int
    bound_musd: float
    best_musd: float
    seconds: float  # from its start
    is_slow: bool  # whether this iteration has run for long enough to be worth a line


def table(header: Sequence[str], rows: Sequence[Sequence[object]], text_columns: int = 1) -> str:
    """Aligned columns: the first few to the left, and the figures to the right."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(len(row[at]) for row in cells) for at in range(len(header))]
    aligned = (
        "  ".join(
            cell.ljust(width) if at < text_columns else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in cells
    )
    return "\n".join(f"  {line}".rstrip() for line in aligned)


def iteration_line(label: str, number: int, iteration: Iteration) -> str:
    bound, best = iteration.bound_musd, iteration.best_musd
    start = f"{label}  iteration {number:>2}  {iteration.move:<9}"
    left = "-" if iteration.outages_left is None else iteration.outages_left
    end = f"outages left {left:>3}  {iteration.seconds:5.1f} s"
    if iteration.stage is not None:
        return f"{start}  stage {iteration.stage}  plan {money(iteration.plan_musd):>10}  {end}"
    return f"{start}  {_standing(bound, best)}  {end}"


def live_figures(now: Standing) -> str:
    bound, best = (
        musd if math.isfinite(musd) else None for musd in (now.bound_musd, now.best_musd)
    )
    start = f"iteration {now.iteration:>2}  running  "
    return f"{start}  {_standing(bound, best)}  after {now.seconds:,.0f} s"


def _standing(bound: float | None, best: float | None) -> str:
    gap = None if bound is None or best is None else relative_gap(best, bound)
    return f"bound {money(bound):>10}  best {money(best):>10}  gap {percent(gap):>7}"


def strain_lines(summary: dict[str, Any]) -> list[str]:
    """How hard the plan drives the grid. A line with a dash belongs to the one before."""
    lines, ac = [], summary.get("ac")
    if (loading := summary.get("worst_loading_before_action")) is not None:
        moved, brief = summary["largest_redispatch_mw"], summary["worst_short_term_loading"]
        lines.append(
            f"The worst loading before any action is {loading:.0%} of the emergency rating, and "
            + (
                f"the largest redispatch is {moved:,.0f} MW, up and down together."
                if moved
                else "no redispatch is needed."
            )
        )
        lines += [f"No branch passes {brief:.0%} of its short-term rating."] if brief else []
    if ac:
        lines.append(
            f"AC power flows of {counted(ac['states'], 'state')} called for "
            f"{counted(ac['margins'], 'margin')}. They do not limit voltage."
        )
        if ac["hours"] and ac["hours"] < (hours := summary["hours_checked"]):
            lines.append(f"The plan has its AC checked in only {ac['hours']:,} of {hours:,} hours.")
        if short := ac["states_short_of_mvar"]:
            lines.append(f"In {counted(short, 'state')} the generators run out of reactive power.")
        lines += _some(ac["overloads"], "ac_overloads.csv has them all")
    if others := summary.get("unmonitored_overloads"):
        lines.append(f"The plan overloads {counted(len(others), 'unmonitored branch')}.")
        lines += _some(others, "summary.json has them all")
    return lines


def _some(entries: Sequence[dict[str, Any]], rest: str, most: int = 5) -> list[str]:
    lines = [f"- {entry['message'][0].upper()}{entry['message'][1:]}." for entry in entries[:most]]
    if len(entries) > most:
        lines.append(f"- There are {len(entries) - most:,} more; {rest}.")
    return lines


def closing_text(folder: Path, variants: Sequence[Published], against: str | None) -> str:
    """The answers, the savings, and any overload that the AC check finds with no outage."""
    lines = [f"{saving.text()}." for saving in savings_to_tell(list(variants), against)]
    for variant in variants:
        in_ac = AcResult(folder / variant.name, variant.summary)
        if in_ac.overloads_intact:
            lines.append(f"{variant.name}: {in_ac.text()}")
    report = "; start with report.html" if (folder / "report.html").exists() else ""
    answers = [text for variant in variants for text in _answer_texts(Answers(folder, variant))]
    paragraphs = *answers, "\n".join(lines), f"The results are in {folder}/{report}."
    return "\n" + "\n\n".join(filter(None, paragraphs))


def _room_cells(row: dict[str, str]) -> tuple[str, str, str]:
    bus = row["bus"] + (" (on one circuit)" if row["on_one_circuit"] == "True" else "")
    hedge = "at least " if row["is_lower_bound"] == "True" else ""
    load, plant = (f"{hedge}{int(float(row[key])):,}" for key in ("load_mw", "plant_mw"))
    return bus, load, plant


def _answer_texts(answers: Answers) -> Iterator[str]:
    def costs(other: OtherPlan) -> tuple[str, ...]:
        return money(other.total_musd), money(other.extra_musd), other.doubt

    def named(candidates: list[tuple[str, str]]) -> str:
        return listed((f"{kind}:{its_id}" for kind, its_id in candidates), most=3) or "-"

    name, of_costs = answers.variant.name, ("total, M$", "extra, M$", "the gaps leave")
    if answers.variant.total_musd is None:
        return
    if answers.alternatives:
        header = "alternative", "status", "drops", "adds", *of_costs
        rows: list[tuple[str, ...]] = [
            (
                other.row["alternative"],
                other.status,
                named(other.drops),
                named(other.adds),
                *costs(other),
            )
            for other in answers.alternatives
        ]
        yield f"{name}: the next cheapest plans\n{table(header, rows, 4)}"
    elif "alternatives" in answers.asked:
        yield f"{name}: no secure plan leaves out any of its projects."
    if answers.replans:
        header = "without", "status", "adds", *of_costs, "break-even, M$"
        rows = [
            (
                f"{other.row['kind']}:{other.row['id']}",
                other.status,
                named(other.adds),
                *costs(other),
                money(other.break_even_musd),
            )
            for other in answers.replans
        ]
        yield f"{name}: the best plan without each project\n{table(header, rows, 3)}"
    if answers.headroom:
        stage = answers.headroom[-1]["stage"]
        last = [row for row in answers.headroom if row["stage"] == stage]
        rows = [_room_cells(row) for row in last[:MOST_ROOMS]]
        rooms = table(("bus", "load, MW", "plant, MW"), rows)
        yield f"{name}: the buses with the most room for load in stage {stage}\n{rooms}"
    if answers.allocation and answers.benefits_are_known:
        rows = [
            (
                row["area"],
                *(money(float(row[key])) for key in ("benefit_musd", "cost_musd")),
                *(f"{float(row[key]):.1%}" for key in ("share", "load_share")),
            )
            for row in answers.allocation
        ]
        areas = table(("area", "benefit, M$", "pays, M$", "share", "share of load"), rows)
        yield "\n".join(
            [
                f"{name}: who gains, and who would pay",
                areas,
                *(f"  {line}" for line in answers.committed_lines + answers.shedding_lines),
            ]
        )


def _set_aside_lines(summary: dict[str, Any]) -> list[str]:
    if not (aside := summary.get("outages_set_aside")):
        return []
    lines = [f"  {set_aside_heading(summary)}"]
    for entry in aside[:MOST_SET_ASIDE]:
        lines.append(f"  - In {entry['message']}.{headline.when_set_aside(summary, entry)}")
    more = len(aside) - MOST_SET_ASIDE
    return lines + ([f"  - summary.json lists {more:,} more."] if more > 0 else [])


def set_aside_heading(summary: dict[str, Any]) -> str:
    fewer = "No plan does with fewer" if summary["set_aside_is_least"] else "Fewer might do"
    if summary["plan_is_given"]:
        fewer = "Another plan may survive them"
    return f"These outages are set aside, and the plan does not survive them. {fewer}."


def variant_text(variant: Published) -> str:
    summary = variant.summary
    sentences = (
        *headline.caveat_lines(summary),
        *headline.what_if_lines(summary),
        headline.verdict(summary),
        summary["scope"],
    )
    lines = [f"{variant.name}: {headline.status(summary)}", *(f"  {line}" for line in sentences)]
    if summary["diagnosis"]:
        told = [f"  {line}" for line in summary["diagnosis"].splitlines()]
        if (more := len(summary["findings"]) - MOST_FINDINGS) > 0:
            told[1 + MOST_FINDINGS : 1 + MOST_FINDINGS + more] = [
                f"  - and {more:,} more in summary.json"
            ]
        lines += told
    if variant.total_musd is None:
        return "\n".join(lines)
    if summary["outages_checked"]:
        lines.append(f"  {summary['movable'][:1].upper()}{summary['movable'][1:]}.")
    lines += [f"  Warning: {text}." for text in summary.get("loads_on_one_circuit", ())]
    lines += [f"  {line}" for line in (*headline.radial_lines(summary), *strain_lines(summary))]
    total = f"{headline.total_caption(summary)}: {money(variant.total_musd)} M$"
    lines += [*_set_aside_lines(summary), f"  {total} = {headline.cost_parts(summary)}"]
    lines += [f"  {line}" for line in (*headline.operation_lines(summary), headline.price(variant))]
    rows = [
        (
            row["kind"],
            f"on branch {row['id']}" if row["kind"] == "cvsr" else row["id"],
            "-".join(dict.fromkeys((row["from_bus"], row["to_bus"]))),
            row["circuits"],
            row["year"],
            money(float(row["cost_musd"])),
        )
        for row in variant.plan
    ]
    header = ("build", "id", "buses", "circuits", "year", "price, M$")
    return "\n".join([*lines, table(header, rows, 3)] if rows else lines)
