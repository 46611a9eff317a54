"""What the workflow needs and Snakemake has no setting for. Each piece gives its reason."""

import logging
import re
import shlex
import sys
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

ENVIRONMENT = "../config/environment.yaml"


@dataclass
class OnlyProblems:
    """A log filter that keeps Snakemake's warnings and errors, as the jobs print their progress.

    `--quiet all` would hide the errors too, and a logger plugin must be installed before the
    Snakefile is read. No hook runs when there is nothing to do, so that is noticed here.
    """

    is_running_jobs: Callable[[], bool]  # and not linting, listing or packing
    nothing_to_do: str
    said_by_the_launch: Collection[str] = ()
    had_nothing_to_do: bool = False
    was_interrupted: bool = False  # Snakemake takes Ctrl-C for a crash of each running job

    def filter(self, record: logging.LogRecord) -> bool:
        # A job may report the signal before this process has handled its own.
        self.was_interrupted |= bool(re.search(r"exit status 130\.|SIGINT", str(record.msg)))
        if self.was_interrupted:
            return False
        if record.funcName == "execute_workflow" and record.levelno <= logging.INFO:
            return False  # its defaults, which it gives before it runs jobs
        if not self.is_running_jobs():
            return True
        if record.msg == self.nothing_to_do:
            self.had_nothing_to_do = True
            return True
        # A job that exits with 1 has given its cause, and Python's account of that adds nothing.
        said_by_the_job = "returned non-zero exit status 1." in str(record.msg)
        repeated = said_by_the_job or record.msg in self.said_by_the_launch
        return record.levelno > logging.INFO and not repeated


def quote_the_interpreter() -> None:
    """Snakemake puts the interpreter's path into a shell command as it is, spaces and all."""
    if not sys.executable.startswith("'"):
        sys.executable = shlex.quote(sys.executable)


def is_packing(command: Sequence[str] = sys.argv) -> bool:
    """Whether this is `--archive` or `--report`, which no setting tells a Snakefile."""
    return any(word.startswith(("--archive", "--report")) for word in command)


def conda_environment(wanted: bool, packing: bool) -> str | None:
    """Packing calls conda for any rule that names an environment, and `--lint` asks for one."""
    return None if packing and not wanted else ENVIRONMENT
