"""What a planner's criteria cost, in money and in time."""

from collections.abc import Iterator

from benchmarks.common import ROOT, Row, Timed, timed
from linewright.report.headline import provisos
from linewright.study.yaml_file import read_yaml


def criteria() -> Iterator[Row]:
    yield "Study", "Result", "Worst loading before any action", "Time to the verified plan"
    security = read_yaml(ROOT / "config" / "polish.yaml").content["security"]
    for name, more in (
        ("Polish `lines_only`", {}),
        ("With `short_term_rating: 1.3`", {"short_term_rating": 1.3, "unfixable": "set_aside"}),
        ("With `ac: true`", {"ac": True}),
    ):
        yield _row(name, timed("polish", "lines_only", security=security | more))
    security = {"files": ["matpower:contab_ACTIVSg2000"], "unfixable": "set_aside"}
    texas = timed(
        "polish",
        "lines_only",
        case="matpower:case_ACTIVSg2000",
        candidates=None,
        blocks={"peak": {"hours": 8760}},
        security=security | {"emergency_rating": 1.1},
    )
    yield _row("`case_ACTIVSg2000` at its own load, against its contingency table", texas)


def _row(name: str, run: Timed) -> Row:
    loading = run.summary["worst_loading_before_action"]
    return name, run.outcome() + provisos(run.summary), f"{loading:.0%}", f"{run.seconds:.0f} s"
