"""The simplex basis of the linear master, in terms that outlast the LP that it came from.

The lowest node of a tree is seldom near the last one. From its parent's basis it takes far fewer
pivots, even in another job, whose LP has other rows in another order.

A basis only says where the simplex starts. A wrong one costs time, and makes no bound wrong.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from linewright.master.cuts import CutPool
from linewright.master.laws import LIMIT_ROWS
from linewright.master.linear_master import LinearMaster
from linewright.master.priced_state import PricedState
from linewright.network.arrays import Ints, ints
from linewright.problem.problem import State

Statuses = NDArray[np.int8]

# The first three are HiGHS's own. An idle project's row binds only if its injection has entered.
AT_LOW, BASIC, AT_HIGH, IF_ENTERED = range(4)
IN_HIGHS = np.array([highspy.HighsBasisStatus(status) for status in (AT_LOW, BASIC, AT_HIGH)])


class Parts(NamedTuple):
    """All that a state can have in an LP: its places there, with −1 for none, or their statuses."""

    first_columns: NDArray[Any]
    injections: NDArray[Any]
    first_rows: NDArray[Any]
    limits: NDArray[Any]
    planned_limits: NDArray[Any]
    laws: NDArray[Any]

    def among(self, columns: Statuses, rows: Statuses) -> Iterator[tuple[Statuses, NDArray[Any]]]:
        """Each part, after the statuses that its places are in."""
        return zip((columns, columns, rows, rows, rows, rows), self, strict=True)


@dataclass(frozen=True)
class Basis:
    """`packed` has the statuses of the master's first columns and rows, and then each state's."""

    states: tuple[State, ...]
    packed: bytes
    cuts: Ints  # the fingerprints of those that bind

    @classmethod
    def of(cls, master: LinearMaster, pool: CutPool) -> "Basis | None":
        """The basis of the master's last solution, or None if it has none."""
        if (found := _statuses(master)) is None:
            return None
        columns, rows = found
        parts = [columns[master.first.columns], rows[master.first.rows]]
        for state in master.states:
            parts += _statuses_of_a_state(master, state, columns, rows)
        packed = zlib.compress(np.concatenate(parts, axis=None).tobytes(), 1)
        binding = (number for number, row in master.cut_rows.items() if rows[row] != BASIC)
        return cls(tuple(master.states), packed, ints(pool.cuts[n].fingerprint for n in binding))

    def restore(self, master: LinearMaster, pool: CutPool) -> None:
        """Add the rows that bind in this basis, and start the master's next solve from it."""
        if master.states.keys() != set(self.states):
            return
        first_columns, first_rows, by_state = self._unpacked(master)
        cuts = pool.numbers_of(self.cuts)
        master.add_cuts({n: pool.cuts[n] for n in cuts if n not in master.cut_rows})
        for state, parts in by_state.items():
            _add_what_it_needs(master.states[state], parts)

        # What has no place is a flow or an angle with the equation that defines it, or a slack row.
        program = master.program
        columns = np.full(len(program.cost), BASIC, np.int8)
        rows = np.where(program.row_low == program.row_high, AT_LOW, BASIC).astype(np.int8)
        columns[master.first.columns], rows[master.first.rows] = first_columns, first_rows
        rows[[master.cut_rows[number] for number in cuts]] = AT_LOW
        for state, parts in by_state.items():
            columns[list(master.states[state].network.forward.values())] = AT_LOW
            places = _places(master, state).among(columns, rows)
            for (target, at), statuses in zip(places, parts, strict=True):
                target[at[at >= 0]] = np.minimum(statuses[at >= 0], AT_HIGH)
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = IN_HIGHS[columns].tolist(), IN_HIGHS[rows].tolist()
        # HiGHS completes an alien basis, such as one whose cuts have left the pool.
        basis.alien = bool((columns == BASIC).sum() != (rows != BASIC).sum())
        program.highs.setBasis(basis)
        program.effort.count_lp(len(rows), program.highs.getNumNz(), 0)

    def _unpacked(self, master: LinearMaster) -> tuple[Statuses, Statuses, dict[State, Parts]]:
        left = np.frombuffer(zlib.decompress(self.packed), np.int8)

        def next_like(places: Ints) -> Statuses:
            nonlocal left
            taken, left = left[: places.size], left[places.size :]
            return taken.reshape(places.shape)

        columns, rows = map(next_like, master.first)
        return columns, rows, {s: Parts(*map(next_like, _places(master, s))) for s in self.states}


def _places(master: LinearMaster, state: State) -> Parts:
    priced, first = master.states[state], master.first_of[state]
    network = priced.network
    rows = first.rows, network.limit_row, network.planned_row, priced.law_row
    return Parts(first.columns, network.injection, *rows)


def _add_what_it_needs(priced: PricedState, statuses: Parts) -> None:
    """Add the rows that bind, and the injections that lie within their laws."""
    network, laws = priced.network, statuses.laws
    is_free = (statuses.injections[: len(laws)] == BASIC) & (laws == BASIC).all(axis=1)
    network.enter(np.flatnonzero(is_free))
    network.watch(np.flatnonzero(statuses.limits != BASIC).tolist())
    priced.add_rows(laws == AT_HIGH)
    has_entered = network.injection[: len(laws)] >= 0
    priced.add_rows((laws == IF_ENTERED) & has_entered[:, None])


def _statuses(master: LinearMaster) -> tuple[Statuses, Statuses] | None:
    """Of every column and row. One more of each, which is basic, answers for the place −1."""
    program, duals = master.program, master.duals
    if duals is None or duals.is_ray:
        return None
    if (len(duals.reduced), len(duals.by_row)) != (len(program.cost), len(program.row_low)):
        return None
    status, basic = program.highs.getBasicVariables()
    if status != highspy.HighsStatus.kOk:
        return None
    is_high = program.values > (program.low + program.high) / 2
    columns = np.append(np.where(is_high, AT_HIGH, AT_LOW), BASIC).astype(np.int8)
    is_high = (duals.by_row < 0) | np.isinf(program.row_low)
    rows = np.append(np.where(is_high, AT_HIGH, AT_LOW), BASIC).astype(np.int8)
    columns[basic[basic >= 0]], rows[-1 - basic[basic < 0]] = BASIC, BASIC
    return columns, rows


def _statuses_of_a_state(
    master: LinearMaster, state: State, columns: Statuses, rows: Statuses
) -> Parts:
    """What is not in this LP gets the status that it would have had, for an LP that has it."""
    assert master.duals
    program, priced, places = master.program, master.states[state], _places(master, state)
    found = Parts(*(statuses[at] for statuses, at in places.among(columns, rows)))
    found.planned_limits[places.planned_limits[:, 0] < 0, 0] = AT_HIGH
    # An injection is pinned, or else its reduced cost presses it against one of its limit rows.
    count = len(priced.built)
    is_absent, is_barred = places.injections[:count] < 0, program.high[priced.built] == 0
    found.injections[:count][is_absent & is_barred] = AT_LOW
    falls = priced.network.reduced_costs(master.duals)[:count] >= 0
    pressed = np.flatnonzero(is_absent & ~is_barred)
    found.laws[pressed, falls[pressed].astype(int)] = AT_HIGH
    # Such a row alone is no reason to let a project that is not built into another LP.
    binds = found.laws != BASIC
    is_idle = (columns[priced.built] == AT_LOW) & (program.low[priced.built] == 0)
    is_idle &= (binds.sum(axis=1) == 1) & binds[:, :LIMIT_ROWS].any(axis=1)
    found.laws[binds & is_idle[:, None]] = IF_ENTERED
    return found
