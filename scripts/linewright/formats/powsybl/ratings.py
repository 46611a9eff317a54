"""Branches' ratings in MW, from their sets of operational limits."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field

from linewright.formats.case import UnknownLimitSet
from linewright.formats.powsybl.contents import bare_id
from linewright.formats.powsybl.model import NO_LIMIT, Element, Model
from linewright.study.errors import counted, listed

PERMANENT = -1  # in place of a duration
Ratings = tuple[float, ...]  # normal, emergency and short-term
UNLIMITED: Ratings = (math.inf,) * 3

_Choice = tuple[str, str, list[str]]  # a branch, the set that rates it, and its other sets


@dataclass
class _LimitSet:
    """The limits of one set at one end of a branch."""

    id: str
    name: str
    is_selected: bool
    limits: dict[str, dict[int, float]] = field(default_factory=dict)  # by kind and seconds

    def ratings(self, kv: float) -> Ratings:
        """The permanent limit, the temporary one that lasts longest, and the briefest."""
        found: list[Ratings] = []
        for kind, limits in self.limits.items():
            to_mw = math.sqrt(3) * kv / 1000 if kind == "CURRENT" else 1.0
            mw = {s: value * to_mw for s, value in limits.items() if 0 < value * to_mw < NO_LIMIT}
            permanent = mw.pop(PERMANENT, math.inf)
            temporary = [mw[seconds] for seconds in sorted(mw)] or [permanent]
            found.append((permanent, temporary[-1], temporary[0]))
        return lowest(found)


def lowest(ratings: list[Ratings]) -> Ratings:
    return tuple(map(min, zip(UNLIMITED, *ratings, strict=True)))


class LimitSets:
    """The sets of limits of each branch.

    At each end, the set that the study names holds, or else the file's choice, or else all.
    """

    def __init__(self, model: Model, wanted: str | None) -> None:
        self.model, self.ledger = model, model.parts.ledger
        self._at_end = defaultdict[tuple[str, str], dict[str, _LimitSet]](dict)
        self._choices = defaultdict[str, list[_Choice]](list)  # by the reason for each
        table = model.net.get_loading_limits(all_attributes=True, show_inactive_sets=True)
        rows = zip(table.index, table["value"], table["selected"], strict=True)
        for (element, side, kind, seconds, group), value, is_selected in rows:
            # Of several sets that XIIDM selects, PowSyBl marks only one.
            is_selected |= (element, side, group) in model.contents.selected_sets
            in_file = model.contents.limit_sets.get(bare_id(group))
            empty = _LimitSet(group, in_file.name if in_file else group, is_selected)
            limit_set = self._at_end[element, side].setdefault(group, empty)
            limit_set.limits.setdefault(kind, {})[seconds] = value
            if value == 0:
                self.ledger.ignore("an operational limit of 0", element.strip())
        self._sets = [found for end in self._at_end.values() for found in end.values()]
        self._wanted, self._wanted_ids = wanted, self._ids_of(wanted) if wanted else set()

    def ratings(self, element: str, given: Element, side: str, bus: int) -> Ratings:
        sets, kv = list(self._at_end[element, side].values()), self.model.kv(bus)
        if not sets:
            return UNLIMITED
        wanted = [found for found in sets if found.id in self._wanted_ids]
        selected = [found for found in sets if found.is_selected]
        held = wanted or selected or sets
        if len(sets) > 1 or not (wanted if self._wanted else selected):
            used = min(held, key=lambda found: found.ratings(kv))
            others = [found.name for found in sets if found is not used]
            if wanted:
                why = "as limit_set asks"
            elif self._wanted:
                why = f"at an end that has no set {self._wanted}"
            elif len(selected) == 1:
                why = "as the file selects"
            else:
                why = "as the lowest" if selected else "as the lowest, since the file selects none"
            self._choices[why].append((self.model.label(element, given), used.name, others))
        return lowest([found.ratings(kv) for found in held])

    def name_the_choices(self) -> None:
        for why, choices in self._choices.items():
            branches = dict.fromkeys(branch for branch, _, _ in choices)
            used = listed(dict.fromkeys(name for _, name, _ in choices), most=3)
            others = listed(dict.fromkeys(n for _, _, names in choices for n in names), most=3)
            text = (
                f"the limit set {used} rates {counted(len(branches), 'branch')} "
                f"({listed(branches, most=3)}), {why}"
            )
            if others and not self._wanted:
                text += f"; limit_set can choose another, such as {others}"
            self.ledger.note(text)

    def name_the_lost_limits(self) -> None:
        """PowSyBl keeps no limit of a switch or an injection, nor one of a type that it lacks."""
        kept = defaultdict[str, list[float]](list)
        for found in self._sets:
            kept[bare_id(found.id)] += [v for kind in found.limits.values() for v in kind.values()]
        for key, given in self.model.contents.limit_sets.items():
            for value in filter(math.isfinite, given.values):
                if not any(math.isclose(value, other, rel_tol=1e-6) for other in kept[key]):
                    self.ledger.ignore("operational limits that PowSyBl drops", given.equipment)

    def _ids_of(self, wanted: str) -> set[str]:
        """The sets with this name or id, or else with it as a word of their names."""
        key = wanted.strip().casefold()
        word = re.compile(rf"(?<![^\W_]){re.escape(key)}(?![^\W_])")
        exact = {s.id for s in self._sets if key in (s.name.casefold(), bare_id(s.id).casefold())}
        if found := exact or {s.id for s in self._sets if word.search(s.name.casefold())}:
            return found
        names = list(dict.fromkeys(found.name for found in self._sets))
        has = f"it has {listed(names)}" if names else "it has none"
        raise UnknownLimitSet(f"{self.model.parts.source} has no limit set '{wanted}'; {has}")
