"""Greedy moves on the linearised LPs of one plan: add a project, or exchange one for others."""

from collections.abc import Collection, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from linewright.network.arrays import Flags, Floats
from linewright.network.tolerances import SECURE_MW
from linewright.problem.plans import violations
from linewright.problem.problem import Plan, Problem
from linewright.search.heuristics.linearised import Linearised
from linewright.search.heuristics.moves import can_be_added, is_guessed, removals, with_project
from linewright.search.tuning import Exchanges

Move = tuple[int, bool]  # a project, and whether it is built or taken out


class Guide:
    """`plan` is where the moves have led, and `musd` the guess at its cost, but for a constant."""

    def __init__(
        self, problem: Problem, plan: Plan, periods: Sequence[Linearised], stays: Flags
    ) -> None:
        """It takes out no project that `stays`."""
        self.problem, self.periods, self._start = problem, periods, plan
        self._offered, self._stays = is_guessed(problem), stays
        self._solved: list[tuple[bytes, float]] = [(b"?", 0.0)] * len(periods)
        self._known_slopes: dict[bytes, Floats] = {}
        self.plan, self.musd = plan, self._guess(plan)

    def cure(self, barred: Collection[int]) -> None:
        """While a limit is broken, take the step that mends most for its price."""
        tried = set(barred)
        while self._violation_mw() > SECURE_MW:
            steps = chain(self._additions(self.plan, tried), self._harmful(tried))
            if (step := next(steps, None)) is None:
                return
            tried.add(step[0])
            if not self._take(step[1]):
                self._guess(self.plan)

    def improve(self, tried: set[Move], most: int, random: np.random.Generator) -> list[Move]:
        """Make up to `most` moves that seem to pay. Those that do not join the `tried`."""
        cost, effort = self.problem.project_cost_musd, self.periods[0].period.effort
        dearest = np.argsort(-cost * random.uniform(0.2, 1, len(cost)), kind="stable").tolist()
        # To drop a project takes one guess, and to exchange it takes up to ten.
        drops = ((j, False) for j in dearest if (j, False) not in tried and self._drop(j))
        made: list[Move] = list(islice(drops, most))
        while len(made) < most and effort.is_left():
            done = {j for j, _ in made}
            no_addition = done | {j for j, builds in tried if builds}
            addition = next(self._additions(self.plan, no_addition), None)
            options = (
                (j, less)
                for j in dearest
                if self._start[:, j].any() and j not in done and (j, False) not in tried
                for less in self._removals(self.plan, j)
            )
            removal = next(options, None)
            if addition and (removal is None or random.random() < 0.5):
                move, pays = (addition[0], True), self._add(addition[1], done)
            elif removal:
                move, pays = (removal[0], False), self._exchange(removal[0], done)
            else:
                break
            (made.append if pays else tried.add)(move)
        return made

    def _removals(self, plan: Plan, j: int) -> Iterator[Plan]:
        plans = removals(self.problem, plan, j)
        return (less for less in plans if not (less != plan)[:, self._stays].any())

    def _add(self, more: Plan, barred: Collection[int]) -> bool:
        """Take a plan with one more project, or with that and the one it then calls for."""
        if self._take(more):
            return True
        partner = next(self._additions(more, barred), None)
        return partner is not None and self._take(partner[1])

    def _drop(self, j: int) -> bool:
        """Take a project out, if that pays with nothing in its place."""
        return any(
            self._least_change_musd(self.plan, less) < 0 and self._take(less)
            for less in self._removals(self.plan, j)
        )

    def _exchange(self, j: int, barred: Collection[int]) -> bool:
        """Take a project out, and build what then pays, for up to twice its price.

        False if that ends no cheaper.
        """
        investment = self.problem.investment_musd
        for plan in self._removals(self.plan, j):
            musd, most_musd = self._guess(plan), 2 * investment(self.plan) - investment(plan)
            for _ in range(Exchanges.most_replacements):
                if self._is_cheaper(musd):
                    break
                additions = self._additions(plan, {j, *barred}, most_musd - investment(plan))
                options = [more for _, more in islice(additions, Exchanges.adds_tried)]
                if musd + sum(self._least_change_musd(plan, more) for more in options) > self.musd:
                    break
                guesses = [self._guess(more) for more in options]
                if not guesses or min(guesses) >= musd:
                    break
                plan, musd = options[int(np.argmin(guesses))], min(guesses)
            if self._take(plan, musd):
                return True
        return False

    def _take(self, plan: Plan, musd: float | None = None) -> bool:
        musd = self._guess(plan) if musd is None else musd
        if is_cheaper := self._is_cheaper(musd) and not violations(self.problem, plan):
            self.plan, self.musd = plan, musd
        return is_cheaper

    def _is_cheaper(self, musd: float) -> bool:
        return musd < self.musd - Exchanges.least_saving_musd

    def _least_change_musd(self, plan: Plan, other: Plan) -> float:
        """From one plan's guess to another's, by the duals alone, which flatter every move."""
        investment = self.problem.investment_musd
        return float(self._slopes(plan)[plan != other].sum()) + investment(other) - investment(plan)

    def _additions(
        self, plan: Plan, barred: Collection[int], most_musd: float = np.inf
    ) -> Iterator[tuple[int, Plan]]:
        """Plans with one more project, from its best stage on: the best for its price first.

        Each adds less than `most_musd` to the investment.
        """
        problem = self.problem
        later = problem.onward @ (self._slopes(plan) * ~plan)
        paid = problem.onward @ (problem.worth_musd * problem.new_in(plan))
        is_possible = can_be_added(problem, plan) & self._offered
        is_possible &= problem.worth_musd - paid < most_musd
        change = np.where(is_possible, later + problem.worth_musd - paid, np.inf)
        stage, least = change.argmin(axis=0), change.min(axis=0)
        for j in np.argsort(least / (1e-6 + problem.project_cost_musd), kind="stable").tolist():
            if least[j] >= 0:
                return
            if j in barred:
                continue
            if not violations(problem, more := with_project(problem, plan, j, stage[j])):
                yield j, more

    def _harmful(self, barred: Collection[int]) -> Iterator[tuple[int, Plan]]:
        """Plans without a project whose removal seems to mend a limit."""
        change = (self._slopes(self.plan) * self.plan).sum(axis=0)
        for j in np.argsort(change, kind="stable")[: (change < 0).sum()].tolist():
            yield from ((j, less) for less in self._removals(self.plan, j) if j not in barred)

    def _slopes(self, plan: Plan) -> Floats:
        """What toggling each project in each stage of this plan would add to its operating cost."""
        if (key := plan.tobytes()) not in self._known_slopes:
            self._guess(plan)
            found = np.zeros(plan.shape)
            for period in self.periods:
                found[period.period.state.stage] += period.slopes_musd()
            self._known_slopes[key] = np.where(plan == self._start, found, -found)
        return self._known_slopes[key]

    def _guess(self, plan: Plan) -> float:
        for n, period in enumerate(self.periods):
            built: Flags = plan[period.period.state.stage]
            if self._solved[n][0] != built.tobytes():
                self._solved[n] = built.tobytes(), period.objective_musd(built)
        return self.problem.investment_musd(plan) + sum(musd for _, musd in self._solved)

    def _violation_mw(self) -> float:
        return sum(period.period.violation_mw for period in self.periods)
