"""Stored results are checked under the defaults of the release that made them."""

from pathlib import Path

from linewright.pipeline.store import RESULTS
from linewright.report.stored import earlier_release
from linewright.study.load import Study, load_study
from linewright.verification.written import read_summary


def study_as_it_was_run(path: Path) -> Study:
    study = load_study(path)
    for file in (Path(RESULTS, study.name, name, "summary.json") for name in study.variants):
        if file.exists() and (
            release := earlier_release(read_summary(file.parent).get("versions"))
        ):
            print(release.note)
            return load_study(path, defaults=release.defaults)
    return study
