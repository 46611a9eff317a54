"""Warnings for inputs that are allowed, and are seldom what was meant."""

from collections.abc import Iterator

import numpy as np

from linewright.network.case import Network
from linewright.problem.problem import Problem
from linewright.study.errors import listed

NO_AVAILABILITY = "no availability, so they can give their full MW in every hour"


def oversights(network: Network, problem: Problem, last_year: int) -> Iterator[str]:
    """`last_year` is that in which the study's last stage starts."""
    units, generators = problem.grid.units, network.generators
    periods = [period for stage in problem.stages for period in stage.periods]
    always = units.of_kind("generator") & np.any([p.max_mw > 0 for p in periods], axis=0)
    always[[unit for period in periods for unit in period.curtailable]] = False
    rows = np.flatnonzero(generators.in_service)

    is_weather_driven = np.isin(rows, network.weather_driven) & always[: len(rows)]
    if names := [generators.id[row] for row in rows[is_weather_driven]]:
        yield f"{network.source}: the wind and solar units {listed(names)} have {NO_AVAILABILITY}"

    always[: len(rows)] = False
    always[[u for p in periods for u in p.curves.unit[p.curves.price_per_mwh > 0]]] = False
    if free := dict.fromkeys(units.id[unit].partition("#")[0] for unit in np.flatnonzero(always)):
        yield f"the new plants {listed(free)} cost nothing to run, and have {NO_AVAILABILITY}"

    if late := {p.name: None for p in problem.projects if p.earliest_year > last_year}:
        yield (
            f"no plan can build {listed(late)}, whose earliest_year is after year {last_year}, in "
            "which the last stage starts; projects are built only at the start of a stage"
        )
