"""PyPSA's storage units and stores, which are left out unless the study says `storage: case`.

A store's energy here is what it can give out, so the loss of discharging moves to charging.
"""

from collections import Counter
from itertools import chain

from linewright.formats.parts import TO_DISPATCH_IT
from linewright.formats.pypsa.model import Model
from linewright.formats.pypsa.tables import Component
from linewright.network.case import DcLine
from linewright.network.storage import Store

ASSUMED = "it runs on cycles, with no inflow, standing loss, set point or cost"


def add_stores(model: Model) -> None:
    """Every other component must have been added."""
    parts, units = model.parts, model.tables.components("storage_units")
    for given in units:
        mw = given.number("p_nom")
        charging, giving = (given.number(f"efficiency_{way}", 1.0) for way in ("store", "dispatch"))
        limits = mw * given.number("p_max_pu", 1.0), mw * -given.number("p_min_pu", -1.0)
        mwh = mw * given.number("max_hours", 1.0) * giving
        store = Store(given.name, model.bus(given), *limits, mwh, charging * giving)
        _add(model, "storage_units", given, store)
    stores = model.tables.components("stores")
    ends = ((branch.from_bus, branch.to_bus) for branch in parts.branches)
    users = Counter(chain(*ends, map(model.bus, units + stores), (u.bus for u in parts.generators)))
    for given in stores:
        mwh = given.number("e_nom") * (given.number("e_max_pu", 1.0) - given.number("e_min_pu"))
        # Nothing limits the power of a bare store, so it may fill or empty in one hour.
        store = Store(given.name, bus := model.bus(given), mwh, mwh, mwh, 1.0)
        links = [line for line in parts.dclines if bus in (line.from_bus, line.to_bus)]
        if users[bus] == 1 and not parts.buses[bus].demand_mw:
            store = _behind(links, store)
        if _add(model, "stores", given, store) and store.bus != bus:
            parts.dclines = [d for d in parts.dclines if bus not in (d.from_bus, d.to_bus)]
            parts.buses[bus].in_service = False


def _behind(links: list[DcLine], bare: Store) -> Store:
    """The store as its grid sees it, if a link each way, at most, joins its bus to one other."""
    ways = [(line.from_bus, line.to_bus, line.max_mw, 1 - line.loss_share) for line in links]
    ways += [(line.to_bus, line.from_bus, -line.min_mw, 1 - line.loss_share) for line in links]
    into, out = ([way[2:] for way in ways if way[end] == bare.bus and way[2] > 0] for end in (1, 0))
    others = {way[0] for way in ways} - {bare.bus}
    if len(others) != 1 or max(len(into), len(out)) != 1:
        return bare
    (takes, charging), (gives, giving) = (way[0] if way else (0.0, 1.0) for way in (into, out))
    return Store(bare.id, others.pop(), gives * giving, takes, bare.mwh * giving, charging * giving)


def _add(model: Model, table: str, given: Component, store: Store) -> bool:
    can_run = model.is_active(given)
    can_run = can_run and model.parts.add_store(given.place, store, 0.0, ASSUMED, table)
    model.ledger.leave_out(table, given.name, store.mw or None, TO_DISPATCH_IT if can_run else "")
    return can_run
