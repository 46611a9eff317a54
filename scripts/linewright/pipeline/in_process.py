"""A variant's jobs, one after another in this process, with values in place of their files.

Each method gives the output of the rule of its name, by the same function as that rule's script.
"""

from collections.abc import Callable, Sequence
from functools import cache

from linewright.network.case import Network
from linewright.operation.ranking import Score
from linewright.pipeline import problem_jobs, proof_jobs, question_jobs
from linewright.pipeline.keys import Source
from linewright.pipeline.proof_jobs import Draft, Files
from linewright.pipeline.run import Run
from linewright.pipeline.steps import Step, alternatives_to, replans_of
from linewright.problem.problem import Problem
from linewright.problem.scaling import ScaledStage
from linewright.questions.other_plans import Answer
from linewright.search.loops.loop import Loop
from linewright.search.loops.set_aside import SetAside
from linewright.search.loops.task import Task

Search = Callable[[Task], Loop]


class InProcess:
    """With `ranks`, the outages are ranked even if no search needs that."""

    def __init__(self, run: Run, source: Source, ranks: bool = False) -> None:
        self.run, self.source, self.step = run, source, run.steps[source.result]
        self.ranks = ranks or source.needs_ranking
        self.network: Network = problem_jobs.import_case(self.step)
        self._scaled, self._ranked = cache(self._scale_stage), cache(self._rank_outages)

    def problem(self) -> Problem:
        return problem_jobs.problem_of(self.step, *self._inputs(self.step))

    def set_aside_outages(self) -> list[SetAside]:
        if not self.source.set_aside:
            return []
        return [problem_jobs.set_outages_aside(self.step, self.problem())]

    def search_stages(self, search: Search, aside: Sequence[SetAside]) -> list[Loop]:
        searches: list[Loop] = []
        for step in map(self.run.steps.__getitem__, self.source.searches):
            task = problem_jobs.build_task(step, *self._inputs(step), searches[-1:], aside)
            searches.append(search(task))
            if searches[-1].best is None:
                break
        return searches

    def conclude_variant(self, aside: Sequence[SetAside], searches: Sequence[Loop]) -> Draft:
        return proof_jobs.draft_result(self.step, *self._inputs(self.step), aside, searches)

    def adopt_plan(self, search: Search, last: Loop, draft: Draft) -> Draft:
        """The draft with the cheapest plan that its questions find, and the answers about that."""
        settings, key = self.source.variant.settings, self.source.searched
        inputs, proven = self._inputs(self.step), proof_jobs.prove(self.step, draft)
        asked = question_jobs.pose_questions(self.step, *inputs, last, draft, proven)

        @cache
        def answer(key: str) -> tuple[Task, Loop, Answer]:
            step = self.run.steps[key]
            earlier = [answer(step.earlier)] if step.earlier else []
            task = question_jobs.build_question(
                step, asked, [found[0] for found in earlier], [found[1] for found in earlier]
            )
            loop = search(task)
            return task, loop, question_jobs.prove_answer(step, self.network, asked, task, loop)

        own, searches, most = asked.first, [last], settings.questions.alternatives
        while True:
            keys = alternatives_to(key, own.plan, most, lambda k: answer(k)[2].plan)
            if settings.questions.replan:
                keys += replans_of(key, asked.replanned(own.plan))
            answers = {key: answer(key)[2] for key in keys}
            answered = question_jobs.gather_answers(own, answers, not settings.plan)
            if not answered.cheaper:
                return question_jobs.adopt_plan(self.step, *inputs, draft, answered, searches)
            _, found, own = answer(key := answered.cheaper)
            searches = [last, found]

    def answer_questions(self, draft: Draft, proven: Files) -> Files:
        """The files of all the variant's questions."""
        questions = self.source.variant.settings.questions
        files = question_jobs.answer_files(draft, proven) if draft.answered else Files()
        network, _, rankings = self._inputs(self.step)
        if questions.benefits:
            valued = question_jobs.value_sides(self.step, network, rankings, draft, 0, 1)
            files |= question_jobs.benefit_files(self.source, network, draft, [valued])
        if questions.headroom:
            rooms = question_jobs.probe_buses(self.source, network, draft, 0, 1)
            files |= question_jobs.headroom_files(draft, [rooms])
        return files

    def _inputs(self, step: Step) -> tuple[Network, list[ScaledStage], Sequence[list[Score]]]:
        rankings = [self._ranked(stage) for stage in step.stages] if self.ranks else []
        return self.network, [self._scaled(stage) for stage in step.stages], rankings

    def _scale_stage(self, stage: int) -> ScaledStage:
        return problem_jobs.scale(self.run.steps[self.source.stage(stage)], self.network)

    def _rank_outages(self, stage: int) -> list[Score]:
        step = Step(self.source, [stage])
        scores = problem_jobs.score_shard(step, self.network, self._scaled(stage), 0, 1)
        return problem_jobs.merge_ranking(step, [scores])
