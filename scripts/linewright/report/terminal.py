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
    form = "".join(f"  {{:{'<' if at < text_columns else '>'}{n}}}" for at, n in enumerate(widths))
    return "\n".join(form.format(*row).rstrip() for row in cells)


def iteration_line(label: str, number: int, iteration: Iteration) -> str:
    bound, best = iteration.bound_musd, iteration.best_musd
    start = f"{label}  iteration {number:>2}  {iteration.move:<9}"
    left = "-" if iteration.outages_left is None else iteration.outages_left
    end = f"outages left {left:>3}  {iteration.seconds:5.1f} s"
    if iteration.stage is not None:
        return f"{start}  stage {iteration.stage}  plan {money(iteration.plan_musd):>10}  {end}"
    return f"{start}  {_standing(bound, best)}  {end}"


def live_figures(now: Standing) -> str:
    bound, best = (it if math.isfinite(it) else None for it in (now.bound_musd, now.best_musd))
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
        most = f"the largest redispatch is {moved:,.0f} MW, up and down together"
        lines.append(
            f"The worst loading before any action is {loading:.0%} of the emergency rating, and "
            f"{most if moved else 'no redispatch is needed'}."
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
        in_ac = AcResult(variant)
        if in_ac.overloads_intact:
            lines.append(f"{variant.name}: {in_ac.text()}")
    report = "; start with report.html" if (folder / "report.html").exists() else ""
    answers = [text for variant in variants for text in _answer_texts(Answers(variant))]
    paragraphs = *answers, "\n".join(lines), f"The results are in {folder}/{report}."
    return "\n" + "\n\n".join(filter(None, paragraphs))


def _answer_texts(answers: Answers) -> Iterator[str]:
    name, rows = answers.variant.name, list[dict[str, str]]()
    if answers.variant.total_musd is None:
        return
    if answers.alternatives:
        rows = [_other_plan(other, is_a_replan=False) for other in answers.alternatives]
        yield f"{name}: the next cheapest plans\n{_titled(rows, 4)}"
    elif "alternatives" in answers.asked:
        yield f"{name}: no secure plan leaves out any of its projects."
    if answers.replans:
        rows = [_other_plan(other, is_a_replan=True) for other in answers.replans]
        yield f"{name}: the best plan without each project\n{_titled(rows, 3)}"
    if answers.headroom:
        stage = answers.headroom[-1]["stage"]
        rows = [_room(row) for row in answers.headroom if row["stage"] == stage][:MOST_ROOMS]
        yield f"{name}: the buses with the most room for load in stage {stage}\n{_titled(rows)}"
    if answers.allocation and answers.benefits_are_known:
        notes = "".join(f"\n  {line}" for line in answers.committed_lines + answers.shedding_lines)
        rows = list(map(_area, answers.allocation))
        yield f"{name}: who gains, and who would pay\n{_titled(rows)}{notes}"


def _titled(rows: list[dict[str, str]], text_columns: int = 1) -> str:
    return table(list(rows[0]), [list(row.values()) for row in rows], text_columns)


def _other_plan(other: OtherPlan, is_a_replan: bool) -> dict[str, str]:
    drops, adds = (listed(map(":".join, names), 3) or "-" for names in (other.drops, other.adds))
    cells = {"adds": adds, "total, M$": money(other.total_musd)}
    cells |= {"extra, M$": money(other.extra_musd), "the gaps leave": other.doubt}
    if is_a_replan:
        cells["break-even, M$"] = money(other.break_even_musd)
        return {"without": f"{other.row['kind']}:{other.row['id']}", "status": other.status} | cells
    return {"alternative": other.row["alternative"], "status": other.status, "drops": drops} | cells


def _room(row: dict[str, str]) -> dict[str, str]:
    hedge = "at least " if row["is_lower_bound"] == "True" else ""
    rooms = {f"{use}, MW": f"{hedge}{int(float(row[f'{use}_mw'])):,}" for use in ("load", "plant")}
    return {"bus": row["bus"] + " (on one circuit)" * (row["on_one_circuit"] == "True")} | rooms


def _area(row: dict[str, str]) -> dict[str, str]:
    return {
        "area": row["area"],
        "benefit, M$": money(float(row["benefit_musd"])),
        "pays, M$": money(float(row["cost_musd"])),
        "share": f"{float(row['share']):.1%}",
        "share of load": f"{float(row['load_share']):.1%}",
    }


def set_aside_heading(summary: dict[str, Any]) -> str:
    fewer = "No plan does with fewer" if summary["set_aside_is_least"] else "Fewer might do"
    if summary["plan_is_given"]:
        fewer = "Another plan may survive them"
    return f"These outages are set aside, and the plan does not survive them. {fewer}."


def variant_text(variant: Published) -> str:
    sentences = "".join(f"\n  {line}" for line in _sentences(variant))
    text = f"{variant.name}: {headline.status(variant.summary)}{sentences}"
    rows = [
        {
            "build": row["kind"],
            "id": f"on branch {row['id']}" if row["kind"] == "cvsr" else row["id"],
            "buses": "-".join(dict.fromkeys((row["from_bus"], row["to_bus"]))),
            "circuits": row["circuits"],
            "year": row["year"],
            "price, M$": money(float(row["cost_musd"])),
        }
        for row in variant.plan
    ]
    return f"{text}\n{_titled(rows, 3)}" if rows else text


def _sentences(variant: Published) -> list[str]:
    summary = variant.summary
    lines = headline.caveat_lines(summary) + headline.what_if_lines(summary)
    lines += headline.verdict(summary), summary["scope"]
    told = (summary["diagnosis"] or "").splitlines()
    if (more := len(summary["findings"]) - MOST_FINDINGS) > 0:
        told[1 + MOST_FINDINGS : 1 + MOST_FINDINGS + more] = [
            f"- and {more:,} more in summary.json"
        ]
    lines += told
    if variant.total_musd is None:
        return lines
    if summary["outages_checked"]:
        lines.append(f"{summary['movable'][:1].upper()}{summary['movable'][1:]}.")
    lines += [f"Warning: {text}." for text in summary["loads_on_one_circuit"]]
    lines += headline.radial_lines(summary) + strain_lines(summary)
    if aside := summary["outages_set_aside"]:
        lines.append(set_aside_heading(summary))
        for entry in aside[:MOST_SET_ASIDE]:
            lines.append(f"- In {entry['message']}.{headline.when_set_aside(summary, entry)}")
        if (more := len(aside) - MOST_SET_ASIDE) > 0:
            lines.append(f"- summary.json lists {more:,} more.")
    total = f"{headline.total_caption(summary)}: {money(variant.total_musd)} M$"
    lines.append(f"{total} = {headline.cost_parts(summary)}")
    return [*lines, *headline.operation_lines(summary), headline.price(variant)]
