import os
import signal
import subprocess
import sys
from contextlib import nullcontext

import pytest

from linewright.pipeline.fork_server import ForkServer, Unavailable
from linewright.pipeline.warm_jobs import FOR_EVERY_JOB


@pytest.fixture(scope="module")
def server():
    started = ForkServer.start()
    started.preload(["colorsys", "no_such_module"])
    return started


def run(server, folder, code):
    (folder / "job.py").write_text(f"import os, sys\n{code}")
    heard = []
    return server.run(str(folder / "job.py"), heard.append, lambda pid: nullcontext()), heard


def test_a_job_is_warm_and_has_the_askers_folder_and_environment(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SET_LATER", "żółć")
    code = "print('colorsys' in sys.modules, os.getcwd(), os.environ['SET_LATER'])"
    assert run(server, tmp_path, code) == (0, [f"True {tmp_path} żółć"])


def test_jobs_share_nothing_and_each_ends_in_its_own_way(server, tmp_path):
    assert run(server, tmp_path, "sys.left = 1; sys.exit(3)") == (3, [])
    assert run(server, tmp_path, "os.abort()")[0] == -signal.SIGABRT
    assert run(server, tmp_path, "1 / 0")[1][-1].startswith("ZeroDivisionError")
    assert run(server, tmp_path, "print(hasattr(sys, 'left'))") == (0, ["False"])


def test_a_copy_keeps_its_imports_to_itself(server, tmp_path):
    (second := server.copy()).preload(["wave"])
    code = "print('colorsys' in sys.modules, 'wave' in sys.modules)"
    assert [run(which, tmp_path, code)[1] for which in (second, server)] == [
        ["True True"],
        ["True False"],
    ]


def test_a_dead_server_says_so_before_a_job_starts(tmp_path):
    server = ForkServer.start()
    code = "import psutil; print(psutil.Process().parent().ppid())"
    os.kill(int(run(server, tmp_path, code)[1][0]), signal.SIGKILL)
    with pytest.raises(Unavailable):
        run(server, tmp_path, "pass")


def test_the_libraries_of_every_job_leave_out_the_slow_ones():
    imports = ", ".join(["sys", *FOR_EVERY_JOB])
    code = f"import {imports}; print(sorted({{'pandapower', 'pyomo'}} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
