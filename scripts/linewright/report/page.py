"""`report.html`: one page that opens offline, and whose tables need no script."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from plotly.offline import get_plotlyjs

import linewright
from linewright.formats.bus_table import read_coordinates
from linewright.network.case import Network
from linewright.problem.kinds import KINDS, candidates_in_words
from linewright.problem.problem import Problem
from linewright.questions.area_benefits import baseline_keys
from linewright.questions.before_forecast import future_changes
from linewright.questions.reasons import Reason
from linewright.questions.verdict import Verdict
from linewright.report import charts, headline, terminal
from linewright.report.answers import Answers, project_grid
from linewright.report.comparison import Published, first_years, saving_between, savings_to_tell
from linewright.report.congestion_calendar import calendars
from linewright.report.diagrams import diagrams
from linewright.report.grid_map import Stage, headroom_data, map_data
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
    published = [Published.read(folder, outcome.variant.name) for outcome in outcomes]
    planned = [outcome for outcome in outcomes if outcome.verdict.solution]
    figures = {f"progress-{n}": _progress(outcome) for n, outcome in enumerate(outcomes)}
    offered = {project.kind for outcome in outcomes for project in outcome.problem.projects}
    kinds = [kind for name, kind in KINDS.items() if name in offered]
    figures["investment"] = charts.investment_chart(published, kinds) if planned else None
    sections = [_section(folder, *pair) for pair in zip(outcomes, published, strict=True)]
    for n, variant in enumerate(published):
        figures[f"year-{n}"] = charts.year_chart(read_table(folder / variant.name / "hours.csv"))
        figures[f"areas-{n}"] = charts.benefit_chart(sections[n]["answers"])
    views = {
        n: diagrams(
            outcome.problem,
            outcome.verdict,
            outcome.reasons,
            sections[n]["worst"],
            read_table(folder / outcome.variant.name / "prices.csv"),
        )
        for n, outcome in enumerate(outcomes)
        if outcome.verdict.solution
    }
    looks = {
        kind.name: {"noun": kind.noun, "colour": kind.colour, "symbol": kind.symbol}
        for kind in kinds
    }
    rooms = {
        n: headroom_data(outcome.problem.grid, rows)
        for n, outcome in enumerate(outcomes)
        if (rows := sections[n]["answers"].headroom)
    }
    drawn = {key: figure for key, figure in figures.items() if figure}
    return environment.get_template("report.html").render(
        title=outcomes[0].variant.settings.report.title or study.name,
        study=study,
        headline=headline,
        version=linewright.__version__,
        variants=sections,
        savings=savings_to_tell(published, study.against),
        saving_between=saving_between,
        grid=project_grid([section["answers"] for section in sections]),
        named=_project_names(outcomes),
        kinds=kinds,
        data={
            "charts": drawn,
            "views": views,
            "maps": _maps(outcomes),
            "kinds": looks,
            "headroom": rooms,
        },
        plotly=get_plotlyjs() if planned else "",
    )


def _progress(outcome: Outcome) -> dict[str, Any] | None:
    """A given plan had no search, and one iteration makes no curve."""
    verdict = outcome.verdict
    is_searched = verdict.solution and not outcome.variant.settings.plan
    return (
        charts.progress_chart(verdict.iterations)
        if is_searched and verdict.iterations[1:]
        else None
    )


def _project_names(outcomes: Sequence[Outcome]) -> dict[tuple[str, str], str]:
    """Each candidate of any variant in words, by its kind and id."""
    return {
        (project.kind, project.id): KINDS[project.kind].words(project, outcome.problem.grid)
        for outcome in reversed(outcomes)
        for project in outcome.problem.projects
    }


def _maps(outcomes: Sequence[Outcome]) -> dict[int, dict[str, Any]]:
    """Variants of one case share a layout, so that their pictures can be compared."""
    maps, layouts = {}, {}
    for n, outcome in enumerate(outcomes):
        if outcome.verdict.solution:
            settings = outcome.variant.settings
            case = (settings.case, settings.buses, settings.report.coordinates)
            if case not in layouts:
                layouts[case] = positions(
                    outcome.problem.grid, read_coordinates(outcome.network, outcome.variant)
                )
            maps[n] = map_data(outcome.problem.grid, outcome.loadings, layouts[case])
    return maps


def _section(folder: Path, outcome: Outcome, published: Published) -> dict[str, Any]:
    problem, settings = outcome.problem, outcome.variant.settings
    reasons, outages, ac, futures = (
        read_table(folder / published.name / f"{name}.csv")
        for name in ("reasons", "outages", "ac_check", "futures")
    )
    labels = {name: problem.grid.label(k) for k, name in enumerate(problem.grid.name)}
    built = outcome.verdict.solution.plan[-1] if outcome.verdict.solution else problem.required[-1]
    lines = [
        p for p, is_built in zip(problem.projects, built, strict=True) if is_built and p.adds_branch
    ]
    solution, most = outcome.verdict.solution, settings.report.worst_outages
    ac_rows = _records(ac[: 2 * (ac.grid == "unexpanded").sum()])
    return {
        "name": published.name,
        "summary": published.summary,
        "verdict": headline.verdict(published.summary),
        "in_ac": headline.AcResult(folder / published.name, published.summary),
        "set_aside_heading": terminal.set_aside_heading(published.summary),
        "strain": terminal.strain_lines(published.summary),
        "interfaces": _records(read_table(folder / published.name / "interfaces.csv")),
        "margins": _records(read_table(folder / published.name / "margins.csv")),
        **{
            name: _records(read_table(folder / published.name / f"{name}.csv"))
            for name in ("curtailment", "called_hours")
        },
        "published": published,
        "settings": settings,
        "problem": problem,
        "diagnosis": outcome.verdict.diagnosis,
        "label": lambda name: labels.get(name, name.replace(":", " ", 1)) if name else "none",
        "projects": {(project.kind, project.id): project for project in problem.projects},
        "words": lambda project: KINDS[project.kind].words(project, problem.grid),
        "candidates": candidates_in_words(problem.projects),
        "reasons": _records(reasons),
        "worst": worst_of(problem, solution, outages, published.summary, most) if solution else [],
        "calendars": calendars(problem, solution) if solution else [],
        "answers": (answers := Answers(folder, published)),
        "stores": [
            (one, what_it_puts_off(problem, one.store, answers))
            for one in store_years(problem, solution)
        ],
        "bus_labels": {
            name: problem.grid.bus_label(n) for n, name in enumerate(problem.grid.bus_id)
        },
        "first_years": first_years(published.plan),
        "about_futures": {
            name: ", ".join(future_changes(outcome.network, outcome.variant, name))
            for name in settings.futures
        },
        "unserved_price": baseline_keys(outcome.variant)["unserved_price_per_mwh"],
        "state_count": len(outages),
        "acted": int(
            (outages.redispatch_mw + outages.cvsrs_moved + outages.shifters_moved > 0).sum()
        ),
        "ac": list(zip(ac_rows[::2], ac_rows[1::2], strict=True)),
        "futures": _records(futures),
        "no_resistance": list(dict.fromkeys(p.id for p in lines if p.r_pu is None)),
        "no_charging": list(dict.fromkeys(p.id for p in lines if p.b_pu is None)),
    }


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))
