"""The planning problem as data. Every method, and verification, works from these alone."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from linewright.grid.arrays import Flags, Floats, Ints, flags, floats, ints
from linewright.grid.costs import Curves
from linewright.grid.dc import Grid

# Whether each project (a column) is in service in each stage (a row).
Plan = Flags
MOMENTS = "normal", "emergency", "short_term"  # the ratings, by `Outage.moment`
Limit = tuple[str, int]  # a branch's name, which all circuits of a candidate share, and a moment


@dataclass(frozen=True)
class Project:
    """One circuit of a candidate line, or a CVSR on an existing branch."""

    kind: Literal["line", "cvsr"]
    id: str
    branch: int
    cost_musd: float
    circuit: int = 0
    min_share: float = 0.0
    max_share: float = 0.0
    earliest_year: int = 1
    committed_year: int | None = None
    exclusive_group: str | None = None
    r_pu: float | None = None
    b_pu: float | None = None
    tap: float = 1.0

    @property
    def is_line(self) -> bool:
        return self.kind == "line"


@dataclass(frozen=True)
class Outage:
    name: str
    branches: tuple[int, ...] = ()
    units: tuple[int, ...] = ()
    needs: tuple[int, ...] = ()  # if any: it can happen only once one of these projects is built
    buses: tuple[int, ...] = ()  # that go dark, with their load. Their units are among `units`
    short_term: bool = False  # the moments before anyone acts. It has a twin for afterwards
    takes_power: bool = False  # whether, with some plan, it leaves an island out of balance

    @property
    def moment(self) -> int:
        """Which limits hold: 0 the normal ones, 1 the emergency ones, 2 the short-term ones."""
        return bool(self.name) + self.short_term

    @property
    def needs_pickup(self) -> bool:
        return self.short_term and self.takes_power

    def applies(self, built: Flags) -> bool:
        return not self.needs or bool(built[list(self.needs)].any())


INTACT = Outage("")


@dataclass(frozen=True)
class Period:
    """A load block of one stage, in one future."""

    block: str
    future: str
    hours: float
    probability: float
    demand_mw: Floats
    min_mw: Floats
    max_mw: Floats
    curves: Curves
    demand_mvar: Floats

    def limits_mw(self, outage: Outage) -> tuple[Floats, Floats]:
        low, high = self.min_mw.copy(), self.max_mw.copy()
        low[list(outage.units)] = high[list(outage.units)] = 0.0
        return low, high

    def after(self, outage: Outage) -> "Period":
        """Without the units and the load that it takes away."""
        if not (outage.units or outage.buses):
            return self
        (low, high), demand = self.limits_mw(outage), self.demand_mw.copy()
        demand[list(outage.buses)] = 0.0
        return replace(self, min_mw=low, max_mw=high, demand_mw=demand)


@dataclass(frozen=True)
class Stage:
    number: int
    year: int
    years: int
    discount: float  # of a payment in its first year
    annuity: float  # of a payment in each of its years
    budget_musd: float | None
    periods: tuple[Period, ...]
    outages: tuple[Outage, ...]

    @cached_property
    def events(self) -> dict[str, Outage]:
        """Each outage once, by name: without its short-term twin."""
        return {outage.name: outage for outage in self.outages if not outage.short_term}

    def outages_with(self, built: Flags) -> list[Outage]:
        """Those that can happen once these projects are built."""
        return [outage for outage in self.outages if outage.applies(built)]

    def weight(self, period: Period) -> float:
        """Present M$ for each $/h in the period."""
        return self.annuity * period.hours * period.probability / 1e6


class State(NamedTuple):
    """A stage's position in the problem, a period's in the stage, and one outage or none."""

    stage: int
    period: int
    outage: Outage = INTACT

    @property
    def intact(self) -> "State":
        return State(self.stage, self.period)

    @property
    def is_intact(self) -> bool:
        return not self.outage.name

    def order(self) -> tuple[int, int, str, bool]:
        return self.stage, self.period, self.outage.name, self.outage.short_term


@dataclass(frozen=True)
class Problem:
    grid: Grid
    projects: tuple[Project, ...]
    stages: tuple[Stage, ...]
    required: Plan  # in service in every plan
    allowed: Plan
    already_built: Flags  # paid for before the first stage
    skipped: tuple[int, ...] = ()  # branches whose loss would split an island
    ranked: tuple[int, ...] = ()  # those that a ranking orders
    warnings: tuple[str, ...] = ()

    @cached_property
    def project_branch(self) -> Ints:
        return ints(project.branch for project in self.projects)

    @cached_property
    def is_line(self) -> Flags:
        return flags(project.is_line for project in self.projects)

    @cached_property
    def project_cost_musd(self) -> Floats:
        return floats(project.cost_musd for project in self.projects)

    @property
    def has_choices(self) -> bool:
        return bool((self.required != self.allowed).any())

    @property
    def intact_states(self) -> list[State]:
        return [State(t, p) for t, s in enumerate(self.stages) for p in range(len(s.periods))]

    @property
    def states(self) -> list[State]:
        return [
            State(t, p, outage)
            for t, p, _ in self.intact_states
            for outage in (INTACT, *self.stages[t].outages)
        ]

    def period(self, state: State) -> Period:
        return self.stages[state.stage].periods[state.period]

    def weight(self, state: State) -> float:
        return self.stages[state.stage].weight(self.period(state))

    def rating_mw(self, state: State) -> Floats:
        return self.grid.limits_mw[state.outage.moment]

    def rated_mw(self, state: State) -> Floats:
        """Whether monitored or not, and with no margin."""
        return self.grid.rated_mw[state.outage.moment, :]

    def monitored_mva(self, state: State) -> Floats:
        return np.where(np.isfinite(self.rating_mw(state)), self.rated_mw(state), np.inf)

    def with_limits(self, limits_mw: Mapping[Limit, float]) -> "Problem":
        """Lowered to these. An outage that may not happen asks no more than the intact state."""
        if not limits_mw:
            return self
        names, limits = np.array(self.grid.name), np.array(self.grid.limits_mw)
        for (name, moment), mw in limits_mw.items():
            limits[moment, names == name] = np.minimum(limits[moment, names == name], mw)
        if any(outage.needs for stage in self.stages for outage in stage.outages):
            limits[0] = limits.min(axis=0)
        grid = replace(
            self.grid, normal_mw=limits[0], emergency_mw=limits[1], short_term_mw=limits[2]
        )
        return replace(self, grid=grid)

    def in_service(self, built: Flags) -> Flags:
        """The branches of the intact grid once these projects are built."""
        live = self.grid.exists.copy()
        live[self.project_branch[built & self.is_line]] = True
        return live

    def new_in(self, plan: Plan) -> Plan:
        return plan & ~np.vstack([self.already_built, plan[:-1]])

    def investment_musd(self, plan: Plan) -> float:
        spent = self.new_in(plan) @ self.project_cost_musd
        return float(spent @ floats(stage.discount for stage in self.stages))

    def with_outages(self, outages: list[tuple[Outage, ...]]) -> "Problem":
        stages = (replace(s, outages=own) for s, own in zip(self.stages, outages, strict=True))
        return replace(self, stages=tuple(stages))

    @cached_property
    def outage_names(self) -> frozenset[str]:
        return frozenset(outage.name for stage in self.stages for outage in stage.outages)

    def without(self, names: Collection[str]) -> "Problem":
        """With these outages left out of every stage."""
        gone = set(names)
        kept = [
            tuple(own for own in stage.outages if own.name not in gone) for stage in self.stages
        ]
        return self.with_outages(kept)

    def outage_label(self, outage: Outage) -> str:
        if outage.name.startswith(("branch:", "line:")):
            return self.grid.label((outage.branches or [self.grid.name.index(outage.name)])[0])
        return outage.name.replace(":", " ", 1)

    def lost_branches(self, outage: Outage) -> list[int]:
        """With those at the buses that go dark."""
        if not outage.buses:
            return list(outage.branches)
        at_dark = np.isin([self.grid.from_bus, self.grid.to_bus], outage.buses).any(axis=0)
        return sorted(
            {*outage.branches, *np.flatnonzero(at_dark & ~self.grid.is_interface).tolist()}
        )

    def state_label(self, state: State) -> str:
        when = "just after" if state.outage.short_term else "after"
        event = (
            "intact" if state.is_intact else f"{when} the loss of {self.outage_label(state.outage)}"
        )
        return f"{self.period_label(state)}, {event}"

    def period_label(self, state: State) -> str:
        period = self.period(state)
        future = f", future {period.future}" if period.future else ""
        return f"stage {self.stages[state.stage].number}, block {period.block}{future}"
