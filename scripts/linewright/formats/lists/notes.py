"""What the `.sub`, `.con` and `.mon` files hold that plays no part, as one warning of each kind."""

from dataclasses import dataclass, field
from pathlib import Path

from linewright.formats.lists.records import Record
from linewright.study.errors import counted, listed


@dataclass
class Notes:
    of_no_use: list[str] = field(default_factory=list)
    empty: list[str] = field(default_factory=list)
    shunts: list[str] = field(default_factory=list)

    def skip(self, record: Record) -> None:
        """For a record that changes no MW, and sets no limit on any."""
        self.of_no_use.append(_named(record))

    def keeps_drawing(self, record: Record, mw: float) -> None:
        """For the loss of a shunt at a bus whose shunts draw real power."""
        self.shunts.append(f"{mw:,.1f} MW in {_named(record)}")

    def selects_nothing(self, record: Record) -> None:
        self.empty.append(_named(record))

    def lists_nothing(self, path: Path) -> None:
        self.empty.append(f"{path.name}, line 1 to its end")

    def warnings(self) -> list[str]:
        found = []
        if self.of_no_use:
            found.append(
                f"skipped {counted(len(self.of_no_use), 'record')} that a DC study has no use for: "
                f"{listed(self.of_no_use, most=4)}"
            )
        if self.empty:
            found.append(f"nothing is selected by {listed(dict.fromkeys(self.empty))}")
        if self.shunts:
            shunts = listed(self.shunts, most=4)
            found.append(f"a shunt that is lost goes on drawing its real power: {shunts}")
        return found


def _named(record: Record) -> str:
    return f"{Path(record.place).name} (`{' '.join(record.line.split())[:50]}`)"
