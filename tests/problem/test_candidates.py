import pytest

from linewright.problem.from_study import read_problem
from linewright.study.errors import InputError
from support.grids import Branch, line, triangle
from support.running import variant_of


def test_ids_default_to_the_row_and_a_site_may_go_by_its_ends(tmp_path):
    toy = triangle()
    for row in toy.lines:
        del row["id"]
    toy.cvsrs = [{"from_bus": 3, "to_bus": 2, "cost_musd": 1}, {"branch": "1-2", "cost_musd": 1}]
    projects = read_problem(variant_of(toy.write(tmp_path))).projects
    assert [f"{p.kind} {p.id}" for p in projects] == ["line 1", "line 2", "cvsr 3", "cvsr 1"]
    assert (projects[2].min_share, projects[2].max_share) == (0, 0.2)


def test_every_fault_of_every_table_comes_in_one_go(tmp_path):
    toy = triangle(security={"exclude": ["1-2", 9], "fixed_generators": [7], "outages": [5]})
    toy.branches += [Branch(1, 2, -0.3), Branch(2, 3, status=0)]
    toy.lines = [line(1, 9, 1), line(2, 2, 1), line(1, 3, -1), line(1, 3, 1), line(1, 2, 1, x=0)]
    toy.lines.append(line(2, 3, 1, max_circuits=10**6))
    toy.cvsrs = [{"branch": 4}, {"branch": 2, "from_bus": 2}, {"branch": 3, "min_share": 0.3}]
    toy.cvsrs = [site | {"cost_musd": 1} for site in [*toy.cvsrs, {"branch": 5}]]
    with pytest.raises(InputError) as error:
        read_problem(variant_of(toy.write(tmp_path)))
    expected = [
        "lines.csv, row 2, column to_bus: there is no bus 9",
        "lines.csv, row 3, column to_bus: the line runs from bus 2 to itself",
        "lines.csv, row 4, column cost_musd: -1 is negative",
        "lines.csv, row 5, column id: the id 1-3 is repeated (first in row 4)",
        "lines.csv, row 6, column x_pu: must be above 0",
        "lines.csv, row 7, column max_circuits: 1000000 is above the limit of 20",
        "cvsr.csv, row 2, column branch: branch 4 has x = -0.3",
        "cvsr.csv, row 3, column branch: branch 2 joins buses 1 and 3",
        "cvsr.csv, row 4, column min_share: is above max_share",
        "cvsr.csv, row 5, column branch: branch 5 is out of service",
        "security.exclude: several branches join buses 1 and 2; name one of 1, 4",
        "security.exclude: there is no branch 9",
        "security.outages: branch 5 is out of service",
        "security.fixed_generators: there is no generator 7",
    ]
    assert len(error.value.faults) == len(expected)
    assert [fault for fault in expected if fault not in str(error.value)] == []


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"change": "grow", "factor": 2}, "did you mean 'growth'"),
        ({"change": "growth", "area": 8, "factor": 2}, "there is no area 8"),
        ({"change": "load", "bus": 3}, "column mw: is empty, and a load needs it"),
        ({"change": "retirement", "generator": 1, "mw": 5}, "means nothing for a retirement"),
        ({"change": "retirement", "generator": "coal"}, "there is no generator coal"),
        ({"change": "plant", "generator": 2, "bus": 1, "mw": 5, "cost_per_mwh": 0}, "its own id"),
    ],
)
def test_forecast_faults(change, expected, tmp_path):
    toy = triangle()
    toy.forecast = [{"year": 1, **change}]
    with pytest.raises(InputError, match=f"forecast.csv, row 2.*{expected}"):
        read_problem(variant_of(toy.write(tmp_path)))
