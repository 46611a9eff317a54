"""All of a study's `security.files`."""

from linewright.formats.case import security_files
from linewright.formats.lists.change_table import read_change_table
from linewright.formats.lists.contingencies import Contingency, read_con
from linewright.formats.lists.elements import Elements
from linewright.formats.lists.monitors import Monitors
from linewright.formats.lists.subsystems import Subsystems
from linewright.network.case import Network
from linewright.study.errors import Faults, InputError
from linewright.study.load import Variant


def read_lists(
    network: Network, variant: Variant, monitors: Monitors, faults: Faults, warnings: list[str]
) -> list[Contingency]:
    """Subsystems go first, as the others name them."""
    subsystems, found = Subsystems(Elements(network), faults), list[Contingency]()
    for path in sorted(security_files(variant).values(), key=lambda p: p.suffix.lower() != ".sub"):
        with faults.collecting():
            match path.suffix.lower():
                case ".sub":
                    subsystems.read(path)
                case ".mon":
                    monitors.read(path, subsystems, faults)
                case ".con":
                    found += read_con(path, subsystems, faults)
                case ".m":
                    found += (listed_ones := read_change_table(path, network, faults))
                    if not listed_ones:
                        subsystems.notes.lists_nothing(path)
                case _:
                    place = variant.place("security", "files")
                    raise InputError(f"{place}: {path} is none of .sub, .con, .mon and .m")
    warnings += subsystems.notes.warnings()
    return found
