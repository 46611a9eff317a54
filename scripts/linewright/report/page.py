"""`report.html`: one page that opens offline, and whose tables need no script."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, pairwise
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from plotly.offline import get_plotlyjs

import linewright
from linewright.formats.bus_table import read_coordinates
from linewright.network.case import Network
from linewright.problem.kinds import KINDS, candidates_in_words
from linewright.problem.kinds.kind import Kind
from linewright.problem.problem import Problem
from linewright.questions.area_benefits import baseline_keys
from linewright.questions.before_forecast import future_changes
from linewright.questions.reasons import Reason
from linewright.questions.verdict import Verdict
from linewright.report import charts, headline, terminal
from linewright.report.answers import Answers, project_grid
from linewright.report.comparison import Published, Saving, first_years, savings_to_tell
from linewright.report.congestion_calendar import calendars
from linewright.report.diagrams import diagrams
from linewright.report.grid_map import Stage, headroom_data, in_words, map_data
from linewright.report.layout import positions
from linewright.report.storage import store_years, what_it_puts_off
from linewright.report.workbook import read_table
from linewright.report.worst_outages import worst_of
from linewright.study.errors import counted, listed
from linewright.study.load import Study, Variant

TEMPLATES = Path(__file__).parent / "templates"


@dataclass(frozen=True)
class Outcome:
    variant: Variant
    network: Network
    problem: Problem
    verdict: Verdict
    loadings: list[Stage]
    reasons: list[Reason]


def render_page(folder: Path, study: Study, outcomes: Sequence[Outcome]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"money": headline.money, "percent": headline.percent}
    environment.filters |= {"counted": counted, "listed": listed}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    sections = [_Section(it, Published.read(folder, it.variant.name)) for it in outcomes]
    named = {name: text for it in reversed(sections) for name, text in it.words.items()}
    kinds = [kind for name, kind in KINDS.items() if any(name == offered for offered, _ in named)]
    data = _drawings(sections, kinds)
    return environment.get_template("report.html").render(
        title=outcomes[0].variant.settings.report.title or study.name,
        study=study,
        headline=headline,
        terminal=terminal,
        version=linewright.__version__,
        variants=sections,
        savings=savings_to_tell([section.published for section in sections], study.against),
        saving_between=Saving,
        grid=project_grid([section.answers for section in sections]),
        named=named,
        kinds=kinds,
        data=data,
        plotly=get_plotlyjs() if data["maps"] else "",
    )


class _Section:
    """What the templates read of one variant."""

    def __init__(self, outcome: Outcome, published: Published) -> None:
        variant, problem, solution = outcome.variant, outcome.problem, outcome.verdict.solution
        self.outcome, self.problem, self.settings = outcome, problem, variant.settings
        self.published, self.name, self.summary = published, published.name, published.summary
        self.answers, self.in_ac = Answers(published), headline.AcResult(published)
        self.projects = {(project.kind, project.id): project for project in problem.projects}
        self.words = {name: in_words(problem, project) for name, project in self.projects.items()}
        self.candidates = candidates_in_words(problem.projects)
        self._rows = {name: k for k, name in enumerate(problem.grid.name)}
        if solution is None:
            return
        self.reasons, self.first_years = self.records("reasons"), first_years(published.plan)
        outages, most = self.table("outages"), self.settings.report.worst_outages
        self.worst = worst_of(problem, solution, outages, self.summary, most)
        moved = outages.redispatch_mw + outages.cvsrs_moved + outages.shifters_moved
        self.state_count, self.acted = len(outages), int((moved > 0).sum())
        self.calendars = calendars(problem, solution)
        years = store_years(problem, solution)
        self.stores = [(one, what_it_puts_off(problem, one.store, self.answers)) for one in years]
        rows = self.records("ac_check")
        self.ac = [pair for pair in pairwise(rows) if pair[1]["grid"] == "unexpanded"]
        self.about_futures = {
            name: ", ".join(future_changes(outcome.network, variant, name))
            for name in self.settings.futures
        }
        self.unserved_price = baseline_keys(variant)["unserved_price_per_mwh"]
        lines = list(compress(problem.projects, solution.plan[-1] & problem.adds_branch))
        self.no_resistance = list(dict.fromkeys(p.id for p in lines if p.r_pu is None))
        self.no_charging = list(dict.fromkeys(p.id for p in lines if p.b_pu is None))

    def table(self, name: str) -> pd.DataFrame:
        return read_table(self.published.folder / f"{name}.csv")

    def records(self, name: str) -> list[dict[str, Any]]:
        table = self.table(name)
        return list(table.astype(object).where(table.notna(), None).to_dict("records"))

    def label(self, name: str) -> str:
        if name in self._rows:
            return self.problem.grid.label(self._rows[name])
        return name.replace(":", " ", 1) if name else "none"


def _drawings(sections: list[_Section], kinds: list[Kind]) -> dict[str, Any]:
    """What the page's script draws. Variants of one case share a layout, to be compared."""
    figures, views, maps, rooms, layouts = {}, {}, {}, {}, {}
    for n, section in enumerate(sections):
        outcome, problem, settings = section.outcome, section.problem, section.settings
        if (verdict := outcome.verdict).solution is None:
            continue
        if verdict.iterations[1:] and not settings.plan:  # one iteration makes no curve
            figures[f"progress-{n}"] = charts.progress_chart(verdict.iterations)
        figures[f"year-{n}"] = charts.year_chart(section.table("hours"))
        figures[f"areas-{n}"] = charts.benefit_chart(section.answers)
        prices = section.table("prices")
        views[n] = diagrams(problem, verdict, outcome.reasons, section.worst, prices)
        if (case := (settings.case, settings.buses, settings.report.coordinates)) not in layouts:
            known = read_coordinates(outcome.network, outcome.variant)
            layouts[case] = positions(problem.grid, known)
        maps[n] = map_data(problem.grid, outcome.loadings, layouts[case])
        if section.answers.headroom:
            rooms[n] = headroom_data(problem.grid, section.answers.headroom)
    if maps:
        figures["investment"] = charts.investment_chart([it.published for it in sections], kinds)
    drawn = {key: json.loads(it.to_json()) for key, it in figures.items() if it is not None}
    looks = {it.name: {"noun": it.noun, "colour": it.colour, "symbol": it.symbol} for it in kinds}
    return {"charts": drawn, "views": views, "maps": maps, "kinds": looks, "headroom": rooms}
