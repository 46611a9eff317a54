"""The planning problem as data. Every method, and verification, works from these alone."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from linewright.grid.arrays import Flags, Floats, Ints, flags, floats, ints
from linewright.grid.dc import Grid
from linewright.problem.hours import Hours
from linewright.problem.period import INTACT, Outage, Period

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
class Stage:
    number: int
    year: int
    years: int
    discount: float  # of a payment in its first year
    annuity: float  # of a payment in each of its years
    budget_musd: float | None
    periods: tuple[Period, ...]
    outages: tuple[Outage, ...]
    # With profiles: the year in each future. The periods then only stand for it, or show it.
    hourly: tuple[Hours, ...] = ()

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


class Year(NamedTuple):
    """The position of a stage that has profiles, and of a future."""

    stage: int
    future: int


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

    @property
    def years(self) -> list[Year]:
        return [Year(t, n) for t, s in enumerate(self.stages) for n in range(len(s.hourly))]

    def hours(self, year: Year) -> Hours:
        return self.stages[year.stage].hourly[year.future]

    def hour_weight(self, year: Year) -> float:
        """Present M$ for each $/h in one hour."""
        return self.stages[year.stage].weight(self.hours(year).widest)

    def with_periods(self, periods: Iterable[tuple[Year, Period]]) -> "Problem":
        """In the stages that have profiles."""
        by_stage: dict[int, list[Period]] = {year.stage: [] for year in self.years}
        for year, period in periods:
            by_stage[year.stage].append(period)
        stages = (
            replace(s, periods=tuple(by_stage.get(t, s.periods))) for t, s in enumerate(self.stages)
        )
        return replace(self, stages=tuple(stages))

    def showing(self, hours: Iterable[tuple[Year, int]]) -> "Problem":
        """With these hours as the periods. They weigh nothing, since the year counts them."""
        return self.with_periods((year, self.hours(year).period(h, hours=0)) for year, h in hours)

    def single_hours(self, year: Year) -> dict[int, State]:
        """The periods that are one hour of this year each."""
        future, periods = self.hours(year).widest.future, self.stages[year.stage].periods
        return {
            own.hour: State(year.stage, p)
            for p, own in enumerate(periods)
            if own.hour is not None and own.future == future
        }

    def period(self, state: State) -> Period:
        return self.stages[state.stage].periods[state.period]

    def weight(self, state: State) -> float:
        return self.stages[state.stage].weight(self.period(state))

    def rating_mw(self, state: State) -> Floats:
        return self.period(state).rating_mw(self.grid.limits_mw, state.outage)

    def rated_mw(self, state: State) -> Floats:
        """Whether monitored or not, and with no margin."""
        return self.period(state).rating_mw(self.grid.rated_mw, state.outage)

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
        return self.label(self.stages[state.stage], self.period(state), state.outage)

    def period_label(self, state: State) -> str:
        return self.label(self.stages[state.stage], self.period(state))

    def label(self, stage: Stage, period: Period, outage: Outage | None = None) -> str:
        parts = [f"stage {stage.number}", period.label]
        parts += [f"future {period.future}"] * bool(period.future)
        if outage:
            when = "just after" if outage.short_term else "after"
            parts.append(
                f"{when} the loss of {self.outage_label(outage)}" if outage.name else "intact"
            )
        return ", ".join(parts)
