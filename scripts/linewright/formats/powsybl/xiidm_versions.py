"""Rewriting what XIIDM 1.18 brought, in the terms that PowSyBl's Python package can take."""

import re
from xml.etree.ElementTree import Element

from linewright.formats.powsybl.contents import local_name

VERSION = re.compile(r"(/schema/iidm/(?:equipment/)?)1_(\d+)(?=})")


def minor_version(root: Element) -> int:
    found = VERSION.search(root.tag)
    return int(found[2]) if found else 0


def turn_low_limits(root: Element) -> None:
    """A LOW limit is the flow at which its duration starts to count, and a HIGH one where it ends.

    So the lowest is the permanent limit, and each of the others ends the duration before it.
    """
    for limits in root.iterfind(".//*[@detectionKind='LOW']"):
        steps = limits.findall("{*}temporaryLimit[@value]")
        steps.sort(key=lambda step: float(step.attrib["value"]))
        values = [step.attrib.pop("value") for step in steps]
        for step, value in zip(steps, values[1:], strict=False):
            step.set("value", value)
        limits.set("detectionKind", "HIGH")
        limits.set("permanentLimit", values[0] if values else "Infinity")


def drop_extensions(root: Element) -> None:
    """We read them ourselves, but for coordinates, and PowSyBl refuses a version that it lacks."""
    for extensions in root.findall(".//{*}extension"):
        extensions[:] = extensions.findall("{*}substationPosition")


def rewrite_as_1_17(root: Element) -> None:
    """For pypowsybl 1.16. Only generators keep their voltage control, as no other is used here."""
    for element in list(root.iter()):
        element.tag = VERSION.sub(r"\g<1>1_17", element.tag)
        _move_voltage_control(element)


def _move_voltage_control(element: Element) -> None:
    kind, control = local_name(element.tag), element.find("{*}voltageRegulation")
    if control is not None:
        element.remove(control)
    if kind in ("generator", "battery"):
        element.set("targetQ", element.get("localTargetQ", "0"))
    if kind in ("vscConverterStation", "voltageSourceConverter"):
        element.set("reactivePowerSetpoint", element.get("localTargetQ", "0"))
    if kind == "staticVarCompensator":
        element.set("regulationMode", "VOLTAGE")
    if kind == "staticVarCompensator" or kind.startswith("ratioTapChanger"):
        element.set("regulating", "false")
    if kind in ("generator", "shuntCompensator", "vscConverterStation", "voltageSourceConverter"):
        element.set("voltageRegulatorOn", "false")
    if kind == "generator" and control is not None and control.get("mode") == "VOLTAGE":
        element.set("voltageRegulatorOn", control.get("regulating", "false"))
        element.set("targetV", control.get("targetValue") or element.get("localTargetV", "NaN"))
        for terminal in control.findall("{*}terminalRef"):
            terminal.tag = element.tag.replace("}generator", "}regulatingTerminal")
            element.append(terminal)
