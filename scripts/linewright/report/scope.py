"""What a verdict covers and what it does not, in one line."""

from collections import Counter

from linewright.network.topology import radial
from linewright.problem.problem import Plan, Problem
from linewright.study.errors import counted, joined
from linewright.study.schema import Security

NOUNS = {
    "branch": "existing branch",
    "line": "new line",
    "dcline": "DC line",
    "generator": "generator",
    "group": "group",
}


def scope(problem: Problem, plan: Plan, security: Security) -> str:
    """The outages of a plan that are checked in some stage, and what it could lose besides."""
    grid, built = problem.grid, plan[-1]
    stages = zip(problem.stages, plan, strict=True)
    checked = {outage.name for stage, row in stages for outage in stage.outages_with(row)}
    live = problem.in_service(built)
    is_radial, unchecked = radial(grid, live) & grid.exists, {}
    for k in (k for k, name in enumerate(grid.name) if live[k] and name not in checked):
        unchecked[grid.name[k]] = "radial branch" if is_radial[k] else _noun(grid.name[k])
    idle, running = problem.as_built(built).idle, problem.stages[-1].periods[0].max_mw
    for u, (kind, name) in enumerate(zip(grid.units.kind, grid.units.id, strict=True)):
        is_there = u not in idle and u not in grid.units.counted_in and running[u] > 0
        is_asked = f"{kind}:{name}" in checked
        if is_there and kind in ("generator", "dcline", "storage") and not is_asked:
            unchecked[f"{kind}:{name}"] = NOUNS.get(kind, "store")
    lost, spared = (
        [f"the loss of {joined([counted(n, noun) for noun, n in nouns.items()])}"] if nouns else []
        for nouns in (Counter(map(_noun, sorted(checked))), Counter(unchecked.values()))
    )
    flows = "DC and AC power flows" if security.ac else "a DC power flow"
    return (
        f"Checked in {flows}: {', and '.join(['the intact grid', *lost])}. "
        f"Not checked: {'; '.join([*spared, 'voltage and stability'])}."
    )


def _noun(outage: str) -> str:
    return NOUNS[outage.partition(":")[0]]
