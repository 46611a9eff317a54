"""The start and the end of a run, as the user sees them."""

import atexit
import json
import logging
import os
import signal
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO, Any, ClassVar, NoReturn

from linewright.pipeline import reason_turns, results_folder
from linewright.pipeline.display import PlainLines, open_display, outlast_the_reader
from linewright.pipeline.follower import Follower
from linewright.pipeline.job import RUNNER, runner_id, say
from linewright.pipeline.run import PATHS_FROM, Run
from linewright.pipeline.scheduler import schedule_extras_last
from linewright.pipeline.slurm_gaps import watch_for_lost_jobs
from linewright.pipeline.snakemake_gaps import OnlyProblems
from linewright.pipeline.store import PARTIAL, RESULTS
from linewright.pipeline.warm_jobs import start_scripts_warm
from linewright.report.terminal import LEGEND, closing_text
from linewright.study.errors import InputError, LinewrightError, show
from linewright.study.load import load_study, study_name
from linewright.study.yaml_file import Document, read_dict, read_yaml
from linewright.verification.written import SECURE

CORES = "LINEWRIGHT_CORES"
STUDY = "LINEWRIGHT_STUDY"  # `linewright run` names the study here, out of reach of any shell
INTERRUPTED = "interrupted; the same command goes on from the last finished job"


class Launch:
    latest: ClassVar["Launch | None"] = None

    def __init__(
        self,
        study: Path | Mapping[str, Any],
        overrides: dict[str, Any],
        cores: int,
        queued: bool,
        leads: bool,
        prefix: str = "",
    ) -> None:
        """`leads` is false in a cluster job, which must cut the same shards as its leader."""
        if leads:
            os.environ[CORES] = json.dumps([cores, queued])
        elif CORES in os.environ:
            cores, queued = json.loads(os.environ[CORES])
        self.leads, self.has_caveats = leads, False
        name = study_name(study)
        self._results = Path(prefix, RESULTS, name) if leads and name else None
        with self._refusing_bad_input():
            self.run = Run(load_study(_document(study), overrides), cores, queued, prefix)
        self.log_filter: OnlyProblems | None = None
        Launch.latest = self
        self.terminal_logs: list[logging.StreamHandler[Any]] = []
        self._follower = Follower(self.run, PlainLines())
        self._lock: IO[str] | None = None
        stamps = (results_folder.stamp_file(self.run, *scope) for scope in self.run.stamps)
        self._stale = {stamp for stamp in stamps if not Path(stamp).exists()}
        self._just_now: IO[bytes] | None = None
        results = {
            s.result: Path(self.run.cache, "results", s.result) for s in self.run.sources.values()
        }
        self.reason_turns = {key: reason_turns.turn_due(path) for key, path in results.items()}
        self._waiting = {key for key, path in results.items() if reason_turns.is_waiting(path)}
        if leads and (self._stale or self._waiting) and Path(self.run.folder).is_dir():
            try:
                Path(cache := self.run.cache).mkdir(exist_ok=True)
                self._just_now = NamedTemporaryFile(dir=cache, suffix=PARTIAL)  # noqa: SIM115
            except OSError as error:
                stop(error)
        try:
            for path in results_folder.repair_cache(self.run) if leads else ():
                say(f"warning: {path} was damaged, and will be computed again")
        except LinewrightError as error:
            stop(error)

    def checked_run(self) -> Run:
        """The run, once its inputs have passed. The graph asks for it, and parsing does not."""
        with self._refusing_bad_input():
            return self.run.checked()

    @contextmanager
    def _refusing_bad_input(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if self._results:
                with suppress(LinewrightError):
                    results_folder.mark_out_of_date(self._results, str(error))
            stop(error)

    def targets(self) -> list[str]:
        run = self.checked_run()
        return [
            str(Path(run.folder_in_rules, variant, name))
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

    def reasons_due(self, result: str) -> list[str]:
        """A new input, if the last run left some of this result's reasons to find."""
        return [self._just_now.name] if self._just_now and result in self._waiting else []

    def stamp_in_a_module(self, variant: str, group: str) -> list[str]:
        """As `stamp`, for a workflow that also redoes a file whenever its inputs' names change."""
        return [results_folder.stamp_file(self.run, variant, group), self._last_change]

    @cached_property
    def _last_change(self) -> str:
        """A file whose date is that of the last change to the study."""
        marker = Path(results_folder.withdrawal_marker(self.run))
        file = Path(f"{marker.parent}.changed")
        if self.leads and not (marker.exists() and file.exists()):
            file.parent.mkdir(parents=True, exist_ok=True)
            file.touch()
        return str(file)

    def done_marker(self) -> str:
        """Exists once this very study has ended well, and nothing has gone wrong since."""
        key = self.run.stamps["", "report"]
        noted = Path(self.run.folder, results_folder.OUT_OF_DATE).exists()
        name = f"{key}-again.done" if noted else f"{key}.done"
        return str(results_folder.stamps_folder(self.run) / name)

    def start(self, workflow: Any) -> None:
        outlast_the_reader()
        self._notice_ctrl_c()
        try:
            self._lock = results_folder.lock()
            results_folder.withdraw_stale(self.run)
            self.run.store_the_survey()
        except (LinewrightError, OSError) as error:
            stop(error)
        if workflow.local_exec:
            os.environ[RUNNER] = runner_id()
            schedule_extras_last(workflow.scheduler)
        else:
            os.environ.pop(RUNNER, None)
            watch_for_lost_jobs()
        for warning in self.run.survey.warnings:
            say(f"warning: {warning}")
        # A job in a conda environment prints for itself, and so does a verbose Snakemake.
        is_only_voice = not workflow.deployment_settings.deployment_method
        display = open_display(self.terminal_logs, is_only_voice and bool(self.terminal_logs))
        rules = {job.rule.name for job in workflow.dag.needrun_jobs()}
        if rules & {"start_search", "pose_questions"}:
            say(LEGEND)
        start_scripts_warm(rules, workflow.local_exec and self.run.needs_pyomo, display.hear)
        self._follower = Follower(self.run, display)
        self._follower.start()
        atexit.register(self._follower.stop)

    def _notice_ctrl_c(self) -> None:
        def note(*_: object) -> NoReturn:
            if self.log_filter:
                self.log_filter.was_interrupted = True
            raise KeyboardInterrupt

        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            with suppress(ValueError):  # only a main thread may
                signal.signal(signal.SIGINT, note)

    def finish(self, crashed: bool = False) -> None:
        """Print the remaining plans. Exit with an error unless each variant has a secure one."""
        run, follower = self.run, self._follower
        follower.stop()
        follower.tell_new_plans()
        done = {name: follower.told[name] for name in run.sources if name in follower.told}
        was_interrupted = self.log_filter and self.log_filter.was_interrupted
        if done and not was_interrupted:
            print(
                closing_text(Path(run.folder), list(done.values()), run.study.against), flush=True
            )
        self.has_caveats = any(variant.summary["caveats"] for variant in done.values())
        failed = crashed or any(
            variant.summary["status"] not in SECURE for variant in done.values()
        )
        for done_marker in results_folder.stamps_folder(run).glob("*.done"):
            if failed or str(done_marker) != self.done_marker():
                done_marker.unlink()
        if was_interrupted:
            say(INTERRUPTED)
            sys.exit(130)
        if crashed:
            lost = ", ".join(name for name in run.sources if name not in done) or "the report"
            stop(
                LinewrightError(
                    f"the run did not finish {lost}; once the cause is mended, run it again"
                )
            )
        if failed:
            sys.exit(1)


def _document(study: Path | Mapping[str, Any]) -> Document:
    """A dict comes from a workflow that uses this one as a module, or from `linewright.run`."""
    if not isinstance(study, Path):
        return read_dict(study, Path.cwd())
    if folder := os.environ.get(PATHS_FROM):
        return read_dict(json.loads(study.read_text()), Path(folder))
    return read_yaml(study)


def stop(error: Exception) -> NoReturn:
    sys.exit(show(error))
