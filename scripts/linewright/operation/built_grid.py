"""A grid with its plan fixed: flows as a linear function of its controls, intact or not.

The controls are the units' outputs, then one figure for each adjustable CVSR: the MW `q` in its
law `flow + q = angle / x`, with `x` as it is set now. A new setting gives `q = gain × flow`.
Controls and demands are those of one snapshot, or have a row for each of several.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, floats, ints, times
from linewright.network.dc import Grid
from linewright.network.factors import Factors
from linewright.network.tolerances import LEAST_DETOUR
from linewright.operation.strong_factors import StrongFactors
from linewright.operation.tuning import Screening
from linewright.problem.contingency import Outage
from linewright.problem.problem import Problem
from linewright.problem.project import Project
from linewright.problem.snapshots import Snapshots


class BuiltGrid:
    def __init__(
        self, grid: Grid, live: Flags, cvsrs: dict[int, Project], shares: dict[int, float]
    ) -> None:
        self.grid, self.live, self.cvsrs, self.shares = grid, live, cvsrs, shares
        x_pu = grid.x_pu.copy()
        for j, cvsr in cvsrs.items():
            x_pu[cvsr.branch] *= 1 + shares[j]
        self.factors = Factors(grid, live, x_pu)
        self.adjustable = [j for j, cvsr in cvsrs.items() if cvsr.max_share > cvsr.min_share]
        self.sites = ints(cvsrs[j].branch for j in self.adjustable)
        self.set_at = floats(1 + shares[j] for j in self.adjustable)
        self.min_gain = floats(1 + cvsrs[j].min_share for j in self.adjustable) / self.set_at - 1
        self.max_gain = floats(1 + cvsrs[j].max_share for j in self.adjustable) / self.set_at - 1
        self._rows: dict[int, Floats] = {}
        self.strong_factors: StrongFactors | None = None  # once a large screen has made them

    @classmethod
    def of(
        cls,
        problem: Problem,
        built: Flags,
        shares: dict[int, float] | None = None,
        out: Sequence[int] = (),
    ) -> "BuiltGrid":
        """A CVSR with no share given is at rest."""
        cvsrs = {
            j: problem.projects[j] for j in np.flatnonzero(built & problem.sets_reactance).tolist()
        }
        settings = {j: (shares or {}).get(j, cvsr.rest_share) for j, cvsr in cvsrs.items()}
        return cls(problem.as_built(built), problem.in_service(built, out), cvsrs, settings)

    def set_to(self, shares: dict[int, float]) -> "BuiltGrid":
        """The same grid with some CVSRs set anew."""
        if (settings := {j: shares.get(j, old) for j, old in self.shares.items()}) == self.shares:
            return self
        other = BuiltGrid(self.grid, self.live, self.cvsrs, settings)
        other.factors.radial = self.factors.radial
        return other

    def parked(self) -> "BuiltGrid":
        """The grid with every CVSR held at rest, so that one set of factors serves all hours."""
        if not self.adjustable:
            return self
        held = {j: replace(cvsr, shares=(cvsr.rest_share,) * 2) for j, cvsr in self.cvsrs.items()}
        return BuiltGrid(self.grid, self.live, held, {j: held[j].rest_share for j in held})

    def rating_mw(self, snapshots: Snapshots, outage: Outage) -> Floats:
        return snapshots.rating_mw(self.grid.limits_mw, outage)

    def controls(self, output_mw: Floats) -> Floats:
        """The controls for these outputs, with every CVSR left as it is."""
        return np.concatenate([output_mw, np.zeros((*output_mw.shape[:-1], len(self.sites)))], -1)

    def flows(self, controls: Floats, demand_mw: Floats) -> Floats:
        return self.flows_and_angles(controls, demand_mw) * self.factors.metered

    def flows_and_angles(self, controls: Floats, demand_mw: Floats) -> Floats:
        count, series = len(self.grid.units), None
        output, q = controls[..., :count], controls[..., count:]
        if q.any():
            series = np.zeros((*q.shape[:-1], len(self.live)))
            series[..., self.sites] = q * self.factors.x_pu[self.sites]
        if (shifts := self.factors.shifts) is not None:
            series = times(shifts, output) + (0.0 if series is None else series)
        injection = times(self.grid.units.injects, output) - demand_mw
        return self.factors.flows_and_angles(injection, series)

    def to_controls(self, to_buses: Floats, to_branches: Floats) -> Floats:
        to_sites = to_branches[self.sites] * self.factors.x_pu[self.sites]
        return np.concatenate([self.factors.to_units(to_buses, to_branches), to_sites])

    def sensitivities(self, branches: Sequence[int]) -> Floats:
        """The flow of each branch (a row) for one MW of each control."""
        if len(self._rows) * (len(self.grid.units) + len(self.sites)) > Screening.cached_values:
            self._rows.clear()
        for branch in branches:
            if branch not in self._rows:
                self._rows[branch] = self.to_controls(*self.factors.response(branch))
        return np.array([self._rows[branch] for branch in branches])

    def outage_factors(self, lost: Ints) -> tuple[Floats, Flags]:
        """The LODF, with a row for each lost branch; and the rows whose outage splits nothing."""
        lodf = np.ascontiguousarray(self.factors.responses_to_sources(lost))
        self_response = lodf[np.arange(len(lost)), lost]
        sound = self.has_a_detour(lost, self_response)
        lodf /= -np.where(sound, self_response, 1.0)[:, None]
        lodf[:, ~self.factors.metered] = 0.0
        return lodf, sound

    def has_a_detour(self, lost: Ints, self_response: Floats) -> Flags:
        """Whether each of these branches is live, and its flow has another way."""
        is_meshed = self.live[lost] & ~self.factors.radial[lost]
        return is_meshed & (np.abs(self_response * self.factors.x_pu[lost]) > LEAST_DETOUR)

    def after(self, outage: Outage) -> "PostContingencyGrid":
        lost = [branch for branch in outage.branches if self.live[branch]]
        if not lost:
            return PostContingencyGrid(self)
        if len(lost) == 1 and not self.factors.radial[lost[0]]:
            to_buses, to_branches = self.factors.response(lost[0])
            if abs(to_branches[lost[0]] * self.factors.x_pu[lost[0]]) > LEAST_DETOUR:
                return PostContingencyGrid(self, lost[0], to_buses, to_branches)
        live = self.live.copy()
        live[lost] = False
        kept = {j: cvsr for j, cvsr in self.cvsrs.items() if live[cvsr.branch]}
        return PostContingencyGrid(BuiltGrid(self.grid, live, kept, self.shares))


class PostContingencyGrid:
    """A built grid less at most one branch, whose flow the outage factors spread over the rest."""

    def __init__(self, built: BuiltGrid, lost: int | None = None, *response: Floats) -> None:
        self.built, self.lost, self._response = built, lost, response
        if lost is not None:
            self.lodf = response[1] * built.factors.metered / -response[1][lost]

    def spread(self, flows_mw: Floats, branches: list[int] | slice = slice(None)) -> Floats:
        """The flows after the outage, from those of `built`."""
        if self.lost is None:
            return flows_mw[..., branches]
        return flows_mw[..., branches] + self.lodf[branches] * flows_mw[..., self.lost, None]

    def flows(self, controls: Floats, demand_mw: Floats) -> Floats:
        return self.spread(self.built.flows(controls, demand_mw))

    def flows_and_angles(self, controls: Floats, demand_mw: Floats) -> Floats:
        """Flows, and the angles across the branches that are not built."""
        return self._shifted(self.built.flows_and_angles(controls, demand_mw))

    def responses_to_sources(self, branch: int) -> Floats:
        """The branch's flow or angle for a source across each branch: see `Factors.response`."""
        return self._shifted(self.built.factors.response(branch)[1])

    def added_reactance(self, branches: Ints) -> Floats:
        """What the loss adds to Thevenin's reactance across these branches that are not built."""
        if self.lost is None:
            return np.zeros(len(branches))
        return self._response[1][branches] ** 2 / -float(self._response[1][self.lost])

    def _shifted(self, flows_and_angles: Floats) -> Floats:
        """The flows and angles once a series voltage on the lost branch has stopped its flow."""
        if self.lost is None:
            return flows_and_angles
        return flows_and_angles - self._response[1] * (
            flows_and_angles[self.lost] / self._response[1][self.lost]
        )

    def sensitivities(self, branches: Sequence[int]) -> Floats:
        rows = self.built.sensitivities(branches)
        if self.lost is None:
            return rows
        return rows + np.outer(self.lodf[branches], self.built.to_controls(*self._response))

    def shift_factors(self, branch: int) -> Floats:
        """The branch's flow for one MW at each bus."""
        row = self.built.factors.response(branch)[0]
        return row if self.lost is None else row + self.lodf[branch] * self._response[0]

    def carries(self, branch: int) -> bool:
        return bool(self.built.factors.metered[branch]) and branch != self.lost
