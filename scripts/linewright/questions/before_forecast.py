"""Whether the grid already failed the outages that are set aside, and what has changed since."""

from collections import Counter, defaultdict
from collections.abc import Collection
from contextlib import suppress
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
from linewright.study.schema import Future

UNSCALED = {"load_scale": 1.0, "generation_scale": 1.0}


@dataclass(frozen=True)
class BeforeForecast:
    failed: frozenset[str] | None = frozenset()  # by the outages' names. None if it is not known
    changes: tuple[str, ...] = ()  # such as `new load (160 MW at bus 3)`
    was_overloaded: bool = False  # with no outage at all


def before_forecast(network: Network, variant: Variant, aside: Collection[State]) -> BeforeForecast:
    """Run the case as it is, with nothing built, in the first stage's blocks or extreme hours."""
    if not aside:
        return BeforeForecast()
    names, last = {state.outage.name for state in aside}, max(state.stage for state in aside)
    before = BeforeForecast(None, forecast_changes(network, variant, last))
    seconds = seconds_for("set_aside", variant.settings.solver.time_limit_s)
    with within(seconds), suppress(LinewrightError):  # such as a Pmin that needs the scaled Pmax
        today = _without_the_forecast(network, variant)
        today = today.only((1, name) for name in names)
        found = unsurvived(today, np.zeros_like(today.allowed), seconds / 2)
        failed = frozenset(name for _, name in found[0]) if found else None
        before = replace(before, failed=failed, was_overloaded=not found)
    return before


def _without_the_forecast(network: Network, variant: Variant) -> Problem:
    settings = variant.settings
    forecasts = settings.forecast, *(future.forecast for future in settings.futures.values())
    today = settings.model_copy(
        update={"forecast": None, "futures": {}, "plan": None, "unserved_price_per_mwh": None}
        | {"stages": [stage.model_copy(update=UNSCALED) for stage in settings.stages]}
    )
    known = (*variant.other_forecasts, *filter(None, forecasts))
    variant = replace(variant, settings=today, other_forecasts=known)
    return build_problem(network, variant, {0: scale_stage(network, variant, 0)})


def forecast_changes(network: Network, variant: Variant, stage: int) -> tuple[str, ...]:
    """All that the study's forecast has changed by this stage, in words."""
    settings, year = variant.settings, variant.settings.first_year(stage)
    named, new_mw = defaultdict[str, dict[str, None]](dict), Counter[int]()
    for changes in read_fleet(network, variant).changes.values():
        in_this_future = Counter[int]()
        for change in (change for change in changes if change.year <= year):
            if change.kind in ("load", "flat_load"):
                in_this_future[int(change.buses[0])] += change.row["mw"]
            elif change.kind == "growth":
                named[_of_load(change.row["factor"])][f"× {change.row['factor']:g}"] = None
            elif change.generator:
                what = "new plant" if change.kind == "plant" else "retirement of generators"
                named[what][change.generator] = None
        new_mw |= in_this_future
    scales = settings.stages[stage].load_scale, settings.stages[stage].generation_scale
    for of_future in [future.scales(stage) for future in settings.futures.values()] or [[1.0, 1.0]]:
        load, generation = np.multiply(scales, of_future).tolist()
        if load != 1:
            named[_of_load(load)][f"× {load:g}"] = None
        if generation != 1:
            named["change in generation"][f"× {generation:g}"] = None
    hours = [(settings.blocks_of(t), settings.profiles_of(t)) for t in (0, stage)]
    if hours[0] != hours[1]:
        named["change of blocks or profiles"][f"stage {stage + 1}"] = None
    loads = [f"{mw:,g} MW at bus {network.buses.id[bus]}" for bus, mw in new_mw.most_common()]
    in_words = ({"new load": loads} if loads else {}) | {
        what: list(names) for what, names in named.items()
    }
    return tuple(f"{what} ({listed(items, most=3)})" for what, items in in_words.items())


def future_changes(network: Network, variant: Variant, name: str) -> tuple[str, ...]:
    """What a future adds to the study's own forecast, in words: its scales, and then its table."""
    settings, found = variant.settings, []
    future, stages = settings.futures[name], range(len(settings.stages))
    loads, generation = zip(*map(future.scales, stages), strict=True)
    is_both_ways = min(loads) < 1 < max(loads)
    of_load = "change in load" if is_both_ways else _of_load(max(loads))
    for what, scales in ((of_load, loads), ("change in generation", generation)):
        if len(set(scales)) > 1:
            found.append(f"{what} (by stage: {listed(f'× {scale:g}' for scale in scales)})")
        elif scales[0] != 1:
            found.append(f"{what} (× {scales[0]:g})")

    def changes(futures: dict[str, Future]) -> tuple[str, ...]:
        alone = replace(variant, settings=settings.model_copy(update={"futures": futures}))
        return forecast_changes(network, alone, stages[-1])

    common, own = changes({}), changes({name: future.model_copy(update=UNSCALED)})
    return *found, *(words for words in own if words not in common)


def _of_load(factor: float) -> str:
    return "load growth" if factor > 1 else "fall in load"
