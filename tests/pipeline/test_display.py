"""What a user sees of a run: in a terminal, in a pipe, and when an extra goes wrong."""

import os
import pty
import re
import subprocess
from contextlib import suppress

import pytest

from linewright.report.terminal import LEGEND
from support.grids import triangle
from support.running import LINEWRIGHT, command, rows
from support.workspace import PLANS, Workspace, patched

pytestmark = pytest.mark.slow

BARE = {"candidates": None, "security": {"unfixable": "set_aside"}}


def test_a_terminal_gets_a_live_line_for_each_variant_and_then_the_plans(tmp_path):
    Workspace(tmp_path, triangle(variants={"first": {}, "bare": BARE}))
    (ours, theirs), shown = pty.openpty(), b""
    words, env = [*LINEWRIGHT, "run", "toy.yaml"], os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(words, cwd=tmp_path, env=env, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        with suppress(OSError):
            while more := os.read(ours, 65536):
                shown += more
    os.close(ours)
    screen = []  # as a terminal would leave it: ESC[1A goes up, and ESC[2K clears a line
    for part in re.split(r"(\n|\x1b\[1A|\x1b\[2K)", "\n" + shown.decode().replace("\r", "")):
        if part == "\n":
            screen.append("")
        elif part == "\x1b[1A":
            screen.pop()
        elif screen:
            screen[-1] = "" if part == "\x1b[2K" else screen[-1] + part
    left = "\n".join(screen)
    assert process.returncode == 0 and re.search(r"first +\w.*\n.* bare +\w", shown.decode())
    assert "first: optimal\n" in left and "bare: optimal, with 2 outages set aside\n" in left
    assert "but the two do not set the same outages aside" in left
    assert not re.search("iteration|preparing|waiting|checkpoint|Assuming|rule ", left)

    folder = tmp_path / "results" / "toy"
    assert [row["outages_set_aside"] for row in rows(folder / "comparison.csv")] == ["0", "2"]
    assert "2 outages cannot be secured" in (folder / "report.html").read_text()
    assert "bare: verified, with 2 outages set aside" in command("verify", "toy.yaml", cwd=tmp_path)


def test_a_pipe_that_closes_costs_nothing(tmp_path):
    here = Workspace(tmp_path, triangle())
    said = {}
    for words in (["run", "toy.yaml", PLANS], ["check", "toy.yaml"]):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen([*LINEWRIGHT, *words], cwd=tmp_path, **pipes) as process:
            process.stdout.close()
            said[words[0]] = process.stderr.read().decode().splitlines()
        assert process.returncode == 0
    legend, *progress = said["run"]
    assert legend == LEGEND and progress and all("iteration" in line for line in progress)
    assert said["check"] == [] and here.total()


BROKEN_EXTRAS = """
import time
from pathlib import Path
import linewright.report.ac_check as ac, linewright.operation.ranking as ranking

def wait_for_the_plan(*_):
    while not Path("printed").exists():
        time.sleep(0.05)
    raise ranking.LinewrightError("kUnknown")

ranking.OutageOpf.solve = wait_for_the_plan
ac._row = lambda *_: 1 / 0
"""


def test_extras_that_hang_or_fail_neither_delay_nor_cost_the_plan(tmp_path):
    here, lines = Workspace(tmp_path, triangle()), []
    words, env = [*LINEWRIGHT, "run", "toy.yaml", "-c", "1"], patched(tmp_path, BROKEN_EXTRAS)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(["timeout", "120", *words], cwd=tmp_path, env=env, **pipes) as process:
        for line in process.stdout:
            lines.append(line)
            if line == "base: optimal\n":
                (tmp_path / "printed").touch()
    output, folder = "".join(lines), here.results / "toy"
    assert process.returncode == 0 and "Traceback" not in output
    assert "marks 3 of stage 1's 3 outages as unranked" in output
    assert "ac_check.csv is incomplete" in output and "ZeroDivisionError" in output
    assert {row["note"] for row in rows(folder / "base/ranking.csv")} == {
        "unranked: the solver failed"
    }
    assert "Secure in a DC power flow, and optimal" in (folder / "report.html").read_text()
