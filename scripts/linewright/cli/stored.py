"""Stored results are checked under the defaults of the release that made them."""

from pathlib import Path

from linewright.pipeline.store import RESULTS
from linewright.study.load import Study, load_study
from linewright.verification.written import is_of_0_1, read_summary

DEFAULTS_OF_0_1 = {"security": {"new_lines": False, "dclines": False}}
UNDER_0_1 = "Linewright 0.1.0 made these results. CHANGELOG.md says which rules have changed since."


def study_as_it_was_run(path: Path) -> Study:
    study = load_study(path)
    folders = (summary.parent for summary in Path(RESULTS, study.name).glob("*/summary.json"))
    if any(is_of_0_1(read_summary(f)) for f in folders if f.name in study.variants):
        print(UNDER_0_1)
        return load_study(path, defaults=DEFAULTS_OF_0_1)
    return study
