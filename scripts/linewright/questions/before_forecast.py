"""Whether the grid already failed the outages that are set aside, and what has changed since."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from linewright.network.case import Network
from linewright.operation.unsurvived import unsurvived
from linewright.problem.fleet import read_fleet
from linewright.problem.from_study import build_problem
from linewright.problem.problem import Problem, State
from linewright.problem.scaling import scale_stage
from linewright.study.deadline import seconds_for, within
from linewright.study.errors import LinewrightError, listed
from linewright.study.load import Variant


@dataclass(frozen=True)
class BeforeForecast:
    failed: frozenset[str] | None = frozenset()  # by the outages' names. None if it is not known
    changes: tuple[str, ...] = ()  # such as `new load (160 MW at bus 3)`


def before_forecast(network: Network, variant: Variant, aside: Collection[State]) -> BeforeForecast:
    """Run the case as it is, with nothing built, in the blocks of the stages that fail."""
    if not aside:
        return BeforeForecast()
    stages, failed = sorted({state.stage for state in aside}), None
    names = {state.outage.name for state in aside}
    seconds = seconds_for("set_aside", variant.settings.solver.time_limit_s)
    with within(seconds):
        try:
            today = _without_the_forecast(network, variant, stages)
            today = today.without(today.outage_names - names)
            found = unsurvived(today, np.zeros_like(today.allowed), seconds / 2)
            failed = today.outage_names if found is None else frozenset(found[0])
        except LinewrightError:  # such as a Pmin that fits only the scaled Pmax
            failed = None
    return BeforeForecast(failed, _changes(network, variant, stages[-1]))


def _without_the_forecast(network: Network, variant: Variant, stages: list[int]) -> Problem:
    settings, unscaled = variant.settings, {"load_scale": 1.0, "generation_scale": 1.0}
    forecasts = settings.forecast, *(future.forecast for future in settings.futures.values())
    today = settings.model_copy(
        update={"forecast": None, "futures": {}, "plan": None, "unserved_price_per_mwh": None}
        | {"stages": [stage.model_copy(update=unscaled) for stage in settings.stages]}
    )
    known = (*variant.other_forecasts, *filter(None, forecasts))
    variant = replace(variant, settings=today, other_forecasts=known)
    return build_problem(
        network, variant, {t: scale_stage(network, variant, t) for t in stages}, {}
    )


def _changes(network: Network, variant: Variant, stage: int) -> tuple[str, ...]:
    """All that the study's forecast has changed by this stage, in words."""
    settings, year = variant.settings, variant.settings.first_year(stage)
    named = defaultdict[str, dict[str, None]](dict)
    for changes in read_fleet(network, variant).changes.values():
        for change in (change for change in changes if change.year <= year):
            if change.kind in ("load", "flat_load"):
                where = f"{change.row['mw']:,g} MW at bus {network.buses.id[change.buses[0]]}"
                named["new load"][where] = None
            elif change.kind == "growth":
                named["load growth"][f"× {change.row['factor']:g}"] = None
            else:
                what = "new plant" if change.kind == "plant" else "retirement of generators"
                named[what][change.generator] = None
    own_scales = settings.stages[stage].load_scale, settings.stages[stage].generation_scale
    for of_future in [future.scales(stage) for future in settings.futures.values()] or [[1.0, 1.0]]:
        load, generation = np.multiply(own_scales, of_future).tolist()
        if load != 1:
            named["load growth"][f"× {load:g}"] = None
        if generation != 1:
            named["change in generation"][f"× {generation:g}"] = None
    return tuple(f"{what} ({listed(items, most=3)})" for what, items in named.items())
