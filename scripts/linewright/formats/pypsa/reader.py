"""A PyPSA network as a `Network`. Everything keeps its name, and has today's capacity."""

from dataclasses import replace
from pathlib import Path

from linewright.formats.pypsa.account import account_for_the_rest
from linewright.formats.pypsa.attributes import NO_EQUIPMENT
from linewright.formats.pypsa.branches import add_branches
from linewright.formats.pypsa.folder import read_folder
from linewright.formats.pypsa.model import Model
from linewright.formats.pypsa.netcdf import read_netcdf
from linewright.formats.pypsa.stores import add_stores
from linewright.formats.pypsa.units import Units
from linewright.network.case import Network
from linewright.study.errors import InputError


def read_pypsa(path: Path) -> Network:
    tables = read_folder(path) if path.is_dir() else read_netcdf(path)
    if "buses" not in tables.static:
        raise InputError(f"{path}: has no buses, so it is not from PyPSA's export_to_netcdf")
    if ("scenarios", "") in tables.unread or "scenario" in tables.static["buses"]:
        raise InputError(f"{path}: has scenarios; export one of them, from get_scenario")
    model = Model(tables)
    _add_loads_and_shunts(model)
    Units(model).add_all()
    add_branches(model)
    add_stores(model)
    account_for_the_rest(tables, model.ledger)
    network = replace(model.parts.network(), solved=model.parts.stored("results"))
    counts = {table: n for table, n in tables.in_file.items() if table not in NO_EQUIPMENT}
    return model.ledger.close(network, counts)


def _add_loads_and_shunts(model: Model) -> None:
    for load in model.tables.components("loads"):
        mw, mvar = (-load.number("sign", -1.0) * load.number(f"{p}_set") for p in "pq")
        is_live = model.parts.add_load(load.place, model.bus(load), mw, mvar, model.is_active(load))
        model.ledger.enter("loads", is_live)
        if is_live and "p_set" not in load.values:
            model.ledger.remark("it has no p_set, so it draws nothing", "loads", load.name)
    for shunt in model.tables.components("shunt_impedances"):
        bus, is_live = model.parts.buses[model.bus(shunt)], model.is_active(shunt)
        if is_live:
            bus.shunt_mw -= shunt.number("sign", -1.0) * shunt.number("g") * bus.base_kv**2
            bus.shunt_mvar += shunt.number("b") * bus.base_kv**2
        model.ledger.enter("shunt_impedances", is_live)
