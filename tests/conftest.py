import os

import pytest

os.environ.setdefault("OMP_NUM_THREADS", "1")
pytest.register_assert_rewrite("support")


@pytest.fixture(params=["angles", "shift factors"])
def either_form(request, monkeypatch):
    """Runs a test twice, the second time with the master that large grids get."""
    if request.param == "shift factors":
        monkeypatch.setattr("linewright.model.relaxation.WHOLE_UP_TO_BRANCHES", 0)
