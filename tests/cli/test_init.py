from dataclasses import replace

from linewright.cli.init import SUGGESTED
from linewright.formats.case import read_case
from linewright.problem.from_study import read_problem
from linewright.suggest.candidates import suggest
from support.commands import said_by
from support.grids import Branch, Bus, Gen, Toy, triangle
from support.running import CONFIG, command, plan, rows, variant_of


def test_a_small_case_gets_a_circuit_and_a_site_for_each_line(tmp_path):
    (tmp_path / "my grid.m").write_text(triangle().case_text())
    said_by("init", "new study", "--case", "my grid.m", cwd=tmp_path)
    folder = tmp_path / "new study"
    lines, sites = rows(folder / "lines.csv"), rows(folder / "cvsr.csv")
    assert len(lines) == len(sites) == 3
    # 0.1 pu at 230 kV is 52.9 ohms, or 75.6 miles at 0.7 ohms a mile.
    assert (lines[0]["length_mi"], lines[0]["cost_musd"], sites[0]["cost_musd"]) == (
        "75.6",
        "102.06",
        "1.0",
    )
    assert all(row["note"].startswith("assumed") for row in lines + sites)
    assert plan(folder / "study.yaml", "with_cvsr").verdict.status == "optimal"
    assert plan(folder / "study.yaml", "all_kinds").verdict.status == "optimal"

    (folder / "lines.csv").write_text("edited")
    assert "already holds" in said_by("init", "new study", cwd=tmp_path, status=2)
    assert (folder / "lines.csv").read_text() == "edited"


def test_a_large_case_gets_enough_candidates_for_a_plan(tmp_path):
    said_by("init", "ieee", "--case", "pglib:case118_ieee", cwd=tmp_path)
    lines = rows(tmp_path / "ieee" / "lines.csv")
    assert 25 <= len(lines) < 50 and any("overloads call for it" in row["note"] for row in lines)
    assert plan(tmp_path / "ieee" / "study.yaml", "lines_only").verdict.status == "optimal"


def test_prices_rank_every_kind_and_coordinates_give_new_corridors(tmp_path):
    """A square with cheap power at one corner, and one weak side on its way to the far one."""
    sides = [
        Branch(1, 2, rating=40),
        *(Branch(*ends, rating=400) for ends in ((2, 3), (3, 4), (4, 1))),
    ]
    toy = Toy(
        [Bus(1, kind=3), Bus(2), Bus(3, 200), Bus(4)], [Gen(1, 400, 10), Gen(3, 400, 50)], sides
    )
    variant = variant_of(toy.write(tmp_path))
    corners = dict(enumerate([(0.0, 100.0), (0.0, 200.0), (100.0, 200.0), (100.0, 100.0)]))
    network = replace(read_case(variant), coordinates=corners)
    problems = [read_problem(variant, network)]
    found = suggest(network, [variant], problems, SUGGESTED, print).tables
    # One MW more on the weak side carries 2 MW at 40 $/MWh less, for 1,000 hours.
    assert found["upgrades"][0]["branch"] == "1" and "at 1.60 M$" in found["upgrades"][0]["note"]
    assert found["lines"][0]["id"] == "beside 1" and found["phase_shifters"][0]["branch"] == "1"
    (diagonal,) = (row for row in found["lines"] if row["id"].startswith("new"))
    assert (diagonal["id"], diagonal["length_mi"]) == ("new 1 to 3", round(75.6 * 2**0.5, 1))
    assert all(row["note"].startswith("assumed") for table in found.values() for row in table)


def test_the_candidates_let_an_overloaded_grid_run(tmp_path):
    """Seven times too much for one line and its series capacitor."""
    branches = [Branch(1, 2, 0.2), Branch(2, 3, -0.05)] * 2
    toy = Toy([Bus(1, kind=3), Bus(2), Bus(3, 1390)], [Gen(1, 2000, 10)], branches)
    (tmp_path / "grid.m").write_text(toy.case_text())
    assert "The intact grid overloads 4 branches" in said_by(
        "init", "s", "--case", "grid.m", cwd=tmp_path
    )
    summary = plan(tmp_path / "s" / "study.yaml", "lines_only").summary
    assert summary["status"] == "optimal"
    assert variant_of(tmp_path / "s" / "study.yaml").settings.security.unfixable == "set_aside"


def test_an_unknown_case_leaves_nothing_behind(tmp_path):
    output = said_by("init", "x", "--case", "pglib:case118_iee", cwd=tmp_path, status=2)
    assert "did you mean 'case118_ieee'" in output and not list(tmp_path.iterdir())


def test_check_says_what_it_understood_even_of_an_infeasible_study(tmp_path):
    triangle(stages=[{"years": 5}, {"years": 5, "load_scale": 3}]).write(tmp_path)
    output = said_by("check", "toy.yaml", cwd=tmp_path)
    assert "3 buses, 3 branches in service, 2 generators" in output and "50.0 MW short" in output
    assert not (tmp_path / "results").exists()
    assert "1 skipped" in said_by("check", CONFIG / "config.yaml", cwd=tmp_path)
    triangle(solver={"name": "nosuch"}).write(tmp_path)
    assert "no MILP solver 'nosuch'" in said_by("check", "toy.yaml", cwd=tmp_path, status=2)


def test_a_study_cannot_read_the_results_that_it_would_replace(tmp_path):
    plan(triangle().write(tmp_path), into=tmp_path / "results" / "toy" / "base")
    triangle(plan="results/toy/base/plan.csv").write(tmp_path)
    for name in ("check", "run"):
        assert "use a copy" in command(name, "toy.yaml", cwd=tmp_path, status=2)
    assert rows(tmp_path / "results/toy/base/plan.csv")
