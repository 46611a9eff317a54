"""An outage: what is lost, which rating then holds, and what may be done about it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from linewright.network.arrays import Flags, Floats
from linewright.network.dc import RatingClass


class LoadChange(NamedTuple):
    """A bus draws `share × the case's load at the bus that it follows + mw` more."""

    bus: int
    follows: int
    share: float
    mw: float = 0.0


class Link(NamedTuple):
    """What joins two parts of the grid once a project is built, or until one replaces it."""

    one: int
    other: int
    once: int | None = None
    until: tuple[int, ...] = ()

    def stands(self, built: Flags) -> bool:
        return (self.once is None or bool(built[self.once])) and not built[list(self.until)].any()


def once_built(project: int) -> tuple[Link, ...]:
    """What an outage needs that can happen only once this project is built."""
    return (Link(0, 1, project),)


def joins(links: Iterable[Link]) -> bool:
    """Whether these links lead from part 0 to part 1."""
    ends, reached = [{link.one, link.other} for link in links], {0}
    while further := [pair for pair in ends if len(pair & reached) == 1]:
        reached = reached.union(*further)
    return 1 in reached


@dataclass(frozen=True)
class Outage:
    name: str
    branches: tuple[int, ...] = ()
    units: tuple[int, ...] = ()
    # If any: it can happen only while those of these that stand join the parts 0 and 1. For a
    # radial branch, those are its two sides.
    needs: tuple[Link, ...] = field(default=(), hash=False)
    unless: tuple[int, ...] = ()  # it cannot happen once one of these has replaced its branch
    buses: tuple[int, ...] = ()  # that go dark, with their load. Their units are among `units`
    rating_class: RatingClass = RatingClass.EMERGENCY  # which of a branch's ratings holds
    may_act: bool = True  # whether units are dispatched anew. If not, they only pick up
    takes_power: bool = False  # whether, with some plan, it leaves an island out of balance
    loads: tuple[LoadChange, ...] = ()

    @property
    def changes_injections(self) -> bool:
        return bool(self.units or self.buses or self.loads)

    def demand_after(self, demand_mw: Floats, case_load_mw: Floats) -> Floats:
        """The last axis of each array is the buses."""
        after = demand_mw.copy()
        for bus, follows, share, mw in self.loads:
            after[..., bus] += share * case_load_mw[..., follows] + mw
        after[..., list(self.buses)] = 0.0
        return after

    def most_load_change_mw(self, case_load_mw: Floats) -> float:
        return sum(
            abs(change.share * case_load_mw[change.follows]) + abs(change.mw)
            for change in self.loads
        )

    @property
    def needs_pickup(self) -> bool:
        return self.takes_power and not self.may_act

    @property
    def short_term(self) -> bool:
        return self.rating_class == RatingClass.SHORT_TERM

    @property
    def before_anyone_acts(self) -> "Outage":
        return replace(self, rating_class=RatingClass.SHORT_TERM, may_act=False)

    def applies(self, built: Flags) -> bool:
        if self.unless and built[list(self.unless)].any():
            return False
        return not self.needs or joins(link for link in self.needs if link.stands(built))


INTACT = Outage("", rating_class=RatingClass.NORMAL, may_act=False)
ANY_OUTAGE = Outage("any")  # stands for an outage where only its ratings matter
OF_RATING_CLASS = INTACT, ANY_OUTAGE, ANY_OUTAGE.before_anyone_acts
