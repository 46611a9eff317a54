"""`linewright suggest`: with its candidates, no outage need be set aside."""

import pytest
import yaml

from linewright.cli.suggest import suggest
from linewright.study.errors import InputError
from linewright.study.load import load_study
from support.commands import said_by
from support.edges import EdgeStudy
from support.grids import Branch, Bus, Gen, Toy, line, triangle, write_csv
from support.running import ROOT, built, plan, rows

SET_ASIDE = {"unfixable": "set_aside"}
SECURED = "With these candidates a plan survives every outage."


def ring(**study):
    """Four buses on a square, and a new one with 250 MW just outside the side from 2 to 3."""
    buses = [Bus(1, kind=3), Bus(2, 20), Bus(3, 20), Bus(4, 20), Bus(5)]
    sides = [Branch(n, n % 4 + 1, 0.02, 150) for n in range(1, 5)]
    forecast = [{"year": 1, "change": "flat_load", "bus": 5, "mw": 250}]
    return Toy(buses, [Gen(1, 900, 10)], sides, forecast=forecast, new_buses=[5], study=study)


def test_a_new_bus_gets_spurs_and_loops_by_its_coordinates(tmp_path, capsys):
    toy = ring(security=SET_ASIDE | {"new_lines": True}, report={"coordinates": "map.csv"})
    study = toy.write(tmp_path / "own")
    corners = enumerate([(0, 0), (100, 0), (100, 100), (0, 100)], 1)
    write_csv(study.parent / "map.csv", [{"bus": n, "x": x, "y": y} for n, (x, y) in corners])
    write_csv(study.parent / "buses.csv", [{"bus": 5, "kv": 230, "x": 110, "y": 25}])
    before = {file: file.read_bytes() for file in study.parent.iterdir()}
    suggest(study, tmp_path / "more")
    assert SECURED in capsys.readouterr().out
    assert before == {file: file.read_bytes() for file in study.parent.iterdir()}
    lines = {row["id"]: row for row in rows(tmp_path / "more" / "suggested_lines.csv")}
    into, out = lines["loop 2 into 5"], lines["loop 2 out of 5"]
    assert (into["replaces"], into["requires"]) == ("2", "line:loop 2 out of 5")
    assert float(out["x_pu"]) - float(into["x_pu"]) == pytest.approx(0.02 * (0.75 - 0.25), rel=0.01)
    assert float(lines["new 5 to 2"]["length_mi"]) < float(lines["new 5 to 3"]["length_mi"])
    draft = plan(tmp_path / "more" / "study.yaml")
    assert draft.summary["status"] == "optimal" and not draft.summary["caveats"]
    assert ("substation", "5", 1) in built(draft) and not draft.summary["loads_on_one_circuit"]


def test_without_coordinates_the_assumption_is_stated(tmp_path):
    study = ring().write(tmp_path)
    write_csv(tmp_path / "buses.csv", [{"bus": 5, "kv": 345, "near": 3}])
    assert "as if the bus lay 5 miles from bus 3" in said_by("suggest", study, "more", cwd=tmp_path)
    first = rows(tmp_path / "more" / "suggested_lines.csv")[0]
    assert first["id"] == "new 5 to 3" and "a transformer" in first["note"]
    assert plan(tmp_path / "more" / "study.yaml").summary["status"] == "optimal"


def test_no_line_is_offered_to_the_star_point_of_a_transformer(tmp_path):
    write_csv(tmp_path / "buses.csv", [{"bus": 900, "kv": 230}])
    write_csv(tmp_path / "load.csv", [{"year": 1, "change": "load", "bus": 900, "mw": 60}])
    study = {"case": str(ROOT / "tests" / "data" / "five_bus_v35.raw"), "buses": "buses.csv"}
    study |= {"forecast": "load.csv", "stages": [{"years": 1}], "blocks": {"peak": {"hours": 1}}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
    suggest(tmp_path / "study.yaml", tmp_path / "more")
    ends = {row["to_bus"] for row in rows(tmp_path / "more" / "suggested_lines.csv")}
    assert "102" in ends and "308" not in ends


def test_the_hard_hour_of_a_year_need_not_be_an_extreme_one(tmp_path):
    """The plant at the far end is missing in one hour of middling load and ample wind."""
    gens = [Gen(1, 900, 10), Gen(2, 700, 0), Gen(1, 2000, 0)]
    toy = Toy([Bus(1, kind=3), Bus(2, 800)], gens, [Branch(1, 2)] * 2)
    toy.study = {"security": SET_ASIDE}
    toy.hours = [
        {"load": 1 - n / 100, "availability:2": 1, "availability:3": n / 60} for n in range(60)
    ]
    toy.hours[30]["availability:2"] = 0
    study = toy.write(tmp_path)
    assert "linewright suggest" in plan(study).summary["diagnosis"]
    suggest(study, tmp_path / "more")
    lines = rows(tmp_path / "more" / "suggested_lines.csv")
    assert sum(int(row["max_circuits"]) for row in lines) >= 5  # for 560 MW, with one lost
    assert not plan(tmp_path / "more" / "study.yaml").summary["caveats"]


def test_it_says_why_nothing_can_help(tmp_path, capsys):
    toy = triangle(security=SET_ASIDE | {"generators": True})
    toy.gens[1].high = 100
    suggest(toy.write(tmp_path), tmp_path / "more")
    told = capsys.readouterr().out
    assert "No suggested candidate can secure 1 outage" in told and "That takes generation" in told
    assert "the loss of generator 1 leaves 50.0 MW" in told


def test_init_stops_at_three_circuits_and_suggest_goes_on(tmp_path, capsys):
    # Without the transformer, which is offered no twin, 100 MW take seven circuits of 15 MW.
    branches = [Branch(1, 2, x=0.01, tap=1.01), Branch(1, 2, x=1.0, rating=15)]
    Toy([Bus(1), Bus(2, 100)], [Gen(1, 300, 10)] * 2, branches).write(tmp_path / "toy")
    (case,) = (tmp_path / "toy").glob("*.m")
    said = said_by("init", "s", "--case", case, cwd=tmp_path)
    assert "Adding 3 circuits is not enough; `linewright suggest` tries more." in said
    assert max(int(row["max_circuits"]) for row in rows(tmp_path / "s" / "lines.csv")) == 3
    suggest(tmp_path / "s" / "study.yaml", tmp_path / "more")
    assert "With these candidates a plan survives every outage." in capsys.readouterr().out


def test_a_bus_whose_substation_is_forbidden_is_not_said_to_lack_generation(tmp_path, capsys):
    toy = ring(forbid=["substation:5"])
    toy.substations = [{"bus": 5, "cost_musd": 1}]
    suggest(toy.write(tmp_path), tmp_path / "more")
    (why,) = (text for text in capsys.readouterr().out.splitlines() if text.startswith("  - "))
    assert "no branch joins bus 5 to the main grid" in why and "see forbid" in why


def test_it_is_the_same_study_and_each_variant_keeps_its_kinds(tmp_path):
    variants = {"plain": {"candidates": {"cvsr": None}}, "both": None, "none": {"candidates": None}}
    toy = triangle(variants=variants, forbid=["line:2-3"], report={"title": "1.10"})
    toy.cvsrs = [{"branch": 1, "cost_musd": 1}]
    toy.lines.append(line(1, 3, 3) | {"id": "beside 1"})
    suggest(study := toy.write(tmp_path), tmp_path / "a" / "b")
    old, new = load_study(study), load_study(tmp_path / "a" / "b" / "study.yaml")
    assert new.name == old.name
    for name, variant in new.variants.items():
        same = {"candidates": old.variants[name].settings.candidates, "case": "toy.m"}
        assert variant.settings.model_copy(update=same) == old.variants[name].settings
    plain, both, none = (variant.settings.candidates for variant in new.variants.values())
    assert plain.lines == both.lines == ["../../lines.csv", "suggested_lines.csv"]
    assert (plain.cvsr, both.cvsr[1], none.lines) == (None, "suggested_cvsr.csv", None)
    assert [row["id"] for row in rows(new.path.parent / plain.lines[1])] == ["beside 1 (2)"]
    assert yaml.safe_load(new.path.read_text())["case"] == "../../toy.m"
    assert plan(new.path, "both").summary["status"] == "optimal"
    with pytest.raises(InputError, match=r"already holds study\.yaml"):
        suggest(study, tmp_path / "a" / "b")


@pytest.mark.parametrize("seed", range(3, 800, 41))
def test_what_it_promises_holds_with_any_features(seed, tmp_path, capsys):
    assert broken_promise(seed, tmp_path, capsys) is None


@pytest.mark.sweep
@pytest.mark.parametrize("first", range(0, 800, 50))
def test_hundreds(first, tmp_path, capsys):
    found = (
        broken_promise(seed, tmp_path / str(seed), capsys) for seed in range(first, first + 50)
    )
    assert not list(filter(None, found))


def broken_promise(seed, folder, capsys):
    edge = EdgeStudy(seed)
    for key in ("plan", "method", "questions", "require"):
        edge.study.pop(key, None)
    for stage in edge.study["stages"]:
        stage.pop("budget_musd", None)
    edge.security |= SET_ASIDE | {"ac": False}
    edge.study["solver"] = {"gap": 0.5}
    try:
        suggest(edge.toy.write(folder), folder / "more")
    except InputError as error:
        return None if "lowers a part" in str(error) else f"seed {seed}: {error}"
    if SECURED not in (told := capsys.readouterr().out):
        is_barred = "forbid" in edge.study and "see forbid" in told
        has_a_cause = is_barred or "That takes generation" in told or "interface" in told
        return None if has_a_cause else f"seed {seed}: {told}"
    summary = plan(folder / "more" / "study.yaml").summary
    is_kept = summary["total_musd"] is not None and not summary["outages_set_aside"]
    return None if is_kept else f"seed {seed} ends {summary['status']} with {summary['caveats']}"


def test_one_corridor_has_one_price_and_a_killed_run_can_be_repeated(tmp_path):
    sides = [Branch(1, 2, 0.02, 60), Branch(1, 2, 0.08, 15), Branch(2, 3, 0.02, 200)]
    toy = Toy([Bus(1, kind=3), Bus(2, 90), Bus(3)], [Gen(1, 900, 10)], sides)
    toy.study = {"security": {"outages": "none"}, "report": {"coordinates": "map.csv"}}
    study, more = toy.write(tmp_path), tmp_path / "more"
    write_csv(tmp_path / "map.csv", [{"bus": n, "x": n, "y": 0} for n in (1, 2, 3)])
    suggest(study, more)
    beside = [row for row in rows(more / "suggested_lines.csv") if row["to_bus"] == "2"]
    assert len(beside) == 2 and len({row["cost_musd"] for row in beside}) == 1
    assert "length from coordinates" in beside[0]["note"]
    (more / "study.yaml").unlink()
    suggest(study, more)
    (more / "study.yaml").unlink()
    (more / "suggested_lines.csv").write_text("edited")
    with pytest.raises(InputError, match=r"already holds suggested_lines\.csv"):
        suggest(study, more)
