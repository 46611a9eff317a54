"""Another workflow that uses this one as a Snakemake module."""

import json
import sys

import pytest
import yaml

from support.grids import Branch, Bus, Gen, Toy, line
from support.running import ROOT, command

SNAKEFILE = """
import yaml

study = yaml.safe_load(open("study.yaml"))
study["stages"][0]["load_scale"] = config["growth"]

rule all:
    input: "mine.json"

module tep:
    snakefile: {snakefile!r}
    config: study
    prefix: "tep"

use rule * from tep as tep_*

rule mine:
    input: "tep/results/study/base/summary.json"
    output: "mine.json"
    shell: "cp {{input}} {{output}}"
"""


@pytest.mark.slow
def test_it_follows_its_config_there_and_back(tmp_path):
    """One circuit of 100 MW is lost. 150 MW then needs one new circuit of 3 M$, and 300 two."""
    lines = [line(1, 2, 3, 0.1, 100) | {"max_circuits": 2}]
    study = {"stages": [{"years": 1}], "blocks": {"peak": {"load": 1.0, "hours": 1}}}
    study["security"] = {"outages": {"worst": 2}, "emergency_rating": 1}
    buses, branches = [Bus(1, kind=3), Bus(2, 150)], [Branch(1, 2, 0.1, 100)] * 2
    file = Toy(buses, [Gen(1, 1000, 0)], branches, lines, study=study).write(tmp_path)
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(yaml.safe_load(file.read_text())))
    (tmp_path / "Snakefile").write_text(SNAKEFILE.format(snakefile=str(ROOT / "Snakefile")))

    def run(growth):
        words = "--cores", 2, "--config", f"growth={growth}"
        said = command(*words, cwd=tmp_path, program=[sys.executable, "-m", "snakemake"])
        return json.loads((tmp_path / "mine.json").read_text())["total_musd"], said

    assert [run(1)[0], run(2)[0]] == [3, 6]
    total, said = run(1)
    assert (total, "solve_master" in said) == (3, False)
    assert "Nothing to be done" in run(1)[1]
    assert not (tmp_path / "results").exists()
