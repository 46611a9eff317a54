"""Opening a file twice: by PowSyBl, and without its help, to hold its import against."""

import io
import logging
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from linewright.formats.case import files_of
from linewright.formats.ledger import Ledger
from linewright.formats.powsybl import xiidm_versions
from linewright.formats.powsybl.cgmes import read_cgmes, with_inverters_as_loads
from linewright.formats.powsybl.contents import Contents
from linewright.formats.powsybl.ucte import read_ucte
from linewright.formats.powsybl.xiidm import read_xiidm
from linewright.study import limits
from linewright.study.errors import InputError, listed, refusing
from linewright.study.text import decode, need_package, read_bytes


def load(path: Path, ledger: Ledger) -> tuple[Any, Contents]:
    """PowSyBl's network, and what the file itself says."""
    documents = dict(_documents(path))
    need_package(path, "pypowsybl", "powsybl")
    logging.getLogger("pypowsybl").setLevel(logging.ERROR)
    logging.getLogger("powsybl").setLevel(logging.CRITICAL)
    from pypowsybl import PyPowsyblError, network

    xiidm = [name for name, content in documents.items() if b"/schema/iidm/" in content[:2000]]
    hint = ""
    try:
        if not path.is_dir() and path.suffix.lower() == ".uct":
            text = decode(documents[path.name], path)
            return network.load_from_string("case.uct", text), read_ucte(text, ledger)
        if len(xiidm) > 1:
            raise InputError(f"{path}: holds several networks ({listed(xiidm)}); keep one")
        if xiidm:
            root = _parsed(path, xiidm[0], documents[xiidm[0]])
            contents = read_xiidm(root, ledger)
            members = {"case.xiidm": _readable_xiidm(path, root) or documents[xiidm[0]]}
        else:
            hint = "; a CGMES case needs its EQ, TP and SSH profiles, and any boundary set"
            contents = read_cgmes((_parsed(path, *named) for named in documents.items()), ledger)
            if not any(b"SteadyStateHypothesis" in content for content in documents.values()):
                raise InputError(f"{path}: has no SSH profile, which holds the loads{hint}")
            readable = map(with_inverters_as_loads, documents.values())
            members = {f"case_{n}.xml": content for n, content in enumerate(readable)}
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        return network.load_from_binary_buffers([packed]), contents
    except PyPowsyblError as error:
        raise unreadable(path, error, hint) from None


def unreadable(path: Path, error: Exception, hint: str = "") -> InputError:
    return InputError(f"{path}: PowSyBl cannot read it: {' '.join(str(error).split())[:300]}{hint}")


def _documents(path: Path) -> Iterator[tuple[str, bytes]]:
    """A CGMES case often comes as one zip for each profile, inside another."""
    waiting = [(file.name, read_bytes(file, limits.CASE_BYTES), 0) for file in files_of(path)]
    room, found = limits.UNPACKED_BYTES, False
    for name, content, depth in waiting:
        if not name.lower().endswith(".zip"):
            found = True
            yield name, content
            continue
        with refusing(f"{path}: {name} is not a readable zip file"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            for member in archive.infolist():
                inner = member.filename
                if "__MACOSX" in inner or not inner.lower().endswith((".xml", ".zip", "iidm")):
                    continue
                if (room := room - member.file_size) < 0 or depth > 2:
                    most = limits.UNPACKED_BYTES // limits.MEGABYTE
                    raise InputError(f"{path}: unpacks to more than the limit of {most} MB")
                waiting.append((f"{name}/{inner}", archive.read(member), depth + 1))
    if not found:
        raise InputError(f"{path}: holds neither CGMES's XML files nor PyPSA's buses.csv")


def _parsed(path: Path, name: str, content: bytes) -> ElementTree.Element:
    place = f"{path}" if name == path.name else f"{path}, {name.removeprefix(path.name + '/')}"
    if b"<!DOCTYPE" in content:
        raise InputError(f"{place}: declares a DOCTYPE, which no grid model needs")
    try:
        return ElementTree.fromstring(content)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{place}: is not valid XML: {error}") from None


def _readable_xiidm(path: Path, root: ElementTree.Element) -> bytes | None:
    """The file as the installed PowSyBl can take it, or None if it needs no rewriting."""
    from pypowsybl import network

    if (version := xiidm_versions.minor_version(root)) < 18:
        return None
    try:
        xiidm_versions.turn_low_limits(root)
    except ValueError as error:
        raise InputError(f"{path}: a limit of kind LOW is not a number ({error})") from None
    xiidm_versions.drop_extensions(root)
    known = network.get_export_parameters("XIIDM").possible_values["iidm.export.xml.version"]
    if f"1.{version}" not in known:
        raise InputError(
            f"{path}: is XIIDM 1.{version}, which is newer than the installed PowSyBl; "
            "pip install --upgrade pypowsybl, or export it as version 1.18"
        )
    written: bytes = ElementTree.tostring(root, encoding="utf-8")
    return written
