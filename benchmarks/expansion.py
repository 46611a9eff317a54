"""Discrete lines for the intact grid, chosen by Linewright and by openTEPES."""

import json
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.beside import course, with_own_paths
from benchmarks.common import ROOT, Row
from linewright.problem.from_study import read_problem
from linewright.problem.problem import Problem
from linewright.study.load import load_study

STUDIES = {
    "Garver": (ROOT / "config" / "garver.yaml", "free_dispatch"),
    "24 buses": (ROOT / "config" / "rts24_one_stage.yaml", "lines_only"),
    "`ieee118`": (ROOT / "benchmarks" / "studies" / "ieee118" / "study.yaml", None),
}
GAP, LIMIT_S = 1e-4, 300.0
YEAR, LIFE = 2030, {"InitialPeriod": 2020, "FinalPeriod": 2050}
Table = list[dict[str, Any]]


def expansion() -> Iterator[Row]:
    """Both get the same gap and two cores. Linewright's time is that of a whole run."""
    yield (
        "Lines alone, intact",
        "Linewright, M$",
        "openTEPES, M$",
        "Search",
        "Whole run",
        "openTEPES",
        "Ratio",
    )
    for name, (study, variant) in STUDIES.items():
        with tempfile.TemporaryDirectory() as folder:
            content = with_own_paths(study, variant or "base")
            content |= {"name": "bench", "variants": None, "security": {"outages": "none"}}
            content |= {
                "candidates": {"lines": content["candidates"]["lines"]},
                "solver": {"gap": GAP},
            }
            (intact := Path(folder, "study.yaml")).write_text(json.dumps(content))
            ours = course(ROOT, intact, "base")
            problem = read_problem(load_study(intact).variants["base"])
        theirs, stage = _run_opentepes(problem), problem.stages[0]
        unseen = sum(
            stage.weight(period) * period.curves.at_minimum_per_h for period in stage.periods
        )
        costs = (f"{musd:,.2f}" for musd in (ours.summary["total_musd"], theirs["total"] + unseen))
        times = (f"{s:,.1f} s" for s in (ours.record[-1][0], ours.seconds, theirs["seconds"]))
        yield name, *costs, *times, f"{ours.seconds / theirs['seconds']:.2f}"


def _run_opentepes(problem: Problem) -> dict[str, Any]:
    given = {"tables": _tables(problem), "options": {"mip_rel_gap": GAP, "time_limit": LIMIT_S}}
    python = ROOT / ".venv-opentepes" / "bin" / "python"
    command = [str(python), "-P", str(ROOT / "benchmarks" / "opentepes_side.py")]
    done = subprocess.run(command, input=json.dumps(given), capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stdout[-1000:] + done.stderr)
    return dict(json.loads(done.stdout.splitlines()[-1]))


def _tables(problem: Problem) -> dict[str, Table]:
    """One year stands for the stage, so the prices of power carry its annuity.

    A block is one hour, in one of openTEPES's own "stages" that weighs as much as its hours.
    """
    stage, nodes = problem.stages[0], [f"n{bus}" for bus in problem.grid.bus_id]
    when = [
        {"Period": YEAR, "Scenario": "sc", "LoadLevel": f"01-01 {hour:02}:00:00+01:00"}
        for hour in range(len(stage.periods))
    ]
    generators, lines = _generators(problem, nodes), _lines(problem, nodes)
    sets: dict[str, tuple[str, list[Any]]] = {
        "Area": ("Area", ["Area"]),
        "Circuit": ("Circuit", [line["Circuit"] for line in lines]),
        "Generation": ("Generator", [unit["Generator"] for unit in generators]),
        "Line": ("LineType", ["AC", "DC"]),
        "LoadLevel": ("LoadLevel", [time["LoadLevel"] for time in when]),
        "Node": ("Node", nodes),
        "Period": ("Period", [YEAR]),
        "Region": ("Region", ["Region"]),
        "Scenario": ("Scenario", ["sc"]),
        "Stage": ("Stage", [period.block for period in stage.periods]),
        "Storage": ("StorageType", ["Daily"]),
        "Technology": ("Technology", ["Thermal"]),
        "Zone": ("Zone", ["Zone"]),
    }
    tables = {
        f"Dict_{name}": [{column: member} for member in members]
        for name, (column, members) in sets.items()
    }
    off = (
        "GenInvest GenRetirement RsrInvest NetH2Invest NetHeatInvest GenOperat NetLosses LineCommit"
    )
    options = {f"IndBin{name}": 0 for name in f"{off} SingleNode GenRamps GenMinTime".split()}
    parameters = {
        "ENSCost": 1e6,
        "HNSCost": 0,
        "HTNSCost": 0,
        "CO2Cost": 0,
        "SBase": 100,
        "TimeStep": 1,
    }
    parameters |= {
        "UpReserveActivation": 0,
        "DwReserveActivation": 0,
        "MinRatioDwUp": 0,
        "MaxRatioDwUp": 1,
    }
    parameters |= {"EconomicBaseYear": YEAR, "AnnualDiscountRate": 0}
    timed = list(zip(when, stage.periods, strict=True))
    of_the_area: Table = [{"Period": YEAR, "Area": "Area"}]
    return tables | {
        "Dict_NodeToZone": [{"Node": node, "Zone": "Zone"} for node in nodes],
        "Dict_ZoneToArea": [{"Zone": "Zone", "Area": "Area"}],
        "Dict_AreaToRegion": [{"Area": "Area", "Region": "Region"}],
        "Data_Option": [options | {"IndBinNetInvest": 1}],
        "Data_Parameter": [{**parameters, "ReferenceNode": nodes[0]}],
        "Data_Period": [{"Period": YEAR, "Weight": 1}],
        "Data_Scenario": [{"Period": YEAR, "Scenario": "sc", "Probability": 1}],
        "Data_Stage": [{"Stage": period.block, "Weight": period.hours} for period in stage.periods],
        "Data_Duration": [time | {"Duration": 1, "Stage": period.block} for time, period in timed],
        "Data_Demand": [
            time | dict(zip(nodes, period.demand_mw, strict=True)) for time, period in timed
        ],
        "Data_NodeLocation": [
            {"Node": node, "Latitude": 40 + n % 12, "Longitude": n // 12}
            for n, node in enumerate(nodes)
        ],
        "Data_Generation": generators,
        "Data_Network": lines,
        **dict.fromkeys(("Data_Emission", "Data_RESEnergy", "Data_ReserveMargin"), of_the_area),
    }


def _generators(problem: Problem, nodes: list[str]) -> Table:
    """A unit is one that must run at its minimum, and one for each segment of its cost."""
    stage, bus = problem.stages[0], problem.grid.units.bus
    period, curves = stage.periods[0], stage.periods[0].curves
    parts = [(unit, mw, mw, 0.0) for unit, mw in enumerate(period.min_mw) if mw]
    prices = stage.annuity * curves.price_per_mwh
    parts += zip(curves.unit, np.zeros(len(prices)), curves.width_mw, prices, strict=True)
    return [
        {"Generator": f"g{n}", "Node": nodes[bus[unit]], "Technology": "Thermal", **LIFE}
        | {"MinimumPower": low, "MaximumPower": high, "MustRun": "Yes" if low else None}
        | {"FuelCost": 1, "LinearTerm": max(price, 1e-6), "Availability": 1}
        for n, (unit, low, high, price) in enumerate(parts)
    ]


def _lines(problem: Problem, nodes: list[str]) -> Table:
    grid, price = (
        problem.grid,
        dict(zip(problem.project_branch, problem.worth_musd[0], strict=True)),
    )
    assert not grid.shift.any() and not grid.interfaces and np.isfinite(grid.normal_mw).all()
    return [
        {
            "InitialNode": nodes[grid.from_bus[k]],
            "FinalNode": nodes[grid.to_bus[k]],
            "Circuit": f"c{k}",
        }
        | {"LineType": "AC", "Voltage": 400, "Reactance": grid.x_pu[k], **LIFE}
        | {"TTC": grid.normal_mw[k], "SecurityFactor": 1}
        | (
            {"FixedInvestmentCost": price[k], "FixedChargeRate": 1, "BinaryInvestment": "Yes"}
            if k in price
            else {}
        )
        for k in range(len(grid.name))
    ]
