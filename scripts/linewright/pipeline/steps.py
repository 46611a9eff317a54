"""What each cache key stands for."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from linewright.pipeline.keys import Source
from linewright.problem.problem import Plan

KEY = "[0-9a-f]{16}"
QUESTION_KEY = rf"{KEY}-(?:alternative|replan)(?:-\d+)+"
ASKED_KEY = rf"{KEY}-asked-\d+-\d"  # see `Source.result`


class Question(NamedTuple):
    """One of the searches that are asked of a result. Its key holds its kind and its number."""

    of: str  # the key of that result, or of the question whose plan this is an alternative to
    kind: Literal["alternative", "replan"]
    number: int  # an alternative's, from 1, or the position of the project that a re-plan lacks

    @classmethod
    def named(cls, key: str) -> "Question":
        result, kind, *earlier, number = key.split("-")
        if earlier:
            return cls(key.rpartition("-")[0], "alternative", int(number))
        return cls(result, "replan" if kind == "replan" else "alternative", int(number))

    @property
    def result(self) -> str:
        return self.of.partition("-")[0]

    @property
    def key(self) -> str:
        kind = [self.kind] if self.of == self.result else []
        return "-".join([self.of, *kind, str(self.number)])

    @property
    def earlier(self) -> str | None:
        """The question whose plan this one must be the next alternative to."""
        if self.kind == "alternative" and self.number > 1:
            return self._replace(number=self.number - 1).key
        return None if self.of == self.result else self.of

    @property
    def label(self) -> str:
        return f"alternative {self.number}" if self.kind == "alternative" else "a re-plan"


def alternatives_to(
    key: str, plan: Plan | None, most: int, plan_of: Callable[[str], Plan | None]
) -> list[str]:
    """The keys of a plan's alternatives, until there are enough or one has nothing to leave out."""
    keys: list[str] = []
    while len(keys) < most and plan is not None and plan.any():
        keys.append(Question(key, "alternative", len(keys) + 1).key)
        plan = plan_of(keys[-1])
    return keys


def replans_of(key: str, projects: Sequence[int]) -> list[str]:
    """A re-plan is the same search, whichever of the variant's plans asks for it."""
    return [Question(key.partition("-")[0], "replan", j).key for j in projects]


@dataclass(frozen=True)
class Step:
    """The variant, and the stages of it, that a cache key stands for."""

    source: Source
    stages: list[int]
    earlier: str | None = None  # the search that must end before this one starts
    question: Question | None = None


class Steps(dict[str, Step]):
    """The steps by their keys. The questions are unknown until the plan exists."""

    def __missing__(self, key: str) -> Step:
        if not re.fullmatch(QUESTION_KEY, key):
            raise KeyError(key)
        asked = self[(question := Question.named(key)).result]
        return Step(asked.source.reopened, asked.stages, question.earlier, question)
