"""A study's alternatives, re-plans, benefits and headroom, held against brute force."""

from dataclasses import replace

import numpy as np

from support.brute_force import BruteForce
from support.running import rows


def set_aside_in(summary):
    """Each stage's number, with the name of an outage that is set aside in it."""
    return [(t, found["outage"]) for found in summary["outages_set_aside"] for t in found["stages"]]


def other_plans_fault(toy, draft, is_exact=True):
    """What is wrong with the alternatives or the re-plans, or None.

    Unless `is_exact`, only what holds of any plan and any bound is checked.
    """
    listed, replans = rows(draft.files["alternatives.csv"]), rows(draft.files["replan.csv"])
    if draft.summary["total_musd"] is None:
        return "has answers and no plan" if listed or replans else None
    oracle = BruteForce(toy, set_aside_in(draft.summary))
    costs = [(oracle.standing(plan), musd) for plan, musd in oracle.costs()]
    built, earlier = rows(draft.files["alternative_plans.csv"]), []

    def best_without(sets):
        kept = (musd for names, musd in costs if not any(one <= names for one in sets))
        return min(kept, default=np.inf)

    for row in listed:
        names = {_name(cell) for cell in built if cell["alternative"] == row["alternative"]}
        if row["total_musd"] and any(one <= names for one in earlier):
            return f"has the alternative {names} after {earlier}"
        if earlier and (fault := _fault(row, best_without(earlier), is_exact)):
            return f"has an alternative {row['alternative']} that {fault}"
        earlier.append(names)
    is_short = len(listed) <= toy.study["questions"]["alternatives"] and listed[-1]["total_musd"]
    if is_short and best_without(earlier) < np.inf:
        return f"ends its alternatives at {len(listed)}, and there is one more"
    rows_by_name = dict(zip(toy.names(), toy.candidates(), strict=True))
    free = {name for name in earlier[0] if not rows_by_name[name].get("committed_year")}
    required = {*toy.study.get("require", ())}
    while more := oracle.lacking([name in required for name in toy.names()]):
        required |= more
    if set(map(_name, replans)) != free - required:
        return f"has re-plans for {list(map(_name, replans))}, and builds {earlier[0]}"
    for row in listed + replans if not draft.summary["plan_is_given"] else ():
        if float(row["extra_musd"] or 0) < -2e-6:
            return f"has kept a plan that costs {row['extra_musd']} more than another"
    for row in replans:
        if fault := _fault(row, best_without([{_name(row)}]), is_exact):
            return f"has a re-plan for {_name(row)} that {fault}"
    return None


def benefits_fault(toy, draft, is_exact=True):
    """The parts of each stage must add up to a saving that brute force finds too."""
    gains, summary = rows(draft.files["benefits.csv"]), draft.summary
    if summary["total_musd"] is None:
        return "has benefits and no plan" if gains else None
    price = toy.study.get("unserved_price_per_mwh", 10_000)
    shedding = replace(toy, study=toy.study | {"unserved_price_per_mwh": price})
    margins = rows(draft.files["margins.csv"])
    limits = {(row["branch"], row["rating"]): float(row["limit_mw"]) for row in margins}
    aside = set_aside_in(summary)
    oracle = BruteForce(shedding, aside, limits)
    for t, stage in enumerate(summary["stages"]):
        years = (row.get("committed_year", np.inf) for row in toy.candidates())
        baseline = oracle.stage_cost(t, tuple(int(year <= stage["year"]) for year in years))
        parts = [row for row in gains if row["stage"] == str(stage["stage"])]
        if not all(row["total_musd"] for row in parts):
            if baseline < np.inf and is_exact:
                return f"has no benefits in stage {t + 1}, whose baseline costs {baseline}"
            continue
        found = sum(float(row["probability"]) * float(row["total_musd"]) for row in parts)
        error = found - (baseline - stage["operating_musd"])
        if not (abs(error) if is_exact else 0) <= 1e-4 + 1e-6 * abs(found) or baseline == np.inf:
            return f"has benefits of {found} in stage {t + 1}, off by {error}"
    return None


def headroom_fault(toy, draft, step_mw=0.02):
    """Each figure must fit. Unless it is marked as a lower bound, a little more must not.

    A shunt stands for the new load or plant: it is flat, is not scaled, and cannot be shed.
    """
    rooms, summary = rows(draft.files["headroom.csv"]), draft.summary
    if summary["total_musd"] is None:
        return "has headroom and no plan" if rooms else None
    if len(rooms) != len(toy.buses) * len(summary["stages"]):
        return f"has {len(rooms)} rows of headroom"
    sheds = bool(summary["unserved_mwh_by_bus"])  # then brute force may shed more, and shows less
    study = toy.study if sheds else toy.study | {"unserved_price_per_mwh": None}
    margins = rows(draft.files["margins.csv"])
    limits = {(row["branch"], row["rating"]): float(row["limit_mw"]) for row in margins}
    aside = set_aside_in(summary)

    def fits(row, mw):
        buses = [replace(b, shunt=b.shunt + mw * (str(b.number) == row["bus"])) for b in toy.buses]
        stage = int(row["stage"])
        planned = [cell for cell in rows(draft.files["plan.csv"]) if int(cell["stage"]) <= stage]
        built = (sum(int(c["circuits"]) for c in planned if _name(c) == n) for n in toy.names())
        oracle = BruteForce(replace(toy, buses=buses, study=study), aside, limits)
        return oracle.stage_cost(stage - 1, tuple(built)) < np.inf

    for row in rooms:
        for use, sign in (("load", 1), ("plant", -1)):
            mw, is_exact = float(row[f"{use}_mw"]), row["is_lower_bound"] == "False" and not sheds
            if not fits(row, sign * max(mw - step_mw, 0)):
                return f"has room for a {use} of {mw} MW at bus {row['bus']}, which does not fit"
            if is_exact and fits(row, sign * (mw + step_mw + 1e-5 * mw)):
                return f"has room for a {use} of {mw} MW at bus {row['bus']}, and more fits"
    return None


def _name(row):
    return f"{row['kind']}:{row['id']}"


def _fault(row, expected, is_exact):
    status, total, bound = row["status"], row["total_musd"], row["lower_bound_musd"]
    if not total:
        is_right = expected == np.inf if status == "infeasible" else not is_exact
        return None if is_right else f"is {status}, and the best costs {expected}"
    allowed = 2e-5 + 1e-6 * abs(float(total))
    is_wrong = float(total) < expected - allowed or float(bound or "-inf") > expected + allowed
    if is_wrong or (is_exact and (status != "optimal" or float(total) > expected + allowed)):
        return f"is {status} at {total} with the bound {bound}, and the best costs {expected}"
    return None
