"""The one migration of stored results: each opens as this release would have written it."""

from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from linewright.report.caveats import find_caveats
from linewright.study.errors import InputError
from linewright.verification.written import Rules, Written, read_summary


class Release(NamedTuple):
    rules: Rules
    defaults: dict[str, Any]  # of a study's keys, where they have changed since
    note: str


EARLIER = {
    "0.1.0": Release(
        Rules(
            rebuilds_inherit=False,
            corridors_count_new_circuits=False,
            second_paths_count=False,
            filter_covers_all_outages=False,
            barred_candidates_reach_nothing=False,
            stores_run_one_way=False,
            groups_ignore_case=False,
            dclines_go_by_name_alone=False,
        ),
        {"security": {"new_lines": False, "dclines": False}},
        "Linewright 0.1.0 made these results. CHANGELOG.md says which rules have changed since.",
    )
}
LATER_TOTALS = frozenset({"price_musd", "unserved_musd"})
# The keys that format 1 has gained, with what a result that lacks one means.
LATER_KEYS: dict[str, Any] = {
    "ac": None,
    "chosen_for_security_alone": False,
    "has_budget": False,
    "load_cut_off_mw": {},
    "missing_mw": {},
    "outages_set_aside": [],
    "overloaded_before_forecast": False,
    "plan_is_given": False,
    "unmonitored_overloads": [],
    "unserved_mwh_by_bus": {},
}


def earlier_release(versions: object) -> Release | None:
    """By the `versions` of a summary, or the `packages` of an archive."""
    return EARLIER.get(str(versions.get("linewright"))) if isinstance(versions, dict) else None


def open_result(folder: Path) -> Written:
    """A variant's summary, and the rules under which it was made."""
    summary = read_summary(folder)
    release = earlier_release(summary.get("versions"))
    rules = (
        replace(release.rules, unstated=LATER_TOTALS.difference(summary)) if release else Rules()
    )
    summary |= {key: copy(value) for key, value in LATER_KEYS.items() if key not in summary}
    try:
        for entry in summary["outages_set_aside"]:
            entry.setdefault("stages", [stage["stage"] for stage in summary["stages"]])
            entry.setdefault("failed_before_forecast", None)
        if "caveats" not in summary:
            summary["caveats"] = find_caveats(summary)
    except (AttributeError, KeyError, TypeError) as error:
        raise InputError(f"{folder / 'summary.json'}: is damaged ({error!r})") from None
    return Written(summary, rules)
