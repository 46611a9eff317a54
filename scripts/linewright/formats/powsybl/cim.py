"""The objects of a CGMES case, each with what all its profiles say of it."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import filterfalse
from xml.etree.ElementTree import Element

from linewright.formats.ledger import Ledger
from linewright.formats.powsybl import cgmes_attributes as standard
from linewright.formats.powsybl.contents import bare_id, figure, local_name

RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
OTHER_PROFILES = re.compile("Dynamics|DiagramLayout|GeographicalLocation|StateVariables")
STATE = re.compile(r"\w+\.(p|connected|open|step|inService)")


@dataclass
class CimObject:
    id: str
    kind: str
    values: dict[str, str] = field(default_factory=dict)  # a reference is the id that it names

    @property
    def name(self) -> str:
        return self.values.get("IdentifiedObject.name", "")

    @property
    def label(self) -> str:
        return self.name or self.id

    def number(self, *attributes: str) -> float:
        """The first of these attributes that is a number, and NaN if none is."""
        figures = (figure(self.values.get(attribute)) for attribute in attributes)
        return next(filterfalse(math.isnan, figures), math.nan)


def read_objects(documents: Iterable[Element], ledger: Ledger) -> dict[str, CimObject]:
    """Read the objects of all profiles, by id.

    Of the profiles that do not describe the grid, only SV's leftover injections count.
    """
    objects: dict[str, CimObject] = {}
    for root in documents:
        profiles = [entry.text or "" for entry in root.iterfind("{*}FullModel/{*}Model.profile")]
        is_other = bool(profiles) and all(map(OTHER_PROFILES.search, profiles))
        for element in root:
            kind = local_name(element.tag)
            if kind != "FullModel" and (not is_other or kind == "SvInjection"):
                key = bare_id(element.get(f"{RDF}ID") or element.get(f"{RDF}about") or "")
                _merge(objects.setdefault(key, CimObject(key, kind)), element, ledger)
    return objects


def _merge(found: CimObject, element: Element, ledger: Ledger) -> None:
    """A later profile may call an object by a general class, such as `Equipment`."""
    if f"{RDF}ID" in element.attrib or found.kind in ("Equipment", "Description"):
        found.kind = local_name(element.tag)
    for child in element:
        attribute, target = local_name(child.tag), child.get(f"{RDF}resource")
        value = (child.text or "").strip() if target is None else bare_id(target.rpartition("#")[2])
        if found.values.get(attribute, value) != value and STATE.fullmatch(attribute):
            twice = f"its {attribute} is given twice, with two values; keep one SSH profile"
            ledger.remark(twice, found.kind, found.label)
        found.values[attribute] = value


def name_what_is_not_used(objects: Iterable[CimObject], ledger: Ledger) -> None:
    for given in objects:
        if given.kind in standard.CLASSES_NOT_MODELLED:
            ledger.ignore(given.kind, given.label)
        elif given.kind in standard.KNOWN_CLASSES:
            _name_attributes(given, ledger)
        elif given.kind != "SvInjection":
            ledger.unknown(f"the class {given.kind}", given.label)


def _name_attributes(given: CimObject, ledger: Ledger) -> None:
    for attribute in given.values:
        if attribute in standard.NOT_MODELLED:
            if abs(given.number(attribute)) > 0:
                ledger.ignore(attribute, given.label)
        elif attribute not in standard.KNOWN_ATTRIBUTES:
            declared_by = attribute.partition(".")[0]
            if declared_by not in standard.HARMLESS_CLASSES:
                ledger.unknown(attribute, given.label)
    if given.kind.endswith("GeneratingUnit"):
        for rating in ("nominalP", "ratedGrossMaxP", "ratedNetMaxP"):
            attribute = f"GeneratingUnit.{rating}"
            if 0 < given.number(attribute) < given.number("GeneratingUnit.maxOperatingP"):
                ledger.ignore(f"{attribute} below maxOperatingP", given.label)
        least_mw = given.number("GeneratingUnit.minOperatingP")
        if given.number("GeneratingUnit.ratedGrossMinP") > max(least_mw, 0):
            ledger.ignore("GeneratingUnit.ratedGrossMinP above minOperatingP", given.label)
    elif given.kind == "EquivalentBranch":
        for forward in ("EquivalentBranch.r", "EquivalentBranch.x"):
            if abs(given.number(f"{forward}21") - given.number(forward)) > 0:
                ledger.ignore(f"{forward}21", given.label)
    elif given.kind in ("NonConformLoad", "EnergySource"):
        ledger.remark("it is read as a load, and grows as any other does", given.kind, given.label)
