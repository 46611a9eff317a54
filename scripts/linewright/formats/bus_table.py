"""The study's tables of buses: new ones, which only candidates reach, and coordinates."""

from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from linewright.formats.parts import Bus, as_columns
from linewright.network.case import Buses, Network, NewBus, whole_number
from linewright.study.errors import Faults, UnknownName, listed
from linewright.study.load import Variant
from linewright.study.tables import Column, Row, read_table
from linewright.study.text import label_fault

POINT_COLUMNS = (
    *(Column(name, least=-1e12) for name in ("x", "y")),
    Column("longitude", least=-360, most=360),
    Column("latitude", least=-90, most=90),
)
COLUMNS = (
    Column("bus", "bus", needed=True),
    Column("kv", needed=True, least=1e-3, most=2000),
    Column("area", "whole", most=1e9),
    Column("name", "text"),
    Column("near", "bus"),
    Column("note", "note"),
    *POINT_COLUMNS,
)

COORDINATE_COLUMNS = Column("bus", "bus", needed=True), *POINT_COLUMNS
LONGEST_NUMBER = 9  # digits


def with_new_buses(network: Network, path: Path) -> Network:
    faults, warnings, seen = Faults(), list(network.warnings), dict[str, int]()
    rows = read_table(path, COLUMNS, faults, warnings)
    ids = [_new_id(row, network, seen) for row in rows]
    places = [_place(row, network) for row in rows]
    faults.raise_any()
    old, new, homeless = network.buses, [], []
    areas, sizes = np.unique(old.area, return_counts=True)
    largest = int(areas[sizes.argmax()])
    for row, place, (bus_id, number) in zip(rows, places, _numbers(ids, old), strict=True):
        area = row["area"]
        if area is None:
            area = largest if place.near is None else old.area[place.near]
            homeless += [bus_id] if place.near is None else []
        new.append(Bus(bus_id, row["name"] or "", number, area=area, base_kv=row["kv"]))
    if homeless and len(areas) > 1:
        warnings.append(
            f"{path.name}: gives no area for bus {listed(homeless)}, so it is in area {largest}"
        )
    buses = as_columns(Buses, Bus, new, after=old)
    new_buses = dict(enumerate(places, len(old.id)))
    return replace(network, buses=buses, new_buses=new_buses, warnings=tuple(warnings))


def _numbers(ids: list[str], old: Buses) -> list[tuple[str, int]]:
    """Each id with its number in the exports: itself if that is free, or else the next one."""
    own = {i: int(i) for i in ids if i.isdecimal() and len(i) <= LONGEST_NUMBER}
    own = {bus_id: n for bus_id, n in own.items() if n > 0 and n not in old.number}
    free = count(max([int(old.number.max()), *own.values()]) + 1)
    return [(bus_id, own.get(bus_id) or next(free)) for bus_id in ids]


def read_coordinates(network: Network, variant: Variant) -> dict[int, tuple[float, float]]:
    """Each bus's coordinates, by its position: from the study's table, or else from the case."""
    table = variant.settings.report.coordinates
    if not table:
        return network.coordinates | _of_new_buses(network, network.x_per_degree)
    faults, found = Faults(), {}
    rows = read_table(variant.file(table), COORDINATE_COLUMNS, faults, [])
    latitudes = [row["latitude"] for row in rows if row["latitude"] is not None]
    squeeze = float(np.cos(np.radians(np.mean(latitudes)))) if latitudes else 1.0
    for row in rows:
        bus = row.find("bus", network.any_bus)
        if None not in (row["longitude"], row["latitude"]):
            point = (row["longitude"] * squeeze, row["latitude"])
        elif None in (point := (row["x"], row["y"])) and not row.faulty:
            row.refuse("x", "give x and y, or longitude and latitude")
        if bus in found:
            row.refuse("bus", f"bus {row['bus']} is repeated")
        if bus is not None:
            found[bus] = point
    faults.raise_any()
    return _of_new_buses(network, squeeze) | found


def _of_new_buses(network: Network, x_per_degree: float) -> dict[int, tuple[float, float]]:
    return {
        bus: (new.point[0] * (x_per_degree if new.is_in_degrees else 1), new.point[1])
        for bus, new in network.new_buses.items()
        if new.point
    }


def _new_id(row: Row, network: Network, seen: dict[str, int]) -> str:
    if row["bus"] is None:
        return ""
    bus_id = whole_number(str(row["bus"]))
    bus_id = str(int(bus_id)) if bus_id.isdecimal() else bus_id
    try:
        network.any_bus(bus_id)
        row.refuse("bus", f"{network.source} already has a bus {bus_id}")
    except UnknownName:
        if fault := label_fault(bus_id):
            row.refuse("bus", fault)
        elif seen.setdefault(bus_id, row.number) != row.number:
            row.refuse("bus", f"bus {bus_id} is repeated (first in row {seen[bus_id]})")
    return bus_id


def _place(row: Row, network: Network) -> NewBus:
    place = NewBus(near=row.find("near", network.bus))
    for one, other in (("x", "y"), ("longitude", "latitude")):
        if None not in (row[one], row[other]):
            place = replace(place, point=(row[one], row[other]), is_in_degrees=one != "x")
        elif (row[one], row[other]) != (None, None) and not row.faulty:
            row.refuse(one if row[one] is None else other, f"is empty; give both {one} and {other}")
    return place
