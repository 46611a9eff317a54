"""PowSyBl's HVDC lines, each within the ratings of its converters and its operator's range."""

import math

from linewright.formats.powsybl.contents import Range, bare_id
from linewright.formats.powsybl.model import Element, Model
from linewright.network.case import DcLine


def add_hvdc_lines(model: Model) -> None:
    """The line's own loss is the chord of `r · (P / V)²`."""
    stations = dict(model.table("vsc_converter_stations") + model.table("lcc_converter_stations"))
    for key, line in model.table("hvdc_lines"):
        names = [line[f"converter_station{n}_id"] for n in (1, 2)]
        ends = [stations[name] for name in names]
        low, high = _range_mw(model, key, line, names)
        kept = math.prod(1 - end["loss_factor"] / 100 for end in ends)
        kept *= 1 - line["r"] * max(-low, high) / line["nominal_v"] ** 2
        sent = line["target_p"] * (1 if line["converters_mode"].startswith("SIDE_1_RECT") else -1)
        link = DcLine(key, model.bus(ends[0]), model.bus(ends[1]), low, high, 0.0, 1 - kept, sent)
        is_connected = all(end["connected"] for end in ends) and not model.is_out_of_service(key)
        is_live = model.parts.add_dcline(model.place(key), link, is_connected)
        model.account("HVDC line", key, is_live, *names)


def _range_mw(model: Model, key: str, line: Element, converters: list[str]) -> Range:
    """What an HVDC line may carry from station 1 to station 2.

    For CGMES, PowSyBl's `max_p` is only 1.2 times the schedule.
    """
    contents, ranges = model.contents, []
    first, second = (contents.converter_mw.get(bare_id(name)) for name in converters)
    if first:
        ranges.append(first)
    if second:
        ranges.append((-second[1], -second[0]))
    if not ranges:
        ranges.append((-line["max_p"], line["max_p"]))
        if bare_id(converters[0]) in contents.converter_mw:
            guess = "its converters have no maxP or baseS, so it is rated at 1.2 times its schedule"
            model.parts.ledger.remark(guess, "HVDC line", model.label(key, line), line["max_p"])
    if operators := contents.operator_range_mw.get(bare_id(key)):
        ranges.append(operators)
    return max(low for low, _ in ranges), min(high for _, high in ranges)
