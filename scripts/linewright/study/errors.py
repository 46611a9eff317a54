"""Errors that are shown to the user as plain messages, without a traceback."""

import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import TypeVar

T = TypeVar("T")
MOST_FAULTS_SHOWN = 50
MOST_LISTED = 8


class LinewrightError(Exception):
    """Something went wrong that one message explains."""


class InputError(LinewrightError):
    """One or more faults in the inputs. Each names its file, its place and its cause."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = list(dict.fromkeys(faults))

    def __str__(self) -> str:
        hidden = len(self.faults) - MOST_FAULTS_SHOWN
        more = [f"... and {hidden} more"] if hidden > 0 else []
        return "\n".join(self.faults[:MOST_FAULTS_SHOWN] + more)


class Faults:
    """Collects faults, so that the user sees all of them in one go."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, fault: str) -> None:
        self.found.append(fault)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.found += error.faults

    def each(self, place: str, look_up: Callable[[str], T], names: Iterable[object]) -> list[T]:
        """Look every name up; one that is unknown becomes a fault at `place`."""
        found = []
        for name in names:
            try:
                found.append(look_up(str(name)))
            except UnknownName as error:
                self.add(f"{place}: {error}")
        return found

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*self.found)


class UnknownName(LinewrightError):
    """A bus, branch or generator that the case lacks. The caller adds the place."""


def show(error: Exception) -> int:
    """Print an error, and return the exit status: 2 for bad input, and 1 otherwise."""
    for line in str(error).splitlines():
        print(f"error: {line}", file=sys.stderr)
    return 2 if isinstance(error, InputError) else 1


@contextmanager
def refusing(fault: str) -> Iterator[None]:
    """For a library that has no error class of its own for a damaged file."""
    try:
        yield
    except LinewrightError:
        raise
    except Exception as error:
        raise InputError(f"{fault} ({type(error).__name__}: {error})") from None


def suggestion(word: str, known: Iterable[str], cutoff: float = 0.5) -> str:
    nearest = get_close_matches(word, list(known), n=1, cutoff=cutoff)
    return f"; did you mean '{nearest[0]}'?" if nearest else ""


def one_of(kind: str, name: str, names: Collection[str], place: str = "") -> str:
    """The name, if it is among the names. If not, an error suggests one or lists them."""
    if name not in names:
        hint = suggestion(name, names) or f"; there are {', '.join(names)}"
        raise InputError(f"{place}{': ' if place else ''}there is no {kind} '{name}'{hint}")
    return name


def listed(items: Iterable[object], most: int = MOST_LISTED) -> str:
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def joined(phrases: Sequence[str]) -> str:
    """Such as `a, b and c`."""
    *most, last = phrases
    return f"{', '.join(most)} and {last}" if most else last


def counted(number: int, noun: str) -> str:
    ending = "" if number == 1 else "es" if noun.endswith(("s", "ch")) else "s"
    return f"{number:,} {noun}{ending}"
