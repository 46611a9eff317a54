"""What must never hide behind a status. `summary.json` holds it, and all else reads it there.

A caveat's text is a short phrase, a colon, and then whole sentences.
"""

from typing import Any, TypedDict

from linewright.questions.findings import SUGGEST
from linewright.study.errors import counted, joined, listed

Summary = dict[str, Any]


class Caveat(TypedDict):
    kind: str
    count: int
    text: str


def find_caveats(summary: Summary) -> list[Caveat]:
    """The caveats, from the summary's other keys."""
    finders = {
        "not_optimised": _not_optimised,
        "set_aside": _set_aside,
        "load_cut_off": _load_cut_off,
        "unserved": _unserved,
        "unmonitored_overload": _unmonitored_overload,
        "ac": _ac,
    }
    found = {kind: find(summary) for kind, find in finders.items()}
    return [
        Caveat(kind=kind, count=figures[0], text=figures[1])
        for kind, figures in found.items()
        if figures
    ]


def phrase(caveat: Caveat) -> str:
    return caveat["text"].partition(": ")[0]


def set_aside_headline(summary: Summary) -> str:
    """The headline for outages that are set aside. It says `cannot` only where that is proven."""
    outages = counted(len(summary["outages_set_aside"]), "outage")
    if summary.get("plan_is_given"):
        return f"This plan fails {outages}"
    verb = "cannot" if summary["set_aside_is_least"] else "could not"
    return f"{outages} {verb} be secured" + (
        " within the budget" if summary.get("has_budget") else ""
    )


def _not_optimised(summary: Summary) -> tuple[int, str] | None:
    if not summary.get("chosen_for_security_alone"):
        return None
    return 1, (
        "a plan that is not optimised: This plan was chosen for security alone, and may build far "
        "more than is needed. Raise solver.time_limit_s, or give a start_plan."
    )


def _set_aside(summary: Summary) -> tuple[int, str] | None:
    if not (count := len(aside := summary.get("outages_set_aside") or ())):
        return None
    sentences = [f"{set_aside_headline(summary)}.", _why(summary)]
    if missing := summary.get("missing_mw"):
        needs = listed(
            (f"{where} needs {mw:,.1f} MW more" for where, mw in missing.items()), most=3
        )
        sentences.append(f"{'The' if needs.startswith('interface') else 'Corridor'} {needs}.")
    if unbalanced := [entry for entry in aside if entry["cause"] == "imbalance"]:
        sentences.append(f"In {unbalanced[0]['message']}.")
    if not summary.get("plan_is_given"):
        sentences.append(f"{SUGGEST}.")
    text = " ".join(filter(None, sentences))
    return count, f"{counted(count, 'outage')} set aside: {text}"


def _why(summary: Summary) -> str:
    failed = [entry.get("failed_before_forecast") for entry in summary["outages_set_aside"]]
    if summary.get("overloaded_before_forecast"):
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


def _load_cut_off(summary: Summary) -> tuple[int, str] | None:
    if not (cut_off := summary.get("load_cut_off_mw")):
        return None
    worst = max(cut_off, key=cut_off.get)
    return len(cut_off), (
        f"{counted(len(cut_off), 'outage')} cutting off load: The most load that one outage cuts "
        f"off is {cut_off[worst]:,.1f} MW, in the loss of {worst.replace(':', ' ', 1)}."
    )


def _unserved(summary: Summary) -> tuple[int, str] | None:
    """The caveat for unserved load, which counts the buses."""
    by_bus, mwh = summary.get("unserved_mwh_by_bus") or {}, summary.get("unserved_mwh")
    if not (by_bus or mwh):
        return None
    where = f", at {'bus' if len(by_bus) == 1 else 'buses'} {listed(by_bus, most=5)}"
    return max(len(by_bus), 1), (
        f"{mwh:,.1f} MWh of load unserved: The plan is secure only with this load shed before any "
        f"outage{where if by_bus else ''}."
    )


def _unmonitored_overload(summary: Summary) -> tuple[int, str] | None:
    if not (overloads := summary.get("unmonitored_overloads")):
        return None
    branches = counted(len(overloads), "unmonitored branch")
    return len(overloads), f"{branches} overloaded: At worst, {overloads[0]['message']}."


def _ac(summary: Summary) -> tuple[int, str] | None:
    """The caveat for AC, which counts the states."""
    ac, phrases = summary.get("ac") or {}, []
    overloads, unconverged = ac.get("overloads"), ac.get("unconverged_states", 0)
    if overloads:
        phrases.append(f"{counted(len(overloads), 'branch')} overloaded in AC")
    if unconverged:
        phrases.append(f"{counted(unconverged, 'state')} not converging in AC")
    if not phrases:
        return None
    worst = f"At worst, {overloads[0]['message']}. " if overloads else ""
    count = ac["overloaded_states"] + unconverged
    return count, f"{joined(phrases)}: {worst}ac_overloads.csv lists the states."
