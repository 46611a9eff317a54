"""What real MATPOWER cases hold, and the right reading of each."""

import numpy as np
import pytest
from scipy.io import savemat

from linewright.formats.case import read_file, read_named
from linewright.problem.from_study import read_problem
from linewright.study.errors import InputError
from support.grids import Branch, Bus, Gen, Toy, triangle, write_csv
from support.outside import our_flows, pypower_flows
from support.running import built, plan, rows, variant_of

MESSY = """function grid = messy  % it's a 100% odd case
%{
grid.baseMVA = 1;
%}
grid.version = '2'; grid.baseMVA = 150/3;
grid.bus = [ % bus_i ... type
  900001, 3, 50/2, 0, 0, 0, 1, 1, 0, 135/sqrt(3), 1, 1.1, 0.9, 77
% 5 1 999 0 0 0 1 1 0 0 1 1.1 0.9 77
  7 1 1e-3 0 2 0 ... the row goes on
     1 1 0 0 1 1.1 0.9 77;  12 1 10 - 4 -1 0 0 1 1 0 0 1 1.1 0.9 77;
];
grid.gen = [900001 0 0 Inf -Inf 1 100 1 2^3*10 -5];
grid.branch = [
  7 900001 0 0.1 0 Inf 0 0 0.98 -2 1 -30 30;
  12 7 0 -0.1 0 40 0 0 0 0 1 0 0;
];
grid.gencost = [2 0 0 2 11 0; 2 0 0 2 99 0];
grid.bus_name = { 'Zürich %1'; 'it''s ] here'; "x}" };
grid.storage = [7 0 0 20 80 35 30]; grid.success = 1; grid.order.state = [1 2];
end
"""


def network(folder, text, encoding="utf-8"):
    (folder / "case.m").write_bytes(text.encode(encoding))
    return read_file(folder / "case.m")


def problem(toy, folder, edit=lambda text: text):
    study = toy.write(folder)
    (folder / "toy.m").write_text(edit(toy.case_text()))
    return read_problem(variant_of(study))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "latin-1"])
def test_matlab_syntax(encoding, tmp_path):
    read = network(tmp_path, MESSY.replace("\n", "\r\n"), encoding)
    assert (read.base_mva, read.buses.number.tolist()) == (50, [900001, 7, 12])
    assert read.buses.demand_mw.tolist() == [25, 0.001, 6]
    assert read.buses.base_kv[0] == pytest.approx(135 / 3**0.5)
    assert (read.generators.min_mw[0], read.generators.max_mw[0]) == (-5, 80)
    assert read.generators.cost[0].price_per_mwh == 11
    assert read.branches.rate_a_mw.tolist() == [0, 40]
    assert read.buses.name == ("Zürich %1", "it's ] here", "x}")
    assert read.warnings == (
        "case.m: not modelled: 1 storage record of 30.0 MW",
        "case.m: not modelled: angle limits",
    )


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("end\n", "grid = scale_load(2, grid);", "line 20: `grid = scale_load("),
        ("end\n", "grid.bus(:, 3) = rand(3, 1);", "'rand' is not a number"),
        ("end\n", "grid.bus(4, :) = 1;", "not a whole number from 1 to 3"),
        ("end\n", "grid.branch(1, :) = [];", "differ in size"),
        ("end\n", "for k = 1:3\n grid.bus(k, 3) = 0; end", "'for' is not followed"),
        ("end\n", "grid.bus(:, 3) = grid.bus * grid.bus;", "a product of matrices"),
        ("end\n", "x = 1:1e12;", "too long"),
        ("end\n", "system('touch x');", "line 20: `system("),
        ("100 1 2^3*10 -5];", "100 1 80 -5]';", "line 12: "),
        ("2^3*10", "rand(1)", "line 12: 'rand' is not a number"),
        ("12 7 0", "13 7 0", "line 15, branch row 2, column fbus: 13 is not a bus"),
        ("12 7 0 -0.1", "12 7 0 NaN", "column x: nan is not a finite number"),
        ("77;  12 1", "77;  7 1", "line 10, bus row 3, column bus_i: 7 is repeated"),
        ("0 0 1 0 0;", "0 0;", "branch row"),
        ("2 0 0 2 99 0]", "2 0 0 2 99 0; 2 0 0 2 1 0]", "gencost has 3 rows for 1 generators"),
        ("35 30];", "35 30", "never closed"),
        ("grid.gen =", "grid.generators =", "has no mpc.gen"),
    ],
)
def test_refusals_name_the_line(old, new, expected, tmp_path):
    assert old in MESSY
    with pytest.raises(InputError) as error:
        network(tmp_path, MESSY.replace(old, new))
    assert "case.m" in str(error.value) and expected in str(error.value)


@pytest.mark.parametrize(
    ("statements", "loads"),
    [
        ("grid.bus(:, 3) = grid.bus(:, 3) / 1e3;", [0.025, 1e-6, 0.006]),
        ("define_constants; k = 2, grid.bus(2:end, [PD QD]) = k^2;", [25, 4, 4]),
        ("[~, ~, ~, ~, ~, ~, P] = idx_bus;\ngrid.bus(1, P) = -grid.baseMVA;", [-50, 0.001, 6]),
        ("k = find(grid.bus(:, 3) > 1 & grid.bus(:, 1) < 99); grid.bus(k, 3) = 0;", [25, 0.001, 0]),
        ("grid.bus(grid.bus(:, 2) == 1, 3) = [3 4] .* [2 5];", [25, 6, 20]),
        (
            "on = 0;\nif on\n quit\nelseif ~on\n grid.bus(1, 3) = 1;\nelse\n quit\nend",
            [1, 0.001, 6],
        ),
        ("return\ngrid.bus(:, 3) = 0;", [25, 0.001, 6]),
    ],
)
def test_arithmetic_after_the_tables_is_applied(statements, loads, tmp_path):
    read = network(tmp_path, MESSY.replace("end\n", statements + "\nend\n"))
    assert read.buses.demand_mw.tolist() == pytest.approx(loads)


def test_a_published_feeder_has_its_published_load_and_ohms():
    """Baran and Wu's 33 buses take 3,715 kW, and their first line has 0.047 ohms at 12.66 kV."""
    read = read_named("matpower:case33bw")
    assert read.buses.demand_mw.sum() == pytest.approx(3.715)
    assert read.branches.x_pu[0] * 12.66**2 / read.base_mva == pytest.approx(0.047)


def odd_grid():
    buses = [Bus(40, -10, kind=3), Bus(7, 60, shunt=4), Bus(1000, 50), Bus(9, 500, kind=4)]
    branches = [Branch(7, 40, tap=1.07, shift=3), Branch(7, 1000, status=0), Branch(7, 1000, -0.03)]
    branches += [Branch(1000, 40, 0.2), Branch(7, 9)]
    gens = [Gen(40, 50, 1, status=0), Gen(40, 60, 10, low=-20), Gen(40, 200, 30), Gen(9, 99, 1)]
    return Toy(buses, gens, branches, study={"security": {"emergency_rating": 2}})


@pytest.mark.parametrize("base_mva", [100, 37])
def test_taps_shifts_shunts_and_status_give_pypowers_flows(base_mva, tmp_path):
    read = network(tmp_path, odd_grid().case_text().replace("MVA = 100", f"MVA = {base_mva}"))
    flows, outputs = pypower_flows(tmp_path / "case.m", tmp_path)
    np.testing.assert_allclose(our_flows(read, outputs), flows, atol=1e-8)


def test_rows_out_of_service_keep_their_numbers_in_results(tmp_path):
    draft = plan(odd_grid().write(tmp_path), ranked=True)
    outputs = {row["id"]: float(row["value"]) for row in rows(draft.files["operation.csv"])}
    assert outputs == pytest.approx({"2": 60, "3": 44})
    ranked = {(r["outage"], r["from_bus"], r["to_bus"]) for r in rows(draft.files["ranking.csv"])}
    assert ranked == {
        ("branch:1", "7", "40"),
        ("branch:3", "7", "1000"),
        ("branch:4", "1000", "40"),
    }


@pytest.mark.parametrize("kinds", [(1, 1, 1), (3, 3, 3)])
def test_reference_buses_and_base_kv_do_not_matter(kinds, tmp_path):
    toy = triangle()
    for bus, kind in zip(toy.buses, kinds, strict=True):
        bus.kind = kind
    study = toy.write(tmp_path)
    (tmp_path / "toy.m").write_text(toy.case_text().replace("\t230\t", "\t0\t"))
    assert plan(study).summary["total_musd"] == pytest.approx(4 + 1.5)


def test_each_island_balances(tmp_path):
    toy = Toy([Bus(1, 10), Bus(2, 20)], [Gen(1, 100, 10), Gen(2, 100, 50)], [])
    assert plan(toy.write(tmp_path)).summary["total_musd"] == pytest.approx(0.1 + 1.0)


def test_a_mat_file_reads_as_its_m_file(tmp_path):
    tables = {
        "bus": [[n, 1, 5 * n, 0, 0, 0, 1, 1, 0, 1, 1, 1, 1] for n in (3, 8)],
        "gen": [[3, 0, 0, 0, 0, 1, 100, 1, 90, 0]],
        "branch": [[3, 8, 0, 0.1, 0, 50, 0, 0, 0, 0, 1]],
    }
    savemat(tmp_path / "case.mat", {"mpc": {"version": "2", "baseMVA": 100.0, **tables}})
    read = read_file(tmp_path / "case.mat")
    assert our_flows(read, np.array([55.0])).tolist() == pytest.approx([40])
    (tmp_path / "case.mat").write_bytes(b"not MATLAB")
    with pytest.raises(InputError, match="not a readable MATLAB file"):
        read_file(tmp_path / "case.mat")


def test_emergency_ratings_fall_back_and_say_how_often(tmp_path):
    toy = triangle(security={"emergency_rating": "rate_b"})
    toy.branches[0].rate_b, toy.branches[1].rate_b = 130, 80
    toy.lines[0]["emergency_rating_mw"] = 140
    posed = problem(toy, tmp_path)
    assert posed.grid.emergency_mw.tolist() == [130, 100, 100, 140, 100]
    assert "rate_b is 0 or below rate_a on 2 branches" in posed.warnings[0]


def with_costs(*costs):
    def edit(text):
        return text + "mpc.gencost = [\n" + ";\n".join(costs) + "];\n"

    return edit


@pytest.mark.parametrize(
    ("kind", "output", "expected"),
    [
        ("piecewise", [0, 0], 300),  # the first segment, extended down to 0 MW
        ("piecewise", [200, 0], 1300 + 100 * 30),
        ("piecewise", [0, 150], 300 + (5 * 150 + 0.1 * (100**2 + 200**2) / 2)),
        ("linear", [10, 10], 10 * 20 + 10 * 5),
    ],
)
def test_mixed_costs(kind, output, expected, tmp_path):
    toy = triangle(generation_cost=kind, cost_segments=2)
    edit = with_costs("1 0 0 3 50 800 100 1300 150 2800", "2 9 9 3 0.1 5 1000 0 0 0")
    curves = problem(toy, tmp_path, edit).stages[0].periods[0].curves
    assert curves.cost_per_h(np.array(output, dtype=float)) == pytest.approx(expected)


def test_slopes_may_fall_by_rounding_and_no_more(tmp_path):
    toy, other = triangle(generation_cost="piecewise"), "2 0 0 2 5 0"
    assert problem(toy, tmp_path, with_costs("1 0 0 3 0 0 100 1000 200 1999.5", other)).stages
    with pytest.raises(InputError, match="generator 1: its cost is not convex"):
        problem(toy, tmp_path, with_costs("1 0 0 3 0 0 100 1000 200 1990", other))


def test_no_costs_give_a_warning_and_a_table_can_supply_them(tmp_path):
    toy = triangle()
    study = toy.write(tmp_path)
    (tmp_path / "toy.m").write_text(toy.case_text().split("mpc.gencost")[0])
    summary = plan(study).summary
    assert summary["total_musd"] == 4 and "investment alone" in summary["warnings"][0]
    units = [
        {"generator": 1, "cost_per_mwh": 20, "max_mw": 100},
        {"generator": 2, "cost_per_mwh": 30},
    ]
    write_csv(tmp_path / "units.csv", units)
    assert plan(study, generators="units.csv").summary["total_musd"] == pytest.approx(4 + 2 + 1.5)


def test_powermodels_candidates(tmp_path):
    toy = triangle(candidates={"lines": "case"})
    study = toy.write(tmp_path)
    with pytest.raises(InputError, match="has no ne_branch table"):
        plan(study)
    (tmp_path / "toy.m").write_text(
        toy.case_text() + "%column_names% construction_cost f_bus t_bus br_x rate_a br_status\n"
        "mpc.ne_branch = [1 2 3 0.1 100 0; 6 2 3 0.1 100 1; 8 1 3 0.1 100 1];\n"
    )
    assert built(plan(study)) == {("line", "2", 1): 1}
