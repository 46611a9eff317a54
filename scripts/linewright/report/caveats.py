"""What must never hide behind a status. `summary.json` holds it, and all else reads it there.

A caveat's text is a short phrase, a colon, and then whole sentences.
"""

from collections.abc import Iterator
from typing import Any, TypedDict

from linewright.questions.findings import SUGGEST
from linewright.study.errors import counted, joined, listed

Summary = dict[str, Any]

NOT_OPTIMISED = (
    "a plan that is not optimised: This plan was chosen for security alone, and may build far "
    "more than is needed. Raise solver.time_limit_s, or give a start_plan."
)


class Caveat(TypedDict):
    kind: str
    count: int
    text: str


def find_caveats(summary: Summary) -> list[Caveat]:
    """The caveats, from the summary's other keys."""
    return [Caveat(kind=kind, count=count, text=text) for kind, count, text in _found(summary)]


def _found(summary: Summary) -> Iterator[tuple[str, int, str]]:
    """Unserved load counts its buses, and AC its states."""
    if summary["chosen_for_security_alone"]:
        yield "not_optimised", 1, NOT_OPTIMISED
    if count := len(summary["outages_set_aside"]):
        yield "set_aside", count, f"{counted(count, 'outage')} set aside: {_set_aside(summary)}"
    if cut_off := summary["load_cut_off_mw"]:
        worst = max(cut_off, key=cut_off.get)
        text = (
            f"{counted(len(cut_off), 'outage')} cutting off load: The most load that one outage "
            f"cuts off is {cut_off[worst]:,.1f} MW, in the loss of {worst.replace(':', ' ', 1)}."
        )
        yield "load_cut_off", len(cut_off), text
    if (by_bus := summary["unserved_mwh_by_bus"]) or summary["unserved_mwh"]:
        where = f", at {'bus' if len(by_bus) == 1 else 'buses'} {listed(by_bus, most=5)}"
        text = (
            f"{summary['unserved_mwh']:,.1f} MWh of load unserved: The plan is secure only with "
            f"this load shed before any outage{where if by_bus else ''}."
        )
        yield "unserved", max(len(by_bus), 1), text
    if others := summary["unmonitored_overloads"]:
        text = f"{counted(len(others), 'unmonitored branch')} overloaded: {_at_worst(others)}"
        yield "unmonitored_overload", len(others), text
    if (ac := summary["ac"]) and (ac["overloads"] or ac["unconverged_states"]):
        yield "ac", ac["overloaded_states"] + ac["unconverged_states"], _in_ac(ac)


def _at_worst(overloads: list[dict[str, Any]]) -> str:
    return f"At worst, {overloads[0]['message']}."


def _in_ac(ac: dict[str, Any]) -> str:
    phrases, worst = [], ""
    if overloads := ac["overloads"]:
        phrases.append(f"{counted(len(overloads), 'branch')} overloaded in AC")
        worst = f"{_at_worst(overloads)} "
    if unconverged := ac["unconverged_states"]:
        phrases.append(f"{counted(unconverged, 'state')} not converging in AC")
    return f"{joined(phrases)}: {worst}ac_overloads.csv lists the states."


def _set_aside(summary: Summary) -> str:
    sentences = [f"{set_aside_headline(summary)}.", _why(summary)]
    if missing := summary["missing_mw"]:
        needs = listed((f"{where} needs {mw:,.1f} MW more" for where, mw in missing.items()), 3)
        sentences.append(f"{'The' if needs.startswith('interface') else 'Corridor'} {needs}.")
    if unbalanced := [it for it in summary["outages_set_aside"] if it["cause"] == "imbalance"]:
        sentences.append(f"In {unbalanced[0]['message']}.")
    if not summary["plan_is_given"]:
        sentences.append(f"{SUGGEST}.")
    return " ".join(sentences)


def phrase(caveat: Caveat) -> str:
    return caveat["text"].partition(": ")[0]


def set_aside_headline(summary: Summary) -> str:
    """The headline for outages that are set aside. It says `cannot` only where that is proven."""
    outages = counted(len(summary["outages_set_aside"]), "outage")
    if summary["plan_is_given"]:
        return f"This plan fails {outages}"
    verb = "cannot" if summary["set_aside_is_least"] else "could not"
    budget = " within the budget" if summary["has_budget"] else ""
    return f"{outages} {verb} be secured{budget}"


def _why(summary: Summary) -> str:
    failed = [entry["failed_before_forecast"] for entry in summary["outages_set_aside"]]
    if summary["overloaded_before_forecast"]:
        return "Before the forecast, the grid already fails with no outage."
    if None in failed:
        return "It is not known whether the grid failed before the forecast."
    them, changes = "it" if len(failed) == 1 else "them", summary["forecast_changes"]
    if all(failed):
        return f"The grid already failed {them} before the forecast."
    cause = f"the {changes[0]}" if changes else "a project of the plan"
    if changes[1:]:  # which of them is not known
        cause = f"the forecast, with its {joined(changes)},"
    if not any(failed):
        return f"The grid did not fail {them} before the forecast, so {cause} is why."
    return (
        f"The grid already failed {sum(failed):,} of them before the forecast, "
        f"and {cause} is why it fails the rest."
    )
