"""The optimum of a toy study by trying every plan. It uses nothing of Linewright.

Each plan is a plain network, dispatched by SciPy in bus angles with every state written out.
"""

import itertools
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

from support.grids import Branch, most_of


class Program:
    def __init__(self):
        self.columns, self.rows = [], []

    def variable(self, low=-np.inf, high=np.inf, cost=0.0, binary=False):
        self.columns.append((low, high, cost, binary))
        return len(self.columns) - 1

    def add(self, terms, low, high):
        self.rows.append((terms, low, high))

    def minimum(self):
        low, high, cost, binary = map(np.array, zip(*self.columns, strict=True))
        entries = [(r, c, v) for r, (terms, _, _) in enumerate(self.rows) for c, v in terms]
        rows, columns, values = zip(*entries, strict=True)
        places = np.int32(rows), np.int32(columns)  # as SciPy 1.14 needs them
        matrix = sparse.csr_array((values, places), shape=(len(self.rows), len(low)))
        limits = LinearConstraint(matrix, *zip(*(row[1:] for row in self.rows), strict=True))
        arguments = {"constraints": limits, "bounds": Bounds(low, high), "integrality": binary * 1}
        # SciPy's HiGHS is an older one, whose presolve can cut off the optimum of a MILP.
        result = milp(
            cost, **arguments, options={"mip_rel_gap": 1e-9, "presolve": not binary.any()}
        )
        if result.status not in (0, 2):  # a limit that is met exactly can leave one route unsure
            result = milp(
                cost, **arguments, options={"mip_rel_gap": 1e-9, "presolve": bool(binary.any())}
            )
        assert result.status in (0, 2), result.message
        return result.fun if result.status == 0 else np.inf


class BruteForce:
    def __init__(self, toy, left_out=(), margins=None):
        """`left_out` has outages' names, or pairs of a stage's number and a name.

        `margins` are limits in MW by name and rating, as `margins.csv` gives them."""
        self.margins = margins or {}
        self.huge_mw = max(3000, 5 * sum(min(g.high, 5e4) for g in toy.gens))  # beyond any flow
        self.toy, self.study, self.left_out = toy, toy.settings(), left_out
        self.security = self.study.get("security", {})
        self.existing = {f"branch:{k + 1}": b for k, b in enumerate(toy.branches) if b.status}
        self.starts = np.cumsum([1] + [stage["years"] for stage in self.study["stages"]]).tolist()
        self.stage_cost = cache(self._stage_cost)

    def optimum(self):
        return min(musd for _, musd in self.costs())

    def costs(self):
        rows = self.toy.candidates()
        choices = list(itertools.product(*(range(most_of(row) + 1) for row in rows)))
        plans = itertools.product(choices, repeat=len(self.study["stages"]))
        return [(plan, self.cost(plan)) for plan in plans]

    def cost(self, plan):
        """`plan` gives, for each stage, the circuits of each candidate, table by table."""
        rows, total = self.scaled_rows(), 0.0
        standing = self.standing(plan)
        if (
            standing & {*self.study.get("forbid", ())}
            or {*self.study.get("require", ())} - standing
        ):
            return np.inf
        groups = [row.get("exclusive_group") for row, n in zip(rows, plan[-1], strict=True) if n]
        upgraded = [row["branch"] for row in self._built(plan[-1], "upgrades")]
        if groups.count("route") > 1 or len(set(upgraded)) < len(upgraded):
            return np.inf
        for t, built in enumerate(plan):
            year, new = self.starts[t], np.subtract(built, plan[t - 1] if t else 0)
            if self.lacking(built):
                return np.inf
            for row, count in zip(rows, built, strict=True):
                due = row.get("committed_year")
                if (count and year < (due or row.get("earliest_year", 1))) or (
                    due and year >= due and not count
                ):
                    return np.inf
            spent = sum(n * row["cost_musd"] for n, row in zip(new, rows, strict=True))
            spent = round(spent, 9)  # 0.05 + 0.1 is within a budget of 0.15
            if new.min(initial=0) < 0 or spent > self.study["stages"][t].get("budget_musd", np.inf):
                return np.inf
            charged = sum(n * self._charge(row, year) for n, row in zip(new, rows, strict=True))
            total += charged * self._worth(year)
        return total + sum(self.stage_cost(t, built) for t, built in enumerate(plan))

    def lacking(self, built):
        """The candidates that those of one stage require, and that do not stand."""
        needed, standing = set(), self.standing([built])
        for row in itertools.compress(self.toy.candidates(), built):
            needed |= set(filter(None, row.get("requires", "").split(";")))
            on = self.toy.branches[row["branch"] - 1] if "branch" in row else None
            ends = (
                (on.start, on.end)
                if on
                else (row.get("from_bus", row.get("bus")), row.get("to_bus"))
            )
            needed |= {f"substation:{s['bus']}" for s in self.toy.substations if s["bus"] in ends}
        return needed - standing

    def contradicts_itself(self):
        """Whether the required candidates call for a forbidden one."""
        names, more = set(), {*self.study.get("require", ())}
        while more:
            names |= more
            more = self.lacking([name in names for name in self.toy.names()])
        return bool(names & {*self.study.get("forbid", ())})

    def standing(self, plan):
        return {name for name, count in zip(self.toy.names(), plan[-1], strict=True) if count}

    def scaled_rows(self):
        scales = self.study.get("cost_scale", {})
        return [
            row
            | {"cost_musd": row["cost_musd"] * scales.get(name, scales.get(name.split(":")[0], 1))}
            for name, row in zip(self.toy.names(), self.toy.candidates(), strict=True)
        ]

    def _built(self, built, table):
        """A row for each circuit."""
        members = self.toy.tables()[table]
        pairs = zip(self.toy.candidates(), built, strict=True)
        return [row for row, n in pairs for _ in range(n) if any(row is it for it in members)]

    def _charge(self, row, year):
        life, upkeep = (row.get(key, self.study.get(key)) for key in ("life_years", "upkeep_share"))
        used = sum(map(self._worth, range(1, 1 + self.starts[-1] - year)))
        share = used / sum(map(self._worth, range(1, 1 + life))) if life else 1
        return row["cost_musd"] * (share + (upkeep or 0) * used)

    def _worth(self, year):
        return (1 + self.study.get("discount_rate", 0.05)) ** (1 - year)

    def _stage_cost(self, t, built):
        annuity, total = sum(map(self._worth, range(*self.starts[t : t + 2]))), 0.0
        for future in self.study.get("futures", {"": {"probability": 1}}).values():
            for blocks, hours in self._runs(built):
                cost = self.cost_together(t, built, future, blocks)
                total += future["probability"] * annuity * hours * cost / 1e6
                if cost == np.inf:
                    return np.inf
        return total

    def _runs(self, built):
        """The blocks that are solved together, and how often they come."""
        if not (self.toy.hours and self._stores(built)):
            return [([block], block["hours"]) for block in self._blocks()]
        length, hours = self.study.get("storage_cycle_hours", 24), self.toy.hours
        cycles = (hours[start : start + length] for start in range(0, len(hours), length))
        alike = Counter(tuple(tuple(hour.items()) for hour in cycle) for cycle in cycles)
        return [([self._as_a_block(dict(h)) for h in cycle], n) for cycle, n in alike.items()]

    def _stores(self, built):
        """Each unit is a store of its own here."""
        return self.toy.stores + self._built(built, "storage")

    def period_cost(self, t, built, future, block):
        return self.cost_together(t, built, future, [block])

    def cost_together(self, t, built, future, blocks):
        program, stores = Program(), [[] for _ in blocks]
        discharges = defaultdict(lambda: program.variable(0, 1, binary=True))  # by id and hour
        for row in self._stores(built):
            mw = row["mw"] if self.toy.hours else 0
            levels = [program.variable(0, row["mwh"]) for _ in blocks]
            for n, level in enumerate(levels):
                charge, discharge = program.variable(0, mw), program.variable(0, mw)
                if mw:
                    program.add([(charge, 1), (discharges[row["id"], n], mw)], 0, mw)
                    program.add([(discharge, 1), (discharges[row["id"], n], -mw)], -mw, 0)
                gain = [(charge, row.get("efficiency", 0.85)), (discharge, -1)]
                program.add([*gain, (level, -1), (levels[n - 1], 1)], 0, 0)
                stores[n].append((row, charge, discharge, level))
        for block, running in zip(blocks, stores, strict=True):
            self._add_period(program, t, built, future, block, running)
        return program.minimum()

    def _store_actions(self, program, stores):
        """Each store's change of output after an outage, as (bus, column, 1)."""
        found, hours = [], self.security.get("storage_action_hours", 1)
        for row, charge, discharge, level in stores if hours else ():
            found.append((row["bus"], change := program.variable(), 1))
            program.add([(discharge, 1), (charge, -1), (change, 1)], -row["mw"], row["mw"])
            program.add([(level, 1), (change, -hours)], 0, row["mwh"])
        return found

    def _blocks(self):
        if not self.toy.hours:
            return self.study["blocks"].values()
        alike = Counter(tuple(hour.items()) for hour in self.toy.hours)
        return [self._as_a_block(dict(hour)) | {"hours": count} for hour, count in alike.items()]

    def _as_a_block(self, hour):
        def named(kind):
            pairs = (title.partition(":") for title in hour)
            return {
                int(name) if name.isdecimal() else name: hour[f"{prefix}:{name}"]
                for prefix, _, name in pairs
                if prefix == kind and name
            }

        areas = named("area_load")
        loads = {bus.number: areas[bus.area] for bus in self.toy.buses if bus.area in areas}
        block = {"load": hour.get("load", 1), "bus_load": loads | named("load")}
        return block | {"availability": named("availability"), "rating": named("rating")}

    def _add_period(self, program, t, built, future, block, stores):
        branches, lines, self.upgraded = dict(self.existing), self.toy.lines, {}
        self.factors = {f"branch:{row}": factor for row, factor in block.get("rating", {}).items()}
        self.future = future
        for row in self._built(built, "upgrades"):
            name = f"branch:{row['branch']}"
            branches[name] = replace(branches[name], rating=row["rating_mw"], rate_b=0)
            self.upgraded[name] = f"upgrade:{row.get('id', row['branch'])}"
        self.shifters, links = self._built(built, "phase_shifters"), self._built(built, "dclines")
        self.links = {
            f"dcline:{link.get('id', 'new')}#{n}": (
                link["from_bus"],
                link["to_bus"],
                -link["rating_mw"],
                link["rating_mw"],
                0,
                link["loss_share"],
            )
            for n, link in enumerate(links)
        }
        for row, count in zip(lines, built, strict=False):
            if count:
                branches.pop(f"branch:{row.get('replaces')}", None)
            for circuit in range(count):
                figures = (row[key] for key in ("from_bus", "to_bus", "x_pu", "rating_mw"))
                branches[f"line:{row['id']}#{circuit}"] = Branch(
                    *figures, rate_b=row.get("emergency_rating_mw", 0)
                )
        shares = {
            f"branch:{row['branch']}": (row.get("min_share", 0), row.get("max_share", 0.2))
            for row, count in zip(self.toy.cvsrs, built[len(lines) :], strict=False)
            if count
        }
        load, units = self._load(t, future, block), self._units(t, future, block)
        carbon = self.study["stages"][t].get("carbon_price_per_t", 0)
        for n, row in enumerate(self._built(built, "plants")):
            high = row["mw"] * block.get("availability", {}).get(row["id"], 1)
            price = row["cost_per_mwh"] + carbon * row.get("co2_t_per_mwh", 0)
            units[f"{row['id']}#{n}"] = row["bus"], 0, high, [0, 1], [0, price]
        intact = {}
        for name, (_, low, high, mw, per_h) in units.items():
            intact[name] = program.variable(low, high)
            cost = program.variable(cost=1.0)
            for slope, x, y in zip(np.diff(per_h) / np.diff(mw), mw, per_h, strict=False):
                program.add([(cost, 1), (intact[name], -slope)], y - slope * x, np.inf)
        price = self.study.get("unserved_price_per_mwh")
        shed = {
            bus: program.variable(0, mw if price else 0, price or 0) for bus, mw in load.items()
        }
        offers = [
            (row["bus"], row["mw"], row["cost_per_mwh"])
            for row in self._changes(t, "interruptible")
        ]
        dropped = self._dropped(program, offers, shed, load, is_paid=True)
        outages, held = self._outages(branches, units), self._transfers(program)
        turned, intact_load = self._turns(program), load
        kept = [lost for name, lost in outages if not {name, (t + 1, name)} & {*self.left_out}]
        for lost in [None, *kept]:
            live = {name: b for name, b in branches.items() if name not in (lost or ())}
            alive = {name: unit for name, unit in units.items() if name not in (lost or ())}
            load, served_again = self._load_after(intact_load, lost)
            supply = [(bus, column, 1) for bus, column in shed.items() if bus != served_again]
            for row, charge, discharge, _ in stores:
                supply += [(row["bus"], discharge, 1), (row["bus"], charge, -1)]
            unmoved = (
                supply
                + [term for term in dropped if term[0] != served_again]
                + [term[:3] for term in held if term[3] not in (lost or ())]
                + [(unit[0], intact[name], 1) for name, unit in alive.items()]
            )
            if lost is None:
                self._network(program, live, shares, "normal", unmoved, load, turned)
                continue
            for name, (bus, low, high, _, _) in alive.items():
                supply.append((bus, after := program.variable(low, high), 1))
                program.add([(after, 1), (intact[name], -1)], -self._move(name), self._move(name))
            supply += [term[:3] for term in self._transfers(program) if term[3] not in lost]
            supply += self._store_actions(program, stores)
            anew = self._dropped(program, offers, shed, intact_load, is_paid=False)
            supply += [term for term in anew if term[0] != served_again]
            self._network(program, live, shares, "emergency", supply, load, self._turns(program))
            if self.security.get("short_term_rating"):
                island = self._island_of(live.values())
                level = {label: program.variable() for label in set(island.values())}
                movable = [unit for name, unit in alive.items() if self._move(name)]
                unmoved += [
                    (bus, level[island[bus]], min(high, self.huge_mw))
                    for bus, _, high, _, _ in movable
                ]
                self._network(program, live, shares, "short_term", unmoved, load, turned)

    def _dropped(self, program, offers, shed, load, is_paid):
        """Interruptible load, as (bus, column, 1). Only the rest of a load can be unserved."""
        terms = [(bus, program.variable(0, mw, price * is_paid), 1) for bus, mw, price in offers]
        for bus in {offer[0] for offer in offers}:
            most = min(load[bus], sum(mw for at, mw, _ in offers if at == bus))
            program.add([(column, 1) for at, column, _ in terms if at == bus], 0, most)
            program.add([(shed[bus], 1)], 0, load[bus] - most)
        return terms

    def _load_after(self, load, lost):
        """And the bus whose load falls, which may shed none. The toy has no forecast of loads."""
        if "load" not in (lost or ()):
            return load, None
        _, bus, share, target = self.toy.load_change
        gone = {bus: -share * load[bus], target: share * load[bus]}
        return {number: mw + gone.get(number, 0) for number, mw in load.items()}, bus

    def _transfers(self, program):
        """What the DC lines put in, as (bus, column, share, name)."""
        found = []
        existing = {f"dcline:{n}": line for n, line in enumerate(self.toy.dclines, 1)}
        for name, (start, end, low, high, _, share) in (existing | self.links).items():
            if not share:
                sent = program.variable(low, high)
                found += [(start, sent, -1, name), (end, sent, 1, name)]
                continue
            forward = program.variable(max(low, 0), max(high, 0))
            back = program.variable(max(-high, 0), max(-low, 0))
            is_forward = program.variable(0, 1, binary=True)
            program.add([(forward, 1), (is_forward, -max(high, 0))], -np.inf, 0)
            program.add([(back, 1), (is_forward, max(-low, 0))], -np.inf, max(-low, 0))
            found += [(start, forward, -1, name), (start, back, 1 - share, name)]
            found += [(end, forward, 1 - share, name), (end, back, -1, name)]
        return found

    def _turns(self, program):
        """Each phase shifter's branch, and its column in degrees."""
        ranges = [(row["branch"], (-row["max_deg"], row["max_deg"])) for row in self.shifters]
        ranges += self.toy.shift_ranges.items()
        return [(f"branch:{row}", program.variable(*ends)) for row, ends in ranges]

    def _limit(self, name, branch, rating):
        rated = branch.rating * self.security.get(f"{rating}_rating", 1)
        if name not in self.existing and branch.rate_b and rating != "normal":
            rated = branch.rate_b if rating == "emergency" else rated and max(rated, branch.rate_b)
        if not (rated and self._is_monitored(name, branch)):
            return self.huge_mw
        margin = self.margins.get((self.upgraded.get(name, name.split("#")[0]), rating), np.inf)
        return min(rated, margin) * self.factors.get(name, 1)

    def _is_monitored(self, name, branch):
        chosen, area = self.security.get("monitored"), {b.number: b.area for b in self.toy.buses}
        if not chosen or name not in self.existing:
            return True
        inside = {area[branch.start], area[branch.end]} & set(chosen["areas"])
        return bool(inside) and int(name.removeprefix("branch:")) not in chosen["exclude"]

    def _network(self, program, branches, shares, rating, injections, load, turned):
        interface_limit = {"normal": "limit_mw", "emergency": "emergency_mw"}.get(rating)
        across_ties = defaultdict(program.variable)  # ties share a flow as equal reactances would
        angle = {bus.number: program.variable(-1e5, 1e5) for bus in self.toy.buses}
        demand = {bus.number: load[bus.number] + bus.shunt for bus in self.toy.buses}
        supply, flows = defaultdict(list), defaultdict(list)
        for bus, column, share in injections:
            supply[bus].append((column, share))
        for _, end, _, _, fixed, _ in self.toy.dclines:
            demand[end] += fixed
        for name, branch in branches.items():
            limit = self._limit(name, branch, rating)
            x = branch.x * (branch.tap or 1)
            flow, shift = program.variable(-limit, limit), 100 * np.radians(branch.shift)
            flows[name.split("#")[0].removeprefix("branch:")].append(flow)
            supply[branch.start].append((flow, -1))
            supply[branch.end].append((flow, 1))
            across = [(angle[branch.start], 1), (angle[branch.end], -1)]
            across += [
                (column, -100 * np.radians(1))
                for turned_branch, column in turned
                if turned_branch == name
            ]
            if x == 0:
                ends = across_ties[branch.start], across_ties[branch.end]
                program.add([(ends[0], 1), (ends[1], -1), (flow, -1)], 0, 0)
            for row, degrees in self.toy.angle_limits.items() if interface_limit else ():
                if name == f"branch:{row}":
                    program.add([(flow, x / 100)], -np.radians(degrees), np.radians(degrees))
            if name not in shares:
                program.add([*across, (flow, -x)], shift, shift)
                continue
            # The flow is split by sign, and the angle lies between the two extreme reactances.
            forward, sign = program.variable(0, limit), program.variable(0, 1, binary=True)
            reverse, (least, most) = program.variable(0, limit), x * (1 + np.array(shares[name]))
            program.add([(flow, 1), (forward, -1), (reverse, 1)], 0, 0)
            program.add([(forward, 1), (sign, -limit)], -np.inf, 0)
            program.add([(reverse, 1), (sign, limit)], -np.inf, limit)
            program.add([*across, (forward, -least), (reverse, most)], shift, np.inf)
            program.add([*across, (forward, -most), (reverse, least)], -np.inf, shift)
        for bus, mw in demand.items():
            program.add(supply[bus], mw, mw)
        for interface in self.security.get("interfaces", {}).values() if interface_limit else ():
            signs = {
                str(m).lstrip("-"): -1 if str(m)[0] == "-" else 1 for m in interface["branches"]
            }
            signs = self._in_place_of(signs) | signs
            terms = [(flow, sign) for name, sign in signs.items() for flow in flows[name]]
            program.add(terms, -interface[interface_limit], interface[interface_limit])

    def _in_place_of(self, signs):
        """The lines that carry on a member's flow. A loop counts where it leaves the from-bus."""
        found = {}
        for row in (row for row in self.toy.lines if str(row.get("replaces")) in signs):
            old = self.toy.branches[row["replaces"] - 1]
            ends = [
                {other["from_bus"], other["to_bus"]}
                for other in self.toy.lines
                if other.get("replaces") == row["replaces"]
            ]
            via = {bus for pair in ends if old.start in pair for bus in pair} - {old.end}
            if old.start in (own := {row["from_bus"], row["to_bus"]}) or not own & via:
                is_turned = row["to_bus"] == old.start or row["from_bus"] == old.end
                found[f"line:{row['id']}"] = signs[str(row["replaces"])] * (-1 if is_turned else 1)
        return found

    def _changes(self, t, *kinds):
        rows = self.toy.forecast + self.toy.forecasts.get(self.future.get("forecast"), [])
        return [row for row in rows if row["change"] in kinds and row["year"] <= self.starts[t]]

    def _load(self, t, future, block):
        scale, load = self.study["stages"][t].get("load_scale", 1) * future.get("load_scale", 1), {}
        for bus in self.toy.buses:
            level = block.get("bus_load", {}).get(bus.number, block["load"])
            growth = [c["factor"] for c in self._changes(t, "growth") if c["area"] == bus.area]
            load[bus.number] = bus.load * scale * level * [1, *growth][-1]
            for change in self._changes(t, "load", "flat_load"):
                if change["bus"] == bus.number:
                    load[bus.number] += change["mw"] * (level if change["change"] == "load" else 1)
        return load

    def _units(self, t, future, block):
        scale = self.study["stages"][t].get("generation_scale", 1) * future.get(
            "generation_scale", 1
        )
        units, curved = {}, self.study["generation_cost"] == "piecewise"
        for row, gen in enumerate(self.toy.gens, 1):
            top = min(gen.high * scale, 1e6)  # a price is the same at any output
            mw = np.linspace(max(gen.low, -1e6), top, self.study.get("cost_segments", 10) + 1)
            carbon = self.study["stages"][t].get("carbon_price_per_t", 0) * self.toy.co2.get(row, 0)
            per_h = (gen.price + carbon) * mw + curved * gen.square * mw**2
            high = mw[-1] * block.get("availability", {}).get(row, 1)
            if high < mw[0]:
                mw, per_h = [0, mw[0]], [0, per_h[0]]
            units[row] = gen.bus, min(max(gen.low, -1e6), high), high, mw, per_h
        for plant in self._changes(t, "plant"):
            high = plant["mw"] * block.get("availability", {}).get(plant["generator"], 1)
            units[plant["generator"]] = plant["bus"], 0, high, [0, 1], [0, plant["cost_per_mwh"]]
        retired = [change["generator"] for change in self._changes(t, "retirement")]
        return {name: unit for name, unit in units.items() if name not in retired}

    def _move(self, name):
        fixed = self.security.get("fixed_generators", "none")
        if fixed == "all" or (
            fixed != "none" and (name in fixed or str(name).split("#")[0] in fixed)
        ):
            return 0
        return self.security.get("redispatch_limit_mw", np.inf)

    def _islands(self, branches):
        return len(set(self._island_of(branches).values()))

    def _island_of(self, branches):
        at = {bus.number: n for n, bus in enumerate(self.toy.buses)}
        links = np.zeros((len(at), len(at)))
        for branch in branches:
            links[at[branch.start], at[branch.end]] = 1
        return dict(zip(at, connected_components(links, directed=False)[1], strict=True))

    def _of_a_branch(self, name, branches):
        """Its loss if it stands, and else that of each circuit in its place."""
        lines = [
            f"line:{r['id']}" for r in self.toy.lines if f"branch:{r.get('replaces', 0)}" == name
        ]
        return [(n.split("#")[0], {n}) for n in branches if n.split("#")[0] in (name, *lines)]

    def _outages(self, branches, units):
        by_default = self.security.get("outages", "all") == "all" or "files" in self.security
        whole, new = (
            self._islands(self.existing.values()),
            self.security.get("new_lines", by_default),
        )
        for name, branch in self.existing.items():
            if self._islands(b for b in self.existing.values() if b is not branch) == whole:
                if self.security.get("outages", "all") == "all":
                    yield from self._of_a_branch(name, branches)
            elif new and name in branches:
                others = (b for other, b in branches.items() if other != name)
                if self._islands(others) == self._islands(branches.values()):
                    yield name, {name}
        added = (name for name in branches if new and name not in self.existing)
        yield from ((name.split("#")[0], {name}) for name in added)
        yield from ((name.split("#")[0], {name}) for name in self.links if new)
        for n in (
            range(1, 1 + len(self.toy.dclines)) if self.security.get("dclines", by_default) else ()
        ):
            yield f"dcline:{n}", {f"dcline:{n}"}
        yield from (
            (f"generator:{unit}".split("#")[0], {unit})
            for unit in units
            if self.security.get("generators")
        )
        if self.toy.load_change:
            yield "group:tap", self._with_rebuilds([self.toy.load_change[0]], branches) | {"load"}
        for group, members in self.security.get("groups", {}).items():
            yield f"group:{group}", self._with_rebuilds(members, branches)

    def _with_rebuilds(self, members, branches):
        wanted = (member if isinstance(member, str) else f"branch:{member}" for member in members)
        return {n for name in wanted for _, lost in self._of_a_branch(name, branches) for n in lost}
