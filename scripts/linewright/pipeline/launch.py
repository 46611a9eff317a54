"""The start and the end of a run, as the user sees them."""

import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO, Any, ClassVar, NoReturn

from linewright.pipeline import live, results_folder
from linewright.pipeline.job import RUNNER, runner_id, say
from linewright.pipeline.run import CACHE, Run
from linewright.pipeline.slurm_gaps import watch_for_lost_jobs
from linewright.pipeline.snakemake_gaps import OnlyProblems
from linewright.pipeline.store import PARTIAL
from linewright.report.terminal import closing_text
from linewright.study.errors import InputError, LinewrightError, show
from linewright.study.load import load_study, study_name
from linewright.verification.verify import SECURE
from linewright.verification.written import read_summary

CORES = "LINEWRIGHT_CORES"
STUDY = "LINEWRIGHT_STUDY"  # `linewright run` names the study here, out of reach of any shell


class Launch:
    latest: ClassVar["Launch | None"] = None

    def __init__(
        self, study: Path, overrides: dict[str, Any], cores: int, queued: bool, leads: bool
    ) -> None:
        """`leads` is false in a cluster job, which must cut the same shards as its leader."""
        if leads:
            os.environ[CORES] = json.dumps([cores, queued])
        elif CORES in os.environ:
            cores, queued = json.loads(os.environ[CORES])
        try:
            self.run = Run(load_study(study, overrides), cores, queued)
        except InputError as error:
            if leads and (name := study_name(study)):
                with suppress(LinewrightError):
                    results_folder.mark_out_of_date(name, str(error))
            stop(error)
        self.leads = leads
        self.log_filter: OnlyProblems | None = None
        Launch.latest = self
        self._stop_following: Callable[[], None] = lambda: None
        self._lock: IO[str] | None = None
        stamps = (results_folder.stamp_file(self.run, *scope) for scope in self.run.stamps)
        self._stale = {stamp for stamp in stamps if not Path(stamp).exists()}
        self._just_now: IO[bytes] | None = None
        if leads and self._stale and Path(self.run.folder).is_dir():
            try:
                Path(CACHE).mkdir(exist_ok=True)
                self._just_now = NamedTemporaryFile(dir=CACHE, suffix=PARTIAL)  # noqa: SIM115
            except OSError as error:
                stop(error)
        try:
            for path in results_folder.repair_cache(self.run) if leads else ():
                say(f"warning: {path} was damaged, and will be computed again")
        except LinewrightError as error:
            stop(error)

    def targets(self) -> list[str]:
        run = self.run
        return [
            str(Path(run.folder, variant, name))
            for variant, group in run.stamps
            for name in results_folder.PUBLISHED[group]
            if name != results_folder.BEST_SO_FAR
        ]

    def stamp(self, variant: str, group: str) -> list[str]:
        """The inputs that tie a group of published files to this study's content.

        Snakemake does not redo a file whose input is merely missing. So files of other content
        also get an input that is newer than they are, and that lasts as long as this process.
        """
        stamp = results_folder.stamp_file(self.run, variant, group)
        return [stamp, self._just_now.name] if self._just_now and stamp in self._stale else [stamp]

    def done_marker(self) -> str:
        """Exists once this very study has ended well, and nothing has gone wrong since."""
        name, key = self.run.study.name, self.run.stamps["", "report"]
        noted = Path(self.run.folder, results_folder.OUT_OF_DATE).exists()
        return str(results_folder.stamps_folder(name) / f"{key}{'-again' * noted}.done")

    def start(self, local: bool) -> None:
        try:
            self._lock = results_folder.lock()
            results_folder.withdraw_stale(self.run)
        except (LinewrightError, OSError) as error:
            stop(error)
        if local:
            os.environ[RUNNER] = runner_id()
        else:
            os.environ.pop(RUNNER, None)
            watch_for_lost_jobs()
        for warning in self.run.warnings:
            say(f"warning: {warning}")
        searches = {Path(CACHE, "searches", key): self.run.label(key) for key in self.run.searches}
        self._stop_following = live.follow(searches)

    def finish(self, crashed: bool = False) -> None:
        """Print the plans. Exit with an error unless every variant has a secure one."""
        run = self.run
        self._stop_following()
        done = [name for name in run.sources if Path(run.folder, name, "summary.json").exists()]
        if done:
            print(closing_text(Path(run.folder), done), flush=True)
        statuses = [read_summary(Path(run.folder, name))["status"] for name in done]
        failed = crashed or any(status not in SECURE for status in statuses)
        for done_marker in results_folder.stamps_folder(run.study.name).glob("*.done"):
            if failed or str(done_marker) != self.done_marker():
                done_marker.unlink()
        if crashed:
            lost = ", ".join(name for name in run.sources if name not in done) or "the report"
            stop(
                LinewrightError(
                    f"the run did not finish {lost}; once the cause is mended, run it again"
                )
            )
        if failed:
            sys.exit(1)


def stop(error: Exception) -> NoReturn:
    sys.exit(show(error))
