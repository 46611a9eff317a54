"""Progress while jobs run. Each keeps a note in the cache, so it works on a cluster too."""

import json
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from linewright.model.effort import OutOfTime
from linewright.pipeline.job import say
from linewright.pipeline.store import write_atomically
from linewright.report.terminal import live_line
from linewright.search.methods import busy_seconds
from linewright.search.proposal import Proposal
from linewright.study.errors import LinewrightError

SUFFIX = ".live"
READ_EVERY_S, WRITE_EVERY_S, SAY_EVERY_S = 0.2, 1.0, 5.0


@dataclass(frozen=True)
class Note:
    masters: int  # that share the tree in this iteration
    earlier_s: float  # the time of the iterations before
    earlier_bound_musd: float
    best_musd: float
    is_master: bool
    started: float
    ended: float | None = None
    bound_musd: float = -np.inf  # of its own share
    finished_its_share: bool = False


class Beacon:
    """A job's own note. A search also reads the others', and stops once the tree is finished."""

    def __init__(self, output: Path, note: Note) -> None:
        self.path, self.note, self._read = output.with_suffix(SUFFIX), note, -np.inf
        self._write()

    def watch(self, best_musd: float, bound_musd: float) -> None:
        if time.monotonic() - self._written > WRITE_EVERY_S:
            best = min(best_musd, self.note.best_musd)
            self.note = replace(self.note, best_musd=best, bound_musd=bound_musd)
            self._write()
        if not self.note.is_master and time.monotonic() - self._read > READ_EVERY_S:
            self._read = time.monotonic()
            if (
                0
                < self.note.masters
                == sum(own.finished_its_share for own in read_notes(self.path.parent))
            ):
                raise OutOfTime

    def end(self, proposal: Proposal) -> None:
        found = proposal.solution.total_musd if proposal.solution and proposal.secure else np.inf
        frontier = proposal.frontier
        self.note = replace(
            self.note,
            best_musd=min(found, self.note.best_musd),
            bound_musd=proposal.bound_musd if frontier is None else frontier.bound_musd,
            finished_its_share=frontier is not None and not len(frontier),
            ended=time.time(),
        )
        self._write()

    def _write(self) -> None:
        with suppress(LinewrightError):
            write_atomically(self.path, json.dumps(asdict(self.note)))
        self._written = time.monotonic()


def read_notes(folder: Path) -> list[Note]:
    notes = []
    for path in sorted(folder.glob(f"*{SUFFIX}")):
        with suppress(OSError, ValueError):
            notes.append(Note(**json.loads(path.read_text())))
    return notes


def seconds_used(notes: list[Note]) -> float:
    return busy_seconds((own.started, own.ended or time.time()) for own in notes)


def remove_unfinished(search: Path) -> None:
    """The notes of jobs that a stopped run left, whose time must not go on counting."""
    for path in search.glob(f"*/*{SUFFIX}"):
        if not path.with_suffix(".pkl").exists():
            path.unlink(missing_ok=True)


def line_for(search: Path, label: str) -> str | None:
    """None unless a job of this search has been running for a while."""
    iteration = 1
    while (search / str(iteration) / "review.pkl").exists():
        iteration += 1
    notes = read_notes(search / str(iteration))
    if all(own.ended for own in notes) or seconds_used(notes) < SAY_EVERY_S / 2:
        return None
    shares, first = [own.bound_musd for own in notes if own.is_master], notes[0]
    bound = min(shares) if shares and len(shares) == first.masters else -np.inf
    best = min(own.best_musd for own in notes)
    bound = min(max(bound, first.earlier_bound_musd), best)
    return live_line(label, iteration, bound, best, first.earlier_s + seconds_used(notes))


def follow(searches: dict[Path, str]) -> Callable[[], None]:
    """Print a line now and then for each search, by its label. Returns the way to stop."""
    stopped = threading.Event()

    def report() -> None:
        while not stopped.wait(SAY_EVERY_S):
            for line in filter(None, (line_for(*own) for own in searches.items())):
                say(line)

    for search in searches:
        remove_unfinished(search)
    threading.Thread(target=report, daemon=True).start()
    return stopped.set
