"""Changed and added records, written into the text of a RAW or RAWX file. The rest stays."""

import json
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, dropwhile
from typing import Any, NamedTuple

import numpy as np

from linewright.formats.parts import NOT_SET_MW
from linewright.formats.psse import layouts
from linewright.formats.psse.raw import split
from linewright.formats.psse.records import Case, Record

# PSS/E's defaults, for readers that need each field written out. Any other is 0.
DEFAULTS: dict[str, Any] = {
    **dict.fromkeys(("stat", "vm", "scale", "zx", "gtap", "met", "o1", "f1"), 1),
    **dict.fromkeys(("cw", "cz", "cm", "windv2"), 1),
    **{"name": "", "intrpt": 0, "rmpct": 100, "nmet": 2, "ntp1": 33, "cnxa1": 0, "nomv2": 0},
    **{"rma1": 1.1, "rmi1": 0.9, "vma1": 1.1, "vmi1": 0.9},
}


class Edit(NamedTuple):
    """New values for some fields of a record, or with no record, a new one."""

    table: str
    values: dict[str, Any]
    record: Record | None = None
    comment: str = ""


def edited_raw(text: str, case: Case, edits: Iterable[Edit]) -> str:
    """A new record goes at the end of its section. A section that the file lacks is begun."""
    rows, added = dict(enumerate(text.split("\n"), 1)), defaultdict[str, list[str]](list)
    for table, values, record, comment in edits:
        for n, names in enumerate(layouts.lines(table, case.revision)):
            if record is None:
                added[table] += _new_line(names, DEFAULTS | values, "" if n else comment)
            elif values.keys() & names:
                rows[record.rows[n]] = _changed_line(rows[record.rows[n]], names, values)
    order = list(dropwhile(lambda name: name not in added, layouts.sections(case.revision)[::-1]))
    before, end = defaultdict[int, list[str]](list), 0
    for section in order[::-1]:
        if section not in case.ends:
            before[end].append(f"0 / BEGIN {layouts.COMMENT_WORDS[section].upper()} DATA")
        end = case.ends.get(section, end)
        before[end] += added[section]
    return "\n".join(line for n, row in rows.items() for line in (*before.get(n, ()), row))


def edited_rawx(text: str, case: Case, edits: Iterable[Edit]) -> str:
    document = json.loads(text)
    for name, values, record, _ in edits:
        table = document["network"].setdefault(name, {"fields": [], "data": []})
        fields, rows = table["fields"], table["data"]
        if record is None:
            names = chain(*layouts.lines(name, case.revision))
            values = {field: DEFAULTS[field] for field in names if field in DEFAULTS} | values
            rows.append([])
        known = list(map(str.lower, fields))
        fields += [field for field in values if field not in known]
        at = record.rows[0] - 1 if record else -1
        merged = dict(zip(known, rows[at], strict=False)) | values
        rows[at] = [merged.get(field.lower()) for field in fields]
        for row in rows if len(fields) > len(known) else ():
            row += [None] * (len(fields) - len(row))
    return json.dumps(document, ensure_ascii=False, default=lambda figure: figure.item())


def _new_line(names: list[str], values: dict[str, Any], comment: str) -> list[str]:
    """The line up to its last field that has a value. There is none if no field has."""
    given = list(dropwhile(lambda name: name not in values, names[::-1]))[::-1]
    line = ", ".join(_field(values.get(name, 0)) for name in given)
    return [f"{line} / {comment}" if comment else line] if given else []


def _changed_line(line: str, names: list[str], values: dict[str, Any]) -> str:
    fields, comment = split(line)
    for at in (at for at, name in enumerate(names) if name in values):
        fields += [""] * (at + 1 - len(fields))
        fields[at] = _field(values[names[at]])
    return f"{','.join(fields)} {comment}".rstrip()


def _field(value: str | float) -> str:
    if isinstance(value, str):
        return f"'{value}'"
    return f"{np.nan_to_num(value + 0.0, posinf=NOT_SET_MW, neginf=-NOT_SET_MW):.14g}"
