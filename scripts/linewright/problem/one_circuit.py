"""The buses that hang on one circuit whose loss the study does not check."""

from dataclasses import replace
from itertools import compress

import numpy as np

from linewright.network.arrays import Flags
from linewright.network.topology import islands, radial
from linewright.problem.problem import Plan, Problem


def on_one_circuit(problem: Problem, stage: int, built: Flags) -> Flags:
    """The buses that the loss of one AC or DC circuit would cut off, where that is not checked."""
    grid, units = problem.grid, problem.grid.units
    dclines = units.dclines + [p.units[0] for p in compress(problem.projects, built) if p.link]
    sent = units.injects[:, dclines].toarray()  # out of one bus, and into another
    ends = np.hstack([[grid.from_bus, grid.to_bus], [sent.argmin(axis=0), sent.argmax(axis=0)]])
    both = replace(grid, from_bus=ends[0], to_bus=ends[1])
    live = np.append(problem.in_service(built), np.ones(len(dclines), dtype=bool))
    is_unchecked = radial(both, live)
    for outage in (o for o in problem.stages[stage].outages_with(built) if not o.buses):
        lost = [k for k in outage.branches if live[k]]
        lost += [len(grid.name) + dclines.index(u) for u in outage.units if u in dclines]
        is_unchecked[lost if len(lost) == 1 else []] = False
    island, part = islands(both, live), islands(both, live & ~is_unchecked)
    by_size = np.lexsort((part, -np.bincount(part)[part], island))
    main_parts = part[by_size[np.unique(island[by_size], return_index=True)[1]]]
    return ~np.isin(part, main_parts)


def hanging_loads(problem: Problem, plan: Plan) -> list[str]:
    """A warning for each load of the forecast that does, in the first stage in which it does."""
    found: dict[int, str] = {}
    for t, stage in enumerate(problem.stages):
        hangs = on_one_circuit(problem, t, plan[t]) if stage.new_load_mw else np.zeros(0)
        for bus, mw in stage.new_load_mw.items():
            if hangs[bus] and bus not in found:
                found[bus] = (
                    f"the new load of {mw:,.6g} MW at bus {problem.grid.bus_label(bus)} hangs on "
                    f"one circuit in stage {stage.number}, and no outage covers its loss; to plan "
                    "for that, list an existing branch under security.outages, or set "
                    "security.new_lines or security.dclines"
                )
    return list(found.values())
