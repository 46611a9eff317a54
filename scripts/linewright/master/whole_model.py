"""The whole problem as one MILP, for a researcher to change, solve or take to another solver."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import WriterFactory

from linewright.master.milp import Master
from linewright.network.storage import Store
from linewright.problem.problem import Problem

LONGEST_LABEL = 240  # CPLEX and GLPK take 255 characters, and Pyomo adds a few


def whole_model(problem: Problem) -> Any:
    """The paper's single MILP, with every state of the problem's periods."""
    master = Master(problem, problem.states, paper=True)
    for state in master.states:
        if state.is_intact and problem.period(state).hour is not None:
            _stores_one_way(master.block[state], problem.grid.units.stores)
    return master.model


def _stores_one_way(block: Any, stores: Sequence[Store]) -> None:
    block.discharges = pyo.Var([store.id for store in stores], domain=pyo.Binary)
    for store in stores:
        for (terms, most), by_way in store.rows_of_one_way():
            total = sum(value * block.outputs[unit] for unit, value in terms.items())
            block.one_way.add(total + by_way * block.discharges[store.id] <= most)


def write_model(model: Any, path: Path, kind: str) -> None:
    """Write it as `lp` or `mps`. The objective's constant is the cost of a column fixed at 1."""
    for variable in model.build.values():
        if variable.lb == variable.ub:  # some readers give every binary the bounds 0 and 1
            variable.domain = pyo.Integers
    options: dict[str, object] = {"labeler": _Labels()}
    if kind == "mps":  # which minimises unless it says otherwise, and GLPK refuses the saying
        options["skip_objective_sense"] = True
    WriterFactory(kind)(model, str(path), lambda _: True, options)


class _Labels:
    """Pyomo's names in the characters that every solver reads, and each different from the rest."""

    def __init__(self) -> None:
        self.used = Counter[str]()
        self.parents: dict[int, str] = {}

    def __call__(self, component: Any) -> str:
        label = self._label(component)[:LONGEST_LABEL]
        self.used[label] += 1
        return label if self.used[label] == 1 else f"{label}~{self.used[label]}"

    def _label(self, component: Any) -> str:
        """Such as `state(1,peak,branch_7,emergency).flow(branch_3)`."""
        label, index = component.parent_component().local_name, component.index()
        if index is not None:
            parts = index if isinstance(index, tuple) else (index,)
            words = (re.sub(r"[^A-Za-z0-9.]", "_", str(part)) for part in parts if part != "")
            label += f"({','.join(words)})"
        parent = component.parent_block()
        if parent is None or parent is component.model():
            return str(label)
        if id(parent) not in self.parents:
            self.parents[id(parent)] = self._label(parent)
        return f"{self.parents[id(parent)]}.{label}"
