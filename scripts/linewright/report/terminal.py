"""What a run prints: a line for each iteration, and the plans at the end."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from linewright.report.comparison import Published, savings
from linewright.search.progress import Iteration, relative_gap
from linewright.study.errors import counted

MOST_FINDINGS = 100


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


def money(musd: float | None) -> str:
    return "-" if musd is None else f"{musd:,.2f}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.4%}"


def iteration_line(label: str, number: int, iteration: Iteration) -> str:
    bound, best = iteration.bound_musd, iteration.best_musd
    start = f"{label}  iteration {number:>2}  {iteration.move:<9}"
    left = "-" if iteration.outages_left is None else iteration.outages_left
    end = f"outages left {left:>3}  {iteration.seconds:5.1f} s"
    if iteration.stage is not None:
        return f"{start}  stage {iteration.stage}  plan {money(iteration.plan_musd):>10}  {end}"
    return f"{start}  {_standing(bound, best)}  {end}"


def live_line(label: str, number: int, bound_musd: float, best_musd: float, seconds: float) -> str:
    """`seconds` counts from the start of the search."""
    bound, best = (musd if math.isfinite(musd) else None for musd in (bound_musd, best_musd))
    start = f"{label}  iteration {number:>2}  running  "
    return f"{start}  {_standing(bound, best)}  after {seconds:,.0f} s"


def _standing(bound: float | None, best: float | None) -> str:
    gap = None if bound is None or best is None else relative_gap(best, bound)
    return f"bound {money(bound):>10}  best {money(best):>10}  gap {percent(gap):>7}"


def verdict(summary: dict[str, Any]) -> str:
    """One sentence on how sure the result is."""
    if summary["total_musd"] is None:
        proven = "No secure plan exists"
        return proven if summary["status"] == "infeasible" else "No secure plan was found"
    outages = summary["outages_checked"]
    secure = (
        f"Secure against {counted(outages, 'outage')}" if outages else "No outage was asked for"
    )
    if summary["gap"] is None:
        return f"{secure}, with no proof of cost"
    spread = summary["total_musd"] - summary["lower_bound_musd"]
    return f"{secure}, and within {percent(summary['gap'])} ({money(spread)} M$) of the optimum"


def closing_text(folder: Path, names: Sequence[str]) -> str:
    variants = [Published.read(folder, name) for name in names]
    parts = [_variant_text(variant) for variant in variants]
    if lines := [f"{saving.text()}." for saving in savings(variants)]:
        parts.append("\n".join(lines))
    report = " (start with report.html)" if (folder / "report.html").exists() else ""
    return "\n" + "\n\n".join([*parts, f"The results are in {folder}/{report}"])


def _variant_text(variant: Published) -> str:
    summary = variant.summary
    unserved = summary["unserved_mwh"]
    shed = f", with {unserved:,.1f} MWh of load unserved" if unserved else ""
    lines = [f"{variant.name}: {summary['status']}{shed}"]
    lines.append(f"  {verdict(summary)}" + (f": {summary['note']}." if summary["note"] else "."))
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
        skipped = len(summary["outages_skipped"])
        radial = f"; {counted(skipped, 'radial branch')} skipped" if skipped else ""
        lines.append(f"  {summary['movable'].capitalize()}{radial}.")
    lines.append(
        f"  {money(variant.total_musd)} M$ = {money(summary['investment_musd'])} to build "
        f"+ {money(summary['operating_musd'])} to run, discounted."
    )
    rows = [
        (
            row["kind"],
            row["id"] if row["kind"] == "line" else f"on branch {row['id']}",
            f"{row['from_bus']}-{row['to_bus']}",
            row["circuits"],
            row["year"],
            money(float(row["cost_musd"])),
        )
        for row in variant.plan
    ]
    header = ("build", "id", "buses", "circuits", "year", "M$")
    return "\n".join([*lines, table(header, rows, 3) if rows else "  Nothing needs to be built."])
