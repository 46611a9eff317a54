"""One study of `support.edges`, planned by Linewright and held against brute force."""

from contextlib import ExitStack
from dataclasses import replace
from itertools import combinations, islice
from unittest.mock import patch

import numpy as np

import linewright
from linewright.formats import case
from linewright.master import solver
from linewright.network.case import PhaseShifter
from linewright.search.loops.known_plan import if_secure
from linewright.search.loops.loop import OUT_OF_TIME
from linewright.study.errors import InputError
from support.answers import benefits_fault, headroom_fault, other_plans_fault, set_aside_in
from support.brute_force import BruteForce
from support.edges import EdgeStudy
from support.grids import write_csv
from support.running import plan, rows
from support.running import search as running_search

BEYOND_THE_PAPER = {
    "upgrade",
    "phase_shifter",
    "dcline",
    "ac",
    "year",
    "few_hours",
    "plant",
    "storage",
}
# In a year, these are relaxed in the bound and set by a local search in the plan.
NOT_CONVEX = {"cvsr", "dcline", "existing_dcline"}
SMALLER_SETS_TRIED = 12
WAYS = "as it comes", "as if tightly coupled", "from a plan", "resumed", "in short jobs"
WHOLE_MODEL_S = 3  # a year with CVSRs has thousands of binaries, so its bound has to do


def mismatch(seed, folder, way=None):
    """What is wrong with Linewright's answer to this seed's study, or None."""
    edge = EdgeStudy(seed)
    if _is_relaxed(edge):  # its gap may never close
        edge.study["solver"] = {"gap": 1e-7, "time_limit_s": 10}
    if (way := way or WAYS[seed % len(WAYS)]) == "from a plan" and not edge.given:
        edge.study["start_plan"] = "start.csv"
    study = edge.toy.write(folder)
    write_csv(folder / "start.csv", _some_rows(edge, seed))
    if edge.given:
        write_csv(folder / "given.csv", _plan_rows(edge.toy, edge.given[0]))
    is_refused = "decomposed" in edge.features and edge.features & BEYOND_THE_PAPER
    try:
        with _patched(edge, way):
            fault = _judged(edge, draft := plan(study))
            if not fault and edge.given and "ac" not in edge.features:
                fault = _lent_plan_fault(edge, draft)
            if not fault and "whole_model" in edge.features and "ac" not in edge.features:
                fault = _whole_model_fault(study, draft.summary)
            fault = fault or _answers_fault(edge, draft)
            for future in edge.study.get("futures", ()) if not (fault or edge.given) else ():
                fault = fault or _judged(edge, plan(study, future=future), future)
    except InputError as error:
        if is_refused and "decomposed does not support" in str(error):
            return None
        may_shed = edge.features & {"unserved", "benefits", "interruptible"}
        if "load_change" in edge.features and may_shed and "lowers a part" in str(error):
            return None
        is_lacking = "cannot be built by then" in str(error) or "requires it" in str(error)
        if is_lacking and BruteForce(edge.toy).contradicts_itself():
            return None
        fault = f"is refused: {error}"
    except Exception as error:
        fault = f"fails with {error!r}"
    if fault and way == "in short jobs" and fault.startswith("has no plan in its time"):
        return mismatch(seed, folder, WAYS[0])  # each short job dives for a first plan again
    return fault and f"seed {seed} ({', '.join(sorted(edge.features))}) {fault}"


def _answers_fault(edge, draft):
    """With `ac`, each other plan has margins of its own, which brute force does not know."""
    is_exact, fault = not (_is_relaxed(edge)), None
    if "other_plans" in edge.features and "ac" not in edge.features:
        fault = other_plans_fault(edge.toy, draft, is_exact)
    if "benefits" in edge.features:
        fault = fault or benefits_fault(edge.toy, draft, is_exact)
    if "headroom" in edge.features:
        fault = fault or headroom_fault(edge.toy, draft)
    return fault


def _whole_model_fault(study, summary):
    """The researcher's MILP, against a result that brute force has just confirmed."""
    outcome = solver.solve(linewright.model(study), "highs", 1e-8, WHOLE_MODEL_S)
    total, bound = summary["total_musd"], summary["lower_bound_musd"]
    if total is None:
        agrees = outcome.cost is None or summary["status"] == "unknown"
    else:
        allowed = 2e-5 + 1e-6 * abs(total)
        is_too_cheap = outcome.cost is not None and outcome.cost < (bound or -np.inf) - allowed
        agrees = outcome.bound <= total + allowed and not is_too_cheap
    return None if agrees else f"costs {total}, and its whole model ends with {outcome}"


def _plan_rows(toy, counts):
    return [
        dict(zip(("kind", "id"), name.split(":"), strict=True)) | {"circuits": count, "stage": 1}
        for name, count in zip(toy.names(), counts, strict=True)
    ]


def _some_rows(edge, seed):
    """A plan that may be insecure, or break a rule."""
    chosen = np.random.default_rng(seed).random(len(edge.toy.names())) < 0.5
    return _plan_rows(edge.toy, chosen * 1)


def _lent_plan_fault(edge, draft):
    """A given plan, run as another variant's would be, against the result that was confirmed."""
    total, lent = draft.summary["total_musd"], if_secure(draft.problem, draft.problem.required)
    if draft.summary["outages_set_aside"] or (lent is None and total is None):
        return None
    if lent is None or total is None:
        return None if edge.features & NOT_CONVEX and lent is None else f"is lent as {bool(lent)}"
    is_exact = not edge.features & NOT_CONVEX
    error = abs(lent.total_musd - total) if is_exact else 0.0
    return (
        None if error < 2e-5 + 1e-6 * abs(total) else f"is lent at {lent.total_musd}, not {total}"
    )


def _first_with_a_wide_gap(task):
    loose = running_search(replace(task, goal=replace(task.goal, gap=0.3)))
    resumed = loose.resumed(task, 0.0) if task.problem.has_choices else None
    return running_search(replace(task, resumes=resumed))


def _patched(edge, way):
    toy, read_file, patches = edge.toy, case.read_file, ExitStack()
    shifters = tuple(PhaseShifter(row - 1, *ends) for row, ends in toy.shift_ranges.items())
    angles = {row - 1: degrees for row, degrees in toy.angle_limits.items()}

    def with_the_rest(*arguments, **options):
        network = read_file(*arguments, **options)
        return replace(network, phase_shifters=shifters, angle_limit_deg=angles)

    patches.enter_context(patch.object(case, "read_file", with_the_rest))
    if "other_solver" in edge.features:
        patches.enter_context(
            patch("linewright.search.loops.batches.has_own_tree", lambda *_: False)
        )
    if way == "as if tightly coupled":
        patches.enter_context(patch("linewright.master.tuning.Growth.many_tied", 0))
        patches.enter_context(patch("linewright.operation.tuning.Screening.sparse_from", 0))
        patches.enter_context(patch("linewright.search.tuning.AcMargins.work_for_a_job", 50))
        patches.enter_context(patch("linewright.search.tuning.Separation.tight_coupling", 0))
    if way in ("as if tightly coupled", "resumed"):
        # So that a year's means are coarse, and mislead.
        patches.enter_context(patch("linewright.search.tuning.YearBlocks.first_groups", 1))
        patches.enter_context(patch("linewright.search.tuning.YearBlocks.least_fitted", 1))
    if way == "in short jobs":  # so that nodes and their bases go from one LP to another
        patches.enter_context(patch("linewright.search.tuning.Batching.first_work", 0.03))
        patches.enter_context(patch("linewright.search.tuning.Branching.wide_from", 3))
        patches.enter_context(
            patch("linewright.search.tuning.Separation.solves_between_clearings", 9)
        )
    if way == "resumed":
        patches.enter_context(patch("support.running.search", _first_with_a_wide_gap))
    return patches


def _judged(edge, draft, future=None):
    summary, toy = draft.summary, edge.toy
    if future:
        alone = {future: toy.study["futures"][future] | {"probability": 1}}
        toy = replace(toy, study=toy.study | {"futures": alone})
    margins = rows(draft.files["margins.csv"])
    limits = {(row["branch"], row["rating"]): float(row["limit_mw"]) for row in margins}

    def least_musd(left_out):
        oracle = BruteForce(toy, left_out, limits)
        return oracle.cost(edge.given) if edge.given else oracle.optimum()

    aside = set_aside_in(summary)
    every = sorted(draft.problem.outages | set(aside))
    if summary["total_musd"] is None:
        expected = least_musd(every if "set_aside" in edge.features else ())
        may_be_stranded = {"decomposed", "stages"} <= edge.features and not edge.given
        if summary["status"] == "unknown" and may_be_stranded:
            return None
        if summary["status"] == "unknown" and "AC margins" in (summary["note"] or ""):
            # They were found to be possible in a few hours, and another hour then failed.
            has_hours = edge.features & {"year", "few_hours"}
            return None if has_hours and expected == np.inf else "is lost to margins"
        if summary["status"] == "unknown" and summary["note"] == OUT_OF_TIME:
            return f"has no plan in its time, and the best costs {expected}"
        if summary["status"] != "infeasible" or expected < np.inf:
            return f"is {summary['status']}, and the best plan costs {expected}"
        return None
    if aside and summary["set_aside_is_least"]:
        for fewer in islice(combinations(every, len(aside) - 1), SMALLER_SETS_TRIED):
            if BruteForce(toy, fewer).optimum() < np.inf:
                return f"says that no plan does with fewer than {aside}, and one does with {fewer}"
        is_costed = "as few" not in (summary["note"] or "") and "decomposed" not in edge.features
        is_costed &= not (edge.features & {"ac", "year"} or _is_relaxed(edge))
        for other in islice(combinations(every, len(aside)), SMALLER_SETS_TRIED * is_costed):
            total = summary["total_musd"]
            if (musd := least_musd(other)) < total - 1e-6 * abs(total) - 2e-5:
                return f"sets {aside} aside, and costs {musd} with {other} in their place"
    return _cost_fault(edge, summary, least_musd(aside))


def _cost_fault(edge, summary, expected):
    total, bound, status = (summary[key] for key in ("total_musd", "lower_bound_musd", "status"))
    allowed = 2e-5 + 1e-6 * abs(total)
    if total < expected - allowed:
        return f"is {status} at {total}, and no secure plan costs less than {expected}"
    if bound is not None and bound > expected + allowed:
        return f"has the bound {bound}, and a plan costs {expected}"
    is_heuristic = "decomposed" in edge.features and not edge.given
    if is_heuristic or (_is_relaxed(edge)):
        return None
    # Another search's plan has AC margins of its own, under which nothing has been proven.
    is_unproven = edge.given or (
        "ac" in edge.features and "took its place" in (summary["note"] or "")
    )
    if total > expected + allowed or status != ("secure" if is_unproven else "optimal"):
        return f"is {status} at {total} ({summary['note']}), and the best costs {expected}"
    return None


def _is_relaxed(edge):
    """Whether its gap may never close."""
    in_cycles = {"few_hours", "storage"} <= edge.features
    return ("year" in edge.features or in_cycles) and edge.features & NOT_CONVEX
