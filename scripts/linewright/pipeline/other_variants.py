"""More choice never gives a dearer plan: a variant takes another's plan if that is cheaper."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from linewright.network.factors import Resonance
from linewright.operation.program import Unsolved
from linewright.pipeline.keys import Source
from linewright.pipeline.problem_jobs import Prepared
from linewright.problem.problem import Problem
from linewright.search.goal import Goal
from linewright.search.heuristics.dive import just_below
from linewright.search.loops.known_plan import NamedPlan, if_secure
from linewright.search.loops.loop import Loop


def with_related_variants(every: Sequence[Source]) -> dict[str, Source]:
    """The variants by name. One with less choice has related variants of its own."""
    direct = {source.variant.name: _with_related(source, every) for source in every}

    @cache
    def of(name: str) -> Source:
        return replace(direct[name], lesser=tuple(of(s.variant.name) for s in direct[name].lesser))

    return {name: of(name) for name in direct}


def _with_related(source: Source, every: Sequence[Source]) -> Source:
    """The variant, with the others whose plans it may take.

    A given plan and the paper's procedure stay as they are. A plan that must hold in AC has
    margins that another was not held to. With no time limit a search ends within its gap, so it
    waits only for the variants that have less choice.
    """
    settings = source.variant.settings
    if not _is_a_proof(source) or settings.security.ac:
        return source
    others = [
        other
        for other in every
        if other.searches != source.searches
        and other.case == source.case
        and len(other.variant.settings.stages) == len(settings.stages)
    ]
    lesser = [
        other
        for other in others
        if _is_a_proof(other)
        and other.has_no_more_choice_than(source)
        and not source.has_no_more_choice_than(other)
    ]
    related = [other for other in others if settings.solver.time_limit_s and other not in lesser]
    return replace(source, lesser=tuple(lesser), related=tuple(related))


def variants_to_wait_for(source: Source, loop: Loop) -> tuple[Source, ...]:
    """The variants whose plans a search that has ended like this waits for."""
    is_proven = loop.status in ("optimal", "infeasible")
    return source.lesser if is_proven else source.lesser + source.related


def offer_plan(source: Source, prepared: Prepared, searches: Sequence[Loop]) -> NamedPlan | None:
    """A variant's plan for the others: its searches', or else the one that set outages aside."""
    parts = [search.best for search in searches if search.best]
    if len(parts) < len(source.searches):
        spare = prepared.aside and prepared.aside.plan
        parts = [replace(spare, is_for_security_alone=True)] if spare else []
    return NamedPlan.of(prepared.problem, *parts) if parts else None


def with_the_cheapest(
    source: Source, problem: Problem, loop: Loop, plans: Sequence[NamedPlan | None]
) -> Loop:
    """The ended loop, with the cheapest of the others' plans that holds here and beats its own."""
    goal = Goal.of(source.variant.settings.solver)
    offers, best, note = zip(variants_to_wait_for(source, loop), plans, strict=False), loop.best, ""
    for other, named in sorted(offers, key=lambda offer: offer[1].total_musd if offer[1] else 0):
        if named is None or (plan := named.in_problem(problem)) is None:
            continue
        costs_the_same = other.operation == source.operation and _is_a_proof(other)
        costs_the_same &= all(
            source.choices.get(key, table) == table for key, table in other.choices.items()
        )
        if costs_the_same and best and named.total_musd >= just_below(best.total_musd):
            continue
        with suppress(Resonance, Unsolved):
            found = if_secure(problem, plan, loop.more_set_aside)
            if found and found.is_cheaper_than(best):
                best = replace(found, is_for_security_alone=named.is_for_security_alone)
                note = (
                    f"the plan is that of {other.variant.name}, as this search found none cheaper"
                )
    if best is None or best is loop.best:
        return loop
    return loop.with_a_cheaper_plan(goal, best, note).ready_to_show(problem)


def _is_a_proof(source: Source) -> bool:
    settings = source.variant.settings
    return settings.method != "decomposed" and not settings.plan
