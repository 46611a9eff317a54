"""One job on the linear master: a search for plans, or a share of the tree."""

import time
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from linewright.master.effort import Effort, Watch
from linewright.search.heuristics.dive import Diver
from linewright.search.heuristics.exchange import Exchange, suits
from linewright.search.heuristics.local_search import LocalSearch
from linewright.search.loops.batches import Job, TimeLimits
from linewright.search.loops.proposal import Proposal
from linewright.search.loops.task import Task
from linewright.search.tree.branching import Tree
from linewright.search.tree.incumbent import Incumbent
from linewright.search.tree.nodes import Node, OpenNodes
from linewright.search.tree.relaxation import Relaxation
from linewright.search.tree.warm_start import Limits
from linewright.search.tuning import Branching, JobShares
from linewright.study.deadline import seconds_for, within

if TYPE_CHECKING:
    from linewright.search.loops.outage_loop import OutageLoop


def run(task: Task, loop: "OutageLoop", job: Job, allowance: TimeLimits, watch: Watch) -> Proposal:
    assert loop.next
    started, done, known = time.monotonic(), len(loop.iterations), loop.warm_start
    deadlines = started + allowance.seconds, started + allowance.most_seconds
    effort = Effort(loop.next.work, *deadlines)
    lp = Relaxation(task.problem, known, effort)
    incumbent = Incumbent(lp, task.goal, loop.best, known.refused)
    pseudocosts = known.pseudocosts + np.zeros(lp.count)
    share = OpenNodes.of([], -np.inf)
    if job.move == "master" and loop.open_nodes is not None:
        share = loop.open_nodes.share(job.part, loop.next.count("master"))
    tree = Tree(lp, incumbent, pseudocosts, share.nodes(lp.count), share.closed_musd)
    effort.pulse = lambda: watch(incumbent.total_musd, tree.bound_musd)
    diver = Diver(lp, incumbent)
    random = np.random.default_rng([done, job.part, job.move == "master"])
    search = LocalSearch(diver, pseudocosts, _starts(loop, job, lp.count), random)
    exchange = Exchange(task.problem, effort, random, Limits.united([known.limits]), loop.best)
    more_s = seconds_for("dispatch", task.goal.time_limit_s) if task.problem.has_choices else np.inf
    with within(allowance.most_seconds + more_s):
        if incumbent.best is None and (not done or job == Job("search")):
            # A master does so too: plans bring to light the states without which its root is loose.
            _find_a_first_plan(diver, None if done else exchange)
            effort.budget = max(
                effort.budget, effort.done + JobShares.after_a_first_plan * effort.budget
            )
        if job.move == "search":
            is_new = (loop.best is None or loop.has_improved) and job.part == 0
            is_their_turn = is_new or (done + job.part) % 2 == 0
            exchanging = _share_of_exchanges(lp, incumbent, is_their_turn)
            if exchanging:
                exchange.bound_musd = max(loop.bound_musd, diver.root_musd)
                # The first iteration has none, so that its plan is published soon.
                overtime = JobShares.descent_overtime * loop.next.work if done else 0.0
                _exchange(exchange, incumbent, is_new, exchanging, overtime)
            if exchanging < 1:
                search.run(from_the_best=is_new)
        else:
            if not done and not lp.is_tightly_coupled and loop.bound_musd < incumbent.cutoff_musd:
                diver.from_the_root(JobShares.careful_share)
            tree.raise_to(diver.root_musd)
            _explore(tree, search, loop, least_nodes=min(done, 1))
    _take_over(exchange, incumbent)
    found = incumbent.best if incumbent.best is not loop.best else None
    print(f"work {effort.done:.1f}, nodes {tree.explored}, critical states {len(lp.critical)}")
    return Proposal(
        found,
        diver.root_musd,
        secure=found is not None,
        warm_start=replace(
            lp.warm_start(),
            pseudocosts=pseudocosts,
            refused=known.refused,
            limits=exchange.limits,
        ),
        open_nodes=tree.open_nodes() if job.move == "master" else None,
    )


def _find_a_first_plan(diver: Diver, exchange: Exchange | None) -> None:
    """The root's bound comes first, so that a plan has a gap whenever the time ends."""
    start = diver.lp.problem.start if exchange else None
    if exchange and (suits(exchange.problem) or start is not None):
        diver.bound_the_root()
        if diver.root_musd < np.inf and suits(exchange.problem):
            exchange.find_a_first_plan(start)
            _take_over(exchange, diver.incumbent)
        if diver.root_musd < np.inf and start is not None:
            diver.from_a_plan(start.ravel())
    if diver.incumbent.best is None:
        diver.from_the_root()


def _share_of_exchanges(lp: Relaxation, incumbent: Incumbent, is_their_turn: bool) -> float:
    """Of a search's work. The master's own moves are slower, but only they try CVSRs."""
    if incumbent.best is None or not suits(lp.problem):
        return 0.0
    is_their_turn |= not lp.problem.sets_reactance.any()
    if lp.coupling > JobShares.exchanges_alone_from or (lp.is_tightly_coupled and is_their_turn):
        return 1.0
    return JobShares.exchange_share


def _exchange(
    exchange: Exchange, incumbent: Incumbent, from_the_best: bool, share: float, overtime: float
) -> None:
    effort, exchange.best = exchange.effort, incumbent.best
    assert incumbent.best
    budget, effort.budget = effort.budget, effort.done + share * (effort.budget - effort.done)
    if from_the_best:
        exchange.descend(incumbent.best, overtime=share * overtime)
    for _ in range(incumbent.best.plan.any(axis=0).sum()):
        if effort.is_left():
            exchange.perturb()
    effort.budget = budget
    _take_over(exchange, incumbent)


def _take_over(exchange: Exchange, incumbent: Incumbent) -> None:
    """Hand the master the plan and the states that the search by exchanges has found."""
    if exchange.best and exchange.best.is_cheaper_than(incumbent.best):
        incumbent.take(exchange.best)
    for state, watched in exchange.critical().items():
        incumbent.lp.add_critical(state, watched)


def _explore(tree: Tree, search: LocalSearch, loop: "OutageLoop", least_nodes: int) -> None:
    """Far from the gap, each new plan goes downhill, since a poor one leads the dives astray.

    Near the gap a master gets overtime, which may spare an iteration.
    """
    incumbent, goal, effort = search.incumbent, search.incumbent.goal, search.lp.effort
    best = loop.best

    def is_open() -> bool:
        """The bound of an earlier search may already prove a plan."""
        return loop.bound_musd < incumbent.cutoff_musd

    def is_within(gaps: float) -> bool:
        spread = incumbent.total_musd - tree.bound_musd if incumbent.best else np.inf
        return spread < np.inf and spread <= gaps * goal.allowance_musd(incumbent.total_musd)

    if is_tightly_coupled := search.lp.is_tightly_coupled:
        tree.plunge, tree.trials = 0.0, 0  # plans come from the exchanges, and each LP is dear
    elif loop.best and not loop.has_improved and not is_within(JobShares.far_gaps):
        tree.plunge = 0.0  # dives have stopped paying, and only the lowest node moves the bound
    elif loop.best and loop.open_nodes is not None and loop.open_nodes.is_wide:
        tree.diving = Branching.diving_share

    def may_go_on() -> bool:
        nonlocal best
        if not is_open():
            return False
        if (
            incumbent.best is not best
            and not is_within(JobShares.far_gaps)
            and not is_tightly_coupled
        ):
            search.improve(search.best)
        best = incumbent.best
        return effort.is_left() or tree.explored < least_nodes

    tree.explore(may_go_on)
    if is_within(JobShares.near_gaps):
        effort.budget *= JobShares.overtime
        tree.explore(lambda: is_open() and effort.is_left())


def _starts(loop: "OutageLoop", job: Job, binaries: int) -> list[Node]:
    """Low nodes of the tree, spaced out, as neighbours lead to the same plans."""
    assert loop.next
    if job.move != "search" or loop.open_nodes is None or len(loop.open_nodes) < 2:
        return []
    return loop.open_nodes.share(job.part, JobShares.stride * loop.next.count("search")).nodes(
        binaries
    )
