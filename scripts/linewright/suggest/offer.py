"""The tables that are being suggested, and a variant's problem with them beside its own."""

import csv
import io
from collections.abc import Collection
from dataclasses import replace
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from linewright.network.case import Network
from linewright.problem.from_study import build_problem
from linewright.problem.kinds import KINDS
from linewright.problem.problem import Problem
from linewright.problem.scaling import ScaledStage, scale_stage
from linewright.study.errors import counted
from linewright.study.limits import CIRCUITS
from linewright.study.load import Variant
from linewright.suggest import rows

Tables = dict[str, list[rows.Row]]  # by their keys under `candidates`
# What a line is beside: a branch of the case, or a candidate by its id. Or else its own id.
Key = int | str


class Offer:
    """Only lines and substations count towards security, so every variant with lines gets it."""

    def __init__(self, network: Network, taken_ids: Collection[str] = ()) -> None:
        self.network, self._taken_ids = network, set(taken_ids)
        self.lines: dict[Key, rows.Row] = {}
        self.substations: list[rows.Row] = []
        self.called_for: set[Key] = set()  # by overloads
        self._scaled: dict[tuple[str, float | None], dict[int, ScaledStage]] = {}

    @property
    def tables(self) -> Tables:
        return {"lines": list(self.lines.values()), "substations": self.substations}

    def free_id(self, wanted: str) -> str:
        """An id that no other line has, which is then taken."""
        names = (wanted if n == 1 else f"{wanted} ({n})" for n in count(1))
        self._taken_ids.add(name := next(name for name in names if name not in self._taken_ids))
        return name

    def add(self, row: rows.Row, key: Key | None = None) -> None:
        name = self.free_id(row["id"])
        self.lines[name if key is None else key] = row | {"id": name}

    def add_beside(self, problem: Problem, branches: Collection[int], most: int = CIRCUITS) -> int:
        """One more circuit beside each of these branches, up to `most`. Returns how many."""
        ours, added = {f"line:{row['id']}": key for key, row in self.lines.items()}, set[Key]()
        by_branch = {p.branch: p for p in problem.projects if p.adds_branch}
        for k in sorted(k for k in branches if k not in problem.grid.interfaces):
            name = problem.grid.name[k]
            key = ours.get(name, name) if k in by_branch else k
            if key in added or not (k in by_branch or rows.can_be_doubled(self.network, k)):
                continue
            if key not in self.lines:
                line = by_branch.get(k)
                row = rows.row_beside(problem, line) if line else rows.line_row(self.network, k)
                self.add(row, key)
            elif self.lines[key]["max_circuits"] < most:
                self.lines[key]["max_circuits"] += 1
            else:
                continue
            added.add(key)
        self.called_for |= added
        return len(added)

    def problem(self, variant: Variant) -> Problem:
        """It is read from the very text that will be written."""
        settings = variant.settings
        if (key := (variant.name, settings.unserved_price_per_mwh)) not in self._scaled:
            stages = range(len(settings.stages))
            self._scaled[key] = {t: scale_stage(self.network, variant, t) for t in stages}
        with TemporaryDirectory() as folder:
            more = {}
            for table, found in (pair for pair in self.tables.items() if pair[1]):
                (path := Path(folder, f"{table}.csv")).write_bytes(as_csv(found, table))
                more[table] = [*settings.candidates.tables(table), str(path)]
            candidates = settings.candidates.model_copy(update=more)
            changes = {"candidates": candidates, "plan": None, "start_plan": None}
            wider = replace(variant, settings=settings.model_copy(update=changes))
            return build_problem(self.network, wider, self._scaled[key])


def as_csv(found: list[rows.Row], table: str) -> bytes:
    (kind,) = (known for known in KINDS.values() if known.table == table)
    needed = [column.name for column in kind.columns if column.needed or column.name == "branch"]
    columns = list({name: None for row in found for name in row}) or [*needed, "cost_musd"]
    columns.sort(key=lambda name: name == "note")
    writer = csv.DictWriter(text := io.StringIO(), columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(found)
    return text.getvalue().encode()


def in_numbers(tables: Tables) -> list[str]:
    """Such as `3 lines`, for each table."""
    return [counted(len(tables[it.table]), it.noun) for it in KINDS.values() if it.table in tables]
