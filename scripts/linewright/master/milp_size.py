"""Whether the single MILP, with every state written out, fits in this machine's memory."""

import os
from contextlib import suppress
from pathlib import Path

from linewright.problem.problem import Problem
from linewright.study.errors import InputError

# Measured on the 24-bus study, from building the model to writing it out.
BYTES_FOR_A_ROW_OR_COLUMN = 1800
ROWS_AND_COLUMNS_OF_A_PROJECT = 10


def refuse_too_large(problem: Problem, periods: list[int], place: str) -> None:
    """`periods` counts each stage's blocks or hours, in all its futures."""
    grid, projects = problem.grid, len(problem.projects)
    branches, units = len(grid.name), len(grid.units)
    states = sum(
        n * (1 + len(stage.outages)) for n, stage in zip(periods, problem.stages, strict=True)
    )
    size = 2 * (branches + grid.bus_count + units) + ROWS_AND_COLUMNS_OF_A_PROJECT * projects
    needed = states * size * BYTES_FOR_A_ROW_OR_COLUMN
    if needed > (there := memory_bytes()):
        raise InputError(
            f"{place}: the single MILP has {states:,} states and would take about "
            f"{needed / 1e9:,.0f} GB, and this machine has {there / 1e9:,.0f} GB; take fewer "
            "outages, blocks or hours, or run the study with 'method: certified'"
        )


def memory_bytes() -> int:
    """The machine's memory, or a container's share of it."""
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        return min(physical, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return physical
