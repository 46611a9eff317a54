"""The library's imports point one way, and verification shares only what the docs say it does."""

import ast

import pytest

from linewright.pipeline import keys
from support.running import ROOT

LIBRARY = ROOT / "scripts" / "linewright"
LAYERS = [
    *("study", "network", "formats", "problem", "operation", "master"),
    *("search", "search.tree", "search.heuristics", "search.loops"),
    *("questions", "suggest", "verification", "report", "pipeline", "cli"),
]


def layer_of(module):
    return max((layer for layer in LAYERS if f"{module}.".startswith(f"{layer}.")), key=len)


def imports(layer):
    """Each module that a file of this layer imports, with that file."""
    for path in (LIBRARY / layer.replace(".", "/")).rglob("*.py"):
        if layer_of(".".join(path.relative_to(LIBRARY).parts[:-1])) == layer:
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.ImportFrom):
                    yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)
                elif isinstance(node, ast.Import):
                    yield from ((path, alias.name) for alias in node.names)


def test_every_package_is_a_layer():
    packages = {path.parent.name for path in LIBRARY.glob("*/__init__.py")}
    assert packages == {layer.partition(".")[0] for layer in LAYERS}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    for path, module in imports(layer):
        top, _, inner = module.partition(".")
        if top == "linewright" and inner and not inner.startswith(("__", "api")):
            assert LAYERS.index(layer_of(inner)) <= LAYERS.index(layer), path
        assert top != "snakemake" or layer == "cli" or path.stem == "warm_jobs", path


def test_every_file_enters_a_cache_key_and_every_key_names_files_that_exist():
    hashed = {file for phase in keys.PHASES for file in keys.code_files(phase)}
    assert {*LIBRARY.rglob("*.py")} - hashed == {LIBRARY / "__main__.py"}
    for phase in keys.PHASES.values():
        assert all((LIBRARY / part).exists() for part in phase.library.split())
        assert all(list(ROOT.glob(part)) for part in phase.workflow.split())


def test_verification_shares_only_the_readers_and_plain_data():
    plain = "network.arrays", "network.case", "network.tolerances", "network.solvable"
    plain += "network.costs.Cost", "network.costs.Piecewise"
    allowed = tuple(f"linewright.{it}" for it in ("study", "formats", "verification", *plain))
    for path, module in imports("verification"):
        assert module.startswith(allowed) or not module.startswith("linewright"), path
        assert not module.startswith(("highspy", "pyomo", "lightsim2grid")), path
