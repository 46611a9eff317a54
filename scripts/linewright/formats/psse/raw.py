"""The records of a RAW file. As in PSS/E, a section is known by its place, and ends at a `0`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from linewright.formats.psse import layouts
from linewright.formats.psse.records import Case, Record
from linewright.study.errors import InputError

# A name may hold apostrophes, doubled or bare. It ends at a quote that a gap or a comma follows.
_QUOTED = r"""'[^',]*'[^',]*'(?=\s*,)|'(?:[^']+|''|'(?![\s,/]|$))*+'|'[^']*'|"[^"]*\""""
_TOKEN = re.compile(rf"{_QUOTED}|/.*|,|[^\s,/]+")

_FIGURE = re.compile(r"[-+\d.eE]*")
_SETTING = re.compile(r"(?i)\s*(GENERAL|GAUSS|NEWTON|ADJUST|TYSL|SOLVER|RATING|SWDRATNAM)\b")


def split(text: str) -> tuple[list[str], str]:
    """A line's fields, as they are written, and its comment.

    Commas or blanks part the fields, and two commas in a row leave one empty.
    """
    fields, comment, expected = [], "", True
    for token in _TOKEN.findall(text):
        if token[0] == "/":
            comment = token
        elif token != "," or expected:
            fields.append("" if token == "," else token)
        expected = token == ","
    return fields, comment


@dataclass(frozen=True)
class Line:
    number: int
    fields: list[str]
    comment: str

    @property
    def ends_section(self) -> bool:
        return self.fields[0] == "0"

    @property
    def named_next(self) -> str | None:
        """The section that the comment says begins here."""
        named = self.comment.upper().partition("BEGIN")[2]
        words = layouts.COMMENT_WORDS.items()
        return next((name for name, word in words if re.search(word.upper(), named)), None)


class RawFile:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.text = path, text
        rows = enumerate(text.split("\n"), 1)
        rows_kept = [(n, row) for n, row in rows if not row.lstrip().startswith("@!")]
        first = self._line(*rows_kept[0]) if rows_kept else Line(1, [], "")
        self.header = self._record([first], [["ic", "sbase", "rev"]])
        self.lines: list[Line] = []
        self.last_line = 0  # that of the closing Q
        for number, text in rows_kept[3:]:  # two lines of title follow the header
            line = self._line(number, text)
            if line.fields[:1] in (["Q"], ["q"]):
                self.last_line = number
                break
            if line.fields and (self.lines or not _SETTING.match(text)):
                self.lines.append(line)
        self.revision = self._revision(first)
        if self.revision >= 34 and self.lines and self.lines[0].ends_section:
            del self.lines[0]  # it ends the solver's settings
        self.at = 0

    def _line(self, number: int, text: str) -> Line:
        line = Line(number, *split(text))
        for at, field in enumerate(line.fields):
            if len(field) > 1 and field[0] == field[-1] in "'\"":
                line.fields[at] = field[1:-1].replace("''", "'")
            elif field.strip("'") != field:
                raise self._fault(line, f"the quote in {field[:40]} has no partner; remove it")
        return line

    def _revision(self, first: Line) -> int:
        if not first.fields or not re.fullmatch(r"[-+\d.]*", first.fields[0]):
            raise self.header.fault("does not start as a RAW file does, such as `0, 100.0, 33`")
        named = re.search(r"PSS.{0,4}E[- ]?(\d\d)\b", first.comment, re.IGNORECASE)
        if not self.header.has("rev") and not named:
            raise self.header.fault(
                "gives no revision; write it as the third figure, as in `0, 100.0, 33`"
            )
        revision = int(self.header.number("rev", float(named[1]) if named else None))
        if revision not in layouts.REVISIONS:
            raise self.header.fault(
                f"is of revision {revision}; in PSS/E, save the case as one from 29 to 36"
            )
        return revision

    def case(self, by_comments: bool = False) -> Case:
        """`by_comments` is for files, by other programs, that leave whole sections out."""
        case, self.at, misplaced = Case.under(self.header, self.revision), 0, None
        order = layouts.sections(self.revision)
        section: str | None = order[0]
        while self.at < len(self.lines):
            line = self.lines[self.at]
            if not line.ends_section:
                if section is None:
                    raise self._fault(line, "holds data after the last section; check the revision")
                for name, record in self._records(section):
                    case.tables[name].append(record)
                continue
            self.at += 1
            if section == "interface" and "ELEMENT" in line.comment and line.named_next != "sub":
                continue  # some files close the interfaces' elements apart
            case.ends[section or ""] = line.number
            later = order[order.index(section) + 1 :] if section in order else []
            section = later[0] if later else None
            if (named := line.named_next) not in (None, section):
                section = named if by_comments else section
                if self._next_fields()[:1] not in ([], ["0"]):
                    misplaced = misplaced or line.number
        if not self.last_line and section in order[: order.index("area")] and self.lines:
            raise self._fault(self.lines[-1], f"ends among its {section} records; is it cut short?")
        case.ends[section or ""] = self.last_line
        if misplaced:
            how = "by their comments, as their order fits no case" if by_comments else "by order"
            case.notes.append(
                f"the comment on line {misplaced} names a section that revision "
                f"{self.revision} does not have there; sections are read {how}"
            )
        case.in_file = {} if by_comments else _one_line_records(self.text, self.revision)
        return case

    def _records(self, section: str) -> Iterator[tuple[str, Record]]:
        layout, first = layouts.lines(section, self.revision), self.lines[self.at]
        if len(first.fields) > layouts.MOST_FIELDS.get(section, len(first.fields)):
            raise self._fault(
                first,
                f"has {len(first.fields)} fields, too many for a {section} record; check the "
                "revision on line 1, and that each section before this one ends with a 0",
            )
        if section == "transformer" and first.fields[2:3] in ([], ["0"], [""]):
            layout = layout[:4]
        if section == "impcor":
            yield from self._correction_points()
            return
        record = self._record(self._take(len(layout)), layout, section)
        yield section, record
        if section == "ntermdc":
            for part, count in (("conv", "nconv"), ("bus", "ndcbs"), ("link", "ndcln")):
                for line in self._take(int(record.number(count))):
                    yield section + part, self._part(section + part, line, name=record.text("name"))
        elif section == "gne":  # its lines depend on its model, and no later one starts with a name
            while (fields := self._next_fields()) not in ([], ["0"]) and _FIGURE.fullmatch(
                fields[0]
            ):
                self.at += 1
        elif section == "sub":
            for part in ("subnode", "subswd", "subterm"):
                while not (line := self._take(1)[0]).ends_section:
                    yield part, self._part(part, line, isub=record.text("isub"))

    def _correction_points(self) -> Iterator[tuple[str, Record]]:
        """Pairs on one line, or from revision 34 triples on as many as it takes to reach zeros."""
        line = self._take(1)[0]
        table, figures = line.fields[0], line.fields[1:]
        names = ["tap", "refact", "imfact"][: 3 if self.revision >= 34 else 2]
        while figures:
            values = dict(zip(names, figures, strict=False))
            point = Record(f"{self.path}, line {line.number}", {"itable": table, **values})
            if not (point.number("refact") or point.number("imfact")):
                return
            yield "impcor", point
            figures = figures[len(names) :]
            if not figures and len(names) == 3 and (following := self._next_fields()):
                figures = self._take(1)[0].fields if len(following) % 3 == 0 else []

    def _next_fields(self) -> list[str]:
        return self.lines[self.at].fields if self.at < len(self.lines) else []

    def _take(self, count: int) -> list[Line]:
        taken, self.at = self.lines[self.at : self.at + count], self.at + count
        if len(taken) < count or count < 0:
            raise self._fault(self.lines[-1], "ends inside a record; is the file cut short?")
        return taken

    def _part(self, table: str, line: Line, **owner: str) -> Record:
        record = self._record([line], layouts.lines(table, self.revision))
        return Record(record.place, record.values | owner)

    def _record(self, lines: list[Line], layout: list[list[str]], table: str = "") -> Record:
        values: dict[str, str] = {}
        for line, names in zip(lines, layout, strict=True):
            values.update(zip(names, line.fields, strict=False))
        rows = tuple(line.number for line in lines)
        return Record(f"{self.path}, line {rows[0]}", values, table, rows)

    def _fault(self, line: Line, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line.number}: {cause}")


def _one_line_records(text: str, revision: int) -> dict[str, int]:
    """The lines between the `0`s, up to the transformers, counted with no field being read."""
    body = re.sub(r"(?m)^[ \t]*@!.*\n?", "", text).split("\n", 3)[-1]
    body = re.split(r"(?mi)^[ \t]*Q[ \t]*(?:/.*)?$", body)[0]
    blocks = re.split(r"(?m)^[ \t]*0(?![^\s,/]).*", body)
    counts = [len(re.findall(r"(?m)^[ \t]*[-+\d'\"]", block)) for block in blocks]
    order = layouts.sections(revision)
    counts = counts[1:] if revision >= 34 and not counts[0] else counts
    return dict(zip(order[: order.index("transformer")], counts, strict=False))
