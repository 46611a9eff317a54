import json
import os

import pytest

from linewright.study.errors import InputError
from linewright.study.load import load_study
from linewright.study.schema import StudyFile
from support.grids import triangle
from support.running import CONFIG, command

BASE = "case: grid.m\nstages: [{years: 5}]\nblocks: {peak: {load: 1, hours: 100}}\n"


def study(folder, text, encoding="utf-8"):
    (folder / "north.yaml").write_bytes(text.encode(encoding))
    return load_study(folder / "north.yaml")


def test_defaults(tmp_path):
    loaded = study(tmp_path, BASE)
    settings = loaded.variants["base"].settings
    assert (loaded.name, settings.method, settings.generation_cost) == (
        "north",
        "certified",
        "piecewise",
    )
    assert (settings.discount_rate, settings.cost_segments, settings.solver.gap) == (0.05, 10, 1e-4)
    assert (settings.security.outages, settings.security.emergency_rating) == ("all", 1.0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_yaml_as_people_mean_it(encoding, tmp_path):
    text = (
        "name: 1.10\ncase: grid.m\nstages: [{years: 5, critical_blocks: [off, 2030]}]\r\n"
        "blocks: {off: {hours: 1e3}, 2030: {hours: 1}, été: {hours: 1}}\nsolver: {gap: 1e-4}\n"
    )
    loaded = study(tmp_path, text, encoding)
    settings = loaded.variants["base"].settings
    assert (loaded.name, list(settings.blocks), settings.solver.gap) == (
        "1.10",
        ["off", "2030", "été"],
        1e-4,
    )
    assert settings.critical_blocks_of(0) == ["off", "2030"]


def test_a_variant_overlays_by_key_and_replaces_lists_and_blocks(tmp_path):
    text = BASE + (
        "security: {exclude: [1, 2], emergency_rating: 1.2}\n"
        "variants: {same: , other: {security: {exclude: [3]}, blocks: {low: {hours: 5}}}}\n"
    )
    same, other = (variant.settings for variant in study(tmp_path, text).variants.values())
    assert (same.security.exclude, list(same.blocks)) == (["1", "2"], ["peak"])
    assert (other.security.exclude, list(other.blocks)) == (["3"], ["low"])
    assert other.security.emergency_rating == 1.2


BOMB = "a: &a [1,1,1,1,1,1,1,1,1]\n" + "".join(
    f"{b}: &{b} [{', '.join([f'*{a}'] * 9)}]\n"
    for a, b in zip("abcdefghi", "bcdefghij", strict=True)
)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            BASE + "discount_rat: 0.1",
            "line 4, discount_rat: unknown key; did you mean 'discount_rate'",
        ),
        (BASE + "gap: 0.1", "did you mean 'solver.gap'"),
        (
            BASE + "variants: {a: {solver: {gapp: 1}}}",
            "variants.a.solver.gapp: unknown key; did you",
        ),
        (BASE + "variants: {a: {name: b}}", "belongs to the study as a whole"),
        (BASE + "case: other.m", "line 4: the key 'case' is repeated (first on line 1)"),
        (
            BASE + "security: {outages: some}",
            "must be all, none, a list of branches, {worst: n}, or {min_kv",
        ),
        (BASE + "discount_rate: 5", "less than or equal to 1"),
        (BASE + "discount_rate: true", "must be a number"),
        (BASE + "discount_rate: nan", "discount_rate"),
        (BASE + "name: ../elsewhere", "cannot name a folder"),
        (BASE + "variants: {'$(touch x)': {}}", "cannot name a folder"),
        (BASE + "variants: {report.html: {}}", "ends like a result file"),
        (BASE + "variants: {a: {}, A: {}}", "differs from another in case alone"),
        (BASE + "futures: {a: {probability: 0.4}}", "add up to 0.4"),
        (BASE + "method: decomposed\ndecomposed: {critical_blocks: [peek]}", "did you mean 'peak'"),
        (BASE + "solver: {name: 'highs; ls'}", "solver.name"),
        (BASE + "name: !!python/object/apply:os.getcwd []", "no YAML tags"),
        (BASE + "security:\n\toutages: all", "indent with spaces"),
        (BASE.replace("peak", "'=SUM(1)'"), "as a formula"),
        (BASE.replace("100", "9000"), "more than one year"),
        (BASE.replace("{years: 5}", ", ".join(["{years: 1}"] * 51)), "the limit of 50"),
        (BASE.replace("blocks", "#"), "blocks: is missing"),
        (BASE + BOMB, "beyond the limits"),
        (BASE + "a: &a [*a]", "beyond the limits"),
        (BASE + "a: " + "[" * 30 + "]" * 30, "nesting is deeper than the limit of 20"),
        (BASE + "a: " + "[" * 5000, "nesting"),
        (BASE + "#" * 3_000_000, "larger than the limit"),
        ("", "a study is a list of"),
    ],
    ids=lambda value: value[-30:],
)
def test_refusals_name_the_file_and_the_cause(text, expected, tmp_path):
    with pytest.raises(InputError) as error:
        study(tmp_path, text)
    assert "north.yaml" in str(error.value) and expected in str(error.value)


def test_all_faults_come_in_one_go(tmp_path):
    with pytest.raises(InputError) as error:
        study(tmp_path, BASE + "method: fast\ncost_segments: 0\nvariants: {a: {}, b: {casee: x}}")
    assert len(error.value.faults) == 3


def test_the_json_schema_is_current():
    """`make schema` writes it."""
    assert json.loads((CONFIG / "study.schema.json").read_text()) == StudyFile.model_json_schema()


def test_a_keys_own_words_may_be_in_capitals(tmp_path):
    text = BASE.replace("grid.m", "None") + "generation_cost: LINEAR\nsecurity: {outages: None}\n"
    settings = study(tmp_path, text).variants["base"].settings
    assert (settings.generation_cost, settings.security.outages, settings.case) == (
        "linear",
        "none",
        "None",
    )


def test_a_no_break_space_is_named_where_yaml_needs_a_space(tmp_path):
    with pytest.raises(InputError, match="line 1: holds a no-break space"):
        study(tmp_path, BASE.replace("case: ", "case:\xa0"))
    assert study(tmp_path, BASE + "report: {title: 380\xa0kV}").variants["base"]


def test_a_file_is_found_however_its_accents_were_saved(tmp_path):
    (tmp_path / "re\u0301seau.m").touch()
    assert study(tmp_path, BASE).variants["base"].file("r\xe9seau.m").exists()


def test_names_with_accents_under_an_ascii_locale(tmp_path):
    """Python takes that locale for UTF-8, unless it is told not to."""
    triangle(name="Süd").write(tmp_path)
    plain = os.environ | {"LC_ALL": "C"}
    assert "Süd: 1 variant" in command("check", "toy.yaml", cwd=tmp_path, env=plain)
    told = plain | {"PYTHONUTF8": "0"}
    assert "set PYTHONUTF8=1" in command("check", "toy.yaml", cwd=tmp_path, env=told, status=2)
