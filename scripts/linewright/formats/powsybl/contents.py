"""What a file says, read without PowSyBl: its equipment, and what PowSyBl's import gets wrong."""

import math
from dataclasses import dataclass, field
from urllib.parse import unquote

Range = tuple[float, float]


@dataclass
class Equipment:
    kind: str = ""
    name: str = ""
    mw: float | None = None


@dataclass
class LimitSet:
    name: str
    equipment: str  # what a warning calls the equipment that it limits
    values: list[float] = field(default_factory=list)


@dataclass
class Contents:
    """Every key is a bare id."""

    equipment: dict[str, Equipment] = field(default_factory=dict)
    out_of_service: set[str] = field(default_factory=set)
    fixed: dict[str, str] = field(default_factory=dict)  # injections, and what to call each
    drawn_mw: dict[str, float] = field(default_factory=dict)  # in place of PowSyBl's target
    output_mw: dict[str, Range] = field(default_factory=dict)  # in place of PowSyBl's range
    price_per_mwh: dict[str, float] = field(default_factory=dict)
    unit_of: dict[str, str] = field(default_factory=dict)  # each machine's generating unit
    # What a converter may take from its AC bus. None if the file does not say.
    converter_mw: dict[str, Range | None] = field(default_factory=dict)
    # What an operator allows an HVDC line or a generator, within its rating.
    operator_range_mw: dict[str, Range] = field(default_factory=dict)
    limit_sets: dict[str, LimitSet] = field(default_factory=dict)
    selected_sets: set[tuple[str, str, str]] = field(default_factory=set)  # element, side and id
    battery_mwh: dict[str, float] = field(default_factory=dict)  # by inverter; NaN if not given
    node_names: dict[str, list[str]] = field(default_factory=dict)  # by terminal


def bare_id(given: str) -> str:
    """An id without the marks that RDF puts before it."""
    return unquote(given).removeprefix("urn:uuid:").removeprefix("#").removeprefix("_").strip()


def local_name(tag: str) -> str:
    """An XML name without its namespace."""
    return tag.rpartition("}")[2]


def figure(text: str | None, default: float = math.nan) -> float:
    """The default for a text that is blank, or that PowSyBl is about to refuse."""
    try:
        return default if math.isnan(value := float(text or "nan")) else value
    except ValueError:
        return default
