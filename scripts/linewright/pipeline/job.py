"""What every job does around its work: keep a log, and fail with one clear line."""

import math
import os
import socket
import sys
import threading
import time
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from linewright.study.deadline import within
from linewright.study.errors import LinewrightError

T = TypeVar("T")
RUNNER = "LINEWRIGHT_RUNNER"
PROGRESS_EVERY_S = 10.0
_terminal = 2


def say(line: str) -> None:
    """Print to the user's terminal as well as to the job's log."""
    for stream in {_terminal, 2}:
        with suppress(OSError):
            os.write(stream, f"{line}\n".encode())


@contextmanager
def logged(log: str) -> Iterator[None]:
    global _terminal
    _stop_with_the_runner()
    try:
        with Path(log).open("w") as file:
            _terminal = os.dup(2)
            os.dup2(file.fileno(), 1)
            os.dup2(file.fileno(), 2)
        yield
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        with suppress(OSError):
            traceback.print_exc()
        known = isinstance(error, LinewrightError | OSError)
        for line in (str(error) if known else f"{error!r}; the details are in {log}").splitlines():
            say(f"error: {line}")
        sys.exit(1)


def shard_of(wildcards: Any) -> tuple[int, int]:
    """A job's shard, counted from 0, and how many there are."""
    return int(wildcards.shard) - 1, int(wildcards.shards)


def as_far_as_it_gets(what: str, items: Iterable[T], seconds: float = math.inf) -> list[T]:
    """Collect the items of an optional result until one fails or the time is up, and warn if so.

    The time limit holds only where `items` checks the deadline.
    A fault of the machine stays an error, so that the next run tries again.
    """
    found: list[T] = []
    try:
        with within(seconds) as outcome:
            for item in items:
                found.append(item)
    except (OSError, MemoryError):
        raise
    except Exception as error:
        traceback.print_exc()
        cause = str(error) if isinstance(error, LinewrightError) else repr(error)
        say(f"warning: {what} is incomplete, which does not touch the plan or its proof: {cause}")
    if outcome.was_stopped:
        say(f"warning: {what} is incomplete, since its {seconds:,.0f} s of the time limit were up")
    return found


def with_progress(items: Iterable[T], total: int, what: str) -> Iterator[T]:
    """Say now and then how far a long shard has come."""
    said = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if time.monotonic() - said > PROGRESS_EVERY_S:
            said = time.monotonic()
            say(f"{what}: {done:,} of {total:,}")


def runner_id() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


def _stop_with_the_runner() -> None:
    """A local job must not outlive a killed run, and write behind the back of the next one."""
    host, _, pid = os.environ.get(RUNNER, "").rpartition(":")
    if host != socket.gethostname():
        return

    def watch() -> None:
        with suppress(ProcessLookupError):
            while not _is_a_zombie(pid):
                os.kill(int(pid), 0)
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _is_a_zombie(pid: str) -> bool:
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
    except OSError:
        return False
