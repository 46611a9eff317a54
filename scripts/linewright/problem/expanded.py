"""One state of a plan as a case of its own, to hand to other tools."""

from dataclasses import astuple, replace
from itertools import compress

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, flags, floats
from linewright.network.case import Branches, Generators, Network, PhaseShifter
from linewright.network.costs import Cost, Polynomial
from linewright.network.solvable import solvable
from linewright.network.tolerances import ROUNDING_MW
from linewright.problem.contingency import INTACT, OF_RATING_CLASS
from linewright.problem.period import Period
from linewright.problem.problem import Problem, State


def highest_period(problem: Problem, stage: int) -> State:
    periods = (state for state in problem.intact_states if state.stage == stage)
    return max(periods, key=lambda state: float(problem.period(state).demand_mw.sum()))


def rows_of(network: Network, problem: Problem, built: Flags) -> Ints:
    """The grid's branches that the expanded case has, in its order."""
    return np.append(
        np.arange(len(network.branches.id)), problem.project_branch[built & problem.adds_branch]
    )


def expanded_network(
    network: Network,
    problem: Problem,
    state: State,
    built: Flags,
    output: Floats,
    shares: dict[int, float],
) -> Network:
    """The case with these projects built, and the state's load, dispatch and settings.

    The case's rows keep their places. Built circuits and new plants follow them. A branch that is
    replaced is out of service, and so is a new bus that has nothing at it.
    """
    period, units = problem.period(state), problem.grid.units
    is_lit = network.buses.in_service.copy()
    is_lit[list(state.outage.buses)] = False
    mvar = period.demand_mvar.copy()
    for bus, follows, share, _ in state.outage.loads:
        mvar[bus] += share * period.demand_mvar[follows]
    load = period.after(state.outage).demand_mw - np.where(
        network.buses.in_service, network.buses.shunt_mw, 0.0
    )
    load -= units.injects @ (output * units.drops_load)
    for line in network.dclines:
        load[line.to_bus] -= line.fixed_loss_mw
    links = [*zip(network.dclines, units.dclines, strict=True)]
    links += [
        (project.link, project.units[0])
        for project in compress(problem.projects, built)
        if project.link
    ]
    sent = units.netted(output)
    live = problem.in_service(built, period.out)
    live[problem.lost_branches(state.outage)] = False
    branches = _branches(network, problem, period, built, live, shares)
    turned = np.degrees(problem.grid.shifts @ output / network.base_mva)[
        rows_of(network, problem, built)
    ]
    branches = replace(branches, shift_deg=branches.shift_deg + turned)
    generators = _generators(network, problem, state, built, output)
    is_reached = np.abs(load) > ROUNDING_MW
    is_reached[branches.from_bus[branches.in_service]] = True
    is_reached[branches.to_bus[branches.in_service]] = True
    is_reached[generators.bus[generators.in_service]] = True
    is_reached[[end for line, _ in links for end in (line.from_bus, line.to_bus)]] = True
    is_lit[[bus for bus in network.new_buses if not is_reached[bus]]] = False
    buses = replace(
        network.buses,
        in_service=is_lit,
        demand_mw=load * is_lit,
        fixed_mw=np.zeros(len(load)),
        demand_mvar=mvar,
    )
    case = replace(
        network,
        buses=buses,
        branches=branches,
        generators=generators,
        dclines=tuple(replace(line, sent_mw=sent[unit]) for line, unit in links),
        phase_shifters=tuple(
            PhaseShifter(k, low - turned[k], high - turned[k])
            for k, low, high in map(astuple, network.phase_shifters)
        ),
        nameplate_mw={},
        stores=(),
    )
    return solvable(case)


def _branches(
    network: Network,
    problem: Problem,
    period: Period,
    built: Flags,
    live: Flags,
    shares: dict[int, float],
) -> Branches:
    old, grid = network.branches, problem.as_built(built)
    new = [problem.projects[j] for j in np.flatnonzero(built & problem.adds_branch)]
    rows = rows_of(network, problem, built)
    tap = np.concatenate([old.tap, floats(project.tap for project in new)])
    x_pu = grid.x_pu.copy()
    for j, share in shares.items():
        x_pu[problem.projects[j].branch] *= 1 + share
    normal, emergency, short_term = (
        np.nan_to_num(period.rating_mw(grid.rated_mw, outage)[rows], posinf=0)
        for outage in OF_RATING_CLASS
    )
    # A study with no short-term rating leaves the case's own, but never below the emergency one.
    factor = period.rating_mw([np.ones(len(grid.name))], INTACT)[: len(old.id)]
    is_as_it_was = (rows < len(old.id)) & ~np.isin(rows, list(grid.upgraded))
    rate_c = np.maximum(np.pad(old.rate_c_mw * factor, (0, len(new))) * is_as_it_was, emergency)
    return Branches(
        id=(*grid.name[: len(old.id)], *(f"line:{p.id}" for p in new)),
        name=old.name + ("",) * len(new),
        from_bus=grid.from_bus[rows],
        to_bus=grid.to_bus[rows],
        in_service=live[rows],
        x_pu=x_pu[rows] / tap,
        tap=tap,
        shift_deg=np.degrees(grid.shift[rows] / network.base_mva),
        rate_a_mw=normal,
        rate_b_mw=emergency,
        rate_c_mw=np.where(short_term > 0, short_term, rate_c),
        r_pu=np.concatenate([old.r_pu, floats(project.r_pu or 0.0 for project in new)]),
        b_pu=np.concatenate([old.b_pu, floats(project.b_pu or 0.0 for project in new)]),
    )


def _generators(
    network: Network, problem: Problem, state: State, built: Flags, output: Floats
) -> Generators:
    """A store is a generator that can run below zero."""
    grid, old = problem.as_built(built), network.generators
    units, period, rows = grid.units, problem.period(state), np.flatnonzero(old.in_service)
    plants = [u for u in range(len(rows), units.kind.count("generator")) if u not in grid.idle]
    low, high, output = period.min_mw.copy(), period.max_mw.copy(), output.copy()
    for store in grid.stores:
        plants.append(store.output)
        low[store.output], high[store.output] = store.ranges[0]
        output[store.output] += output[store.action]

    def joined(given: Floats, by_unit: Floats) -> Floats:
        values = given.copy()
        values[rows] = by_unit[: len(rows)]
        return np.concatenate([values, by_unit[plants]])

    def with_plants(given: Floats, value: float) -> Floats:
        return np.concatenate([given, np.full(len(plants), value)])

    def price(unit: int) -> Cost:
        return Polynomial(tuple(period.curves.price_per_mwh[period.curves.unit == unit][:1]))

    running = ~np.isin(range(len(units)), state.outage.units)
    running[plants] &= high[plants] > 0
    return Generators(
        id=old.id + tuple(units.id[unit] for unit in plants),
        bus=np.concatenate([old.bus, units.bus[plants]]),
        in_service=flags(joined(floats(old.in_service), floats(running))),
        min_mw=joined(old.min_mw, low),
        max_mw=joined(old.max_mw, high),
        cost=old.cost + tuple(map(price, plants)),
        output_mw=joined(old.output_mw, output),
        output_mvar=with_plants(old.output_mvar, 0.0),
        min_mvar=with_plants(old.min_mvar, 0.0),
        max_mvar=with_plants(old.max_mvar, 0.0),
        voltage_pu=with_plants(old.voltage_pu, 1.0),
        holds_voltage=flags(with_plants(floats(old.holds_voltage), 0.0)),
    )
