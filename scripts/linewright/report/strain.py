"""What a proof shows beyond "secure": how hard the grid is driven, and what it leaves aside."""

from typing import Any

import numpy as np

from linewright.problem.problem import Problem, State
from linewright.report.tables import tidy
from linewright.verification.verify import Proof


def strain(problem: Problem, proof: Proof | None) -> dict[str, Any]:
    """Keys of the summary. Loadings before an action are of the emergency rating."""
    periods = proof.periods if proof else {}
    stresses = [own for period in periods.values() for own in period.stresses]
    brief = [own for period in periods.values() for own in period.short_term_loading.values()]
    worst = max(stresses, key=lambda own: round(own.loading_before, 6), default=None)
    unmonitored: dict[int, tuple[float, State]] = {}
    for state, period in periods.items():
        for k, (loading, outage) in period.unmonitored.items():
            if loading > unmonitored.get(k, (0.0,))[0]:
                unmonitored[k] = loading, state._replace(outage=outage)
    cut_off: dict[str, float] = {}
    for state, period in periods.items():
        demand = np.maximum(problem.period(state).demand_mw, 0)
        for outage in (own.outage for own in period.stresses if own.outage.buses):
            if mw := round(float(demand[list(outage.buses)].sum()), 2):
                cut_off[outage.name] = max(cut_off.get(outage.name, 0.0), mw)
    return {
        "worst_loading_before_action": worst and tidy(worst.loading_before),
        "worst_outage": worst and worst.outage.name,
        "largest_redispatch_mw": tidy(max(own.moved_mw for own in stresses), 2) if worst else None,
        "worst_short_term_loading": tidy(max(brief)) if brief else None,
        "load_cut_off_mw": dict(sorted(cut_off.items(), key=lambda pair: -pair[1])),
        "unmonitored_overloads": [
            {
                "branch": problem.grid.name[k],
                "outage": state.outage.name,
                "loading": tidy(loading),
                "message": f"{problem.grid.label(k)} is at {loading:.0%} "
                f"in {problem.state_label(state)}",
            }
            for k, (loading, state) in sorted(unmonitored.items(), key=lambda pair: -pair[1][0])
        ],
    }
