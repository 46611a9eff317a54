"""One job on the linear master: a search for plans, or a share of the tree."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from linewright.model.effort import Effort, OutOfTime, Watch
from linewright.search.cutting import Cutter
from linewright.search.dive import Diver
from linewright.search.frontier import Frontier, Node
from linewright.search.incumbent import Incumbent
from linewright.search.local_search import LocalSearch
from linewright.search.progress import Progress, Task
from linewright.search.proposal import Allowance, Proposal
from linewright.search.rounds import Job
from linewright.search.tree import Tree

STRIDE = 5
OVERTIME = 2.0


def run(task: Task, progress: Progress, job: Job, allowance: Allowance, watch: Watch) -> Proposal:
    assert progress.next
    started, done, known = time.monotonic(), len(progress.iterations), progress.knowledge
    effort = Effort(
        progress.next.work, started + allowance.seconds, started + allowance.most_seconds
    )
    cutter = Cutter(task.problem, known, effort)
    incumbent = Incumbent(cutter, task.goal, progress.best, known.refused)
    pseudocosts = known.pseudocosts + np.zeros(cutter.count)
    share = Frontier.of([], -np.inf)
    if job.move == "master" and progress.frontier is not None:
        share = progress.frontier.share(job.part, progress.next.masters)
    tree = Tree(cutter, incumbent, pseudocosts, share.nodes(cutter.count), share.closed_musd)
    effort.pulse = lambda: watch(incumbent.total_musd, tree.bound_musd)
    diver, random = (
        Diver(cutter, incumbent),
        np.random.default_rng([done, job.part, job.move == "master"]),
    )
    search = LocalSearch(diver, pseudocosts, _starts(progress, job, cutter.count), random)
    with suppress(OutOfTime):
        if job.move == "search":
            if not done or (job.part == 0 and progress.has_improved):
                search.begin()
            search.run()
        else:
            if not done:
                # Plans bring the critical states to light, and without them the root is loose.
                effort.budget /= 2
                search.begin()
                effort.budget *= 2
            tree.raise_to(diver.root_musd)
            tree.explore(
                lambda: _may_go_on(tree, incumbent, effort) or (done > 0 and not tree.explored)
            )
    found = incumbent.best if incumbent.best is not progress.best else None
    print(f"work {effort.done:.1f}, nodes {tree.explored}, critical states {len(cutter.critical)}")
    return Proposal(
        found,
        diver.root_musd,
        secure=found is not None,
        knowledge=replace(cutter.knowledge(), pseudocosts=pseudocosts),
        frontier=tree.frontier() if job.move == "master" else None,
    )


def _may_go_on(tree: Tree, incumbent: Incumbent, effort: Effort) -> bool:
    """A master that is within twice the gap gets overtime, which may spare an iteration."""
    total = incumbent.total_musd
    near = (
        incumbent.best is not None
        and tree.bound_musd >= total - 2 * incumbent.goal.allowance_musd(total)
    )
    return effort.is_left(OVERTIME if near else 1.0)


def _starts(progress: Progress, job: Job, binaries: int) -> list[Node]:
    """Low nodes of the tree, spaced out, as neighbours lead to the same plans."""
    assert progress.next
    if job.move != "search" or progress.frontier is None or len(progress.frontier) < 2:
        return []
    return progress.frontier.share(job.part, STRIDE * progress.next.searches).nodes(binaries)
