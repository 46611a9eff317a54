"""The proof of one variant's result files: the plan's rules, every state, and the costs.

It works from the study and the case as they are read, and takes nothing from the search's problem.
"""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from linewright.formats.case import read_case
from linewright.network.tolerances import (
    ROUNDING_MUSD,
    ROUNDING_SHARE,
    VERIFIED_LOADING,
    VERIFIED_MUSD,
    VERIFIED_MW,
)
from linewright.study.errors import InputError, counted, listed
from linewright.study.load import Variant
from linewright.study.schema import Settings, Solver
from linewright.verification import projects
from linewright.verification.ac_sample import Sample, confirm_in_ac
from linewright.verification.exports import confirm_exports
from linewright.verification.operation import OperationTables, read_year
from linewright.verification.record import FIGURES, Record
from linewright.verification.replay import Replay
from linewright.verification.stages import read_stages
from linewright.verification.storage import table_faults
from linewright.verification.written import SECURE, Written, key_of, number, read_summary, rows_of

WITHIN = {"loading": VERIFIED_LOADING}


@dataclass(frozen=True)
class Proof:
    """Each list of records has one for each stage and future."""

    tables: list[Record]  # of the blocks, and of the hours that are shown
    years: list[Record]
    faults: list[str]
    states_in_ac: Sample | None = None  # those that a second AC solver has confirmed
    exported_states: int = 0  # those that pandapower has confirmed in DC

    @property
    def weighed(self) -> list[Record]:
        """The records that have each snapshot of the study once."""
        return [record for record in self.tables if not record.snapshots.is_hourly] + self.years

    @property
    def state_count(self) -> int:
        return sum(len(record.at) * record.stage.states_of_a_snapshot for record in self.weighed)


class WrittenResult:
    """A result's plan and operation, beside what the study asks of them. Nothing is run yet."""

    def __init__(self, variant: Variant, folder: Path, written: Written | None = None) -> None:
        self.summary, self.rules = written or Written(read_summary(folder))
        settings = variant.settings
        if (status := self.summary.get("status")) not in SECURE:
            raise InputError(f"{folder}: has no plan to prove; its status is {status}")
        network, self.faults = read_case(variant), list[str]()
        candidates = projects.read_candidates(network, variant, self.rules)
        plan = projects.read_plan(folder / "plan.csv", settings, candidates, self.faults)
        self.faults += projects.broken_rules(plan, settings, candidates)
        given = settings.plan and variant.file(settings.plan)
        if given and plan != projects.read_plan(given, settings, candidates, []):
            self.faults.append(f"plan.csv is not the plan of {settings.plan}")
        self.price_musd = projects.price_musd(plan[-1], candidates)
        self.investment_musd = projects.investment_musd(plan, settings, candidates)
        stages = read_stages(network, variant, candidates, plan, folder, self.rules)
        known = {outage.name for stage in stages for outage in stage.outages}
        for line in (line for line in candidates if line.replaces is not None):
            known |= {line.name, stages[0].grid.name[line.replaces or 0]}  # another plan's outages
        aside = self._set_aside(settings, known)
        self.stages = [
            replace(stage, outages=[o for o in stage.outages if t not in aside.get(o.name, ())])
            for t, stage in enumerate(stages, 1)
        ]
        tables = OperationTables(folder, self.stages)
        self.replays = [
            Replay(stage, future, tables.of(stage, future))
            for stage in self.stages
            for future in stage.futures
        ]

    def _set_aside(self, settings: Settings, known: set[str]) -> dict[str, list[int]]:
        """Each outage that is not proven, with its stages."""
        try:
            entries = self.summary["outages_set_aside"]
            names = {str(entry["outage"]): list(entry["stages"]) for entry in entries}
        except (KeyError, TypeError):
            raise InputError("summary.json: outages_set_aside is not a list of outages") from None
        if names and settings.security.unfixable != "set_aside":
            self.faults.append("summary.json sets outages aside, and the study does not allow that")
            return {}
        # With `new_lines`, one may be set aside that only another plan would have.
        unknown = [name for name in names if name not in known]
        if unknown and not settings.security.new_lines:
            self.faults.append(
                f"summary.json sets aside outages that the study lacks: {listed(unknown)}"
            )
        return names


def verify(
    variant: Variant, folder: Path, is_draft: bool = False, written: Written | None = None
) -> Proof:
    """A draft still lacks `hours.csv` and the exports, which follow from the proof.

    `written` is a stored result as it was opened. Without it, the folder is of this release.
    """
    result, settings = WrittenResult(variant, folder, written), variant.settings
    tables = [replay.run() for replay in result.replays]
    hourly = [
        Replay(stage, snapshots, read_year(folder, stage, n))
        for stage in result.stages
        for n, snapshots in enumerate(stage.futures)
        if snapshots.is_hourly
    ]
    years = [replay.run() for replay in hourly]
    faults = result.faults + [fault for record in (*tables, *years) for fault in record.faults]
    proof = Proof(tables, years, faults)
    if any(record.faults for record in (*tables, *years)):  # then they were not run to their end
        return proof
    faults += _summary_faults(result.summary, _totals(result, proof, settings), settings.solver)
    blocks = [replay for replay in result.replays if not replay.snapshots.is_hourly]
    runs = [(replay.stage, replay.snapshots, replay.operation) for replay in blocks + hourly]
    faults += table_faults(folder / "storage.csv", runs)
    if settings.security.ac:
        sample, unlisted = confirm_in_ac(folder, result.summary, result.replays)
        faults += unlisted
        proof = replace(proof, states_in_ac=sample)
    if is_draft:
        return proof
    count, differences = confirm_exports(folder, folder / "networks", result.replays)
    faults += differences + (_hourly_faults(folder, years) if years else [])
    return replace(proof, exported_states=count)


def _totals(result: WrittenResult, proof: Proof, settings: Settings) -> dict[str, float]:
    operating_musd = unserved_mwh = unserved_musd = 0.0
    for record in proof.weighed:
        snapshots = record.snapshots
        years = settings.stages[snapshots.stage].years
        expected_hours = snapshots.outlook.probability * snapshots.hours
        worth = projects.present_worth(settings, snapshots.year, years)
        operating_musd += worth * float(expected_hours @ record.figures["cost_usd"]) / 1e6
        unserved_mwh += years * (in_a_year := float(expected_hours @ record.figures["unserved_mw"]))
        unserved_musd += worth * in_a_year * (settings.unserved_price_per_mwh or 0.0) / 1e6
    totals = {
        "price_musd": result.price_musd,
        "unserved_musd": unserved_musd,
        "investment_musd": result.investment_musd,
        "operating_musd": operating_musd,
        "total_musd": result.investment_musd + operating_musd,
        "unserved_mwh": unserved_mwh,
        "outages_checked": max(len(stage.outages) for stage in result.stages),
    }
    return {key: value for key, value in totals.items() if key not in result.rules.unstated}


def _hourly_faults(folder: Path, years: list[Record]) -> list[str]:
    """Every figure of `hours.csv`, against the hours as they were run again."""
    stated, faults = dict[tuple[str, ...], list[float]](), []
    for place, row in rows_of(folder / "hours.csv", ("stage", "hour", *FIGURES)):
        if (key := (*key_of(row), row["hour"])) in stated:
            raise InputError(f"{place}: hour {row['hour']} is there twice")
        stated[key] = [number(row[column], place) for column in FIGURES]
    for year in years:
        stage, future = year.snapshots.key
        for hour, found in enumerate(zip(*year.figures.values(), strict=True), 1):
            given = stated.pop((stage, future, str(hour)), [math.nan] * len(FIGURES))
            faults += [
                f"hours.csv does not give hour {hour} of stage {stage} its {name}, {value:.4f}"
                for name, value, written in zip(FIGURES, found, given, strict=True)
                if not abs(written - value) <= WITHIN.get(name, VERIFIED_MW)
            ]
    if stated:
        faults.append(f"hours.csv has {counted(len(stated), 'row')} for no hour of the study")
    return faults


def _summary_faults(
    summary: dict[str, Any], figures: dict[str, float], solver: Solver
) -> list[str]:
    def stated(key: str) -> float:
        value = summary.get(key)
        return value if isinstance(value, int | float) else math.nan

    faults = [
        f"summary.json gives {key} as {summary.get(key)}, and the files add up to {value:.6f}"
        for key, value in figures.items()
        if not abs(stated(key) - value)
        <= ROUNDING_SHARE * abs(value) + (1 if "mwh" in key else VERIFIED_MUSD)
    ]
    total, bound = stated("total_musd"), stated("lower_bound_musd")
    allowed = min(solver.gap * abs(total), math.inf if solver.gap_musd is None else solver.gap_musd)
    if bound > total:
        faults.append("summary.json gives a lower bound above the plan's cost")
    if summary["status"] == "optimal" and not total - bound <= allowed + 2 * ROUNDING_MUSD:
        faults.append("summary.json says optimal, and its bound is not within the study's gap")
    return faults
