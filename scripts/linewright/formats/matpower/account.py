"""What a MATPOWER case holds beyond the model: its other fields, and its solved state."""

from dataclasses import replace

import numpy as np

from linewright.formats.ledger import Ledger, vocabulary
from linewright.formats.matpower.matlab import Fields
from linewright.formats.solved import at_voltages
from linewright.network.case import Network, SolvedState

# Labels, settings and results: none of them is equipment.
DESCRIPTIVE = {"version", "areas", "name", "gentype", "genfuel", "bus_coords", "branch_length"}
SETTINGS = vocabulary(
    "order success et iterations f x om mu var lin nle nli qdc nlc cost raw userfcn mpopt options "
    "internal softlims"
)

# PowerModels' equipment: the column that gives its size in MW.
SIZE_COLUMNS = {"storage": 6, "switch": 5, "branchdc": 5, "load": 1}

COUNTED = "bus", "gen", "branch", "dcline"
VM, VA, PF, PT, ANGMIN, ANGMAX = 7, 8, 13, 15, 11, 12


def accounted(network: Network, fields: Fields, read: set[str]) -> Network:
    ledger, tables = Ledger(network.source), fields.tables
    ledger.enter("bus", network.buses.in_service)
    ledger.enter("gen", network.generators.in_service)
    ledger.enter("branch", network.branches.in_service)
    links = len(tables["dcline"].rows) if "dcline" in tables else 0
    ledger.enter("dcline", np.arange(links) < len(network.dclines))
    unused = [name.split(".")[0] for name in tables if "." in name] + fields.others
    for name, table in tables.items():
        if name in read | DESCRIPTIVE | SETTINGS or "." in name:
            continue
        if sum(map(len, table.rows)) > 1:
            at = SIZE_COLUMNS.get(name)
            sizes = [abs(row[at]) for row in table.rows if at and row[at:]]
            ledger.leave_out(name, mw=sum(sizes) if sizes else None, count=len(table.rows))
    unused = [name for name in dict.fromkeys(unused) if name not in DESCRIPTIVE | SETTINGS]
    branch = np.zeros((len(network.branches.id), PT + 1))
    for row, values in zip(branch, tables["branch"].rows, strict=True):
        row[: len(values)] = values[: len(row)]
    widest = np.abs(branch[network.branches.in_service, ANGMIN : ANGMAX + 1])
    if np.any((widest > 0) & (widest < 360)):
        unused.insert(0, "angle limits")
    if unused:
        ledger.note(f"not modelled: {', '.join(unused)}")
    bus = np.array(tables["bus"].rows)
    solved = at_voltages(network, bus[:, VM], bus[:, VA])
    if np.nan_to_num(branch[:, PF]).any():
        solved = SolvedState("flows", network.generators.output_mw, branch[:, PF], branch[:, PT])
    written = {name: rows for name, rows in fields.rows_written.items() if name in COUNTED}
    fuels = enumerate(fields.texts.get("genfuel", [])[: len(network.generators.id)])
    weather_driven = tuple(row for row, fuel in fuels if fuel.strip().lower() in ("wind", "solar"))
    return ledger.close(replace(network, solved=solved, weather_driven=weather_driven), written)
