import os

import pytest

os.environ.setdefault("OMP_NUM_THREADS", "1")
pytest.register_assert_rewrite("support")


def pytest_collection_modifyitems(config, items):
    """The sweep takes a quarter of an hour, so it runs only when it is asked for."""
    if config.getoption("markexpr") != "sweep":
        items[:] = [item for item in items if not item.get_closest_marker("sweep")]


@pytest.fixture(params=["branch and cut", "MILP"])
def every_form(request, monkeypatch):
    """Runs a test with each form of the master. The MILP is the one that other solvers get."""
    if request.param == "MILP":
        monkeypatch.setattr("linewright.search.loops.batches.has_own_tree", lambda *_: False)
