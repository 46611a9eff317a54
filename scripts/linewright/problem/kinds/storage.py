"""A new store. Each unit that is built adds the same MW and MWh to it: see `network/storage.py`."""

from collections.abc import Iterator

from linewright.network.dc import Grid
from linewright.problem.equipment import MAX_UNITS, STORE_COLUMNS
from linewright.problem.kinds import kind
from linewright.problem.project import Project
from linewright.study.tables import Row


def read(row: Row, place: int, additions: kind.Additions) -> Iterator[Project]:
    if store := additions.stores.get(row["id"]):
        for circuit in range(store.count):
            ends, cost = (store.bus, store.bus), row["cost_musd"]
            yield Project(KIND.name, store.id, *ends, cost, circuit=circuit, units=store.units)


def words(project: Project, grid: Grid) -> str:
    return f"Store {project.id} at bus {grid.bus_label(project.from_bus)}"


ABOUT = (
    "A store, such as a battery, charges when power is cheap and discharges when it is dear. After "
    "an outage it is counted on only for the energy that it has in hand."
)
COLUMNS = *STORE_COLUMNS, MAX_UNITS
KIND = kind.Kind("storage", "storage", "store", COLUMNS, read, words, "#d1477a", "hexagon", ABOUT)
