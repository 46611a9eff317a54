"""Every state of one period, run exactly as written and held against every limit."""

from dataclasses import dataclass, field

import numpy as np

from linewright.grid.arrays import Flags, Floats
from linewright.problem.problem import INTACT, Outage, Problem, State
from linewright.verification.power_flow import PowerFlow
from linewright.verification.written import Settings

TOLERANCE_MW = 0.01
SHARE_TOLERANCE = 1e-7
SOLVED_TOGETHER = 32


@dataclass(frozen=True)
class Stress:
    """The most loaded branch of a state before any action, and the state once it is taken."""

    outage: Outage
    branch: str
    loading_before: float
    overload_before_mw: float
    loading_after: float
    overload_after_mw: float
    moved_mw: float
    cvsrs_moved: int


@dataclass
class PeriodProof:
    in_service: Flags
    output_mw: Floats
    intact_mw: Floats
    worst_mw: Floats
    worst_outage: list[str]
    stresses: list[Stress] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def prove_period(
    problem: Problem, built: Flags, period: State, operation: dict[State, Settings]
) -> PeriodProof:
    grid, data, intact = problem.grid, problem.period(period), operation.get(period, Settings())
    output = np.zeros(len(grid.units))
    output[list(intact.output_mw)] = list(intact.output_mw.values())
    x_pu = grid.x_pu.copy()
    for branch, reactance in _reactances(problem, intact.shares).items():
        x_pu[branch] = reactance
    power_flow = PowerFlow(grid, problem.in_service(built), x_pu)
    injection = grid.units.injects @ output - data.demand_mw
    nothing = np.zeros(len(x_pu))
    proof = PeriodProof(power_flow.live, output, nothing, nothing.copy(), [""] * len(x_pu))

    def fault(outage: Outage, cause: str) -> None:
        event = f"after the loss of {problem.outage_label(outage)}" if outage.name else "intact"
        proof.faults.append(f"{problem.period_label(period)}, {event}: {cause}")

    for j in np.flatnonzero(built & ~problem.is_line).tolist():
        if j not in intact.shares:
            fault(INTACT, f"the CVSR on branch {problem.projects[j].id} has no setting")
    outages = [INTACT, *problem.stages[period.stage].outages_with(built)]
    for at, outage in enumerate(outages):
        if at % SOLVED_TOGETHER == 0:
            power_flow.expect(
                [k for own in outages[at : at + SOLVED_TOGETHER] for k in own.branches[:1]]
            )
        state, lost = period._replace(outage=outage), list(outage.branches)
        own = operation.get(state, Settings())
        after, left = output.copy(), output.copy()
        after[list(outage.units)] = left[list(outage.units)] = 0.0
        after[list(own.output_mw)] = list(own.output_mw.values())
        acts = bool(own.output_mw or own.shares or outage.units)
        if acts or state.is_intact:
            for cause in _setting_faults(problem, built, state, left, after, own.shares):
                fault(outage, cause)
        moved = grid.units.injects @ after - data.demand_mw if acts else injection
        flow = power_flow.solve(moved, lost, _reactances(problem, own.shares))
        rating, size = problem.rating_mw(state), np.abs(flow.mw)
        if not flow.imbalance_mw <= TOLERANCE_MW:
            fault(outage, f"generation and load differ by {flow.imbalance_mw:.3f} MW")
        for k in np.flatnonzero(size > rating + TOLERANCE_MW):
            fault(outage, f"{grid.label(k)} carries {size[k]:.3f} MW, over its {rating[k]:g}")
        if state.is_intact:
            proof.intact_mw = flow.mw
            continue
        for k in np.flatnonzero(size > np.abs(proof.worst_mw) + 1e-6).tolist():
            proof.worst_mw[k], proof.worst_outage[k] = flow.mw[k], outage.name
        before = np.abs(power_flow.solve(injection, lost, {}).mw) if acts else size
        proof.stresses.append(
            Stress(
                outage=outage,
                branch=grid.name[np.argmax(before / rating)] if len(rating) else "",
                loading_before=float(np.max(before / rating, initial=0.0)),
                overload_before_mw=float(np.max(before - rating, initial=0.0)),
                loading_after=float(np.max(size / rating, initial=0.0)),
                overload_after_mw=float(np.max(size - rating, initial=0.0)),
                moved_mw=float(np.abs(after - left).sum()),
                cvsrs_moved=len(own.shares),
            )
        )
    return proof


def _reactances(problem: Problem, shares: dict[int, float]) -> dict[int, float]:
    branches = {problem.projects[j].branch: share for j, share in shares.items()}
    return {k: problem.grid.x_pu[k] * (1 + share) for k, share in branches.items()}


def _setting_faults(
    problem: Problem,
    built: Flags,
    state: State,
    before: Floats,
    output: Floats,
    shares: dict[int, float],
) -> list[str]:
    units, move = problem.grid.units, problem.grid.move_mw
    low, high = problem.period(state).limits_mw(state.outage)
    found = [
        f"{units.kind[u]} {units.id[u]} is at {output[u]:g} MW, outside {low[u]:g} to {high[u]:g}"
        for u in np.flatnonzero((output < low - TOLERANCE_MW) | (output > high + TOLERANCE_MW))
    ]
    found += [
        f"{units.kind[u]} {units.id[u]} moves by {output[u] - before[u]:g} MW, "
        f"and may move by {move[u]:g}"
        for u in np.flatnonzero(np.abs(output - before) > move + TOLERANCE_MW)
    ]
    for j, share in shares.items():
        cvsr = problem.projects[j]
        if not built[j]:
            found.append(f"there is a setting for a CVSR on branch {cvsr.id}, and none is built")
        elif not cvsr.min_share - SHARE_TOLERANCE <= share <= cvsr.max_share + SHARE_TOLERANCE:
            found.append(f"the CVSR on branch {cvsr.id} is set to {share:g}, outside its range")
    return found
