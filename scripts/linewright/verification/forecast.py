"""The rows of a study's forecast tables."""

from linewright.study.errors import Faults
from linewright.study.load import Variant
from linewright.study.tables import Column, Row, read_table

COLUMNS = (
    Column("year", "whole", needed=True),
    Column("change", "text", needed=True),
    Column("bus", "bus"),
    Column("area", "whole"),
    Column("generator", "text"),
    Column("factor", is_factor=True),
    *(Column(name, least=-1e12) for name in ("mw", "min_mw", "cost_per_mwh", "co2_t_per_mwh")),
)


class Forecast:
    """`by_future` has the study's own rows, and then each future's. One with no futures has ""."""

    def __init__(self, variant: Variant) -> None:
        settings, faults = variant.settings, Faults()

        def read(table: str | None) -> list[Row]:
            rows = read_table(variant.file(table), COLUMNS, faults, []) if table else []
            for row in rows:
                row.values["change"] = str(row["change"]).lower().replace(" ", "_")
            return rows

        common = read(settings.forecast)
        self.by_future = {
            name: common + read(future.forecast) for name, future in settings.futures.items()
        } or {"": common}
        every = *self.by_future.values(), *map(read, variant.other_forecasts)
        self.plants = [row for rows in every for row in rows if row["change"] == "plant"]
        self.interruptible = [r for rows in every for r in rows if r["change"] == "interruptible"]
        faults.raise_any()
