"""The DC law of one topology, factorised once.

The unknowns are the bus angles and the flow of each closed tie (`x = 0`). A series voltage on a
branch acts as a phase shift does; CVSRs and outages are both written as one.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from linewright.network.arrays import Flags, Floats, Ints, sums_by, times
from linewright.network.dc import TIE_X_PU, Grid
from linewright.network.topology import islands, loops, radial
from linewright.study.errors import LinewrightError, listed


class Resonance(LinewrightError):
    """Series capacitors leave a loop with no reactance."""


class Factors:
    """An island's imbalance is taken up at its reference bus.

    For a live branch it gives the flow, and for any other the angle across it.
    An interface's flow is the sum of its live members' flows.
    """

    def __init__(self, grid: Grid, live: Flags, x_pu: Floats | None = None) -> None:
        self.grid, self.live = grid, live
        x_pu = grid.x_pu if x_pu is None else x_pu
        self.x_pu = np.where(np.abs(x_pu) < TIE_X_PU, 0.0, x_pu)
        self.island = islands(grid, live)
        self.reference = _best_connected(grid, live, self.island)
        ties, lines = np.flatnonzero(live & (self.x_pu == 0)), live & (self.x_pu != 0)
        self.susceptance = np.divide(1, self.x_pu, out=np.zeros(len(live)), where=lines)
        self._solved = np.setdiff1d(np.arange(grid.bus_count), self.reference)
        across = _incidence(grid)[:, self._solved]
        matrix = across.T @ sparse.diags_array(self.susceptance) @ across
        self._reads = sparse.diags_array(np.where(live, self.susceptance, 1.0)) @ across
        if len(ties):
            of_ties = sparse.eye_array(len(live), format="csc")[:, ties]
            loop = -TIE_X_PU * _sharing(grid, ties)
            matrix = sparse.block_array([[matrix, across[ties].T], [across[ties], loop]])
            self._reads = sparse.hstack([self._reads, of_ties])
        self._reads = sparse.csr_array(self._reads)
        self._sources = sparse.csr_array(self._reads.T)
        self.metered = live | grid.is_interface  # the rows that give a flow, not an angle
        self._by_own_source: sparse.csr_array | None = None
        if grid.interfaces:
            members = grid.members @ sparse.diags_array(live * 1.0)
            self._reads = sparse.csr_array(self._reads + members @ self._reads)
            direct = members @ sparse.diags_array(self.susceptance)
            self._by_own_source = sparse.csr_array(direct + direct.T)
        try:
            self._lu = splu(
                sparse.csc_array(matrix),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.01,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            capacitors = listed(map(grid.label, np.flatnonzero(live & (self.x_pu < 0))))
            raise Resonance(
                "the DC power flow has no single solution, as reactances cancel around a loop; "
                f"look at {capacitors}, and at the candidates in series with them"
            ) from None
        self._shift = np.where(live, grid.shift, 0.0)
        self._shift_source = self._sources @ self._shift

    @cached_property
    def radial(self) -> Flags:
        return radial(self.grid, self.live)

    def flows_and_angles(self, injection_mw: Floats, series: Floats | None = None) -> Floats:
        """The power flow of one snapshot, or of each row of injections and series voltages."""
        source = np.zeros((*injection_mw.shape[:-1], len(self._shift_source)))
        source[..., : len(self._solved)] = injection_mw[..., self._solved]
        source += self._shift_source
        shift = self._shift
        if series is not None:
            source += times(self._sources, series)
            shift = shift + series
        found = (self._reads @ self._lu.solve(source.T)).T - self.susceptance * shift
        return found if self._by_own_source is None else found - times(self._by_own_source, shift)

    def flows(self, injection_mw: Floats, series: Floats | None = None) -> Floats:
        return self.flows_and_angles(injection_mw, series) * self.metered

    def response(self, branch: int) -> tuple[Floats, Floats]:
        """The branch's flow or angle for one MW at each bus, and for a source across each branch.

        The source is a series voltage on a live branch, and a transfer towards the from bus across
        any other. By reciprocity the second array is also every flow or angle for a source on
        `branch`.
        """
        entries = slice(*self._reads.indptr[branch : branch + 2])
        source = np.zeros(self._reads.shape[1])
        source[self._reads.indices[entries]] = self._reads.data[entries]
        solution = self._lu.solve(source)
        to_buses = np.zeros(self.grid.bus_count)
        to_buses[self._solved] = solution[: len(self._solved)]
        to_branches = self._reads @ solution
        to_branches[branch] -= self.susceptance[branch]
        if self._by_own_source is not None:
            entries = slice(*self._by_own_source.indptr[branch : branch + 2])
            to_branches[self._by_own_source.indices[entries]] -= self._by_own_source.data[entries]
        return to_buses, to_branches

    def responses(self, branches: Sequence[int] | Ints) -> tuple[Floats, Floats]:
        """`response` for many branches at once, with a row for each."""
        solution = self._solved_for(branches)
        to_buses = np.zeros((len(branches), self.grid.bus_count))
        to_buses[:, self._solved] = solution[: len(self._solved)].T
        return to_buses, self.responses_to_sources(branches, solution)

    def responses_to_sources(
        self, branches: Sequence[int] | Ints, solution: Floats | None = None
    ) -> Floats:
        """Each branch's flow or angle (a row for each of these) for a source across each branch."""
        to_branches = (
            self._reads @ (self._solved_for(branches) if solution is None else solution)
        ).T
        to_branches[np.arange(len(branches)), branches] -= self.susceptance[branches]
        if self._by_own_source is not None:
            to_branches -= self._by_own_source[np.asarray(branches, dtype=np.int64)].toarray()
        return to_branches

    def _solved_for(self, branches: Sequence[int] | Ints) -> Floats:
        return self._lu.solve(self._reads[np.asarray(branches, dtype=np.int64)].toarray().T)

    def island_totals(self, by_bus: Floats) -> Floats:
        return sums_by(self.island, by_bus, len(self.reference))

    def shortfalls_mw(self, output_mw: Floats, demand_mw: Floats) -> Floats:
        """The MW by which each island's generation falls short of its load."""
        return self.island_totals(demand_mw) - times(self.island_injects, output_mw)

    @cached_property
    def shifts(self) -> sparse.csr_array | None:
        """The series voltage on each live branch for one degree of each unit, if there are any."""
        if not self.grid.units.shifts:
            return None
        return sparse.csr_array(sparse.diags_array(self.live * 1.0) @ self.grid.shifts)

    def to_units(self, to_buses: Floats, to_branches: Floats) -> Floats:
        """A response, or rows of them, for one MW or one degree of each unit."""
        found: Floats = (self._unit_rows @ to_buses.T).T
        return found if self.shifts is None else found + to_branches @ self.shifts

    @cached_property
    def _unit_rows(self) -> sparse.csr_array:
        return self.grid.units.injects.T.tocsr()

    @cached_property
    def island_injects(self) -> sparse.csr_array:
        """MW into each island (a row) for one MW of each unit."""
        buses = np.arange(self.grid.bus_count)
        member = sparse.csr_array((np.ones(len(buses)), (self.island, buses)))
        return sparse.csr_array(member @ self.grid.units.injects)


def _sharing(grid: Grid, ties: Ints) -> sparse.csr_array:
    """The term that makes ties in a loop share their flow as equal reactances would.

    With `C` their loops, the ties' law is  A θ − ε C Cᵀ f = 0.  Since Cᵀ A = 0, that gives
    Cᵀ f = 0, and then A θ = 0 exactly, as the big-Ms take it.
    """
    around = loops(grid.from_bus[ties], grid.to_bus[ties])
    return sparse.csr_array(around @ around.T)


def _incidence(grid: Grid) -> sparse.csr_array:
    count = len(grid.name)
    rows, buses = np.tile(np.arange(count), 2), np.concatenate([grid.from_bus, grid.to_bus])
    signs = np.repeat([1.0, -1.0], count)
    return sparse.csr_array((signs, (rows, buses)), shape=(count, grid.bus_count))


def _best_connected(grid: Grid, live: Flags, island: Ints) -> Ints:
    ends = np.concatenate([grid.from_bus[live], grid.to_bus[live]])
    order = np.lexsort((-np.bincount(ends, minlength=grid.bus_count), island))
    return order[np.unique(island[order], return_index=True)[1]]
