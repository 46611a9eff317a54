"""The report's charts, as Plotly figures."""

import html
import json
from collections.abc import Sequence
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from linewright.problem.kinds.kind import Kind
from linewright.report.comparison import Published
from linewright.search.loops.task import Iteration

BLUE, GREY, GREEN = "#1f5fa8", "#9aa5b1", "#1a7f4b"
LAYOUT = {
    "template": "simple_white",
    "height": 300,
    "margin": {"l": 70, "r": 20, "t": 30, "b": 45},
    "legend": {"orientation": "h", "y": 1.15},
    "font": {"family": "system-ui, sans-serif", "size": 12},
}


def investment_chart(variants: Sequence[Published], kinds: Sequence[Kind]) -> dict[str, Any]:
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
    return _as_data(figure)


def progress_chart(iterations: Sequence[Iteration]) -> dict[str, Any]:
    steps, figure = list(range(1, len(iterations) + 1)), go.Figure(layout=LAYOUT)
    for name, colour, mode, values in (
        ("Plan tried", GREY, "markers", [iteration.plan_musd for iteration in iterations]),
        ("Lower bound", BLUE, "lines+markers", [iteration.bound_musd for iteration in iterations]),
        (
            "Best secure plan",
            GREEN,
            "lines+markers",
            [iteration.best_musd for iteration in iterations],
        ),
    ):
        if any(value is not None for value in values):
            figure.add_scatter(x=steps, y=values, name=name, mode=mode, marker_color=colour)
    figure.update_xaxes(title="Iteration", dtick=1 + len(steps) // 20)
    figure.update_yaxes(title="Total cost, discounted M$", tickformat=",.0f", hoverformat=",.2f")
    return _as_data(figure)


def year_chart(hours: pd.DataFrame) -> dict[str, Any] | None:
    """The last stage's load and curtailment, in its first future."""
    if not len(hours):
        return None
    hours, figure = hours[hours.stage == hours.stage.max()], go.Figure(layout=LAYOUT)
    hours = hours.drop_duplicates("hour")
    for name, colour, column in (("Load", BLUE, "load_mw"), ("Curtailed", GREEN, "curtailment_mw")):
        values, line = hours[column].round().tolist(), {"color": colour, "width": 1}
        figure.add_scatter(y=values, x0=1, name=name, mode="lines", line=line)
    figure.update_layout(xaxis_title="Hour", yaxis_title="MW", yaxis_tickformat=",.0f")
    return _as_data(figure)


def _as_data(figure: Any) -> dict[str, Any]:
    data: dict[str, Any] = json.loads(figure.to_json())
    return data
