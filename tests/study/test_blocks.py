import numpy as np
import pandas as pd
import pytest

from linewright.problem.from_study import read_problem
from linewright.study.blocks import blocks_from, read_year
from linewright.study.errors import InputError
from linewright.study.yaml_file import read_yaml
from support.commands import said_by
from support.grids import triangle
from support.running import CONFIG, ROOT, plan, variant_of


def test_blocks_keep_the_hours_the_energy_and_the_extremes(tmp_path):
    rng, hour = np.random.default_rng(0), np.arange(8760)
    load = 0.65 + 0.2 * np.sin(hour * np.pi / 12) + rng.uniform(-0.1, 0.1, 8760)
    wind = rng.uniform(0, 1, 8760)
    year = pd.DataFrame({"hour": hour, "Load": load, "load:3": load * 0.9, "availability:1": wind})
    year.to_csv(tmp_path / "year.csv", index=False)
    output = said_by("blocks", "year.csv", "--count", 4, cwd=tmp_path)
    (tmp_path / "blocks.yaml").write_text(output.split("warning:")[0])
    blocks = read_yaml(tmp_path / "blocks.yaml").content["blocks"]

    assert sum(name.startswith("typical") for name in blocks) == 4
    assert sum(block["hours"] for block in blocks.values()) == 8760
    assert sum(b["hours"] * b["load"] for b in blocks.values()) == pytest.approx(
        load.sum(), rel=1e-4
    )
    assert blocks["highest_load"]["load"] == pytest.approx(load.max(), abs=1e-5)
    assert blocks["lowest_load"]["load"] == pytest.approx(load.min(), abs=1e-5)
    assert blocks["high_load_low_supply"]["availability"]["1"] < 0.05
    assert plan(triangle().write(tmp_path), blocks=blocks).verdict.status == "optimal"


def test_a_part_of_a_year_is_refused(tmp_path):
    (tmp_path / "day.csv").write_text("load\n" + "0.5\n" * 24)
    with pytest.raises(InputError, match="has 24 rows, and a year has 8,760"):
        read_year(tmp_path / "day.csv", [])


@pytest.mark.sweep
def test_the_examples_own_year_gives_blocks_with_its_energy(tmp_path):
    year = read_problem(variant_of(CONFIG / "gmlc.yaml"))
    blocks = blocks_from(read_year(ROOT / "cases" / "gmlc" / "year.csv", []), 3)
    stage = read_problem(variant_of(CONFIG / "gmlc.yaml", profiles=None, blocks=blocks)).stages[0]
    assert sum(period.hours * period.demand_mw.sum() for period in stage.periods) == pytest.approx(
        year.stages[0].hourly[0].total_demand_mw().sum(), rel=1e-4
    )
