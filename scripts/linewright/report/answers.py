"""The answers to a variant's questions, read back for the terminal and the page."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from linewright.report.comparison import FirstYears, Published, Row, first_years, most_built_first
from linewright.report.headline import money
from linewright.study.schema import QUESTIONS


class OtherPlan:
    """An alternative or a re-plan, beside the variant's own plan."""

    def __init__(self, row: Row, variant: Published, years: FirstYears) -> None:
        self.row, self.variant, self.years = row, variant, years
        self.status = row["status"] + (f", with {row['caveats']}" if row["caveats"] else "")
        self.total_musd, self.extra_musd = self._musd("total"), self._musd("extra")
        self.break_even_musd = self._musd("break_even")
        planned = first_years(variant.plan)
        self.drops = [name for name in planned if name not in years and self.total_musd is not None]
        self.adds = [name for name in years if name not in planned]

    @property
    def why_none(self) -> str:
        if self.row["status"] == "infeasible":
            return "No secure plan exists"
        return f"No secure plan was found, as {self.row['note'] or 'the search stopped'}"

    @property
    def doubt(self) -> str:
        """What the two gaps leave of the extra cost, if that is worth telling."""
        bound, own = self._musd("lower_bound"), self.variant.summary
        if self.total_musd is None or own["lower_bound_musd"] is None:
            return ""
        least = 0.0 if bound is None else max(bound - own["total_musd"], 0.0)
        most = self.total_musd - own["lower_bound_musd"]
        return f"{money(least)} to {money(most)}" if most - least >= 0.01 * max(most, 1) else ""

    @property
    def overrun(self) -> float | None:
        """The share by which a re-plan's project may exceed its cost, and still pay."""
        cost, break_even = self._musd("cost"), self.break_even_musd
        return break_even / cost - 1 if cost and break_even is not None else None

    def _musd(self, name: str) -> float | None:
        return float(cell) if (cell := self.row.get(f"{name}_musd")) else None


class GridColumn(NamedTuple):
    title: str
    years: FirstYears
    total_musd: float


class Answers:
    """A list is empty if its question was not asked."""

    def __init__(self, variant: Published) -> None:
        self.variant, rows = variant, variant.rows
        self.asked = {name for name in QUESTIONS if (variant.folder / f"{name}.csv").is_file()}
        plans = self._plans("alternative_plans", "alternative")
        others = rows("alternatives")[1:]
        self.alternatives = [OtherPlan(row, variant, plans[row["alternative"]]) for row in others]
        plans = self._plans("replan_plans", "without")
        replans = (OtherPlan(r, variant, plans[f"{r['kind']}:{r['id']}"]) for r in rows("replan"))
        self.replans = sorted(replans, key=_most_needed_first)
        self.benefits, self.allocation = rows("benefits"), rows("allocation")
        rooms = rows("headroom")
        self.headroom = sorted(rooms, key=lambda row: (int(row["stage"]), -float(row["load_mw"])))
        self.of_futures = self._plans("future_plans", "future")

    @property
    def benefits_are_known(self) -> bool:
        return all(row["total_musd"] for row in self.benefits)

    @property
    def shedding_lines(self) -> list[str]:
        """A warning where the benefits rest on the price of load that the baseline sheds."""
        if round(avoided := sum(self.expected_musd("unserved").values()), 2) <= 0:
            return []
        return [
            f"The baseline must shed load, which adds {money(avoided)} M$ to its cost and raises "
            "its nodal prices. So the benefits and the shares rest on the price of shed load."
        ]

    @property
    def committed_lines(self) -> list[str]:
        if not (musd := sum(float(row["baseline_cost_musd"]) for row in self.allocation)):
            return []
        return [f"The committed projects' {money(musd)} M$ come on top, and are shared by load."]

    def expected_musd(self, account: str) -> dict[str, float]:
        """One of the accounts, or `total`, over all stages and futures, for each area."""
        found = defaultdict[str, float](float)
        for row in self.benefits:
            found[row["area"]] += float(row["probability"]) * float(row[f"{account}_musd"])
        return dict(found)

    def _plans(self, name: str, label: str) -> defaultdict[str, FirstYears]:
        rows = defaultdict[str, list[Row]](list)
        for row in self.variant.rows(name):
            rows[row[label]].append(row)
        return defaultdict(dict, {key: first_years(plan) for key, plan in rows.items()})


def project_grid(
    answers: Sequence[Answers],
) -> tuple[list[tuple[str, str]], dict[str, list[GridColumn]]]:
    """The candidates that any plan builds, and for each variant its plan and its alternatives."""
    columns = defaultdict[str, list[GridColumn]](list)
    for of in answers:
        plans = [("Plan", first_years(of.variant.plan), of.variant.total_musd)]
        plans += [
            (f"Alt. {it.row['alternative']}", it.years, it.total_musd) for it in of.alternatives
        ]
        for title, years, total_musd in plans:
            if total_musd is not None:
                columns[of.variant.name].append(GridColumn(title, years, total_musd))
    return most_built_first(column.years for group in columns.values() for column in group), columns


def _most_needed_first(replan: OtherPlan) -> tuple[bool, bool, float]:
    extra_musd = replan.extra_musd
    return replan.row["status"] != "infeasible", extra_musd is None, -(extra_musd or 0)
