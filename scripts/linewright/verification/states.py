"""Every state of one period, run exactly as written and held against every limit."""

from dataclasses import dataclass, field

import numpy as np

from linewright.network.arrays import Flags, Floats
from linewright.network.tolerances import VERIFIED_MW, VERIFIED_SHARE
from linewright.network.topology import islands
from linewright.problem.period import INTACT, Outage
from linewright.problem.problem import Problem, State
from linewright.verification.as_built import AsBuilt
from linewright.verification.power_flow import Flow, PowerFlow
from linewright.verification.written import Settings

SOLVED_TOGETHER = 32


@dataclass(frozen=True)
class Stress:
    """The most loaded branch of a state before any action, and the state once it is taken."""

    outage: Outage
    branch: str
    loading_before: float
    overload_before_mw: float
    loading_after: float
    overload_after_mw: float
    moved_mw: float
    cvsrs_moved: int
    shifters_moved: int


@dataclass
class PeriodProof:
    built: AsBuilt
    output_mw: Floats
    intact_mw: Floats
    worst_mw: Floats
    worst_outage: list[str]
    written: dict[Outage, Settings]
    stresses: list[Stress] = field(default_factory=list)
    short_term_loading: dict[str, float] = field(default_factory=dict)  # by outage
    # For each overloaded branch that is not monitored: its highest loading, and the outage.
    unmonitored: dict[int, tuple[float, Outage]] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)

    def settings(self, outage: Outage) -> tuple[Floats, dict[int, float]]:
        """Every output and every CVSR's share, once the action is taken."""
        own, output = self.written.get(outage, Settings()), self.output_mw.copy()
        output[list(outage.units)] = 0.0
        output[list(own.output_mw)] = list(own.output_mw.values())
        return output, self.written.get(INTACT, Settings()).shares | own.shares


def prove_period(
    problem: Problem, built: Flags, period: State, operation: dict[State, Settings]
) -> PeriodProof:
    written = {state.outage: own for state, own in operation.items() if state.intact == period}
    prover = _Prover(problem, built, period, written)
    outages = [INTACT, *problem.stages[period.stage].outages_with(built)]
    for at, outage in enumerate(outages):
        if at % SOLVED_TOGETHER == 0:
            coming = outages[at : at + SOLVED_TOGETHER]
            prover.power_flow.expect(sorted({k for own in coming for k in own.branches[:1]}))
        prover.prove(period._replace(outage=outage))
    return prover.proof


class _Prover:
    def __init__(
        self, problem: Problem, built: Flags, period: State, written: dict[Outage, Settings]
    ) -> None:
        self.problem, self.grid, self.built = problem, problem.grid, AsBuilt.of(problem, built)
        self.data, intact = problem.period(period), written.get(INTACT, Settings())
        output, x_pu = np.zeros(len(self.grid.units)), self.grid.x_pu.copy()
        output[list(intact.output_mw)] = list(intact.output_mw.values())
        for branch, reactance in self._reactances(intact.shares).items():
            x_pu[branch] = reactance
        self.power_flow = PowerFlow(self.grid, self.built.live, x_pu)
        self.injection = self.grid.units.injects @ output - self.data.demand_mw
        nothing, names = np.zeros(len(x_pu)), [""] * len(x_pu)
        self.proof = PeriodProof(self.built, output, nothing, nothing.copy(), names, written)
        self._ratings: dict[int, tuple[Floats, Floats, Floats]] = {}
        self._last: tuple[str, Flow] | None = None
        for j in self.built.cvsrs:
            if j not in intact.shares:
                self._fault(period, f"the CVSR on branch {problem.projects[j].id} has no setting")

    def prove(self, state: State) -> None:
        outage, proof = state.outage, self.proof
        own, left = proof.written.get(outage, Settings()), proof.output_mw.copy()
        left[list(outage.units)] = 0.0
        after = proof.settings(outage)[0] if own.output_mw else left
        acts = any((own.output_mw, own.shares, outage.changes_injections, state.is_intact))
        for cause in self._setting_faults(state, left, after, own.shares) if acts else ():
            self._fault(state, cause)
        before = flow = self._before_anyone_acts(outage, left, {})
        if outage.short_term and own.shares:
            flow = self._before_anyone_acts(outage, left, own.shares)
        elif not outage.short_term and (acts or not before.is_plain):
            flow = self._solve(outage, after, own.shares)
        size, (limit, rating, loose) = np.abs(flow.mw), self._limits(state)
        if not flow.imbalance_mw <= VERIFIED_MW:
            self._fault(state, f"generation and load differ by {flow.imbalance_mw:.3f} MW")
        for k in np.flatnonzero(size > limit + VERIFIED_MW):
            self._fault(
                state, f"{self.grid.label(k)} carries {size[k]:.3f} MW, over its {limit[k]:g}"
            )
        for k in np.flatnonzero(size > loose + VERIFIED_MW).tolist() if len(loose) else ():
            if size[k] / loose[k] > proof.unmonitored.get(k, (0.0,))[0]:
                proof.unmonitored[k] = size[k] / loose[k], outage
        if state.is_intact:
            proof.intact_mw = flow.mw
        elif outage.short_term:
            proof.short_term_loading[outage.name] = float(np.max(size / rating, initial=0.0))
        else:
            for k in np.flatnonzero(size > np.abs(proof.worst_mw) + 1e-6).tolist():
                proof.worst_mw[k], proof.worst_outage[k] = flow.mw[k], outage.name
            first = self._most_loaded(np.abs(before.mw), rating)
            last = first[1:] if flow is before else self._most_loaded(size, rating)[1:]
            change, is_power = np.abs(after - left), self.built.is_power
            moved, turned = float(change @ is_power), int((change[~is_power] > 0).sum())
            proof.stresses.append(Stress(outage, *first, *last, moved, len(own.shares), turned))

    def _most_loaded(self, size: Floats, rating: Floats) -> tuple[str, float, float]:
        if not len(size):
            return "", 0.0, 0.0
        k = int(np.argmax(loading := size / rating))
        over = float(np.max(size - rating)) if loading[k] > 1 else 0.0
        return self.grid.name[k], float(loading[k]), over

    def _limits(self, state: State) -> tuple[Floats, Floats, Floats]:
        """The limits; the ratings behind them; and those of the unmonitored, if there are any."""
        if (moment := state.outage.moment) not in self._ratings:
            limit, rated = (
                self.data.rating_mw(own, state.outage)
                for own in (self.built.limits_mw, self.built.rated_mw)
            )
            rating = np.where(np.isfinite(limit), rated, np.inf)
            loose = np.where(np.isfinite(limit), np.inf, rated)
            loose = loose if np.isfinite(loose).any() else np.zeros(0)
            self._ratings[moment] = limit, rating, loose
        return self._ratings[moment]

    def _before_anyone_acts(self, outage: Outage, left: Floats, shares: dict[int, float]) -> Flow:
        """Each island's movable generators make up its shortfall, in proportion to their Pmax."""
        if not shares and self._last and self._last[0] == outage.name:
            return self._last[1]
        flow, units = self._solve(outage, left, shares), self.grid.units
        if outage.name and flow.imbalance_mw > VERIFIED_MW / 100:
            live = self.power_flow.live.copy()
            live[list(outage.branches)] = False
            island, high = islands(self.grid, live), self.data.limits_mw(outage)[1]
            size = np.maximum(high, 0) * (units.of_kind("generator") & (self.grid.move_mw > 0))
            short = -np.bincount(island, self._injection(outage, left))[island[units.bus]]
            together = np.bincount(island[units.bus], size)[island[units.bus]]
            picked_up = np.divide(short * size, together, out=0 * size, where=size > 0)
            flow = Flow(*self._solve(outage, left + picked_up, shares)[:2], is_plain=False)
        self._last = None if shares else (outage.name, flow)
        return flow

    def _injection(self, outage: Outage, output: Floats) -> Floats:
        if not outage.changes_injections and np.array_equal(output, self.proof.output_mw):
            return self.injection
        return self.grid.units.injects @ output - self.data.after(outage).demand_mw

    def _solve(self, outage: Outage, output: Floats, shares: dict[int, float]) -> Flow:
        injection, lost = self._injection(outage, output), list(outage.branches)
        shift = (
            self.grid.shift + self.grid.shifts @ output
            if self.grid.units.shifts
            else self.grid.shift
        )
        flow = self.power_flow.solve(injection, shift, lost, self._reactances(shares))
        for row, members in self.grid.interfaces.items():
            flow.mw[row] = sum(sign * flow.mw[k] for k, sign in members.items())
        return flow

    def _fault(self, state: State, cause: str) -> None:
        self.proof.faults.append(f"{self.problem.state_label(state)}: {cause}")

    def _reactances(self, shares: dict[int, float]) -> dict[int, float]:
        branches = {self.problem.projects[j].branch: share for j, share in shares.items()}
        return {k: self.grid.x_pu[k] * (1 + share) for k, share in branches.items()}

    def _setting_faults(
        self, state: State, before: Floats, output: Floats, shares: dict[int, float]
    ) -> list[str]:
        units, (low, high) = self.grid.units, self.data.limits_mw(state.outage)
        move = np.where(state.outage.short_term, 0.0, self.grid.move_mw)
        built, within = self.built, output.clip(low, high) * self.built.runs
        found = [
            built.out_of_range(units, u, output[u], low[u], high[u])
            for u in np.flatnonzero(np.abs(output - within) > built.tolerance).tolist()
        ]
        found += [
            f"{units.kind[u]} {units.id[u]} moves by {output[u] - before[u]:g} MW, "
            f"and may move by {move[u]:g}"
            for u in np.flatnonzero(np.abs(output - before) > move + built.tolerance)
        ]
        for j, share in shares.items():
            cvsr = self.problem.projects[j]
            if j not in built.cvsrs:
                found.append(
                    f"there is a setting for a CVSR on branch {cvsr.id}, and none is built"
                )
            elif not cvsr.min_share - VERIFIED_SHARE <= share <= cvsr.max_share + VERIFIED_SHARE:
                found.append(f"the CVSR on branch {cvsr.id} is set to {share:g}, outside its range")
        return found
