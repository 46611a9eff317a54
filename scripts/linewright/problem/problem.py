"""The planning problem as data. Every method, and verification, works from these alone."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, flags, floats, ints
from linewright.network.dc import Grid, RatingClass
from linewright.problem.contingency import INTACT, Outage
from linewright.problem.hours import Hours
from linewright.problem.period import Period
from linewright.problem.project import Project
from linewright.problem.replacements import Replacers, replacers_of

# Whether each project (a column) is in service in each stage (a row).
Plan = Flags
Limit = tuple[str, RatingClass]  # of a branch, a candidate line or an upgrade, by its name
StageOutage = tuple[int, str]  # a stage's number, and the name of one of its outages


@dataclass(frozen=True)
class Stage:
    """A build node: a stage of the study, in the futures of its periods. A plan has a row for it.

    Where futures can be told apart, several have one `number` and one parent.
    """

    number: int
    year: int
    years: int
    discount: float  # of a payment in its first year
    annuity: float  # of a payment in each of its years
    budget_musd: float | None
    charged_share: Floats  # of each project's cost if it is built now, by its life and its upkeep
    periods: tuple[Period, ...]
    outages: tuple[Outage, ...]
    parent: int | None = None  # the position of the one before, whose builds it keeps
    probability: float = 1.0  # of its futures together
    # With profiles: the year in each future. The periods then only stand for it, or show it.
    hourly: tuple[Hours, ...] = ()
    new_load_mw: dict[int, float] = field(default_factory=dict)  # the forecast's, by bus

    @cached_property
    def events(self) -> dict[str, Outage]:
        """Each outage once, by name: without its short-term twin."""
        return {outage.name: outage for outage in self.outages if not outage.short_term}

    def outages_with(self, built: Flags) -> list[Outage]:
        """The outages that can happen once these projects are built."""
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

    @property
    def is_dispatched(self) -> bool:
        """Whether its units are set for it, and do not merely stay as they were."""
        return self.is_intact or self.outage.may_act

    def order(self) -> tuple[int, int, str, int]:
        return self.stage, self.period, self.outage.name, self.outage.rating_class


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
    start: Plan | None = None  # for the search, which need not keep it
    # Sets of candidates, by their first circuits. A plan leaves out at least one of each set.
    not_all_of: tuple[tuple[int, ...], ...] = ()
    costed: tuple[Plan, ...] = ()  # whole plans whose cost is known, which a search leaves out

    @cached_property
    def project_branch(self) -> Ints:
        return ints(project.branch for project in self.projects)

    @cached_property
    def adds_branch(self) -> Flags:
        return flags(project.adds_branch for project in self.projects)

    @cached_property
    def sets_reactance(self) -> Flags:
        return flags(project.shares is not None for project in self.projects)

    @cached_property
    def builders(self) -> dict[int, list[int]]:
        """For each unit of a candidate: the projects that each bring an equal share of it."""
        found: dict[int, list[int]] = {}
        for j, project in enumerate(self.projects):
            for unit in project.units:
                found.setdefault(unit, []).append(j)
        return found

    @property
    def has_cycles(self) -> bool:
        """Whether stores tie one period to another."""
        return bool(self.grid.units.stores and self.years)

    @cached_property
    def has_requirements(self) -> bool:
        return any(project.requires for project in self.projects)

    @cached_property
    def replacers(self) -> Replacers:
        return replacers_of(self.projects)

    @cached_property
    def worth_musd(self) -> Floats:
        """The present cost of building each project (a column) in each stage."""
        cost = self.project_cost_musd
        return cost * np.array([s.probability * s.discount * s.charged_share for s in self.stages])

    @cached_property
    def onward(self) -> Flags:
        """For each stage (a row): itself, and the stages that keep its builds."""
        found = np.eye(len(self.stages), dtype=bool)
        for t, stage in reversed(list(enumerate(self.stages))):
            if stage.parent is not None:
                found[stage.parent] |= found[t]
        return found

    @cached_property
    def last_stages(self) -> list[int]:
        return list(np.flatnonzero(self.onward.sum(axis=1) == 1).tolist())

    @property
    def has_lifetimes(self) -> bool:
        return any(project.life_years or project.upkeep_share for project in self.projects)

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
        periods = self.intact_states
        return [s._replace(outage=o) for s in periods for o in (INTACT, *self.outages_in(s))]

    def outages_in(self, state: State, built: Flags | None = None) -> list[Outage]:
        """Those that a period must survive: with these projects built, or else under some plan."""
        stage, period = self.stages[state.stage], self.period(state)
        outages = list(stage.outages) if built is None else stage.outages_with(built)
        if period.out:  # what is left may fall apart where the whole grid would not
            outages = [replace(outage, takes_power=True) for outage in outages]
        return list(filter(period.is_held_to, outages))

    def out_in(self, state: State) -> tuple[int, ...]:
        """The branches that a state's outage loses, and those that its period has out."""
        return *state.outage.branches, *self.period(state).out

    @property
    def futures(self) -> dict[str, float]:
        """Each future's probability, by its name. A study with none has one with no name."""
        return {period.future: period.probability for period in self.stages[0].periods}

    @property
    def years(self) -> list[Year]:
        return [Year(t, n) for t, s in enumerate(self.stages) for n in range(len(s.hourly))]

    def hours(self, year: Year) -> Hours:
        return self.stages[year.stage].hourly[year.future]

    def is_preventive(self, outage: Outage) -> bool:
        """Whether the outage is the plain loss of one branch, after which no unit acts."""
        is_plain = len(outage.branches) == 1 and not (
            outage.changes_injections or outage.takes_power
        )
        return is_plain and outage.may_act != bool(self.grid.move_mw.any())

    def with_periods(self, periods: Iterable[tuple[Year, Period]]) -> "Problem":
        """The problem with these periods, in the stages that have profiles."""
        by_stage: dict[int, list[Period]] = {year.stage: [] for year in self.years}
        for year, period in periods:
            by_stage[year.stage].append(period)
        stages = (
            replace(s, periods=tuple(by_stage.get(t, s.periods))) for t, s in enumerate(self.stages)
        )
        return replace(self, stages=tuple(stages))

    def single_hours(self, year: Year) -> dict[int, State]:
        """The periods that are one hour of this year each."""
        future, periods = self.hours(year).widest.future, self.stages[year.stage].periods
        return {
            period.hour: State(year.stage, p)
            for p, period in enumerate(periods)
            if period.hour is not None and period.future == future
        }

    def period(self, state: State) -> Period:
        return self.stages[state.stage].periods[state.period]

    def weight(self, state: State) -> float:
        return self.stages[state.stage].weight(self.period(state))

    def rating_mw(self, state: State, built: Flags) -> Floats:
        return self.period(state).rating_mw(self.as_built(built).limits_mw, state.outage)

    def rated_mw(self, state: State, built: Flags) -> Floats:
        """Whether monitored or not, and with no margin."""
        return self.period(state).rating_mw(self.as_built(built).rated_mw, state.outage)

    def with_limits(self, limits_mw: Mapping[Limit, float]) -> "Problem":
        """The problem with its limits lowered to these."""
        if not limits_mw:
            return self
        upgrades = [project for project in self.projects if project.limits_mw]
        names = np.array([*self.grid.name, *(project.name for project in upgrades)])
        limits = np.column_stack(
            [self.grid.limits_mw, *(project.limits_mw or () for project in upgrades)]
        )
        for (name, rating_class), mw in limits_mw.items():
            limits[rating_class, names == name] = np.minimum(
                limits[rating_class, names == name], mw
            )
        old, new = np.hsplit(limits, [len(self.grid.name)])
        lowered = {
            project: replace(project, limits_mw=tuple(mw))
            for project, mw in zip(upgrades, new.T, strict=True)
        }
        projects = tuple(lowered.get(project, project) for project in self.projects)
        return replace(self, grid=self.grid.with_limits(old), projects=projects)

    def in_service(self, built: Flags, out: Sequence[int] = ()) -> Flags:
        """The branches of the grid once these projects are built, but for those that are `out`."""
        live = self.grid.exists.copy()
        live[self.project_branch[built & self.adds_branch]] = True
        for k, replacers in self.replacers.items():
            live[k] = not built[list(replacers)].any()
        live[list(out)] = False
        return live

    def as_built(self, built: Flags) -> Grid:
        """The grid with these projects' ratings, and with the other projects' units idle."""
        grid, others = self.grid, np.flatnonzero(~(self.adds_branch | self.sets_reactance))
        if not len(others):
            return grid
        limits, rated, upgraded = np.array(grid.limits_mw), grid.rated_mw.copy(), {}
        upgrades = (self.projects[j] for j in others if built[j] and self.projects[j].rated_mw)
        for upgrade in sorted(upgrades, key=lambda upgrade: upgrade.rated_mw or ()):
            limits[:, upgrade.branch], rated[:, upgrade.branch] = (
                upgrade.limits_mw,
                upgrade.rated_mw,
            )
            upgraded[upgrade.branch] = upgrade.name
        counts = Counter(unit for j in others if built[j] for unit in self.projects[j].units)
        idle = tuple(unit for unit in self.builders if not counts[unit])
        stores = tuple(
            store.with_count(counts[store.output] or store.count)
            for store in grid.units.stores
            if store.output not in idle
        )
        return replace(
            grid.with_limits(limits), rated_mw=rated, idle=idle, stores=stores, upgraded=upgraded
        )

    def new_in(self, plan: Plan) -> Plan:
        before = (self.already_built if s.parent is None else plan[s.parent] for s in self.stages)
        return plan & ~np.array(list(before))

    def investment_musd(self, plan: Plan) -> float:
        return float(self.worth_musd[self.new_in(plan)].sum())

    @cached_property
    def outages(self) -> frozenset[StageOutage]:
        return frozenset((stage.number, name) for stage in self.stages for name in stage.events)

    def key(self, state: State) -> StageOutage:
        return self.stages[state.stage].number, state.outage.name

    def only(self, outages: Iterable[StageOutage]) -> "Problem":
        """The problem with no other outages than these."""
        kept = set(outages)
        stages = (
            replace(s, outages=tuple(o for o in s.outages if (s.number, o.name) in kept))
            for s in self.stages
        )
        return replace(self, stages=tuple(stages))

    def without(self, outages: Iterable[StageOutage]) -> "Problem":
        return self.only(self.outages.difference(outages))

    def outage_label(self, outage: Outage) -> str:
        if outage.name.startswith(("branch:", "line:")):
            return self.grid.label((outage.branches or [self.grid.name.index(outage.name)])[0])
        return outage.name.replace("dcline:", "DC line:").replace(":", " ", 1)

    def lost_branches(self, outage: Outage) -> list[int]:
        """The branches that an outage loses, with those at the buses that go dark."""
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
        if period.future:
            parts.append(f"future {period.future}")
        if outage:
            when = "just after" if outage.short_term else "after"
            parts.append(
                f"{when} the loss of {self.outage_label(outage)}" if outage.name else "intact"
            )
        return ", ".join(parts)
