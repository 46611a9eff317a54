"""What a run spends around its search, beside the latest release."""

from collections.abc import Iterator
from statistics import median

from benchmarks.beside import LATEST_RELEASE, checked_out, course
from benchmarks.common import ROOT, Row

CONFIG = ROOT / "config"
REPEATS = 3


def overhead() -> Iterator[Row]:
    yield "Work", LATEST_RELEASE, "Now", "Ratio"
    with checked_out(LATEST_RELEASE) as release:
        codes = release, ROOT
        pairs = [
            [course(code, CONFIG / "garver.yaml", "free_dispatch").seconds for code in codes]
            for _ in range(REPEATS)
        ]
        yield _row("Garver, one variant, the whole run", *map(median, zip(*pairs, strict=True)))
        after = (course(code, CONFIG / "polish.yaml", "with_cvsr").after_s for code in codes)
        yield _row("Polish `with_cvsr`, all after the search", *after)


def _row(work: str, before_s: float, now_s: float) -> Row:
    return work, f"{before_s:.1f} s", f"{now_s:.1f} s", f"{now_s / before_s:.2f}"
