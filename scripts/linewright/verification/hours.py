"""Every hour of one year, intact and after every outage, run exactly as written."""

from dataclasses import dataclass, field

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, ints
from linewright.network.tolerances import VERIFIED_MW, VERIFIED_SHARE
from linewright.network.topology import islands
from linewright.problem.period import INTACT, Outage
from linewright.problem.problem import Problem, Year
from linewright.verification.as_built import AsBuilt
from linewright.verification.many_states import ManyStates
from linewright.verification.written_hours import WrittenYear

HOURS_TOGETHER, MOST_FAULTS = 200, 50
FIGURES = "cost_usd", "load_mw", "curtailment_mw", "unserved_mw", "loading"


@dataclass
class YearProof:
    by_hour: dict[str, Floats]  # the `FIGURES`
    most_loaded: Ints  # when intact
    states: int
    # By moment: the highest loading before any action, and its outage.
    worst: dict[int, tuple[float, Outage]] = field(default_factory=dict)
    moved_mw: float = 0.0
    # For each overloaded branch that is not monitored: its highest loading, the hour and outage.
    unmonitored: dict[int, tuple[float, int, Outage]] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)


def prove_year(problem: Problem, built: Flags, year: Year, written: WrittenYear) -> YearProof:
    prover = _Prover(problem, built, year, written)
    settings, group = np.unique(written.shares, axis=0, return_inverse=True)
    for n, shares in enumerate(settings if not prover.proof.faults else ()):
        states = ManyStates(problem.grid, prover.live, prover.reactances(shares), prover.outages)
        at = np.flatnonzero(group.ravel() == n)
        for start in range(0, len(at), HOURS_TOGETHER):
            if len(prover.proof.faults) < MOST_FAULTS:
                prover.prove(states, at[start : start + HOURS_TOGETHER])
    return prover.proof


class _Prover:
    def __init__(self, problem: Problem, built: Flags, year: Year, written: WrittenYear) -> None:
        self.problem, self.grid, self.written = problem, problem.grid, written
        self.stage, self.hours = problem.stages[year.stage], problem.hours(year)
        self.built, self.outages = AsBuilt.of(problem, built), self.stage.outages
        self.live = self.built.live
        self.applies = np.array([own.applies(built) for own in self.outages], dtype=bool)
        self.moment = ints(own.moment for own in self.outages)
        count = len(self.hours)
        figures = {name: np.zeros(count) for name in FIGURES}
        self.proof = YearProof(figures, np.zeros(count, np.int64), count * (1 + self.applies.sum()))
        cvsrs = [problem.projects[j] for j in written.cvsrs]
        if sorted(written.cvsrs) != list(self.built.cvsrs):
            self._fault(0, INTACT, "the CVSRs that are set are not those that are built")
        for hours, shares in (
            (range(count), written.shares),
            (written.action_hour, written.action_shares),
        ):
            ends = np.array([[own.min_share for own in cvsrs], [own.max_share for own in cvsrs]])
            for row, n in np.argwhere(np.abs(shares - shares.clip(*ends)) > VERIFIED_SHARE)[:1]:
                what = f"the CVSR on branch {cvsrs[n].id} is set to {shares[row, n]:g}"
                self._fault(hours[row], INTACT, f"{what}, outside its range")

    def reactances(self, shares: Floats) -> Floats:
        x_pu = self.grid.x_pu.copy()
        x_pu[self.problem.project_branch[self.written.cvsrs]] *= 1 + shares
        return x_pu

    def prove(self, states: ManyStates, at: Ints) -> None:
        written, netted = self.written, self.written.output_mw[at].toarray()
        output, actions = self._each_way(netted), np.flatnonzero(np.isin(written.action_hour, at))
        rows = np.searchsorted(at, written.action_hour[actions])
        clears = written.clears[actions].toarray() & self.applies
        acted = self._each_way(netted[rows] + written.change_mw[actions].toarray())
        as_it_is = np.tile(self.applies, (len(at), 1))
        as_it_is[rows[np.nonzero(clears)[0]], np.nonzero(clears)[1]] = False
        flows = self._run(states, INTACT, at, output, output)
        self._note_figures(at, output, flows)
        for moment in np.unique(self.moment).tolist():
            asked = np.tile(self.applies & (self.moment == moment), (len(at), 1))
            self._run_plain(states, at, flows, asked & as_it_is, moment)
            self._note_worst(states, at, flows, asked if moment == 1 else asked & as_it_is, moment)
        for n in np.flatnonzero(self.applies & ~states.is_plain).tolist():
            self._run_unaided(states, self.outages[n], at, output, as_it_is[:, n])

        # Actions that leave the CVSRs alone are run together, and the others one by one.
        is_reset = (written.action_shares[actions] != written.shares[at[rows]]).any(axis=1)
        together = clears & states.is_plain & (self.moment == 1) & ~is_reset[:, None]
        if len(own := np.flatnonzero(together.any(axis=1))):
            hours, first = at[rows[own]], [self.outages[n] for n in together[own].argmax(axis=1)]
            self._check_outputs(first, hours, output[rows[own]], acted[own])
            flows, imbalance = self._flows(states, INTACT, hours, acted[own])
            self._check_balance(first, hours, imbalance)
            self._run_plain(states, hours, flows, together[own], 1)
        for action, n in np.argwhere(clears & ~together).tolist():
            outage, hour, before = self.outages[n], at[rows[[action]]], output[rows[[action]]]
            after = (
                self._made_up(outage, hour, before, True) if outage.short_term else acted[[action]]
            )
            self._run(states, outage, hour, before, after, written.action_shares[actions[action]])

    def _run_unaided(
        self, states: ManyStates, outage: Outage, at: Ints, output: Floats, as_it_is: Flags
    ) -> None:
        picked_up = self._made_up(outage, at, output, by_size=True)
        if not outage.short_term:
            flows = self._flows(states, outage, at, picked_up)[0]
            self._note_loading(outage, np.abs(flows) / self._rated(at, 1))
        if as_it_is.any():
            after = picked_up if outage.short_term else self._made_up(outage, at, output, False)
            self._run(states, outage, at[as_it_is], output[as_it_is], after[as_it_is])

    def _run(
        self,
        states: ManyStates,
        outage: Outage,
        at: Ints,
        before: Floats,
        after: Floats,
        shares: Floats | None = None,
    ) -> Floats:
        """One outage or none in these hours. CVSRs can be set anew in a single hour."""
        before, after = before.copy(), after.copy()
        before[:, list(outage.units)] = after[:, list(outage.units)] = 0.0
        if not outage.short_term:
            self._check_outputs([outage] * len(at), at, before, after, outage.units)
        if shares is None:
            flows, imbalance = self._flows(states, outage, at, after)
        else:
            injections, shift = self._injections(outage, at, after), self._shifts(after)
            x_pu, sites = self.reactances(shares), self.problem.project_branch[self.written.cvsrs]
            own = states.intact.solve(
                injections[0], shift[0], list(outage.branches), {k: x_pu[k] for k in sites}
            )
            flows, imbalance = states.with_interfaces(own.mw[None]), np.array([own.imbalance_mw])
        self._check_balance([outage] * len(at), at, imbalance)
        for row, k in np.argwhere(np.abs(flows) > self._most_mw(at, outage.moment)).tolist():
            self._overload(at[row], outage, k, abs(flows[row, k]))
        if outage.short_term:
            self._note_loading(outage, np.abs(flows) / self._rated(at, 2))
        return flows

    def _run_plain(
        self, states: ManyStates, at: Ints, flows: Floats, asked: Flags, moment: int
    ) -> None:
        for row, n, k, mw in states.above(flows, self._most_mw(at, moment), asked):
            loading = mw / self.hours.ratings_mw(self.built.rated_mw[moment], at)[row, k]
            order = np.argsort(-loading, kind="stable")
            for own in order[np.unique(k[order], return_index=True)[1]]:
                self._overload(at[row[own]], self.outages[n[own]], k[own], mw[own])

    def _made_up(self, outage: Outage, at: Ints, output: Floats, by_size: bool) -> Floats:
        """Each island's movable generators make up its shortfall: by Pmax, or by their room."""
        grid, live, output = self.grid, self.live.copy(), output.copy()
        live[list(outage.branches)], output[:, list(outage.units)] = False, 0.0
        (low, high), island = self.hours.limits_mw(at), islands(grid, live)
        movable = grid.units.of_kind("generator") & (grid.move_mw > 0)
        movable[list(outage.units)] = False
        surplus = self._injections(outage, at, output)
        for own in np.unique(island[grid.units.bus[movable]]):
            short = -surplus[:, island == own].sum(axis=1, keepdims=True)
            room = np.minimum(np.where(short > 0, high - output, output - low), grid.move_mw)
            size = (high if by_size else room).clip(0) * (movable & (island[grid.units.bus] == own))
            output += short * size / np.maximum(size.sum(axis=1, keepdims=True), 1e-300)
        return output

    def _each_way(self, netted: Floats) -> Floats:
        output = netted.copy()
        for forward, back in self.grid.units.backward.items():
            output[:, forward], output[:, back] = (
                netted[:, forward].clip(0),
                netted[:, forward].clip(max=0),
            )
        return output

    def _flows(
        self, states: ManyStates, outage: Outage, at: Ints, output: Floats
    ) -> tuple[Floats, Floats]:
        return states.flows(
            self._injections(outage, at, output), self._shifts(output), outage.branches
        )

    def _shifts(self, output: Floats) -> Floats:
        return self.grid.shift + output @ self.grid.shifts.T

    def _injections(self, outage: Outage, at: Ints, output: Floats) -> Floats:
        return output @ self.grid.units.injects.T - self.hours.demand_after_mw(outage, at)

    def _rated(self, at: Ints, moment: int) -> Floats:
        """Of the monitored branches."""
        return self.hours.ratings_mw(self.built.monitored_mva(moment), at)

    def _most_mw(self, at: Ints, moment: int) -> Floats:
        """The limit, or else the rating of a branch that is not monitored."""
        limit = self.built.limits_mw[moment]
        most = np.where(np.isfinite(limit), limit, self.built.rated_mw[moment])
        return self.hours.ratings_mw(most, at) + VERIFIED_MW

    def _check_outputs(
        self,
        outages: list[Outage],
        at: Ints,
        before: Floats,
        after: Floats,
        lost: tuple[int, ...] = (),
    ) -> None:
        units, (low, high), move = self.grid.units, self.hours.limits_mw(at), self.grid.move_mw
        low[:, list(lost)] = high[:, list(lost)] = 0.0
        built, within = self.built, after.clip(low, high) * self.built.runs
        for row, u in np.argwhere(np.abs(after - within) > built.tolerance)[:5]:
            cause = built.out_of_range(units, u, after[row, u], low[row, u], high[row, u])
            self._fault(at[row], outages[row], cause)
        for row, u in np.argwhere(np.abs(after - before) > move + VERIFIED_MW)[:5]:
            what = f"moves by {after[row, u] - before[row, u]:g} MW, and may move by {move[u]:g}"
            self._fault(at[row], outages[row], f"{units.kind[u]} {units.id[u]} {what}")
        self.proof.moved_mw = max(
            self.proof.moved_mw, (np.abs(after - before) @ built.is_power).max()
        )

    def _check_balance(self, outages: list[Outage], at: Ints, imbalance_mw: Floats) -> None:
        for row in np.flatnonzero(~(imbalance_mw <= VERIFIED_MW))[:5]:
            cause = f"generation and load differ by {imbalance_mw[row]:.3f} MW"
            self._fault(at[row], outages[row], cause)

    def _overload(self, hour: int, outage: Outage, k: int, mw: float) -> None:
        grid, factor = self.grid, self.hours.ratings_mw(np.ones(len(self.live)), ints([hour]))[0, k]
        if np.isfinite(limit := self.built.limits_mw[outage.moment][k] * factor):
            self._fault(hour, outage, f"{grid.label(k)} carries {mw:.3f} MW, over its {limit:g}")
        elif (
            loading := mw / self.built.rated_mw[outage.moment, k] / factor
        ) > self.proof.unmonitored.get(k, (0.0,))[0]:
            self.proof.unmonitored[int(k)] = float(loading), int(hour), outage

    def _note_figures(self, at: Ints, output: Floats, flows: Floats) -> None:
        hours, loading = self.hours, np.abs(flows) / self._rated(at, 0)
        figures = (
            hours.cost_per_h(at, output),
            hours.demand_mw(at).sum(axis=1),
            hours.curtailed_mw(at, output),
            output[:, hours.shedding].sum(axis=1),
            loading.max(axis=1, initial=0.0),
        )
        for name, own in zip(FIGURES, figures, strict=True):
            self.proof.by_hour[name][at] = own
        self.proof.most_loaded[at] = loading.round(6).argmax(axis=1) if loading.size else 0

    def _note_worst(
        self, states: ManyStates, at: Ints, flows: Floats, asked: Flags, moment: int
    ) -> None:
        """The first hour sets a mark, so that few pairs need working out in the others."""
        for rows in (slice(1), slice(1, None))[: len(at)]:
            rated = self._rated(at[rows], moment)
            most = rated * max(self.proof.worst.get(moment, (0.0,))[0], 1e-9)
            for row, n, k, mw in states.above(flows[rows], most, asked[rows]):
                if len(loading := mw / rated[row, k]):
                    self._note_loading(self.outages[n[loading.argmax()]], loading)

    def _note_loading(self, outage: Outage, loading: Floats) -> None:
        if (most := float(loading.max(initial=0.0))) > self.proof.worst.get(outage.moment, (0.0,))[
            0
        ]:
            self.proof.worst[outage.moment] = most, outage

    def _fault(self, hour: int, outage: Outage, cause: str) -> None:
        if len(self.proof.faults) < MOST_FAULTS:
            where = self.problem.label(self.stage, self.hours.period(int(hour)), outage)
            self.proof.faults.append(f"{where}: {cause}")
