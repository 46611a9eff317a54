"""Rewriting what XIIDM 1.18 brought, in the terms that PowSyBl's tables give."""

import re
from xml.etree.ElementTree import Element

VERSION = re.compile(r"/schema/iidm/(?:equipment/)?1_(\d+)}")


def minor_version(root: Element) -> int:
    found = VERSION.search(root.tag)
    return int(found[1]) if found else 0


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
