"""Where a run's words go: plain lines to a pipe or a file, and live lines in a terminal."""

import io
import logging
import sys
import time
from collections.abc import Mapping, Sequence
from typing import Any

SAY_EVERY_S = 5.0
LASTING = ("error:", "warning:")


class PlainLines:
    """Every line is kept. Progress goes to stderr, and results to stdout."""

    def __init__(self) -> None:
        self._said = time.monotonic()

    def hear(self, line: str) -> None:
        """A line of a job's."""
        print(f"{line}\n", end="", file=sys.stderr, flush=True)

    def tell(self, text: str) -> None:
        print(f"{text}\n", end="", flush=True)

    def show(self, standings: Mapping[str, str], running: Sequence[str]) -> None:
        """`standings` has a line for each variant, and `running` one for each busy search."""
        if time.monotonic() - self._said > SAY_EVERY_S:
            self._said = time.monotonic()
            for line in running:
                self.hear(line)

    def close(self) -> None:
        pass


class LiveLines(PlainLines):
    """One line for each variant, rewritten in place. Warnings and results scroll by above."""

    def __init__(self, console: Any, logs: Sequence[logging.StreamHandler[Any]]) -> None:
        from rich.live import Live
        from rich.spinner import Spinner

        self._spinner = Spinner("dots" if console.encoding.startswith("utf") else "line")
        self._live = Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False
        )
        self._live.start()
        self._streams = {log: log.setStream(sys.stderr) for log in logs}

    def hear(self, line: str) -> None:
        if line.startswith(LASTING):
            self._live.console.out(line, highlight=False)

    def tell(self, text: str) -> None:
        if sys.stdout.isatty():
            self._live.console.out(text, highlight=False)
        else:
            super().tell(text)

    def show(self, standings: Mapping[str, str], running: Sequence[str]) -> None:
        from rich.text import Text

        widest, turning = max(map(len, standings), default=0), self._spinner.render(time.time())
        lines = [f"{turning} {name:<{widest}}  {text}" for name, text in standings.items()]
        self._live.update(Text("\n".join(lines), no_wrap=True, overflow="ellipsis"), refresh=True)

    def close(self) -> None:
        self._live.stop()
        for log, stream in self._streams.items():
            log.setStream(stream or log.stream)


def open_display(logs: Sequence[logging.StreamHandler[Any]], may_be_live: bool) -> PlainLines:
    """`logs` write to the terminal too, and must not do so across the live lines."""
    if may_be_live and sys.stderr.isatty():
        from rich.console import Console

        if (console := Console(file=sys.stderr)).is_interactive:
            return LiveLines(console, logs)
    return PlainLines()


class _Unheeded(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)


def outlast_the_reader() -> None:
    """Piped into `head`, a command still does its work, and exits with its own status."""
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) and stream is getattr(sys, f"__{name}__"):
            stream.flush()
            raw = io.BufferedWriter(_Unheeded(stream.fileno(), "w", closefd=False))
            text = io.TextIOWrapper(raw, stream.encoding, "backslashreplace", line_buffering=True)
            setattr(sys, name, text)
