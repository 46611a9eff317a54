"""Candidates for the variants of one grid: ways to reach its new buses, the circuits that overloads
call for, those that prices favour, and then more circuits until a plan survives every outage.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from linewright.formats.bus_table import read_coordinates
from linewright.network.case import Network
from linewright.problem.problem import Problem
from linewright.questions.findings import Finding
from linewright.study.errors import counted, listed
from linewright.study.limits import CIRCUITS
from linewright.study.load import Variant
from linewright.suggest.connections import Connector, unreached_buses
from linewright.suggest.corridors import Map
from linewright.suggest.for_their_worth import Chooser
from linewright.suggest.offer import Offer, Tables
from linewright.suggest.reinforcement import Reinforcement
from linewright.suggest.worth import Prices

Say = Callable[[str], None]
MOST_TOLD = 10


@dataclass(frozen=True)
class Suggestions:
    tables: Tables
    left: dict[str, list[Finding]]  # for each variant that was tried: what no more circuits cure


def suggest(
    network: Network,
    variants: Sequence[Variant],
    problems: Sequence[Problem],
    tables: Collection[str],
    say: Say,
    most_circuits: int = CIRCUITS,
) -> Suggestions:
    """Suggest rows for these `tables`, so that each of the `variants` has a secure plan.

    `problems` are those of all the study's variants. Prices are those of the first variant.
    An outage gets no more than `most_circuits` beside any one branch.
    """
    own = (p.id for problem in problems for p in problem.projects if p.adds_branch)
    grid_map = Map(network, read_coordinates(network, variants[0]))
    network = replace(network, mapped_mi=grid_map.lengths_mi())
    offer, with_lines = Offer(network, set(own)), "lines" in tables
    if with_lines:
        _connect(offer, problems, grid_map, say)
    firm = [Reinforcement(offer, _with_no_shedding(variant), say) for variant in variants]
    firm[0].for_the_intact_grid()
    prices = Prices(network, firm[0].dispatchers())
    for reinforcement in firm if with_lines else ():
        reinforcement.read_the_offer()
        reinforcement.for_the_intact_grid()
        reinforcement.for_cheap_power()
    chooser = Chooser(offer, prices, [*problems, firm[0].problem])
    if not with_lines:
        return Suggestions(chooser.devices(tables), {})
    chooser.add_lines(grid_map)
    left = _until_all_are_secure(offer, firm, most_circuits)
    if any(left.values()) and any(v.settings.unserved_price_per_mwh for v in variants):
        say("No candidate spares all load from being shed; trying with load shed")
        shedding = [Reinforcement(offer, variant, say) for variant in variants]
        left = _until_all_are_secure(offer, shedding, most_circuits)
    for key in offer.called_for & offer.lines.keys():
        offer.lines[key]["note"] += "; overloads call for it"
    return Suggestions(offer.tables | chooser.devices(tables), left)


def _connect(offer: Offer, problems: Sequence[Problem], grid_map: Map, say: Say) -> None:
    unreached = dict[int, float]()
    for problem in problems:
        for bus, mw in unreached_buses(problem, offer).items():
            unreached[bus] = max(mw, unreached.get(bus, 0.0))
    connector = Connector(problems, offer, grid_map)
    for bus, mw in unreached.items():
        lengths = connector.connect(bus, mw)
        say(f"Bus {problems[0].grid.bus_label(bus)} is not connected; lengths are {lengths}")


def _with_no_shedding(variant: Variant) -> Variant:
    """Shed load would hide the overloads that call for candidates."""
    settings = variant.settings.model_copy(update={"unserved_price_per_mwh": None})
    return replace(variant, settings=settings)


def _until_all_are_secure(
    offer: Offer, every: Sequence[Reinforcement], most_circuits: int
) -> dict[str, list[Finding]]:
    """A circuit for one variant may overload another, so each is tried with the final offer."""
    left, tried_with = {}, dict[str, int]()

    def circuits() -> int:
        return sum(row["max_circuits"] for row in offer.lines.values())

    while stale := [one for one in every if tried_with.get(one.variant.name) != circuits()]:
        stale[0].read_the_offer()
        left[stale[0].variant.name] = stale[0].until_secure(most_circuits)
        tried_with[stale[0].variant.name] = circuits()
    return left


def verdict(findings: Sequence[Finding], most_circuits: int = CIRCUITS) -> list[str]:
    """What a variant can expect of the suggestions, and why where they do not make it secure."""
    if not findings:
        return ["With these candidates a plan survives every outage."]
    worst = list({finding.outage: finding for finding in reversed(findings)}.values())[::-1]
    failing = counted(len(worst), "outage")
    intact = [finding for finding in worst if not finding.outage]
    worst, what = (intact, "the intact grid") if intact else (worst, failing)
    lines = [f"No suggested candidate can secure {what}:"]
    lines += [f"- In {one.message}. {_why(one, most_circuits)}" for one in worst[:MOST_TOLD]]
    rest = [finding.outage for finding in worst[MOST_TOLD:]]
    return lines + ([f"- So too {listed(rest)}."] if rest else [])


def _why(finding: Finding, most_circuits: int) -> str:
    if finding.cause == "island":
        return "Nothing that may be built by then serves it: see forbid and earliest_year."
    if finding.cause == "imbalance":
        return "That takes generation that may move, such as candidates.plants, and not a line."
    if any(name.startswith("interface:") for name in finding.overloads_mw):
        return "An interface's limit is not raised by a circuit beside it."
    if finding.outage and most_circuits < CIRCUITS:
        return f"Adding {most_circuits} circuits is not enough; `linewright suggest` tries more."
    return "More circuits beside that do not help; an upgrade, or another route, may."
