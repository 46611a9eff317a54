"""What a proof shows beyond "secure": how hard the grid is driven, and what it leaves aside."""

from typing import Any

import numpy as np

from linewright.problem.period import Outage
from linewright.problem.problem import Problem, State
from linewright.report.tables import tidy
from linewright.verification.verify import Proof


def strain(problem: Problem, proof: Proof | None) -> dict[str, Any]:
    """Keys of the summary. Loadings before an action are of the emergency rating."""
    periods = proof.periods if proof else {}
    stresses = [own for period in periods.values() for own in period.stresses]
    brief = [own for period in periods.values() for own in period.short_term_loading.values()]
    loadings = [(own.loading_before, own.outage) for own in stresses]
    moves = [own.moved_mw for own in stresses]
    overloads = [
        (k, loading, outage, problem.state_label(state._replace(outage=outage)))
        for state, period in periods.items()
        for k, (loading, outage) in period.unmonitored.items()
    ]
    for year, own in proof.years.items() if proof else ():
        stage, hours = problem.stages[year.stage], problem.hours(year)
        loadings += [own.worst[1]] if 1 in own.worst else []
        brief += [own.worst[2][0]] if 2 in own.worst else []
        moves.append(own.moved_mw)
        overloads += [
            (k, loading, outage, problem.label(stage, hours.period(hour), outage))
            for k, (loading, hour, outage) in own.unmonitored.items()
        ]
    worst = max(loadings, key=lambda own: round(own[0], 6), default=None)
    unmonitored: dict[int, tuple[float, Outage, str]] = {}
    for k, loading, outage, where in sorted(overloads, key=lambda own: -own[1]):
        unmonitored.setdefault(k, (loading, outage, where))
    cut_off: dict[str, float] = {}
    for state, period in periods.items():
        for outage in (
            own.outage for own in period.stresses if own.outage.buses or own.outage.loads
        ):
            if mw := round(_most_load_mw(problem, state, outage), 2):
                cut_off[outage.name] = max(cut_off.get(outage.name, 0.0), mw)
    return {
        "states_checked": proof and proof.state_count,
        "worst_loading_before_action": worst and tidy(worst[0]),
        "worst_outage": worst and worst[1].name,
        "largest_redispatch_mw": tidy(max(moves), 2) if worst else None,
        "worst_short_term_loading": tidy(max(brief)) if brief else None,
        "load_cut_off_mw": dict(sorted(cut_off.items(), key=lambda pair: -pair[1])),
        "unmonitored_overloads": [
            {
                "branch": problem.grid.name[k],
                "outage": outage.name,
                "loading": tidy(loading),
                "message": f"{problem.grid.label(k)} is at {loading:.0%} in {where}",
            }
            for k, (loading, outage, where) in unmonitored.items()
        ],
    }


def _most_load_mw(problem: Problem, state: State, outage: Outage) -> float:
    """The most load that an outage takes away: in a block, or in any hour of its stage."""
    period, touched = problem.period(state), [*outage.buses, *(it.bus for it in outage.loads)]
    pairs = [(period.demand_mw[None], period.after(outage).demand_mw[None])]
    for hours in problem.stages[state.stage].hourly if state.period == 0 else ():
        loads = hours.loads.mw(hours.every, np.unique(touched)).clip(0)
        peaks = loads.sum(axis=1).argmax(keepdims=True)
        pairs.append((hours.demand_mw(peaks), hours.demand_after_mw(outage, peaks)))
    return max(0.0, *(float((before.clip(0) - after.clip(0)).sum()) for before, after in pairs))
