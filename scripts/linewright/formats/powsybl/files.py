"""Opening a file for PowSyBl, and listing its equipment without PowSyBl's help."""

import io
import logging
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from xml.etree import ElementTree

from linewright.formats.case import files_of
from linewright.study import limits
from linewright.study.errors import InputError
from linewright.study.text import decode, need_package, read_bytes

RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
CGMES_EQUIPMENT = re.compile(
    "ACLineSegment|SeriesCompensator|EquivalentBranch|PowerTransformer|EnergyConsumer|"
    "(Non)?ConformLoad|StationSupply|EnergySource|(As|S)ynchronousMachine|EquivalentInjection|"
    "ExternalNetworkInjection|PowerElectronicsConnection|(Cs|Vs)Converter|DCLineSegment|"
    "(Nonl|L)inearShuntCompensator|EquivalentShunt|StaticVarCompensator"
)
XIIDM_EQUIPMENT = re.compile(
    "line|tieLine|danglingLine|boundaryLine|(two|three)WindingsTransformer|load|generator|battery|"
    "hvdcLine|shunt|shuntCompensator|staticVarCompensator"
)


@dataclass
class Equipment:
    kind: str = ""
    name: str = ""
    mw: float | None = None


def load(path: Path) -> tuple[Any, dict[str, Equipment]]:
    """PowSyBl's network, and the equipment that the file itself lists, by id."""
    ending = "" if path.is_dir() else path.suffix.lower()
    documents = dict(_documents(path))
    need_package(path, "pypowsybl", "powsybl")
    logging.getLogger("pypowsybl").setLevel(logging.ERROR)
    logging.getLogger("powsybl").setLevel(logging.CRITICAL)
    from pypowsybl import PyPowsyblError, network

    try:
        if ending == ".uct":
            text = decode(documents[path.name], path)
            return network.load_from_string("case.uct", text), dict(_ucte_equipment(text))
        equipment = _xml_equipment(path, documents)
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for n, content in enumerate(documents.values()):
                is_iidm = b"/schema/iidm/" in content[:2000]
                archive.writestr("case.xiidm" if is_iidm else f"case_{n}.xml", content)
        return network.load_from_binary_buffers([packed]), equipment
    except PyPowsyblError as error:
        cause = " ".join(str(error).split())[:300]
        hint = "; a CGMES case needs its EQ, TP and SSH profiles, and any boundary set"
        raise InputError(
            f"{path}: PowSyBl cannot read it: {cause}" + hint * (ending in ("", ".zip"))
        ) from None


def _documents(path: Path) -> Iterator[tuple[str, bytes]]:
    """A CGMES case often comes as one zip for each profile, inside another."""
    waiting = [(file.name, read_bytes(file, limits.CASE_BYTES), 0) for file in files_of(path)]
    room, found = limits.UNPACKED_BYTES, False
    for name, content, depth in waiting:
        if not name.lower().endswith(".zip"):
            found = True
            yield name, content
            continue
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                for member in archive.infolist():
                    own = member.filename
                    if "__MACOSX" in own or not own.lower().endswith((".xml", ".zip", "iidm")):
                        continue
                    if (room := room - member.file_size) < 0 or depth > 2:
                        most = limits.UNPACKED_BYTES // limits.MEGABYTE
                        raise InputError(f"{path}: unpacks to more than the limit of {most} MB")
                    waiting.append((f"{name}/{own}", archive.read(member), depth + 1))
        except InputError:
            raise
        except Exception as error:  # a damaged or locked zip raises many kinds
            raise InputError(f"{path}: {name} is not a readable zip file ({error})") from None
    if not found:
        raise InputError(f"{path}: holds neither CGMES's XML files nor PyPSA's buses.csv")


def _xml_equipment(path: Path, documents: dict[str, bytes]) -> dict[str, Equipment]:
    found: dict[str, Equipment] = {}
    has_state = False
    for name, content in documents.items():
        place = f"{path}" if name == path.name else f"{path}, {name.removeprefix(path.name + '/')}"
        if b"<!DOCTYPE" in content:
            raise InputError(f"{place}: declares a DOCTYPE, which no grid model needs")
        try:
            root = ElementTree.fromstring(content)
        except (ElementTree.ParseError, ValueError, LookupError) as error:
            raise InputError(f"{place}: is not valid XML: {error}") from None
        is_cgmes = root.tag == f"{RDF}RDF"
        has_state |= not is_cgmes or b"SteadyStateHypothesis" in content
        for element in root if is_cgmes else root.iter():
            kind = element.tag.rpartition("}")[2]
            if is_cgmes and CGMES_EQUIPMENT.fullmatch(kind):
                given = element.get(f"{RDF}ID") or element.get(f"{RDF}about") or ""
                own = found.setdefault(bare_id(given), Equipment(kind))
                for child in element:
                    if child.tag.endswith("IdentifiedObject.name"):
                        own.name = child.text or ""
                    elif child.tag.endswith(".p") and re.fullmatch(
                        r"[-+]?[\d.]+", child.text or ""
                    ):
                        own.mw = float(child.text or 0)
            elif not is_cgmes and XIIDM_EQUIPMENT.fullmatch(kind) and element.get("id"):
                found[bare_id(element.attrib["id"])] = Equipment(kind, element.get("name", ""))
    if not has_state:
        raise InputError(f"{path}: has no SSH profile, which holds the loads; add it to the case")
    return found


def bare_id(given: str) -> str:
    """Without the marks that RDF puts before an id."""
    return unquote(given).removeprefix("urn:uuid:").removeprefix("#").removeprefix("_").strip()


def _ucte_equipment(text: str) -> Iterator[tuple[str, Equipment]]:
    """Fields are known by their columns. A node's load and generation are named after it."""
    block = ""
    for line in text.split("\n"):
        if line.startswith("##"):
            block = "N" if line[2:3] == "Z" else line[2:].strip()[:2].strip()
        elif block in ("L", "T") and line.strip():
            yield bare_id(line[:19]), Equipment("line" if block == "L" else "transformer")
        elif block == "N" and not line.startswith("X"):
            for kind, figure in (("load", line[33:40]), ("generator", line[49:56])):
                if re.fullmatch(r" *[-+]?\d*\.?\d+ *", figure) and float(figure):
                    yield f"{line[:8]}_{kind}", Equipment(kind, mw=float(figure))
