import logging
import shlex
import sys

from linewright.pipeline import snakemake_gaps as gaps


def test_only_problems_that_nothing_else_reports_reach_the_terminal():
    only = gaps.OnlyProblems(lambda: True, "Nothing to do.", ["The run failed."])

    def shown(level, text):
        return only.filter(logging.makeLogRecord({"levelno": level, "msg": text}))

    assert not shown(logging.INFO, "Building DAG of jobs...")
    assert not shown(logging.ERROR, "The run failed.")
    assert not shown(logging.ERROR, "Command 'x' returned non-zero exit status 1.")
    assert shown(logging.ERROR, "Command 'x' returned non-zero exit status 134.")
    assert shown(logging.WARNING, "The disk is slow.") and not only.had_nothing_to_do
    assert shown(logging.INFO, "Nothing to do.") and only.had_nothing_to_do


def test_an_interpreter_with_a_space_stays_one_word(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/my env/bin/python")
    for _ in range(2):
        gaps.quote_the_interpreter()
        assert shlex.split(sys.executable) == ["/my env/bin/python"]


def test_packing_calls_conda_only_if_it_is_wanted():
    assert gaps.is_packing(["snakemake", "--report=jobs.html"])
    assert not gaps.is_packing(["snakemake", "--lint"])
    assert gaps.conda_environment(wanted=False, packing=True) is None
    assert gaps.conda_environment(wanted=True, packing=True) == gaps.ENVIRONMENT
    assert gaps.conda_environment(wanted=False, packing=False) == gaps.ENVIRONMENT
