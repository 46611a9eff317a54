"""How the stores are run: `storage.csv`, and each one's account on the page."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from linewright.network.arrays import Floats
from linewright.network.storage import Store
from linewright.network.tolerances import VERIFIED_MW
from linewright.problem.problem import Problem, Year
from linewright.report.answers import Answers
from linewright.report.headline import money
from linewright.report.tables import stacked
from linewright.report.year_tables import MW_DIGITS
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.study.errors import joined

HOURS_IN_A_DAY = 24


def storage_table(problem: Problem, solution: DispatchedPlan | None) -> pd.DataFrame:
    """A row for each store in each hour. With blocks, `block` takes the place of `hour`."""
    parts = []
    for t, built in enumerate(solution.plan if solution and problem.grid.units.stores else ()):
        for where, output in _runs(problem, solution, t) if solution else ():
            for store in problem.as_built(built).stores:
                figures = output[:, [store.output, store.level]].round(MW_DIGITS) + 0.0
                part = pd.DataFrame(figures, columns=["output_mw", "level_mwh"])
                parts.append(part.assign(stage=problem.stages[t].number, id=store.id, **where))
    return stacked(parts, "stage hour id output_mw level_mwh block", any(problem.futures))


def _runs(
    problem: Problem, solution: DispatchedPlan, t: int
) -> Iterator[tuple[dict[str, object], Floats]]:
    for year in (year for year in problem.years if year.stage == t):
        run, future = solution.years[year].dispatches, problem.hours(year).widest.future
        yield {"hour": run.hour + 1, "block": "", "future": future}, run.output_mw.toarray()
    for state, dispatch in solution.dispatches.items():
        if state.stage == t and not problem.stages[t].hourly:
            period, output = problem.period(state), dispatch.output_mw[None]
            yield {"hour": "", "block": period.block, "future": period.future}, output


class StoreYear:
    """One store in one year. Its typical day is the mean of its days, from the first hour."""

    def __init__(self, problem: Problem, solution: DispatchedPlan, year: Year, store: Store):
        run, actions = solution.years[year].dispatches, solution.years[year].actions
        future = problem.hours(year).widest.future
        self.title = f"stage {year.stage + 1}" + (f", future {future}" if future else "")
        self.store, self.mw, self.mwh = store, store.count * store.mw, store.count * store.mwh
        output, level = run.output_mw[:, [store.output, store.level]].toarray().T
        hour = run.hour % min(HOURS_IN_A_DAY, problem.hours(year).cycle_hours)
        self.output_mw = (np.bincount(hour, output) / np.bincount(hour)).tolist()
        self.level_mwh = (np.bincount(hour, level) / np.bincount(hour)).tolist()
        self.given_mwh = float(output.clip(0).sum())
        change_mw = actions.change_mw[:, [store.action]].toarray()[:, 0]
        needed_mwh = change_mw * (problem.grid.action_hours or 0)
        in_hand = np.where(needed_mwh > 0, level[actions.hour], self.mwh - level[actions.hour])
        # Some outage's action uses it, and then takes all the energy, or the room, that it keeps.
        is_used = np.abs(needed_mwh) > VERIFIED_MW
        is_tight = is_used & (np.abs(needed_mwh) > in_hand - VERIFIED_MW)
        self.hours_counted_on = len(np.unique(actions.hour[is_used]))
        self.hours_held_back = len(np.unique(actions.hour[is_tight]))


def store_years(problem: Problem, solution: DispatchedPlan | None) -> list[StoreYear]:
    return [
        StoreYear(problem, solution, year, store)
        for year in problem.years
        if solution
        for store in problem.as_built(solution.plan[year.stage]).stores
    ]


def what_it_puts_off(problem: Problem, store: Store, answers: Answers) -> str:
    """By the best plan without the store, if that was asked for."""
    if f"storage:{store.id}" not in problem.grid.units.offered:
        return "It is there already."
    for other in answers.replans:
        if (other.row["kind"], other.row["id"]) == ("storage", store.id):
            if other.total_musd is None:
                return f"{other.why_none} without it."
            replacers = filter(None, other.row["replaced_by"].split(";"))
            names = [name.replace(":", " ", 1) for name in replacers]
            built = f"builds {joined(names)}" if names else "builds nothing in its place"
            extra = money(other.extra_musd or 0.0)
            return f"The best plan without it {built}, and costs {extra} M$ more."
    for row in answers.variant.rows("reasons"):
        if (row["kind"], row["id"]) == ("storage", store.id) and row["branch"]:
            label = problem.grid.label(problem.grid.name.index(row["branch"]))
            return f"Relief for {label}, which is overloaded without it."
    return "Set questions.replan to see what would be built in its place."
