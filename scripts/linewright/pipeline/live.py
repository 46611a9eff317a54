"""Progress while jobs run. Each keeps a note in the cache, so it works on a cluster too."""

import json
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from linewright.pipeline.store import write_atomically
from linewright.report.terminal import Standing
from linewright.search.loops.iteration import busy_seconds
from linewright.search.loops.proposal import Proposal
from linewright.study.deadline import OutOfTime
from linewright.study.errors import LinewrightError

SUFFIX = ".live"
READ_EVERY_S, WRITE_EVERY_S, SLOW_FROM_S = 0.2, 1.0, 2.5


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


class ProgressFile:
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
                == sum(note.finished_its_share for note in read_notes(self.path.parent))
            ):
                raise OutOfTime

    def end(self, proposal: Proposal) -> None:
        found = proposal.solution.total_musd if proposal.solution and proposal.secure else np.inf
        open_nodes = proposal.open_nodes
        self.note = replace(
            self.note,
            best_musd=min(found, self.note.best_musd),
            bound_musd=proposal.bound_musd if open_nodes is None else open_nodes.bound_musd,
            finished_its_share=open_nodes is not None and not len(open_nodes),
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
    return busy_seconds((note.started, note.ended or time.time()) for note in notes)


def remove_unfinished(search: Path) -> None:
    """The notes of jobs that a stopped run left, whose time must not go on counting."""
    for path in search.glob(f"*/*{SUFFIX}"):
        if not path.with_suffix(".pkl").exists():
            path.unlink(missing_ok=True)


def standing_of(search: Path) -> Standing | None:
    """Where a search stands, or None unless one of its jobs is running."""
    iteration = 1
    while (search / str(iteration) / "review.pkl").exists():
        iteration += 1
    notes = read_notes(search / str(iteration))
    if all(note.ended for note in notes):
        return None
    shares, first = [note.bound_musd for note in notes if note.is_master], notes[0]
    bound = min(shares) if shares and len(shares) == first.masters else -np.inf
    best, used = min(note.best_musd for note in notes), seconds_used(notes)
    bound = min(max(bound, first.earlier_bound_musd), best)
    return Standing(iteration, bound, best, first.earlier_s + used, used > SLOW_FROM_S)
