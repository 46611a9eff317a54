"""PSS/E's transformers, in any of its units, as branches with one tap.

PSS/E puts the impedance `z` between two ideal ratios, `t1` and `t2`. That is a tap of `t1 / t2`
and an impedance of `z · t2²`. A three-winding transformer is three such branches to a star bus.
"""

import math
from collections import defaultdict

import numpy as np

from linewright.formats.parts import Branch, Parts
from linewright.formats.psse.buses import Buses
from linewright.formats.psse.records import Case, Record

PAIRS = ("1_2", "2_3", "3_1")
ENDS = ("ibus", "jbus", "kbus")
# The status that takes each winding alone out of service.
WINDING_OUT = (4, 2, 3)
VOLTAGE_CONTROLS, ANGLE_CONTROLS = (1, 2), (3, 5)


def has_three_windings(record: Record) -> bool:
    return record.text("kbus", "0") not in ("0", "0.0")


class Transformers:
    def __init__(self, parts: Parts, buses: Buses, case: Case) -> None:
        self.parts, self.buses = parts, buses
        self.tables: dict[float, list[tuple[float, complex]]] = defaultdict(list)
        for point in case.tables["impcor"]:
            if factor := complex(point.number("refact"), point.number("imfact")):
                self.tables[point.number("itable")].append((point.number("tap"), factor))
            parts.ledger.enter("impcor")

    def add(self, record: Record) -> None:
        ends = [self.buses.of(record, end) for end in ENDS[: 2 + has_three_windings(record)]]
        name = "-".join([*map(self.buses.number, ends), record.text("ckt", "1")])
        ratios = [self._ratio(record, n, bus) for n, bus in enumerate(ends, 1)]
        status, live = record.code("stat", 1, range(5)), []
        if len(ends) == 2:
            z = self._impedance(record, "1_2") * self._correction(record, 1, ratios[0])
            windings = [(name, ends[1], z * ratios[1] ** 2, ratios[0] / ratios[1], status > 0)]
        else:
            star, legs = self.buses.add_star(record, ends[0]), self._legs(record, ratios)
            is_on = [status not in (0, out) for out in WINDING_OUT]
            windings = [(f"{name}-w{n + 1}", star, legs[n], ratios[n], is_on[n]) for n in range(3)]
        for n, (branch_id, end, z, tap, in_service) in enumerate(windings, 1):
            branch = Branch(
                branch_id, ends[n - 1], end, z.imag, record.text("name"), in_service, tap
            )
            branch.r_pu, branch.shift_deg = z.real, record.number(f"ang{n}")
            rates = (record.number(f"wdg{n}rate{rate}") for rate in (1, 2, 3))
            branch.rate_a_mw, branch.rate_b_mw, branch.rate_c_mw = rates
            live.append(self.parts.add_branch(record.place, branch))
        if live[0] and record.code("cm", 1, range(3)) < 2:
            self.parts.buses[ends[0]].shunt_mvar += record.number("mag2") * self.parts.base_mva
        self.parts.ledger.enter("transformer", any(live))

    def _legs(self, record: Record, ratios: list[float]) -> list[complex]:
        """`z1 = (z12 + z31 − z23) / 2`, and so on round. ZCOD 1 corrects pairs, not legs."""
        pairs = [self._impedance(record, pair) for pair in PAIRS]
        factors = [self._correction(record, n, ratio) for n, ratio in enumerate(ratios, 1)]
        if record.number("zcod"):
            # All three tables then follow the one winding whose tap is controlled.
            n = next((n for n in (1, 2, 3) if record.number(f"cod{n}")), 1)
            by_pair = [self._correction(record, n, ratios[n - 1], table) for table in (1, 2, 3)]
            pairs = [z * factor for z, factor in zip(pairs, by_pair, strict=True)]
            factors = [1, 1, 1]
        return [(pairs[n] + pairs[n - 1] - pairs[n - 2]) / 2 * factors[n] for n in range(3)]

    def _ratio(self, record: Record, n: int, bus: int) -> float:
        """A winding's ratio, in per unit of the bus's base.

        CW 2 gives it in kV, and CW 3 on the winding's own kV.
        """
        units, kv = record.code("cw", 1, range(4)), self.buses.kv(bus)
        nominal = record.number(f"nomv{n}")
        if not kv and (units == 2 or (units == 3 and nominal)):
            raise record.fault(
                f"CW is {units}, and bus {self.buses.number(bus)} has no BASKV; give it"
            )
        if units == 2:
            return record.number(f"windv{n}") / kv or 1.0
        ratio = record.number(f"windv{n}") or 1.0
        return ratio * nominal / kv if units == 3 and nominal else ratio

    def _impedance(self, record: Record, pair: str) -> complex:
        """The impedance between two windings, on the system's base.

        CZ 2 gives it on the winding's, and CZ 3 as watts lost and |z|.
        """
        units = record.code("cz", 1, range(4))
        r = record.number(f"r{pair}")
        x = record.number(f"x{pair}", None)
        if units < 2:
            return complex(r, x)
        own_mva = record.number(f"sbase{pair}") or self.parts.base_mva
        if units == 3:
            r /= 1e6 * own_mva
            if r > abs(x):
                raise record.fault(f"the load loss R{pair} is too large for X{pair}; check CZ")
            x = math.copysign(math.sqrt(x**2 - r**2), x)
        return complex(r, x) * self.parts.base_mva / own_mva

    def _correction(
        self, record: Record, n: int, ratio: float, table: int | None = None
    ) -> complex:
        """The factor at winding n's ratio, or at its angle. Beyond the table, its end holds."""
        if not (number := record.number(f"tab{table or n}")):
            return 1
        if number not in self.tables:
            missing = f"the correction table {number:g} is not in the file, so none is applied"
            self.parts.ledger.remark(missing, "transformer", record.place.rpartition(", ")[2])
            return 1
        points, factors = zip(*sorted(self.tables[number], key=lambda point: point[0]), strict=True)
        control = abs(record.number(f"cod{n}"))
        holds_angles = control not in VOLTAGE_CONTROLS and (points[0] < 0.5 or points[-1] > 1.5)
        by_angle = control in ANGLE_CONTROLS or holds_angles
        return complex(np.interp(record.number(f"ang{n}") if by_angle else ratio, points, factors))
