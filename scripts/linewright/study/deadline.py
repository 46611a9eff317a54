"""The steps around a search get a share of its time limit. Each LP looks at the clock."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

Timed = Literal[
    "set_aside",
    "dispatch",
    "thinning",
    "diagnosis",
    "ranking",
    "reasons",
    "years",
    "prices",
    "ac_check",
    "map",
]
SHARES: dict[Timed, float] = {
    "set_aside": 0.25,
    "dispatch": 0.15,  # of a plan that the search has come upon as its time ends
    "thinning": 0.25,  # of the plan that set outages aside, if the search has found no other
    "diagnosis": 0.5,
    "ranking": 0.15,
    "reasons": 0.15,
    "years": 0.3,  # the reasons, where each takes a year of hours
    "prices": 0.15,
    "ac_check": 0.15,
    "map": 0.15,
}
LEAST_S = 5.0
_ends_at = ContextVar("ends_at", default=math.inf)


class OutOfTime(Exception):
    """A step must stop in the middle: its time is up, or its work is not needed."""


@dataclass
class Outcome:
    was_stopped: bool = False


def seconds_for(step: Timed, time_limit_s: float | None) -> float:
    return math.inf if time_limit_s is None else max(SHARES[step] * time_limit_s, LEAST_S)


def seconds_left() -> float:
    return _ends_at.get() - time.monotonic()


def check_the_deadline() -> None:
    if seconds_left() <= 0:
        raise OutOfTime


@contextmanager
def within(seconds: float) -> Iterator[Outcome]:
    """The block ends early, and quietly, once its time is up."""
    outcome, token = Outcome(), _ends_at.set(min(_ends_at.get(), time.monotonic() + seconds))
    try:
        yield outcome
    except OutOfTime:
        outcome.was_stopped = True
    finally:
        _ends_at.reset(token)
