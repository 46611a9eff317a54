"""The hard studies under a time limit."""

from collections.abc import Iterator

from benchmarks.beside import HEADER, course
from benchmarks.common import ROOT, Row

LIMIT_S = 120.0
STUDIES = (
    *("pegase1354", "pegase2869", "polish3120", "ieee118", "gmlc"),
    *("sdet588", "sdet2853", "goc3022"),
)


def hard() -> Iterator[Row]:
    yield "Study", *HEADER[1:]
    for name in STUDIES:
        study = ROOT / "benchmarks" / "studies" / name / "study.yaml"
        yield f"`{name}`", *course(ROOT, study, "base", time_limit_s=LIMIT_S).cells()


def cores() -> Iterator[Row]:
    yield "`gmlc`, to a gap of 0.5%", *HEADER[1:]
    study = ROOT / "benchmarks" / "studies" / "gmlc" / "study.yaml"
    for count, words in ((1, "One core"), (2, "Two cores")):
        yield words, *course(ROOT, study, "base", count, gap=0.005).cells()
