"""One key or one cell of a random study is edited: a run over the cache must be a clean run."""

import json
import shutil
from contextlib import suppress

import numpy as np
import pytest
import yaml

import linewright
from linewright.pipeline.run import Run
from linewright.study.load import load_study
from support.edges import EdgeStudy
from support.grids import write_csv
from support.running import rows


def places(content):
    """Each list or dict, with each of its positions or keys."""
    for key in content if isinstance(content, dict) else range(len(content)):
        yield content, key
        if isinstance(content[key], dict | list):
            yield from places(content[key])


def changed(value):
    """A number near this one. None for anything else, which is then left out."""
    with suppress(TypeError, ValueError):
        if not isinstance(value, bool):
            number = float(value)
            return int(number) + 1 if 0 <= number < 4 and number % 1 == 0 else 0.9 * number
    return None


def edit(folder, seed):
    """Edit the study, or one of the tables that it reads. Returns what was edited."""
    rng, study = np.random.default_rng(seed), folder / "toy.yaml"
    tables = [path for path in sorted(folder.glob("*.csv")) if path.name in study.read_text()]
    file = study if rng.random() < 0.6 else tables[rng.integers(len(tables))]
    content = yaml.safe_load(study.read_text()) if file == study else rows(file)
    found = [(part, key) for part, key in places(content) if part[key] not in (None, "", {}, [])]
    part, key = found[rng.integers(len(found))]
    if (value := changed(part[key])) is None:
        del part[key]
    else:
        part[key] = value
    if file == study:
        study.write_text(yaml.safe_dump(content, sort_keys=False))
    else:
        write_csv(file, content)
    return f"{file.name}: {key}"


def write_study(seed, folder):
    """It has no time limit, so that its result does not depend on the machine."""
    edge = EdgeStudy(seed)
    edge.study.pop("plan", None)
    edge.study["method"] = edge.study.get("method", "certified").replace("decomposed", "certified")
    edge.study["variants"] = {"base": {}, "no_lines": {"candidates": {"lines": None}}}
    if edge.study.keys() & {"forbid", "require"} or edge.features & {"interface", "requires"}:
        del edge.study["variants"]["no_lines"]
    return edge.toy.write(folder)


@pytest.mark.parametrize("first", range(0, 120, 60))
def test_an_edit_that_changes_the_study_changes_what_is_published(first, tmp_path):
    def state(study):
        run = Run(load_study(study), cores=1)
        given = [(s.variant.settings, s.digests) for s in run.sources.values()]
        return given, run.stamps["", "workbook"]

    compared = 0
    for seed in range(first, first + 60):
        before = state(study := write_study(seed, tmp_path / str(seed)))
        what = edit(study.parent, seed)
        with suppress(linewright.InputError):
            after = state(study)
            assert (before[0] == after[0]) == (before[1] == after[1]), (seed, what)
            compared += 1
    assert compared > 30


def published(study):
    """The results, but for the times. None if the study is refused."""
    try:
        linewright.run(study, 1, study.parent)
    except linewright.InputError:
        return None
    except linewright.LinewrightError:
        pass  # a variant has no plan
    folder, found = study.parent / "results" / "toy", {}
    for path in (*folder.rglob("*.csv"), *folder.rglob("summary.json")):
        if path.name != "iterations.csv":
            text = path.read_text().replace(str(study.parent), "")
            found[str(path.relative_to(folder))] = (
                text if path.suffix == ".csv" else json.loads(text)
            )
    return found


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(5, 1200, 40))
def test_a_run_over_the_cache_gives_the_files_of_a_clean_one(seed, tmp_path):
    """The edit comes first and is then taken back, so that the second study is a sound one."""
    clean, study = write_study(seed, tmp_path / "clean"), write_study(seed, tmp_path / "cached")
    for attempt in range(20):
        what = edit(study.parent, [seed, attempt])
        was_run = "gap" not in what and published(study)
        shutil.copytree(clean.parent, study.parent, dirs_exist_ok=True)
        if was_run:
            break
    assert published(study) == published(clean), what
