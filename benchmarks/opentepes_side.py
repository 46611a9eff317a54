"""openTEPES's side of the race on expansion. It reads tables as JSON, and prints its result.

openTEPES is AGPL, and is only run. The tables that the study has no use for are left empty, under
the headers of the example case that it installs.
"""

import json
import sys
import tempfile
import time
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import highspy
import pandas as pd
from openTEPES.openTEPES import openTEPES_run

EXAMPLE, CASE = "9n", "race"
TIME = ["Period", "Scenario", "LoadLevel"]


def write_case(folder: Path, tables: dict[str, list[dict[str, Any]]]) -> None:
    for example in Path(str(resources.files("openTEPES")), "cases", EXAMPLE).glob("oT_D*.csv"):
        name = example.stem.removeprefix("oT_").removesuffix(f"_{EXAMPLE}")
        header = list(pd.read_csv(example, nrows=0, encoding="utf-8-sig"))
        if name not in tables:  # a time series, by area or by generator
            of_what = "Dict_Area" if header[3].startswith("Area") else "Dict_Generation"
            names = [next(iter(row.values())) for row in tables[of_what]]
            table = pd.DataFrame(tables["Data_Duration"]).reindex(columns=TIME + names)
        else:
            table = pd.DataFrame(tables[name])
            table = table if name == "Data_Demand" else table.reindex(columns=header)
        table.to_csv(folder / f"oT_{name}_{CASE}.csv", index=False)


def hold_highs_to(options: dict[str, float]) -> None:
    """openTEPES asks for a gap of 1%, and has no setting for it."""
    run = highspy.Highs.run

    def with_options(highs: Any) -> Any:
        for name, value in options.items():
            highs.setOptionValue(name, value)
        return run(highs)

    highspy.Highs.run = with_options


if __name__ == "__main__":
    given = json.load(sys.stdin)
    hold_highs_to(given["options"])
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name, CASE)).mkdir()
        write_case(folder, given["tables"])
        started = time.perf_counter()
        model = openTEPES_run(name, CASE, "highs", "No", "No")
        seconds = time.perf_counter() - started
    found = {"total": model.vTotalSCost(), "seconds": seconds}
    print(json.dumps(found | {"version": metadata.version("openTEPES")}))
