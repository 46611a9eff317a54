"""The page's worst outages, and their corrective actions in words."""

import io

import pandas as pd
import pytest

from linewright.report.worst_outages import worst_of
from support.grids import Branch, Bus, Gen, Toy, triangle
from support.running import plan


def listed(draft):
    outages = pd.read_csv(io.StringIO(draft.files["outages.csv"]))
    return outages, worst_of(draft.problem, draft.verdict.solution, outages, draft.summary, 10)


def test_each_outage_is_listed_once_with_the_units_that_move(tmp_path):
    blocks = {"peak": {"hours": 10}, "day": {"load": 0.9, "hours": 10}}
    draft = plan(triangle(blocks=blocks, stages=[{"years": 1}] * 2).write(tmp_path))
    worst = listed(draft)[1]
    assert sorted(row.state.outage.name for row in worst) == [
        "branch:1",
        "branch:2",
        "branch:3",
        "line:2-3",
    ]
    assert worst[0].moves == [
        "Generator 1 at bus 1: down 50.0 MW",
        "Generator 2 at bus 2: up 50.0 MW",
    ]


def test_the_worst_outage_of_a_year_is_listed_though_its_hour_is_not_shown(tmp_path):
    """The wind at bus 1 loads the lines most in an hour that is extreme in no other way."""
    gens = [Gen(1, 180, 0), Gen(2, 400, 50), Gen(2, 400, 1)]
    toy = Toy([Bus(1, kind=3), Bus(2, 300)], gens, [Branch(1, 2)] * 2)
    kinds = [(1, 0, 0), (0.3, 0, 1), (0.7, 0.9, 0.1), *[(0.7, 0.5, 0.3)] * 50]
    toy.hours = [
        dict(zip(("load", "availability:1", "availability:3"), kind, strict=True)) for kind in kinds
    ]
    draft = plan(toy.write(tmp_path))
    outages, (first, _) = listed(draft)
    assert outages.loading_before.max() < 1 and draft.summary["worst_outage_state"]["hour"] == 3
    assert (
        first.loading_before == pytest.approx(1.62) == draft.summary["worst_loading_before_action"]
    )
    assert first.problem.period_label(first.state) == "stage 1, hour 3"
    assert (first.overload_before_mw, first.loading_after) == pytest.approx((62, 1))
