"""One job on the linear master: a search for plans, or a share of the tree."""

import time
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from linewright.master.effort import Effort, Watch
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.heuristics.dive import Diver
from linewright.search.heuristics.local_search import LocalSearch
from linewright.search.heuristics.rough_plan import RoughPlan, suits
from linewright.search.loops.proposal import Proposal
from linewright.search.loops.rounds import Allowance, Job
from linewright.search.loops.task import Task
from linewright.search.tree.branching import Tree
from linewright.search.tree.cutting import Cutter
from linewright.search.tree.frontier import Frontier, Node
from linewright.search.tree.incumbent import Incumbent
from linewright.study.deadline import seconds_for, within

if TYPE_CHECKING:
    from linewright.search.loops.outage_loop import OutageLoop

STRIDE = 5  # a search starts from one node in this many
NEAR, FAR = 4, 20  # times the gap that is asked for
OVERTIME = 2  # times its work
AFTER_A_FIRST_PLAN = 0.6  # of its work is left to a job, however long that plan took
CAREFUL_SHARE = 0.25  # of the split projects, in each step of a master's second dive


def run(task: Task, loop: "OutageLoop", job: Job, allowance: Allowance, watch: Watch) -> Proposal:
    assert loop.next
    started, done, known = time.monotonic(), len(loop.iterations), loop.warm_start
    deadlines = started + allowance.seconds, started + allowance.most_seconds
    effort = Effort(loop.next.work, *deadlines)
    cutter = Cutter(task.problem, known, effort)
    incumbent = Incumbent(cutter, task.goal, loop.best, known.refused)
    pseudocosts = known.pseudocosts + np.zeros(cutter.count)
    share = Frontier.of([], -np.inf)
    if job.move == "master" and loop.frontier is not None:
        share = loop.frontier.share(job.part, loop.next.count("master"))
    tree = Tree(cutter, incumbent, pseudocosts, share.nodes(cutter.count), share.closed_musd)
    effort.pulse = lambda: watch(incumbent.total_musd, tree.bound_musd)
    diver = Diver(cutter, incumbent)
    random = np.random.default_rng([done, job.part, job.move == "master"])
    search = LocalSearch(diver, pseudocosts, _starts(loop, job, cutter.count), random)
    more_s = seconds_for("dispatch", task.goal.time_limit_s) if task.problem.has_choices else np.inf
    with within(allowance.most_seconds + more_s):
        if incumbent.best is None and (not done or job == Job("search")):
            # A master does so too: plans bring to light the states without which its root is loose.
            if done or not _has_a_rough_plan(diver):
                diver.from_the_root()
            effort.budget = max(effort.budget, effort.done + AFTER_A_FIRST_PLAN * effort.budget)
        if job.move == "search":
            is_new = loop.best is None or loop.has_improved
            search.run(from_the_best=is_new and job.part == 0)
        else:
            if not done:
                diver.from_the_root(CAREFUL_SHARE)
            tree.raise_to(diver.root_musd)
            _explore(tree, search, loop.best, least_nodes=min(done, 1))
    found = incumbent.best if incumbent.best is not loop.best else None
    print(f"work {effort.done:.1f}, nodes {tree.explored}, critical states {len(cutter.critical)}")
    return Proposal(
        found,
        diver.root_musd,
        secure=found is not None,
        warm_start=replace(cutter.warm_start(), pseudocosts=pseudocosts),
        frontier=tree.frontier() if job.move == "master" else None,
    )


def _has_a_rough_plan(diver: Diver) -> bool:
    """The root's bound comes first, so that a plan has a gap whenever the time ends."""
    cutter = diver.cutter
    if not suits(cutter.problem):
        return False
    diver.bound_the_root()
    if diver.root_musd == np.inf:
        return False
    rough = RoughPlan(cutter.problem, cutter.effort)
    diver.incumbent.best = rough.find()
    for state, watched in rough.binding().items():
        cutter.add_critical(state, watched)
    return diver.incumbent.best is not None


def _explore(
    tree: Tree, search: LocalSearch, best: DispatchedPlan | None, least_nodes: int
) -> None:
    """Far from the gap, each new plan goes downhill, since a poor one leads the dives astray.

    Near the gap a master gets overtime, which may spare an iteration.
    """
    incumbent, goal, effort = search.incumbent, search.incumbent.goal, search.cutter.effort

    def is_within(gaps: float) -> bool:
        spread = incumbent.total_musd - tree.bound_musd if incumbent.best else np.inf
        return spread < np.inf and spread <= gaps * goal.allowance_musd(incumbent.total_musd)

    def may_go_on() -> bool:
        nonlocal best
        if incumbent.best is not best and not is_within(FAR):
            search.improve(search.best)
        best = incumbent.best
        return effort.is_left() or tree.explored < least_nodes

    tree.explore(may_go_on)
    if is_within(NEAR):
        effort.budget *= OVERTIME
        tree.explore(effort.is_left)


def _starts(loop: "OutageLoop", job: Job, binaries: int) -> list[Node]:
    """Low nodes of the tree, spaced out, as neighbours lead to the same plans."""
    assert loop.next
    if job.move != "search" or loop.frontier is None or len(loop.frontier) < 2:
        return []
    return loop.frontier.share(job.part, STRIDE * loop.next.count("search")).nodes(binaries)
