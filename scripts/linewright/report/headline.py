"""A variant's result in whole sentences, which the terminal and the page's first screen share."""

from typing import Any

from linewright.network.tolerances import ROUNDING_MUSD
from linewright.operation.ac_states import OVERLOADED_FROM
from linewright.report.caveats import Summary, phrase, set_aside_headline
from linewright.report.comparison import Published
from linewright.study.errors import counted, joined, listed

TO_HOLD_IN_AC = "Set ac: true under security to hold the plan to its ratings in AC."


def money(musd: float | None) -> str:
    return "-" if musd is None else f"{musd:z,.2f}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.4%}"


def status(summary: Summary) -> str:
    """The status with its caveats, such as `optimal, with 2 outages set aside`."""
    return summary["status"] + provisos(summary)


def provisos(summary: Summary) -> str:
    """The caveats in a few words."""
    return _with(list(map(phrase, summary["caveats"])))


def title(summary: Summary) -> str:
    """The page's headline. A plan that is not optimised leads it, or outages set aside do."""
    if summary["total_musd"] is None:
        return summary["status"].capitalize()
    if summary["chosen_for_security_alone"]:
        return f"Not optimised{_with(list(map(phrase, summary['caveats'][1:])))}"
    others = _with([phrase(it) for it in summary["caveats"] if it["kind"] != "set_aside"])
    if summary["outages_set_aside"]:
        return set_aside_headline(summary) + others
    optimal = ", and optimal" if summary["status"] == "optimal" else ""
    return f"Secure in a DC power flow{optimal}{others}"


def _with(phrases: list[str]) -> str:
    return f", with {joined(phrases)}" if phrases else ""


def caveat_lines(summary: Summary) -> list[str]:
    return [caveat["text"].partition(": ")[2] for caveat in summary["caveats"]]


def what_ifs(given: dict[str, Any]) -> dict[str, str]:
    """What a variant forbids, requires and rescales, on which its status and its cost rest."""
    scales = [f"{name} × {factor:g}" for name, factor in given["cost_scale"].items()]
    parts = {"forbidden": given["forbid"], "required": given["require"], "costs": scales}
    return {title: listed(names) for title, names in parts.items() if names}


def what_if_lines(summary: Summary) -> list[str]:
    return [f"{key.title()}: {names}." for key, names in what_ifs(summary["what_ifs"]).items()]


def verdict(summary: Summary) -> str:
    """How sure the result is."""
    note = f" {summary['note'][0].upper()}{summary['note'][1:]}." if summary["note"] else ""
    if summary["total_musd"] is None:
        found = "exists" if summary["status"] == "infeasible" else "was found"
        return f"No secure plan {found}.{note}"
    checked, aside = summary["outages_checked"], len(summary["outages_set_aside"])
    if checked:
        others = f", but not against the {aside:,} set aside" if aside else ""
        hours = summary["hours_checked"]
        when = f" in each of {counted(hours, 'hour')}" if hours else ""
        security = f"The plan is secure against {counted(checked, 'outage')}{when}{others}."
    elif aside:
        security = "The plan holds in the intact grid alone, since every outage is set aside."
    else:
        security = "The plan holds in the intact grid, and the study has no outage to check."
    if summary["gap"] is None:
        return f"{security} Its cost is not proven to be the least.{note}"
    spread = summary["total_musd"] - summary["lower_bound_musd"]
    near = f"is within {percent(summary['gap'])} ({money(spread)} M$) of the optimum"
    cost = near if spread > ROUNDING_MUSD else "is proven to be the least"
    margins = " with its AC margins" if (summary["ac"] or {}).get("margins") else ""
    return f"{security} Its cost {cost}{margins}.{_against_the_investment(summary, spread)}{note}"


def _against_the_investment(summary: Summary, gap_musd: float) -> str:
    if round(gap_musd, 2) <= 0 or summary["investment_musd"] <= 0:
        return ""
    share = gap_musd / summary["investment_musd"]
    return f" That gap is {share:,.1%} of the investment." if share >= 5e-4 else ""


def total_caption(summary: Summary) -> str:
    return f"Total cost over {counted(summary['years'], 'year')}"


def cost_parts(summary: Summary) -> str:
    build, run = (money(summary[f"{part}_musd"]) for part in ("investment", "operating"))
    text = f"{build} to build + {run} to run, discounted."
    if round(summary["unserved_musd"], 2):
        text += f" Of the cost to run, {money(summary['unserved_musd'])} M$ is unserved load."
    return text


def price(variant: Published) -> str:
    """What the plan builds, at the price that is paid for it and not at the study's charge."""
    summary = variant.summary
    if not variant.plan:
        return "Nothing is built." if summary["caveats"] else "Nothing needs to be built."
    years = {row["year"] for row in variant.plan}
    by_year = [
        f"{money(stage['price_musd'])} in year {stage['year']}"
        for stage in summary["stages"]
        if str(stage["year"]) in years
    ]
    when = f": {joined(by_year)}" if len(by_year) > 1 else f", in year {min(years)}"
    text = f"It builds {variant.builds} at a price of {money(summary['price_musd'])} M$"
    text += f", undiscounted{when}."
    if summary["has_lifetimes"]:
        text += (
            f" The total is charged {money(summary['investment_musd'])} M$ for that: the part of "
            "each project's life that falls within the study, and its upkeep."
        )
    return text


def operation_lines(summary: Summary) -> list[str]:
    """What running the grid emits, and the interruptible load that it drops with no outage."""
    lines, stages = [], summary["stages"]
    if any(stage["co2_t"] for stage in stages):
        tonnes = [f"{stage['co2_t']:,.0f} t in stage {stage['stage']}" for stage in stages]
        lines.append(f"A year's CO2 is {joined(tonnes)}.")
    if dropped := summary["interrupted_mwh_by_bus"]:
        where = listed((f"{mwh:,.1f} MWh at bus {bus}" for bus, mwh in dropped.items()), most=3)
        lines.append(f"With no outage, interruptible load is dropped over the study: {where}.")
    return lines


def radial_lines(summary: Summary) -> list[str]:
    """About the skipped branches that the plan leaves no longer radial."""
    if not (found := summary["no_longer_radial"]):
        return []
    named = listed((f"{entry['label']} in year {entry['year']}" for entry in found), most=4)
    whose = "Its loss" if len(found) == 1 else "The loss of each"
    return [
        f"The plan gives a second path to {named}. {whose} is still unchecked, and "
        "security.new_lines: true would check it."
    ]


def when_set_aside(summary: Summary, entry: dict[str, Any]) -> str:
    """Empty if the outage is set aside in every stage."""
    if len(stages := entry["stages"]) == len(summary["stages"]):
        return ""
    return f" It is set aside in {'stages' if stages[1:] else 'stage'} {listed(stages)} alone."


class AcResult:
    """What `ac_check.csv` says of a plan: its worst branch, and how much of the plan it covers."""

    def __init__(self, variant: Published) -> None:
        self.variant, self.summary = variant, variant.summary
        self.states = [row for row in variant.rows("ac_check") if row["grid"] == "expanded"]
        self.unconverged = sum(not row["max_loading"] for row in self.states)
        self.worst = {"with no outage": (0.0, ""), "after an outage": (0.0, "")}
        for row in self.states:
            when = "after an outage" if row["outage"] else "with no outage"
            if (loading := float(row["max_loading"] or 0)) > self.worst[when][0]:
                self.worst[when] = loading, row["most_loaded"]
        self.overloads_intact = self.worst["with no outage"][0] > OVERLOADED_FROM
        self.is_clean = not self.unconverged and max(self.worst.values())[0] <= OVERLOADED_FROM

    def text(self) -> str:
        others = " against the other outages" if self.summary["outages_set_aside"] else ""
        start = f"The plan is secure in a DC power flow{others}"
        if self.summary["outages_set_aside"] and not self.summary["outages_checked"]:
            start = "The intact grid holds in a DC power flow"
        if not self.states:
            return f"{start}, and was not run in AC. {TO_HOLD_IN_AC}"
        count, every = len(self.states), self.summary["states_checked"]
        share = f"{count / every:.0%}" if count / every >= 0.01 else "under 1%"
        loadings = [
            f"{self._label(branch)} at {loading:.0%} {when}"
            for when, (loading, branch) in self.worst.items()
            if loading
        ]
        text = f"{start}."
        if loadings:
            text += f" In AC, the worst is {', and '.join(loadings)}."
        text += f" The AC check covers {count:,} of its {counted(every, 'state')} ({share})"
        text += f", and finds no solution for {self.unconverged:,}." if self.unconverged else "."
        return text if self.summary["ac"] else f"{text} {TO_HOLD_IN_AC}"

    def _label(self, branch: str) -> str:
        name, rows = branch.replace(":", " ", 1), self.variant.rows("flows")
        ends = next((f"{r['from_bus']}-{r['to_bus']}" for r in rows if r["branch"] == branch), "")
        return name if name.endswith(ends) else f"{name} ({ends})"
