"""A stored result opens with this release's keys, and under its own release's rules."""

import json
import shutil
from pathlib import Path

import pytest

from linewright.report.caveats import find_caveats
from linewright.report.headline import status
from linewright.report.stored import EARLIER, LATER_KEYS, open_result
from linewright.study.errors import InputError
from linewright.verification.verify import verify
from linewright.verification.written import Rules, Written, read_summary
from support.grids import line, triangle
from support.running import plan, variant_of

HERE = Path(__file__).parent
STORED = sorted(path.parent for path in HERE.glob("*/results/old/*/summary.json"))


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)
def test_what_was_stated_stays_and_the_rest_is_filled_in(folder):
    stated, (summary, rules) = read_summary(folder), open_result(folder)
    assert all(summary[key] == stated[key] for key in stated.keys() - {"outages_set_aside"})
    assert summary.keys() >= LATER_KEYS.keys() and status(summary).startswith(stated["status"])
    kinds = [
        [caveat["kind"] for caveat in it] for it in (summary["caveats"], find_caveats(summary))
    ]
    assert kinds[0] == kinds[1]
    assert all(entry["stages"] for entry in summary["outages_set_aside"])
    assert rules.unstated == {"price_musd", "unserved_musd"} - stated.keys()
    assert not rules.rebuilds_inherit


def test_a_result_of_this_release_is_not_changed(tmp_path):
    plan(triangle().write(tmp_path), into=tmp_path / "out")
    assert open_result(tmp_path / "out") == (read_summary(tmp_path / "out"), Rules())


def test_a_damaged_summary_is_refused(tmp_path):
    folder = shutil.copytree(STORED[0], tmp_path / "old")
    damaged = read_summary(folder) | {"outages_set_aside": ["branch:1"]}
    (folder / "summary.json").write_text(json.dumps(damaged))
    with pytest.raises(InputError, match=r"summary\.json: is damaged"):
        open_result(folder)


def test_two_spellings_of_a_group_were_two_groups(tmp_path):
    toy, folder = triangle(), tmp_path / "out"
    toy.lines = [line(1, 3, 5, committed_year=1), line(2, 3, 4, committed_year=1)]
    plan(toy.write(tmp_path), into=folder)
    toy.lines[0]["exclusive_group"], toy.lines[1]["exclusive_group"] = "North", "NORTH"
    variant = variant_of(toy.write(tmp_path))
    assert verify(variant, folder).faults == ["several of the group North are built"]
    then = Written(read_summary(folder), EARLIER["0.1.0"].rules)
    assert verify(variant, folder, written=then).faults == []
