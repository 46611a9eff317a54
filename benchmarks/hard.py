"""The hard studies under a time limit, beside the first release, and their picture for the docs."""

from collections.abc import Iterator

from benchmarks.beside import HEADER, LATEST_RELEASE, Course, checked_out, course
from benchmarks.common import ROOT, Row

LIMIT_S = 120.0
STUDIES = "ieee118", "gmlc", "pegase1354", "pegase2869", "polish3120"
PICTURE = ROOT / "docs" / "hard.svg"
WIDTH, HEIGHT, LEFT, TOP, COLUMNS = 300, 200, 55, 30, 3
NOW, BEFORE = "#1f5fa8", "#9aa5b1"


def hard() -> Iterator[Row]:
    yield "Study", *HEADER
    panels = []
    with checked_out(LATEST_RELEASE) as earlier:
        for name in STUDIES:
            study = ROOT / "benchmarks" / "studies" / name / "study.yaml"
            before, now = (
                course(code, study, "base", time_limit_s=LIMIT_S) for code in (earlier, ROOT)
            )
            yield f"`{name}`", LATEST_RELEASE, *before.cells()
            yield "", "now", *now.cells()
            panels.append(_panel(name, {BEFORE: before, NOW: now}))
    PICTURE.write_text(_picture([*panels, _legend()]))


def cores() -> Iterator[Row]:
    yield "`gmlc`, to a gap of 0.5%", *HEADER[1:]
    study = ROOT / "benchmarks" / "studies" / "gmlc" / "study.yaml"
    for count, words in ((1, "One core"), (2, "Two cores")):
        yield words, *course(ROOT, study, "base", count, gap=0.005).cells()


def _picture(panels: list[str]) -> str:
    size = f'width="{COLUMNS * WIDTH}" height="{-(-len(panels) // COLUMNS) * HEIGHT}"'
    placed = [
        f'<g transform="translate({n % COLUMNS * WIDTH},{n // COLUMNS * HEIGHT})">\n{panel}\n</g>\n'
        for n, panel in enumerate(panels)
    ]
    start = (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="11">'
    )
    return f'{start}\n<rect {size} fill="white"/>\n{"".join(placed)}</svg>\n'


def _panel(name: str, runs: dict[str, Course]) -> str:
    costs = [musd for run in runs.values() for _, *both in run.record for musd in both if musd]
    low, high = min(costs), max(costs)
    longest = max(LIMIT_S, *(run.record[-1][0] for run in runs.values()))
    right, bottom = WIDTH - 20, HEIGHT - 30

    def x(seconds: float) -> float:
        return round(LEFT + seconds / longest * (right - LEFT), 1)

    def y(musd: float) -> float:
        return round(bottom - 5 - (musd - low) / (high - low) * (bottom - TOP - 10), 1)

    parts = [f'<path d="M{LEFT} {TOP}V{bottom}H{right}" fill="none" stroke="black"/>']
    parts.append(_text(LEFT, TOP - 10, f"{name}, M$", "start"))
    parts += [
        _text(LEFT - 4, y(musd) + 4, f"{musd:,.0f}", "end")
        for musd in (low, (low + high) / 2, high)
    ]
    parts += [
        _text(x(at), bottom + 14, f"{at:.0f} s", "middle") for at in (0, LIMIT_S / 2, LIMIT_S)
    ]
    for colour, run in runs.items():
        for is_bound in (False, True):
            points = [(x(at), y(musd)) for at, *both in run.record if (musd := both[is_bound])]
            if points:
                steps = "".join(f"H{across}V{down}" for across, down in points)
                parts.append(_line(f"M{points[0][0]} {points[0][1]}{steps}", colour, is_bound))
                parts += [f'<circle cx="{a}" cy="{b}" r="2" fill="{colour}"/>' for a, b in points]
    return "\n".join(parts)


def _legend() -> str:
    parts: list[str] = []
    for colour, code in ((NOW, "now"), (BEFORE, LATEST_RELEASE)):
        for is_bound, what in enumerate(("Best secure plan", "Lower bound")):
            down = TOP + 25 + 12 * len(parts)
            parts.append(_line(f"M{LEFT} {down}h30", colour, bool(is_bound)))
            parts.append(_text(LEFT + 38, down + 4, f"{what}, {code}", "start"))
    return "\n".join(parts)


def _line(path: str, colour: str, dashed: bool) -> str:
    dashes = ' stroke-dasharray="4 3"' if dashed else ""
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="1.5"{dashes}/>'


def _text(x: float, y: float, words: str, anchor: str) -> str:
    return f'<text x="{x}" y="{y:.1f}" text-anchor="{anchor}">{words}</text>'
