"""The bound of one node: solve the linear master, cut its solution off, and solve it again."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

import numpy as np

from linewright.master.analysis import Analysis
from linewright.master.basis import Basis
from linewright.master.columns import Columns
from linewright.master.cut_sets import rounded_cut_sets
from linewright.master.cuts import Cut, CutPool, rounded
from linewright.master.dual_bound import Duals
from linewright.master.effort import Effort
from linewright.master.linear_master import LinearMaster, Point, fractional
from linewright.master.state_cuts import Undecided
from linewright.master.stored_energy import StoreCuts
from linewright.network.arrays import Floats
from linewright.network.tolerances import ROUNDING_MUSD
from linewright.problem.problem import Problem, State
from linewright.search.tree.critical import CriticalStates
from linewright.search.tree.nodes import Node
from linewright.search.tree.warm_start import WarmStart
from linewright.search.tuning import Separation


class Relaxation:
    """The linear master with its pool of cuts, and the critical states."""

    def __init__(self, problem: Problem, known: WarmStart, effort: Effort) -> None:
        self.problem, self.effort = problem, effort
        self.analysis, self.columns = Analysis(problem, known.bounds), Columns(problem)
        self.count = self.columns.plan.size
        self.pool = CutPool(len(self.columns.low), known.cuts)
        self.critical = CriticalStates(self.analysis, self.columns, known, effort)
        self._store_cuts = StoreCuts(problem, self.columns)
        self._solves = self._cleared_at = 0
        self.was_cut_short = False  # whether the last bound ran out of work between its rounds
        # When each limit of a held state, each row of its laws, and each project was last in use.
        self._held = {
            s: dict.fromkeys(known.held.get(s, ()), 0)
            for s in [*problem.intact_states, *known.held]
        }
        self._rows_used: dict[State, Floats] = {}
        self._last_built = np.full(self.count, -np.inf)
        self._basis: Basis | None = None  # the LP's own, once it has been asked for
        self._rebuild()

    @property
    def coupling(self) -> int:
        return coupling(self.problem, self.critical)

    @property
    def is_tightly_coupled(self) -> bool:
        return self.coupling > Separation.tight_coupling

    def warm_start(self) -> WarmStart:
        held = {state: frozenset(branches) for state, branches in self._held.items()}
        critical, cuts = self.critical, self.pool.most_useful(Separation.most_cuts)
        return WarmStart(
            held, critical.watched(), frozenset(critical.cutting), cuts, self.analysis.bounds
        )

    def bound(
        self, node: Node, cutoff: float, rounds: int = 1, thorough: bool = False
    ) -> Point | None:
        """Bound a node by its LP and cuts, or return None if the solver fails.

        A whole plan has passed every critical state.

        A split one gets some `rounds` of cuts: from a few states, or if `thorough` from all.
        """
        self.go_to(node)
        # One plan's LP is solved to the end, as its duals say what to try next.
        enough, bounds = cutoff if len(node.free) else np.inf, list[float]()
        self.was_cut_short, last_musd = False, -np.inf
        while (point := self.solve(enough)) and point.bound_musd < cutoff:
            if not len(point.x):
                if not self.master.grow():
                    return None
                continue
            z, before_musd, last_musd = point.x[: self.count], last_musd, point.bound_musd
            is_split = fractional(z).any()
            # A row that is left out only loosens the bound, and the children will add it.
            is_settled = is_split and not thorough and before_musd <= last_musd + ROUNDING_MUSD
            is_settled &= tails_off(before_musd, last_musd, cutoff, Separation.settled_share)
            if not is_settled and self._add_what_is_known(point.x):
                continue
            self._last_built[z > 1e-6] = self._solves
            if is_split:
                bounds.append(point.bound_musd)
                earlier = (
                    bounds[-1 - Separation.tail_rounds]
                    if len(bounds) > Separation.tail_rounds
                    else -np.inf
                )
                if len(bounds) > rounds or tails_off(earlier, point.bound_musd, cutoff):
                    break
                self.was_cut_short = not self.effort.is_left()
                if self.was_cut_short or not self._separate_split(point.x, thorough):
                    break
            elif not self._separate_whole(point.x):
                break
        return point

    def go_to(self, node: Node) -> None:
        """Hold the master to a node. Its next solve starts from the node's basis, or the last."""
        start = node.basis
        if self._solves - self._cleared_at > Separation.solves_between_clearings:
            start = start or self.basis()
            self._clear_out()
        if start and start is not self._basis:
            start.restore(self.master, self.pool)
        self.master.restrict(node.low, node.high, node.directions)

    def basis(self) -> Basis | None:
        """That of the last solution."""
        self._basis = self._basis or Basis.of(self.master, self.pool)
        return self._basis

    def directed(self, node: Node, cutoff: float) -> Node:
        """Cost one plan, with each CVSR held to its first direction. That is no bound."""
        node = replace(node, basis=None)
        while (point := self.bound(node, cutoff)) and point.bound_musd < cutoff:
            if not (wrong := self.wrong_directions(node)):
                break
            node = node.with_directions(wrong)
        return replace(node, bound_musd=point.bound_musd if point else np.inf)

    def solve(self, enough_musd: float = np.inf) -> Point | None:
        self._solves, self._basis = self._solves + 1, None
        point = self.master.solve(enough_musd)
        if self.master.duals:
            self._note_use(self.master.duals)
        return point

    def add_critical(self, state: State, watched: Iterable[int]) -> bool:
        """Add a critical state, or return False if it is known already."""
        return state not in self._held and self.critical.add(state, watched)

    def hold(self, state: State) -> bool:
        """Write a state out in the master, in place of its cuts. False if it is there already."""
        if state in self._held:
            return False
        self._held[state] = dict.fromkeys(sorted(self.critical.remove(state)), self._solves)
        self.master.hold(state).network.watch(self._held[state])
        return True

    def wrong_directions(self, node: Node) -> dict[tuple[State, int], int]:
        """The flows' ways through the CVSRs and DC lines that break their law, worst first."""
        wrong = {
            (state, n): found
            for state, priced in self.master.states.items()
            for n, found in priced.wrong_directions().items()
            if (state, n) not in node.directions
        }
        return {site: wrong[site][1] for site in sorted(wrong, key=lambda site: -wrong[site][0])}

    def _add(self, cuts: Iterable[Cut | None]) -> bool:
        """Add cuts to the master, or return False if it has them all."""
        numbered = {self.pool.add(cut, self._solves): cut for cut in cuts if cut}
        new = {n: cut for n, cut in numbered.items() if n not in self.master.cut_rows}
        self.master.add_cuts(new)
        return bool(new)

    def _take_from_pool(self, x: Floats) -> bool:
        self.effort.done += 1e-4 + 2e-9 * self.pool.size
        broken = [n for n in self.pool.broken_by(x) if n not in self.master.cut_rows]
        self.master.add_cuts({n: self.pool.cuts[n] for n in broken[: Separation.most_new_cuts]})
        return bool(broken)

    def _add_what_is_known(self, x: Floats) -> bool:
        """Add the rows, projects and cuts that a solution calls for, as far as that takes no LP."""
        has_grown = self._take_from_pool(x) | self.master.grow()
        return has_grown or self._add(self._store_cuts.broken_by(x))

    def _separate_split(self, x: Floats, thorough: bool) -> bool:
        binding = [self.pool.cuts[n] for n in self.master.binding_cuts()]
        in_binaries = [cut for cut in binding if len(cut.columns) and cut.columns[-1] < self.count]
        self.effort.done += 2e-4 * len(in_binaries)
        cuts = [rounded(cut, x) for cut in in_binaries]
        states = self.critical.that_apply(x) if thorough else self.critical.a_few(x)
        cuts += [self.critical.cut_off(state, x) for state in states]
        if thorough:
            cuts += rounded_cut_sets(self.master, x, states)[: Separation.most_new_cuts]
        return self._add(cuts)

    def _separate_whole(self, x: Floats) -> bool:
        passed: list[State] = []

        def cuts() -> Iterable[Cut]:
            for state in self.critical.doubtful(x):
                if cut := self.critical.cut_off(state, x):
                    yield cut
                else:
                    passed.append(state)

        if self._add(islice(cuts(), Separation.cuts_for_a_plan)):
            return True
        for state in passed:
            try:
                cut = self.critical.cut_off(state, x, by_directions=True)
                if cut and self.problem.period(state).spread:  # its hours may run either way
                    return self.hold(state)
                if self._add([cut]):
                    return True
            except Undecided:
                return self.hold(state)
        return False

    def _note_use(self, duals: Duals) -> None:
        for number in self.master.binding_cuts():
            self.pool.last_used[number] = self._solves
        for state, priced in self.master.states.items():
            self._held[state] |= dict.fromkeys(priced.network.binding_limits(duals), self._solves)
            used = self._rows_used.setdefault(state, np.full(priced.law_row.shape, -np.inf))
            used[priced.binding_rows(duals)] = self._solves

    def _clear_out(self) -> None:
        """Start a new LP with only the limits, the laws and the cuts that are in use."""
        since, self._cleared_at = self._solves - Separation.recent_solves, self._solves
        self._held = {
            s: {k: at for k, at in held_since.items() if at >= since - 2 * Separation.recent_solves}
            for s, held_since in self._held.items()
        }
        kept = [self.pool.cuts[n] for n in self.master.cut_rows if self.pool.last_used[n] >= since]
        if len(self.pool.cuts) > 1.5 * Separation.most_cuts:
            self.pool = CutPool(len(self.columns.low), self.pool.most_useful(Separation.most_cuts))
        self._rebuild()
        self._add(kept)
        for state, used in self._rows_used.items():
            self.master.states[state].add_rows(used >= since)
        self.critical.clear_out(
            (self._last_built >= since - Separation.recent_solves)[self.columns.plan]
        )

    def _rebuild(self) -> None:
        self.master = LinearMaster(self.analysis, self.columns, self.effort)
        self._basis = None
        for state, watched in self._held.items():
            self.master.hold(state).network.watch(sorted(watched))


def coupling(problem: Problem, critical: Iterable[State]) -> int:
    """The critical states that tie the dispatch, times the branches.

    The time that the master takes to cost a whole plan grows with it.
    """
    tying = sum(problem.is_preventive(state.outage) for state in critical)
    return tying * min(len(problem.grid.name), Separation.most_coupled_branches)


def tails_off(
    before_musd: float, now_musd: float, cutoff: float, share: float = Separation.tail_share
) -> bool:
    """Whether a bound's rise is less than this share of the gap that is left."""
    return cutoff < np.inf and now_musd - before_musd < share * (cutoff - now_musd)
