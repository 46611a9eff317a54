"""The ranges of PowSyBl's phase shifters, and its limits on the angle between two terminals."""

import math
from collections import defaultdict

from linewright.formats.parts import Branch
from linewright.formats.powsybl.model import SIDES, Model

FREE = (
    "a phase shifter, which the plan may set to any angle between its end taps, "
    "with the impedance of today's tap"
)


class PhaseTapChangers:
    def __init__(self, model: Model) -> None:
        self.ledger = model.parts.ledger
        changers = model.table("phase_tap_changers")
        self._changers = {(key, changer["side"]): changer for key, changer in changers}
        self._shifts_deg = defaultdict[tuple[str, str], list[float]](list)
        steps = model.net.get_phase_tap_changer_steps(all_attributes=True)
        for (key, _), side, alpha in zip(steps.index, steps.side, steps.alpha, strict=True):
            self._shifts_deg[key, side].append(-alpha)

    def give_range(self, branch: Branch, key: str, side: str, label: str) -> None:
        """`side` is empty for a transformer of two windings."""
        shifts = self._shifts_deg[key, side]
        if not branch.in_service or len(set(shifts)) < 2:
            return
        changer = self._changers[key, side]
        if not changer["oltc"]:
            held = "its phase taps cannot be changed on load, so it is held at today's"
            self.ledger.remark(held, "transformer", label)
            return
        branch.shift_range_deg = min(shifts), max(shifts)
        self.ledger.remark(FREE, "transformer", label)
        if changer["regulating"]:
            self.ledger.ignore("the regulationValue of a phase shifter", label)


def limit_angles(model: Model) -> None:
    """A limit is held on the branches that join its two buses, if they shift no phase."""
    limits, parts = model.table("voltage_angle_limits"), model.parts
    if not limits:
        return
    bus_at = model.terminal_buses()
    for key, limit in limits:
        sides = [(limit[f"{end}_element_id"], limit[f"{end}_side"]) for end in ("from", "to")]
        ends = {bus_at.get((element, side or SIDES[1])) for element, side in sides}
        joining = [
            branch
            for branch in parts.branches
            if {branch.from_bus, branch.to_bus} == ends
            and branch.in_service
            and not (branch.shift_deg or branch.shift_range_deg)
        ]
        ways = [deg for deg in (-limit["low_limit"], limit["high_limit"]) if math.isfinite(deg)]
        if not joining or not ways or min(ways) <= 0:
            parts.ledger.ignore("voltageAngleLimit", key)
            continue
        for branch in joining:
            branch.angle_limit_deg = min(*ways, branch.angle_limit_deg or math.inf)
        if len(ways) < 2 or ways[0] != ways[1]:
            parts.ledger.remark("its stricter side is held both ways", "voltageAngleLimit", key)
