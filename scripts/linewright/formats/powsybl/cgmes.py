"""What a CGMES case says by the standard's own rules, where PowSyBl's import departs from them."""

import math
import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element

import numpy as np

from linewright.formats.ledger import Ledger
from linewright.formats.powsybl.cim import CimObject, name_what_is_not_used, read_objects
from linewright.formats.powsybl.contents import Contents, Equipment, LimitSet, Range

EQUIPMENT = re.compile(
    "ACLineSegment|SeriesCompensator|EquivalentBranch|PowerTransformer|EnergyConsumer|"
    "(Non)?ConformLoad|StationSupply|EnergySource|(As|S)ynchronousMachine|EquivalentInjection|"
    "ExternalNetworkInjection|PowerElectronicsConnection|(Cs|Vs)Converter|DCLineSegment|"
    "(Nonl|L)inearShuntCompensator|EquivalentShunt|StaticVarCompensator"
)
FLOW_LIMITS = ("CurrentLimit", "ActivePowerLimit", "ApparentPowerLimit")
NO_LIMIT_MW = 1e7
NOTHING = CimObject("", "")


def read_cgmes(documents: Iterable[Element], ledger: Ledger) -> Contents:
    objects = read_objects(documents, ledger)
    name_what_is_not_used(objects.values(), ledger)
    return _Case(objects, ledger).contents


def with_inverters_as_loads(document: bytes) -> bytes:
    """PowSyBl skips a `PowerElectronicsConnection`. Called a load, it gets its bus and its MW."""
    return re.sub(rb":PowerElectronicsConnection(?=[\s>/]|\.[pq]\b)", b":EnergyConsumer", document)


class _Case:
    """One pass over a case's CIM objects, which fills `contents`."""

    def __init__(self, objects: dict[str, CimObject], ledger: Ledger) -> None:
        self.objects, self.ledger, self.contents = objects, ledger, Contents()
        contents = self.contents
        for key, given in objects.items():
            if EQUIPMENT.fullmatch(given.kind):
                mw = given.number(*(name for name in given.values if name.endswith(".p")))
                known_mw = mw if math.isfinite(mw) else None
                contents.equipment[key] = Equipment(given.kind, given.name, known_mw)
            if not _is_in_service(given):
                contents.out_of_service.add(key)
            match given.kind:
                case "SynchronousMachine":
                    self._read_machine(given)
                case "EquivalentInjection" | "ExternalNetworkInjection":
                    self._read_equivalent(given)
                case "PowerElectronicsConnection":
                    self._read_inverter(given)
                case "SvInjection":
                    contents.fixed[key] = given.kind
                case "VsConverter" | "CsConverter":
                    contents.converter_mw[key] = self._converter_range_mw(given)
                case "Terminal":
                    self._read_terminal(given)
                case "DCTerminal" | "ACDCConverterDCTerminal":
                    self._read_dc_terminal(given)
                case kind if kind in FLOW_LIMITS:
                    self._read_limit(given)

    def _target(self, given: CimObject, attribute: str) -> CimObject:
        return self.objects.get(given.values.get(attribute, ""), NOTHING)

    def _read_equivalent(self, injection: CimObject) -> None:
        """An equivalent injection is fixed unless it has limits that hold its output.

        Its `p` is what it draws.
        """
        kind = injection.kind
        low, high, drawn = (injection.number(f"{kind}.{p}") for p in ("minP", "maxP", "p"))
        if not (-NO_LIMIT_MW < low < high < NO_LIMIT_MW and low <= -drawn <= high):
            self.contents.fixed[injection.id] = kind
            if math.isfinite(drawn):
                self.contents.drawn_mw[injection.id] = drawn
        elif _is_in_service(injection):
            moves = "not held at its p, but dispatched between its minP and maxP like a plant"
            self.ledger.remark(moves, kind, injection.name or injection.id, abs(drawn))

    def _read_machine(self, machine: CimObject) -> None:
        """Read whether a synchronous machine is a plant or a fixed injection.

        Only a generating unit gives a range of output. A motor needs one that goes below 0.
        """
        unit, contents = self._target(machine, "RotatingMachine.GeneratingUnit"), self.contents
        mode = machine.values.get("SynchronousMachine.operatingMode", "").rpartition(".")[2]
        if not _is_in_service(unit):
            contents.out_of_service.add(machine.id)
        may_pump = unit.number("GeneratingUnit.minOperatingP") < 0
        if mode == "condenser" or (mode == "motor" and not may_pump):
            contents.fixed[machine.id] = f"synchronous {mode}"
        elif unit is NOTHING:
            contents.fixed[machine.id] = "unitless SynchronousMachine"
        else:
            contents.unit_of[machine.id] = unit.id
            if abs(price := unit.number("GeneratingUnit.variableCost")) > 0:
                contents.price_per_mwh[machine.id] = price

    def _read_inverter(self, inverter: CimObject) -> None:
        """An inverter has its unit's range, within its own `ratedS`. With no unit it is fixed."""
        unit = self._target(inverter, f"{inverter.kind}.PowerElectronicsUnit")
        if not _is_in_service(unit):
            self.contents.out_of_service.add(inverter.id)
        mva = inverter.number(f"{inverter.kind}.ratedS") or math.nan
        low, high = (unit.number(f"PowerElectronicsUnit.{end}P") for end in ("min", "max"))
        if unit is NOTHING:
            self.contents.fixed[inverter.id] = inverter.kind
        else:
            self.contents.output_mw[inverter.id] = np.fmax(low, -mva), np.fmin(high, mva)
        if unit.kind == "BatteryUnit":
            self.contents.battery_mwh[inverter.id] = unit.number("BatteryUnit.ratedE")

    def _converter_range_mw(self, converter: CimObject) -> Range | None:
        """A converter's range: `maxP`, or else DC voltage × most current, or else `baseS`."""
        amperes = converter.number("CsConverter.maxIdc", "CsConverter.ratedIdc")
        ratings = (
            converter.number("ACDCConverter.maxP"),
            converter.number("ACDCConverter.ratedUdc") * amperes / 1000,
            converter.number("ACDCConverter.baseS"),
        )
        if (most := next((mw for mw in ratings if 0 < mw < NO_LIMIT_MW), None)) is None:
            return None
        if (least := converter.number("ACDCConverter.minP")) > 0:
            self.ledger.ignore("ACDCConverter.minP above 0", converter.label)
        return (least if -NO_LIMIT_MW < least < 0 else -most), most

    def _read_terminal(self, terminal: CimObject) -> None:
        node = self._target(terminal, "Terminal.ConnectivityNode")
        nodes = (
            node,
            self._target(node, "ConnectivityNode.TopologicalNode"),
            self._target(terminal, "Terminal.TopologicalNode"),
        )
        names = [name for at in nodes for name in (at.name, at.id) if name]
        if node.name.isdecimal():  # a count within its substation, and no bus's number
            names.remove(node.name)
        self.contents.node_names[terminal.id] = names

    def _read_dc_terminal(self, terminal: CimObject) -> None:
        """A line or converter that is open on its DC side carries nothing."""
        equipment = self._target(terminal, f"{terminal.kind}.DCConductingEquipment")
        if terminal.values.get("ACDCTerminal.connected", "").lower() in ("false", "0"):
            self.contents.out_of_service.add(equipment.id)

    def _read_limit(self, limit: CimObject) -> None:
        limit_set = self._target(limit, "OperationalLimit.OperationalLimitSet")
        terminal = self._target(limit_set, "OperationalLimitSet.Terminal")
        limited = self._target(terminal, "Terminal.ConductingEquipment")
        if limited is NOTHING:
            limited = self._target(limit_set, "OperationalLimitSet.Equipment")
        about = LimitSet(limit_set.label, limited.label or limit_set.label or limit.label)
        value = limit.number(f"{limit.kind}.value", f"{limit.kind}.normalValue")
        self.contents.limit_sets.setdefault(limit_set.id, about).values.append(value)


def _is_in_service(given: CimObject) -> bool:
    """SSH's `inService` overrides EQ's `normallyInService`."""
    normally = given.values.get("Equipment.normallyInService", "true")
    return given.values.get("Equipment.inService", normally).lower() not in ("false", "0")
