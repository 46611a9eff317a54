"""`certified`: search for plans, and raise a bound from below, until the two meet.

With HiGHS the bound comes from branch and cut. With another solver it comes from a MILP that gains
what each plan breaks. `integrated` is that MILP with every state from the start.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from linewright.master.effort import Watch
from linewright.master.milp_size import refuse_too_large
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops import batches, branch_and_cut
from linewright.search.loops.batches import Batch, Job, SearchKind, TimeLimits
from linewright.search.loops.loop import OUT_OF_TIME, ROUNDING, Loop, Results
from linewright.search.loops.proposal import Proposal, leading, that_count
from linewright.search.loops.task import Task
from linewright.search.tree.nodes import Node, OpenNodes
from linewright.search.tree.relaxation import coupling
from linewright.search.tree.warm_start import WarmStart
from linewright.search.tuning import Batching, Branching, Separation


@dataclass(frozen=True, kw_only=True)
class OutageLoop(Loop):
    open_nodes: OpenNodes | None = None  # of branch and cut. A MILP solver has none
    warm_start: WarmStart = field(default_factory=WarmStart)

    @classmethod
    def start(cls, task: Task) -> Self:
        problem = task.problem
        kind = SearchKind(problem.has_choices, len(problem.grid.name), task.is_follow_up)
        first = Batch.first(task.method, task.goal.solver, kind)
        if task.method == "integrated":
            periods = [len(stage.periods) for stage in problem.stages]
            refuse_too_large(problem, periods, "method: integrated")
        if batches.has_own_tree(task.method, task.goal.solver):
            return cls(next=first, open_nodes=OpenNodes.of([Node.root(problem)]))
        return cls(next=first)

    def with_lower_limits(self, task: Task, plan: DispatchedPlan) -> Self:
        """The search anew, from a checked plan. Its bound and its cuts hold as limits only fall.

        Big-Ms carry the candidates' own limits, so they are derived again.
        """
        return replace(
            self.start(task),
            best=None if plan.insecure else plan,
            bound_musd=self.bound_musd,
            warm_start=replace(self.warm_start, bounds={}),
        )

    def resumed(self, task: Task, more_s: float) -> Self:
        """Nodes that were closed within a wider gap are gone, so the tree may have to grow again.

        It then starts with every cut and pseudocost, and keeps the bound.
        """
        first, open_nodes = self.start(task), self.open_nodes
        if open_nodes is not None and open_nodes.closed_musd < task.goal.cutoff_musd(
            self.best_musd
        ):
            open_nodes = first.open_nodes
        return replace(self, next=first.next, status="unknown", note="", open_nodes=open_nodes)

    def for_fewer_plans(self, task: Task) -> Self:
        """Cuts and big-Ms hold for every secure plan, and the bound for any part of the plans.

        Nodes were closed, projects fixed and plans stepped over against the old best plan, which
        may now be ruled out. So the tree starts again from its root.
        """
        return replace(
            self.start(task),
            bound_musd=self.bound_musd,
            warm_start=replace(self.warm_start, refused={}),
        )

    def advance(self, task: Task, job: Job, allowance: TimeLimits, watch: Watch) -> Proposal:
        if job.move == "search" or self.open_nodes is not None:
            return branch_and_cut.run(task, self, job, allowance, watch)
        from linewright.search.loops.master_step import propose  # Pyomo is slow to import

        # It gets all the time that is left, since a MILP that is stopped loses its tree.
        return propose(task, self.warm_start, self.best, allowance.most_seconds, watch)

    def review(self, task: Task, results: Results) -> Self:
        """Only a plan that passed the check of every state can become the best."""
        proposals, checked = that_count(results.of_type(Proposal)), results.checked
        leader, now = leading(proposals), self._with_warm_starts_of(proposals)
        failed_the_check = bool(leader and leader.secure and checked and checked.insecure)
        if checked and failed_the_check:
            now = now._after_a_failed_check(checked)
        else:
            now = now._with_plan_and_tree(task, checked, proposals)
        bounds = [self.bound_musd, *(proposal.bound_musd for proposal in proposals)]
        if now.open_nodes is not None:
            bounds.append(now.open_nodes.bound_musd)
        # A later cut on the stores may show that an earlier plan was costed too low.
        bound = min(max(bounds), now.best_musd) if task.problem.has_cycles else max(bounds)
        now = now.judged(task.goal, bound, results.seconds, checked)
        if now.next is None:
            return now
        is_exhausted = any(proposal.exhausted for proposal in proposals) and not failed_the_check
        if is_exhausted or (now.open_nodes is not None and not len(now.open_nodes)):
            return now.unproven(ROUNDING)
        if now.is_too_little(now.seconds_left(task)):
            return now.unproven(OUT_OF_TIME)
        if now._is_worth_a_restart(task):
            now = replace(now, open_nodes=OpenNodes.of([Node.root(task.problem)]))
        return replace(now, next=now._next_batch(task))

    def outline(self) -> Self:
        return replace(self, open_nodes=None, warm_start=WarmStart())

    def _with_warm_starts_of(self, proposals: Sequence[Proposal]) -> Self:
        """The loop with the states, cuts and big-Ms that the jobs have found."""
        warm_starts = [proposal.warm_start for proposal in proposals if proposal.warm_start]
        was_cut_short = any(proposal.cut_short for proposal in proposals)
        return replace(
            self,
            warm_start=self.warm_start.merged_with(warm_starts),
            cut_short=self.cut_short + 1 if was_cut_short else self.cut_short,
        )

    def _after_a_failed_check(self, checked: DispatchedPlan) -> Self:
        """The check failed a plan that its dispatch had passed.

        Nodes were closed against that plan, so the tree stays as it was.
        """
        broken = {state: frozenset(left.overload_mw) for state, left in checked.insecure.items()}
        return replace(self, warm_start=self.warm_start.after_a_failed_check(checked.plan, broken))

    def _with_plan_and_tree(
        self, task: Task, checked: DispatchedPlan | None, proposals: Sequence[Proposal]
    ) -> Self:
        now = self
        if checked and not checked.insecure and checked.is_cheaper_than(self.best):
            now = replace(self, best=checked)
        if parts := [
            proposal.open_nodes for proposal in proposals if proposal.open_nodes is not None
        ]:
            cutoff = task.goal.cutoff_musd(now.best_musd)
            now = replace(now, open_nodes=OpenNodes.joined(parts).below(cutoff))
        return now

    def _is_worth_a_restart(self, task: Task) -> bool:
        """A tree's first splits matter most, and were chosen when least was known.

        With the pseudocosts and cuts learnt since, a new tree needs far fewer nodes. The bound
        stays. In a tightly coupled study the root's cuts would take too long again.
        """
        is_wide = self.open_nodes is not None and self.open_nodes.is_wide
        is_due = len(self.iterations) == Branching.restart_after
        return is_due and is_wide and not self._is_tightly_coupled(task)

    def _is_tightly_coupled(self, task: Task) -> bool:
        return coupling(task.problem, self.warm_start.critical) > Separation.tight_coupling

    def _next_batch(self, task: Task) -> Batch:
        """The searches' share of the jobs falls while they find nothing better."""
        if task.method != "certified" or not task.problem.has_choices:
            return Batch({"master": 1})
        if self.open_nodes is None:
            return Batch({"search": 1, "master": 1})
        costs = [iteration.best_musd for iteration in self.iterations]
        is_stalled = costs.count(costs[-1]) > Batching.patience
        share = 0.125 if is_stalled else 0.25
        if self._is_tightly_coupled(task):
            share *= 2  # a master then finds no plans, and its bound rises slowly
        if self.best is None:
            share = 0.5
        return Batch.shared(len(costs), len(self.open_nodes), share)
