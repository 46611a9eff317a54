"""Watches a run's files: it shows where each variant stands, and prints each plan once proven."""

import threading
import time
from contextlib import suppress
from pathlib import Path

from linewright.pipeline import live
from linewright.pipeline.display import PlainLines
from linewright.pipeline.run import Run
from linewright.report import headline, terminal
from linewright.report.comparison import Published
from linewright.study.errors import InputError

LOOK_EVERY_S = 0.1


class Follower:
    def __init__(self, run: Run, display: PlainLines) -> None:
        self.run, self.display = run, display
        self.told: dict[str, Published] = {}
        self._last: dict[str, str] = {}  # each search's figures, to show between its iterations
        self._stopped, self._started = threading.Event(), time.monotonic()
        self._thread = threading.Thread(target=self._follow, daemon=True)

    def start(self) -> None:
        for search in (*self.run.searches, *self.run.cached_questions):
            live.remove_unfinished(Path(self.run.cache, "searches", search))
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join()
        self.display.close()

    def tell_new_plans(self) -> None:
        for name in self.run.sources:
            if name not in self.told:
                with suppress(InputError, OSError):
                    self.told[name] = Published.read(Path(self.run.folder), name)
                    self.display.tell(f"\n{terminal.variant_text(self.told[name])}")

    def _follow(self) -> None:
        while not self._stopped.wait(LOOK_EVERY_S):
            self.tell_new_plans()
            running = []
            for search in self.run.searches:
                if standing := live.standing_of(Path(self.run.cache, "searches", search)):
                    self._last[search] = terminal.live_figures(standing)
                    if standing.is_slow:
                        running.append(f"{self.run.label(search)}  {self._last[search]}")
            self.display.show({name: self._line(name) for name in self.run.sources}, running)

    def _line(self, name: str) -> str:
        source, elapsed = self.run.sources[name], f"{time.monotonic() - self._started:,.0f} s"
        if name in self.told:
            waiting = "its questions" if source.variant.settings.questions.asked else "the report"
            if len(self.told) < len(self.run.sources):
                waiting = "the other variants"
            return f"{headline.status(self.told[name].summary)}; waiting for {waiting}, {elapsed}"
        if Path(self.run.cache, "results", source.result, "draft.pkl").exists():
            return f"verifying, {elapsed}"
        if Path(self.run.cache, "results", source.searched, "asked.pkl").exists():
            return f"trying other plans, {elapsed}"
        if Path(self.run.cache, "results", source.searched, "conclude.log").exists():
            return f"concluding, {elapsed}"
        if figures := [self._last[search] for search in source.searches if search in self._last]:
            return figures[-1]
        sets_aside = source.variant.settings.security.unfixable == "set_aside"
        if sets_aside and Path(self.run.cache, "problems", source.problem).exists():
            return f"looking for outages that no candidate cures, {elapsed}"
        return f"preparing, {elapsed}"
