"""Reads a grid as JSON, and prints the dispatch of PyPSA's security-constrained OPF."""

import json
import sys
import time

import numpy as np
import pypsa

data = {name: np.array(values) for name, values in json.load(sys.stdin).items()}
buses = np.array([f"bus {n}" for n in range(len(data["load"]))])
lines = np.array([f"line {n}" for n in range(len(data["x"]))])
size = np.maximum(data["high"], 1e-9)

network = pypsa.Network()
network.add("Bus", buses)
network.add("Load", buses, bus=buses, p_set=data["load"])
ends = {"bus0": buses[data["start"]], "bus1": buses[data["end"]]}
network.add("Line", lines, **ends, x=data["x"] / 100, s_nom=data["rating"])
units = [f"unit {n}" for n in range(len(size))]
limits = {"p_nom": size, "p_min_pu": data["low"] / size}
network.add("Generator", units, bus=buses[data["bus"]], marginal_cost=data["price"], **limits)

started = time.perf_counter()
status = network.optimize.optimize_security_constrained(
    branch_outages=lines[data["outages"]].tolist(), solver_name="highs"
)
seconds = time.perf_counter() - started
assert status == ("ok", "optimal"), status
output = network.generators_t.p.iloc[0][units].tolist()
print("\n" + json.dumps({"version": pypsa.__version__, "seconds": seconds, "output": output}))
