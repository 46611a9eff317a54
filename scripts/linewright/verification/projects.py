"""The candidates as their tables give them, the plan that builds them, and what that costs."""

import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from linewright.network.case import Network
from linewright.network.tolerances import ROUNDING_MUSD
from linewright.study.errors import Faults
from linewright.study.load import Variant
from linewright.study.schema import Settings
from linewright.study.tables import Column, Row, read_table, typed_rows
from linewright.verification.written import Rules

NEEDED = "cost_musd", "rating_mw", "max_deg", "mw", "mwh"
LINKS, AT_A_BUS = ("line", "dcline"), ("substation", "plant", "storage")
_COMMON = "cost_musd earliest_year committed_year life_years upkeep_share"
_RATINGS = "rating_mw emergency_rating_mw short_term_rating_mw rate_b_mw rate_c_mw"
# For each kind: its key under `candidates`, and the columns that only it has.
# For each kind: its key under `candidates`, and its own columns of names and of figures.
TABLES = {
    "line": ("lines", "id replaces", f"x_pu x_ohm r_pu b_pu tap shift_deg max_circuits {_RATINGS}"),
    "cvsr": ("cvsr", "branch", "min_share max_share"),
    "upgrade": ("upgrades", "id branch", _RATINGS),
    "phase_shifter": ("phase_shifters", "id branch", "max_deg"),
    "dcline": ("dclines", "id", "rating_mw loss_share max_circuits"),
    "substation": ("substations", "", ""),
    "plant": ("plants", "id", "mw cost_per_mwh co2_t_per_mwh max_units"),
    "storage": ("storage", "id", "mw mwh efficiency max_units"),
}
PLAN_COLUMNS = [
    *(Column(name, "text", needed=True) for name in ("kind", "id")),
    *(Column(name, "whole") for name in ("circuits", "stage", "year")),
    Column("cost_musd", most=math.inf),
]


@dataclass(frozen=True, eq=False)
class Candidate:
    """One row of a table."""

    kind: str
    id: str
    row: Row
    ends: tuple[int, int]
    branch: int  # the existing one that it is on, or −1
    replaces: int | None = None

    @property
    def name(self) -> str:
        return f"{self.kind}:{self.id}"

    @property
    def circuits(self) -> int:
        return int(self.value("max_circuits", self.value("max_units", 1)))

    def value(self, column: str, default: float = 0.0) -> float:
        given = self.row.values.get(column)
        return default if given is None else float(given)


# For each stage: how many circuits of each candidate stand, by its name.
Plan = list[Counter[str]]


def read_candidates(network: Network, variant: Variant, rules: Rules) -> list[Candidate]:
    candidates, faults = list[Candidate](), Faults()
    for kind, (key, _, _) in TABLES.items():
        columns, rows = _columns(kind), []
        for table in variant.settings.candidates.tables(key):
            if (key, table) == ("lines", "case") and network.candidate_lines:
                rows += typed_rows(network.candidate_lines, columns, faults, [])
            else:
                rows += read_table(variant.file(table), columns, faults, [])
        candidates += [_candidate(kind, row, place, network) for place, row in enumerate(rows, 1)]
    faults.raise_any()
    spellings = dict[str, str]()
    scales = {_spelt(name): factor for name, factor in variant.settings.cost_scale.items()}
    for candidate in candidates:
        factor = scales.get(candidate.name, scales.get(candidate.kind, 1.0))
        candidate.row.values["cost_musd"] = factor * candidate.value("cost_musd")
        if (group := candidate.row["exclusive_group"]) and rules.groups_ignore_case:
            candidate.row.values["exclusive_group"] = spellings.setdefault(group.casefold(), group)
    return candidates


class Store(NamedTuple):
    """The figures of one unit, and the most units that it can have."""

    id: str
    bus: int
    mw: float
    charge_mw: float
    mwh: float
    efficiency: float
    most_units: int = 1
    candidate: str = ""  # that brings it


def read_stores(network: Network, variant: Variant, candidates: list[Candidate]) -> list[Store]:
    """Those that are there already, and then the candidates."""
    table, faults = variant.settings.storage, Faults()
    of_the_case = (own.store for own in network.stores if table == "case")
    stores = [Store(s.id, s.bus, s.mw, s.charge_mw, s.mwh, s.efficiency) for s in of_the_case]
    if table and table != "case":
        columns = [c for c in _columns("storage") if c.name not in ("cost_musd", "max_units")]
        for row in read_table(variant.file(table), columns, faults, []):
            stores.append(_as_a_store(_candidate("storage", row, 0, network), ""))
    faults.raise_any()
    return stores + [_as_a_store(c, c.name) for c in candidates if c.kind == "storage"]


def _as_a_store(given: Candidate, name: str) -> Store:
    mw, mwh, efficiency = given.value("mw"), given.value("mwh"), given.value("efficiency", 0.85)
    return Store(given.id, given.ends[0], mw, mw, mwh, efficiency, given.circuits, name)


def plants_elsewhere(variant: Variant) -> set[str]:
    """The ids of those that only other variants offer."""
    tables, columns = map(variant.file, variant.other_plants), [Column("id", "text")]
    return {row["id"] for table in tables for row in read_table(table, columns, Faults(), [])}


def _spelt(name: str) -> str:
    """A kind or a candidate that the study names, as the results spell it."""
    kind, colon, its_id = name.partition(":")
    return kind.strip().lower() + colon + its_id.strip()


def _columns(kind: str) -> list[Column]:
    """The columns of a kind's table. The needed ones tell a last row of totals from a candidate."""
    _, names, figures = TABLES[kind]
    ends = ["bus"] if kind in AT_A_BUS else ["from_bus", "to_bus"]
    return [
        *(Column(name, "text") for name in (*names.split(), "exclusive_group", "requires")),
        *(Column(name, "bus", needed=kind in LINKS + AT_A_BUS) for name in ends),
        *(
            Column(name, needed=name in NEEDED, least=-1e12, is_factor=name == "efficiency")
            for name in f"{_COMMON} {figures}".split()
        ),
    ]


def _candidate(kind: str, row: Row, place: int, network: Network) -> Candidate:
    if kind in AT_A_BUS:
        bus = row.find("bus", network.bus) or 0
        return Candidate(kind, row.values.get("id", network.buses.id[bus]), row, (bus, bus), -1)
    if kind in LINKS or (branch := row.find("branch", network.branch)) is None:
        start, end = (row.find(column, network.bus) or 0 for column in ("from_bus", "to_bus"))
        if kind in LINKS:
            replaces = row.find("replaces", network.branch) if kind == "line" else None
            return Candidate(kind, row["id"] or str(place), row, (start, end), -1, replaces)
        branch = network.branch_between(start, end)
    ends = network.branches.from_bus.item(branch), network.branches.to_bus.item(branch)
    return Candidate(kind, row.values.get("id") or network.branches.id[branch], row, ends, branch)


def read_plan(
    path: Path, settings: Settings, candidates: list[Candidate], notes: list[str]
) -> Plan:
    """A table in the format of `plan.csv`. A row with a wrong price is added to `notes`."""
    by_name, faults = {candidate.name: candidate for candidate in candidates}, Faults()
    years = [settings.first_year(t) for t in range(len(settings.stages))]
    plan = [Counter[str]() for _ in years]
    for row in read_table(path, PLAN_COLUMNS, faults, []):
        name = f"{str(row['kind']).lower()}:{row['id']}"
        stage = years.index(row["year"]) + 1 if row["year"] in years else row["stage"] or 1
        count = 1 if row["circuits"] is None else row["circuits"]
        is_a_stage = stage <= len(years) and row["stage"] in (None, stage)
        if name not in by_name:
            row.refuse("id", f"there is no candidate {row['kind']} {row['id']}")
        elif not is_a_stage or row["year"] not in (None, years[stage - 1]):
            row.refuse("stage", "the study has no such stage, or it starts in another year")
        elif plan[-1][name] + count > by_name[name].circuits:
            row.refuse("circuits", f"takes {name} beyond the most that it allows")
        elif count:
            for standing in plan[stage - 1 :]:
                standing[name] += count
            price, stated = count * by_name[name].value("cost_musd"), row["cost_musd"]
            if stated is not None and not math.isclose(stated, price, rel_tol=1e-5, abs_tol=1e-8):
                notes.append(
                    f"{path.name}, row {row.number}: {name} costs {price:g} M$ by the candidate "
                    f"table, not {stated:g}"
                )
    faults.raise_any()
    return plan


def broken_rules(plan: Plan, settings: Settings, candidates: list[Candidate]) -> list[str]:
    """What-ifs, years, requirements, budgets and exclusive groups."""
    forbidden, required = map(_spelt, settings.forbid), map(_spelt, settings.require)
    faults = [f"{name} is forbidden" for name in forbidden if plan[-1][name]]
    faults += [f"{name} is required" for name in required if not plan[-1][name]]
    for t, (standing, new) in enumerate(zip(plan, _new_in_each_stage(plan), strict=True)):
        year, budget_musd = settings.first_year(t), settings.stages[t].budget_musd
        for candidate in candidates:
            due, count = candidate.value("committed_year"), standing[candidate.name]
            if due and due <= year and not count:
                faults.append(f"{candidate.name} must be in service in stage {t + 1}")
            if count and year < max(due, candidate.value("earliest_year")):
                faults.append(f"{candidate.name} cannot be in service in stage {t + 1}")
            for name in _required_by(candidate, candidates) if count else ():
                if not standing[name]:
                    faults.append(f"{candidate.name} requires {name} in stage {t + 1}")
        spent_musd = price_musd(new, candidates)
        if budget_musd is not None and spent_musd > budget_musd + ROUNDING_MUSD:
            faults.append(
                f"stage {t + 1} spends {spent_musd:g} M$, and its budget is {budget_musd:g}"
            )
    rivals = Counter(group for c in candidates if plan[-1][c.name] for group in _groups_of(c))
    return faults + [f"several of {name} are built" for name, count in rivals.items() if count > 1]


def _groups_of(candidate: Candidate) -> set[str]:
    """The groups of which at most one is built."""
    group, row = candidate.row["exclusive_group"], candidate.branch + 1
    upgrades = {f"the upgrades of branch row {row}"} if candidate.kind == "upgrade" else set()
    return upgrades | ({f"the group {group}"} if group else set())


def out_of_reach(settings: Settings, candidates: list[Candidate], stage: int) -> set[str]:
    """The candidates that stand in this stage of no plan, whatever the budget."""
    forbidden, required = (set(map(_spelt, names)) for names in (settings.forbid, settings.require))
    taken = {group for c in candidates if c.name in required for group in _groups_of(c)}
    left = {
        c.name: set(_required_by(c, candidates))
        for c in candidates
        if c.circuits
        and c.name not in forbidden
        and (c.value("committed_year") or c.value("earliest_year")) <= settings.first_year(stage)
        and (c.name in required or not taken & _groups_of(c))
    }
    while lacking := [name for name, others in left.items() if others - left.keys()]:
        del left[lacking[0]]
    return {candidate.name for candidate in candidates} - left.keys()


def _required_by(candidate: Candidate, candidates: list[Candidate]) -> list[str]:
    named = [_spelt(name) for name in (candidate.row["requires"] or "").split(";") if name.strip()]
    substations = (other for other in candidates if other.kind == "substation")
    return named + [other.name for other in substations if other.ends[0] in candidate.ends]


def price_musd(counts: Counter[str], candidates: list[Candidate]) -> float:
    return sum(counts[candidate.name] * candidate.value("cost_musd") for candidate in candidates)


def present_worth(settings: Settings, first_year: int, years: int) -> float:
    """The present worth of one payment in each of these years."""
    return sum((1 + settings.discount_rate) ** (1 - first_year - n) for n in range(years))


def investment_musd(plan: Plan, settings: Settings, candidates: list[Candidate]) -> float:
    """A project with a life is paid off in equal yearly sums, until the study ends."""
    total, end = 0.0, settings.first_year(len(plan))
    for t, new in enumerate(_new_in_each_stage(plan)):
        year = settings.first_year(t)
        in_use = present_worth(settings, year, end - year)
        for candidate in (candidate for candidate in candidates if new[candidate.name]):
            life = int(candidate.value("life_years", settings.life_years or 0))
            share = present_worth(settings, year, 1)
            if life:
                share = in_use / present_worth(settings, 1, life)
            share += candidate.value("upkeep_share", settings.upkeep_share) * in_use
            total += new[candidate.name] * candidate.value("cost_musd") * share
    return total


def _new_in_each_stage(plan: Plan) -> Plan:
    return [now - before for before, now in zip([Counter[str](), *plan], plan, strict=False)]
