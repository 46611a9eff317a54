"""Small studies whose answer turns on one attribute of their case, each with its right value."""

import pytest

from linewright.formats.case import read_case, read_file
from linewright.study.errors import InputError, UnknownName
from support.grids import triangle
from support.running import ROOT, plan, variant_of

FAULTS = ROOT / "tests" / "data" / "faults"


@pytest.mark.parametrize(
    ("name", "investment_musd", "warning"),
    [
        ("cgmes-equivalent-injection", 10, "60.0 MW (NEIGHBOUR): held at its target"),
        ("cgmes-hvdc-rating", 0, None),
        ("cgmes-in-service", 10, None),
        ("cgmes-node-names", 10, None),
        ("cgmes-shared-unit", 10, "(G2, G3): the running machines of one GeneratingUnit share"),
        ("cgmes-two-limit-sets", 10, "the limit set SUMMER rates 1 branch (TIE)"),
        ("pypsa-angle-limit", 10, None),
        ("pypsa-availability-twice", 0, "gives generators.p_max_pu, loads.p_set"),
        ("pypsa-energy-limit", 0, "not modelled: generators.e_sum_max (biogas)"),
        ("pypsa-num-parallel-0", 0, "lines.num_parallel with no type (second)"),
        ("pypsa-p-set", 10, "20.0 MW (chp): held at its p_set"),
        ("pypsa-peak-inactive-load", 10, "the highest load (2031-01-06 01:00:00)"),
        ("pypsa-pst-range", 0, None),
        ("xiidm-hvdc-range", 10, None),
        ("xiidm-low-limits", 10, None),
    ],
)
def test_the_plan(name, investment_musd, warning):
    summary = plan(FAULTS / name / "study.yaml").summary
    assert (summary["status"], summary["investment_musd"]) == ("optimal", investment_musd)
    others = [text for text in summary["warnings"] if "no generation costs" not in text]
    assert warning in others[0] if warning else not others


def test_a_piecewise_cost_is_paid():
    """A new line lets coal serve all 150 MW at 20 $/MWh, and spares a peaker at 100."""
    summary = plan(FAULTS / "pypsa-piecewise-cost" / "study.yaml").summary
    assert (summary["investment_musd"], summary["total_musd"]) == (10, pytest.approx(36.28))


def test_a_series_saved_with_semicolons():
    assert read_file(FAULTS / "pypsa-series-semicolon" / "net").buses.demand_mw.sum() == 860.5


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("pypsa-series-short", "generators-p_max_pu.csv: has 1 row, and the network has 2 snap"),
        ("pypsa-series-unknown-name", "match none of the loads: L1, L2; did you mean 'l1'"),
        ("netcdf-dimensions", "buses_i has 20,000,000 entries, .* the limit of 200,000"),
    ],
)
def test_the_refusal(name, cause):
    with pytest.raises(InputError, match=cause):
        read_case(variant_of(FAULTS / name / "study.yaml"))


def test_the_study_chooses_a_limit_set():
    study = FAULTS / "cgmes-two-limit-sets" / "study.yaml"
    winter = read_case(variant_of(study, limit_set="winter"))
    assert winter.branches.rate_a_mw == pytest.approx([120], abs=0.01)
    assert winter.warnings == (
        "grid: the limit set WINTER rates 1 branch (TIE), as limit_set asks",
    )
    with pytest.raises(InputError, match=r"limit_set: .* 'spring'; it has SUMMER, WINTER"):
        read_case(variant_of(study, limit_set="spring"))
    with pytest.raises(InputError, match="limit_set: grid has no sets of limits"):
        read_case(variant_of(FAULTS / "pypsa-p-set" / "study.yaml", limit_set="winter"))


def test_a_whole_number_as_pandas_writes_it(tmp_path):
    triangle().write(tmp_path)
    network = read_file(tmp_path / "toy.m")
    assert (network.bus("3.0"), network.branch("3.0"), network.generator("1.0")) == (2, 2, 0)
    assert network.branch("1.0-3.0") == network.branch("1-3")
    with pytest.raises(UnknownName, match=r"no branch 3\.5"):
        network.branch("3.5")

    (tmp_path / "net").mkdir()
    (tmp_path / "net" / "buses.csv").write_text("name\n3\n3.0\n")
    assert read_file(tmp_path / "net").bus("3.0") == 1
