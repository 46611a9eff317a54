"""Variants side by side, and what each saves against another."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from linewright.problem.kinds import KINDS
from linewright.report.stored import open_result
from linewright.study.errors import counted, joined
from linewright.verification.written import rows_of

FIGURES = ("total_musd", "investment_musd", "operating_musd", "lower_bound_musd", "gap")
SAME_PROBLEM = "input_sha256", "what_ifs"
FirstYears = dict[tuple[str, str], int]  # by a candidate's kind and id

Row = dict[str, str]


@dataclass(frozen=True)
class Published:
    """A variant's results, read back from its folder."""

    name: str
    summary: dict[str, Any]
    plan: list[Row]
    folder: Path = Path()

    @classmethod
    def read(cls, study_folder: Path, name: str) -> "Published":
        folder = study_folder / name
        return cls(name, open_result(folder).summary, _rows(folder / "plan.csv"), folder)

    def rows(self, table: str) -> list[Row]:
        """None for a question that was not asked, or an extra that failed."""
        return _rows(path) if (path := self.folder / f"{table}.csv").is_file() else []

    @property
    def total_musd(self) -> float | None:
        total: float | None = self.summary["total_musd"]
        return total

    @property
    def set_aside(self) -> dict[str, list[int]]:
        """The stages in which each outage is set aside."""
        return {entry["outage"]: entry["stages"] for entry in self.summary["outages_set_aside"]}

    @property
    def builds(self) -> str:
        """Such as `2 lines and 1 CVSR`."""
        kinds = [counted(n, kind.noun) for kind in KINDS.values() if (n := self.count(kind.name))]
        return joined(kinds or ["nothing"])

    def count(self, kind: str) -> int:
        return sum(int(row["circuits"]) for row in self.plan if row["kind"] == kind)


def _rows(path: Path) -> list[Row]:
    return [row for _, row in rows_of(path, ())]


class Saving:
    """Between the plans found, and at least and at most between the two variants' optima."""

    def __init__(self, variant: Published, base: Published) -> None:
        self.variant, self.against = variant.name, base.name
        own, other = variant.summary, base.summary
        bound, base_bound = own["lower_bound_musd"], other["lower_bound_musd"]
        self.musd = other["total_musd"] - own["total_musd"]
        self.least_musd = None if base_bound is None else base_bound - own["total_musd"]
        self.most_musd = None if bound is None else other["total_musd"] - bound
        self.unserved_musd = other["unserved_musd"] - own["unserved_musd"]  # a part of `musd`
        years, base_years = _line_years(variant), _line_years(base)
        self.avoided = [n for n, at in base_years.items() if len(years.get(n, [])) < len(at)]
        self.deferred = [n for n, at in base_years.items() if years.get(n, at)[0] > at[0]]
        self.same_outages = variant.set_aside == base.set_aside

    @property
    def doubt(self) -> str:
        """The range that the gaps leave, if it is worth telling."""
        least, most = self.least_musd, self.most_musd
        if least is None or most is None or most - least < 0.01:
            return ""
        return f"{least:,.2f} to {most:,.2f}"

    def text(self) -> str:
        verb = f"saves {abs(self.musd):,.2f} M$ against"
        if self.musd <= -5e-3:
            verb = f"costs {-self.musd:,.2f} M$ more than"
        text = f"{self.variant} {verb} {self.against} in discounted total cost"
        if self.doubt:
            text += f" (the gaps leave a saving of {self.doubt} M$)"
        if abs(self.unserved_musd) >= 0.01:
            less = "less" if self.unserved_musd > 0 else "more"
            text += f", counting {abs(self.unserved_musd):,.2f} M$ {less} of load shedding"
        if self.same_outages:
            return text
        return f"{text}, but the two do not set the same outages aside"


def savings(variants: list[Published], against: str | None = None) -> list[Saving]:
    """Each variant that has a plan, against the one named, or else the first that has a plan."""
    planned = [variant for variant in variants if variant.total_musd is not None]
    base = next((variant for variant in planned if variant.name == against), None)
    base = base or next(iter(planned), None)
    return [Saving(variant, base) for variant in planned if base and variant is not base]


def savings_to_tell(variants: list[Published], against: str | None = None) -> list[Saving]:
    """As `savings`, but a plan by the paper's procedure is set beside a proven one if it can be.

    That is the last variant before it that has a bound, and that has the same files and what-ifs.
    """
    if against:
        return savings(variants, against)
    planned, found = [variant for variant in variants if variant.total_musd is not None], []
    for n, variant in enumerate(planned[1:], 1):
        proven = [
            other
            for other in planned[:n]
            if variant.summary["method"] == "decomposed"
            and other.summary["lower_bound_musd"] is not None
            and all(other.summary.get(key) == variant.summary.get(key) for key in SAME_PROBLEM)
        ]
        found.append(Saving(variant, proven[-1] if proven else planned[0]))
    return found


def _line_years(variant: Published) -> dict[str, list[int]]:
    years: dict[str, list[int]] = {}
    for row in variant.plan:
        if row["kind"] == "line":
            years.setdefault(row["id"], []).extend([int(row["year"])] * int(row["circuits"]))
    return years


def comparison_csv(variants: list[Published], against: str | None) -> str:
    saved = {saving.variant: vars(saving) for saving in savings(variants, against)}
    rows = [_compared(variant, saved.get(variant.name, {})) for variant in variants]
    return _as_csv([list(rows[0]), *(list(row.values()) for row in rows)])


def _compared(variant: Published, saving: dict[str, Any]) -> dict[str, Any]:
    """A released column keeps its place."""
    summary, ac = variant.summary, variant.summary["ac"]
    counts = [(kind.table, variant.count(name)) for name, kind in KINDS.items()]
    return {
        "variant": variant.name,
        **{key: summary[key] for key in ("status", "method", *FIGURES, "unserved_mwh")},
        "lines": variant.count("line"),
        "cvsrs": variant.count("cvsr"),
        **{f"saving_{key}": saving.get(key) for key in ("musd", "least_musd", "most_musd")},
        "outages_set_aside": len(variant.set_aside),
        "outages_cutting_off_load": len(summary["load_cut_off_mw"]),
        "ac_overloaded_branches": ac and len(ac["overloads"]),
        "ac_unconverged_states": ac and ac["unconverged_states"],
        **dict(counts[2:5]),
        "price_musd": summary["price_musd"],
        "caveats": " ".join(caveat["text"] for caveat in summary["caveats"]),
        **{key: summary[key] for key in ("gap_musd", "gap_of_investment")},
        "saving_against": saving.get("against"),
        **dict(counts[5:]),
    }


def projects_csv(variants: list[Published]) -> str:
    """Each candidate that any variant builds, with its first year in each."""
    years = [first_years(variant.plan) for variant in variants]
    rows = [[*name, *(built.get(name) for built in years)] for name in most_built_first(years)]
    return _as_csv([["kind", "id", *(variant.name for variant in variants)], *rows])


def first_years(plan: Iterable[Mapping[str, Any]]) -> FirstYears:
    """From the rows of a `plan.csv`, which come stage by stage."""
    found: FirstYears = {}
    for row in plan:
        found.setdefault((row["kind"], row["id"]), int(row["year"]))
    return found


def most_built_first(plans: Iterable[FirstYears]) -> list[tuple[str, str]]:
    """The candidates of these plans. Those that they all build lead."""
    return [name for name, _ in Counter(name for plan in plans for name in plan).most_common()]


def _as_csv(rows: list[list[Any]]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return text.getvalue()
