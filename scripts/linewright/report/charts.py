"""The report's charts, as Plotly figures."""

import html
from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from linewright.problem.kinds.kind import Kind
from linewright.report.answers import Answers
from linewright.report.comparison import Published
from linewright.search.loops.task import Iteration

BLUE, GREY, GREEN = "#1f5fa8", "#9aa5b1", "#1a7f4b"
ACCOUNT_LOOKS = {
    "consumer": ("Consumers", BLUE),
    "producer": ("Producers", GREEN),
    "rent": ("Congestion rent", "#d9b310"),
    "unserved": ("Less load shed", "#c5160f"),
}
MOST_AREAS = 20

PROGRESS = {
    "Plan tried": ("plan_musd", GREY, "markers"),
    "Lower bound": ("bound_musd", BLUE, "lines+markers"),
    "Best secure plan": ("best_musd", GREEN, "lines+markers"),
}
LAYOUT = {
    "template": "simple_white",
    "height": 300,
    "margin": {"l": 70, "r": 20, "t": 30, "b": 45},
    "legend": {"orientation": "h", "y": 1.15},
    "font": {"family": "system-ui, sans-serif", "size": 12},
}


def investment_chart(variants: Sequence[Published], kinds: Sequence[Kind]) -> go.Figure:
    """Operating cost dwarfs investment, so it is left to the table."""
    stages = [(variant.name, stage) for variant in variants for stage in variant.summary["stages"]]
    names = [html.escape(name) for name, _ in stages]
    axis = [names, [f"Stage {stage['stage']}" for _, stage in stages]]
    figure = go.Figure(layout=LAYOUT)
    for kind in kinds:
        heights = [stage[f"{kind.table}_musd"] for _, stage in stages]
        figure.add_bar(
            x=axis, y=heights, name=kind.title, marker_color=kind.colour, yhoverformat=",.2f"
        )
    has_lifetimes = any(variant.summary["has_lifetimes"] for variant in variants)
    title = "Charge to the study" if has_lifetimes else "Investment"
    figure.update_layout(barmode="stack", yaxis_title=f"{title}, discounted M$", bargap=0.5)
    return figure


def benefit_chart(answers: Answers) -> go.Figure | None:
    """Each area's accounts side by side, as they may have either sign, and their sum as a mark."""
    if not (answers.benefits and answers.benefits_are_known):
        return None
    totals, figure = answers.expected_musd("total"), go.Figure(layout=LAYOUT)
    largest = sorted(totals, key=lambda area: -abs(totals[area]))[:MOST_AREAS]
    areas = [area for area in totals if area in largest]
    names = [html.escape(f"Area {area}") for area in areas]
    for account, (title, colour) in ACCOUNT_LOOKS.items():
        heights = [answers.expected_musd(account)[area] for area in areas]
        figure.add_bar(x=names, y=heights, name=title, marker_color=colour)
    mark = {"symbol": "diamond", "size": 11, "color": "#1d2733"}
    sums = [totals[area] for area in areas]
    figure.add_scatter(x=names, y=sums, name="Net benefit", mode="markers", marker=mark)
    figure.update_yaxes(
        title="Gain, discounted M$", hoverformat=",.2f", tickformat=",", zeroline=True
    )
    return figure


def progress_chart(iterations: Sequence[Iteration]) -> go.Figure:
    steps, figure = list(range(1, len(iterations) + 1)), go.Figure(layout=LAYOUT)
    for name, (field, colour, mode) in PROGRESS.items():
        values = [getattr(iteration, field) for iteration in iterations]
        if any(value is not None for value in values):
            figure.add_scatter(x=steps, y=values, name=name, mode=mode, marker_color=colour)
    figure.update_xaxes(title="Iteration", dtick=1 + len(steps) // 20)
    figure.update_yaxes(title="Total cost, discounted M$", tickformat=",", hoverformat=",.2f")
    return figure


def year_chart(hours: pd.DataFrame) -> go.Figure | None:
    """The last stage's load and curtailment, in its first future."""
    if not len(hours):
        return None
    hours, figure = hours[hours.stage == hours.stage.max()], go.Figure(layout=LAYOUT)
    hours = hours.drop_duplicates("hour")
    for name, colour, column in (("Load", BLUE, "load_mw"), ("Curtailed", GREEN, "curtailment_mw")):
        values, line = hours[column].round().tolist(), {"color": colour, "width": 1}
        figure.add_scatter(y=values, x0=1, name=name, mode="lines", line=line)
    figure.update_layout(xaxis_title="Hour", yaxis_title="MW", yaxis_tickformat=",.0f")
    return figure
