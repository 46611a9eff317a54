import pytest

from linewright.operation.built_plan import BuiltPlan
from linewright.study.deadline import OutOfTime
from support.grids import Branch, Bus, Gen, Toy, line, triangle
from support.running import CONFIG, plan


def diagnosed(study, *arguments, **overrides):
    summary = plan(study, *arguments, **overrides).summary
    assert summary["status"] == "infeasible"
    found = [
        (f["stage"], f["block"], f["outage"], f["cause"], f["mw"]) for f in summary["findings"]
    ]
    return found, summary["diagnosis"]


@pytest.mark.parametrize("method", ["certified", "decomposed"])
def test_too_little_generation(method):
    stages = [{"years": 5}, {"years": 5, "load_scale": 1.25}]
    found, text = diagnosed(
        CONFIG / "rts24_one_stage.yaml", "lines_only", stages=stages, method=method
    )
    assert found == [(2, "peak", "", "too_little_generation", 157.5)]
    assert "157.5 MW short" in text and "generation_scale" in text


def test_too_much_minimum_output(tmp_path):
    toy = triangle()
    toy.gens[0].low = 190
    assert diagnosed(toy.write(tmp_path))[0] == [(1, "peak", "", "too_much_minimum_output", 40)]


def test_an_island_that_no_candidate_reaches(tmp_path):
    toy = triangle()
    toy.buses.append(Bus(77, 12))
    found, text = diagnosed(toy.write(tmp_path))
    assert found == [(1, "peak", "", "island", 12)]
    assert "joins bus 77 to the rest" in text


def test_every_insecure_outage_is_listed_and_the_advice_works(tmp_path):
    toy = triangle()
    toy.lines = []
    found, text = diagnosed(toy.write(tmp_path))
    assert sorted(found) == [(1, "peak", f"branch:{k}", "overload", 50) for k in (2, 3)]
    assert "the loss of branch 2 (1-3) overloads branch 3 (2-3) by 50.0 MW" in text
    assert "security.exclude: [2, 3]" in text
    assert plan(toy.write(tmp_path), security={"exclude": [2, 3]}).verdict.status == "optimal"


def test_a_corridor_is_named_once(tmp_path):
    lines = [line(2, 1, 1, max_circuits=2)]
    toy = Toy([Bus(1), Bus(2, 440)], [Gen(1, 500)], [Branch(1, 2)] * 2, lines)
    _, text = diagnosed(toy.write(tmp_path), security={"outages": "none"})
    assert "overloads the 4 circuits of 1-2 by 40.0 MW\n" in text
    assert "beside or around the 4 circuits of 1-2, for 40.0 MW." in text


def test_a_diagnosis_that_runs_out_of_time_keeps_what_it_has(tmp_path, monkeypatch):
    class TooSlow(BuiltPlan):
        def check(self, state, dispatch):
            if self.outages(state):
                raise OutOfTime
            return super().check(state, dispatch)

    monkeypatch.setattr("linewright.questions.least_overload.BuiltPlan", TooSlow)
    toy = triangle(solver={"time_limit_s": 600})
    toy.lines = []
    found, text = diagnosed(toy.write(tmp_path))
    assert found[0][3:] == ("overload", 50)
    assert "The diagnosis stopped in stage 1, after its 300 s" in text


def test_a_line_that_does_harm_is_not_blamed_on_the_grid(tmp_path):
    lines = [line(1, 2, 1, x=0.001, rating=20)]
    toy = Toy([Bus(1), Bus(2, 110)], [Gen(1, 200)], [Branch(1, 2)], lines)
    assert diagnosed(toy.write(tmp_path))[0] == [(1, "peak", "", "overload", 10)]


def test_a_budget_is_named_when_it_is_the_cause(tmp_path):
    _, text = diagnosed(triangle(stages=[{"years": 1, "budget_musd": 3}]).write(tmp_path))
    assert "within the budget" in text and "above 3" in text


def test_a_budget_below_what_is_required_announces_no_findings(tmp_path):
    toy = triangle(stages=[{"years": 1, "budget_musd": 3}], require=["line:2-3"])
    found, text = diagnosed(toy.write(tmp_path))
    assert not found and "within the budget.\nWhat would help" in text


def test_half_of_a_bundle_is_not_taken_for_a_plan(tmp_path):
    """The good line alone would do. With its weak partner, nothing is better than the grid."""
    good = line(1, 2, 1, id="good", requires="line:weak")
    weak = line(1, 2, 1, x=0.001, rating=20, id="weak", requires="line:good")
    toy = Toy([Bus(1), Bus(2, 110)], [Gen(1, 200)], [Branch(1, 2)], [good, weak])
    found, text = diagnosed(toy.write(tmp_path), security={"outages": "none"})
    assert found == [(1, "peak", "", "overload", 10)]
    assert text.startswith("No plan exists, whatever is built.")


def test_a_generator_that_nothing_can_cover(tmp_path):
    toy = triangle(security={"outages": "none", "generators": True})
    toy.gens[1].high = 120
    assert diagnosed(toy.write(tmp_path))[0] == [(1, "peak", "generator:1", "imbalance", 30)]


def test_a_dead_end_of_the_heuristic_is_not_called_infeasible(tmp_path):
    # The small line does for the first stage, and then overloads whatever is built beside it.
    lines = [line(1, 2, 1, rating=60) | {"id": "small"}, line(1, 2, 9, rating=200) | {"id": "big"}]
    stages = [{"years": 1}, {"years": 1, "load_scale": 1.75}]
    toy = Toy([Bus(1), Bus(2, 110)], [Gen(1, 300)], [Branch(1, 2)], lines, study={"stages": stages})
    toy.study["security"] = {"new_lines": False}
    assert plan(toy.write(tmp_path)).summary["total_musd"] == pytest.approx(9)
    summary = plan(toy.write(tmp_path), method="decomposed").summary
    assert summary["status"] == "unknown" and "heuristic failed in stage 2" in summary["note"]


def test_it_names_the_new_circuit_that_needs_a_twin(tmp_path):
    toy = Toy([Bus(1), Bus(2, 50)], [Gen(1, 300)], [], [line(1, 2, 1)])
    assert "Offer a twin for the new line 1-2" in plan(toy.write(tmp_path)).summary["diagnosis"]
    toy.lines[0]["max_circuits"] = 2
    assert plan(toy.write(tmp_path)).summary["total_musd"] == 2


def test_it_names_the_candidates_that_come_too_late(tmp_path):
    toy = triangle()
    toy.lines = [line(1, 3, 5, earliest_year=3)]
    summary = plan(toy.write(tmp_path)).summary
    assert "Bring the earliest_year of line:1-3 forward to 1" in summary["diagnosis"]
    assert "no plan can build line:1-3, whose earliest_year" in " ".join(summary["warnings"])
