"""Small random studies that aim at the edges where proofs go wrong, and at pairs of features.

Their figures are round, so that limits are met exactly and plans tie. Consecutive seeds go
through every pair of features, and each seed adds a few more at random.
"""

from itertools import combinations

import numpy as np

from support.brute_force import BruteForce
from support.grids import Branch, Bus, Gen, Toy, line, most_of

# Products with these fall a little above or below a round figure.
SCALES = 1.1, 1.15, 0.7, 0.29, 1.3


class EdgeStudy:
    """Each method named in FEATURES adds that feature to the study. They run in that order."""

    def __init__(self, seed):
        self.rng = np.random.default_rng([seed, 18])
        self.features = set(PAIRS[seed % len(PAIRS)])
        for feature in FEATURES:
            chance = 0.3 if feature in EDGES else 0.02 if feature == "ac" else 0.08
            chance = 0.5 if feature == "few_hours" and "storage" in self.features else chance
            if self.rng.random() < chance and not _clash(self.features | {feature}):
                self.features.add(feature)
        self.scale, self.given = 1.0, None
        self.toy = self._chain()
        self.study, self.security = self.toy.study, self.toy.study["security"]
        for feature in FEATURES:
            if feature in self.features:
                getattr(self, feature)()
        if {"unlimited", "short_term"} <= self.features:  # brute force does not know its size
            new = [row.get("id") or row["generator"] for row in self._new_plants()]
            self.security["fixed_generators"] = [*range(2, len(self.toy.gens) + 1), *new]

    def _new_plants(self):
        changes = [*self.toy.forecast, *self.toy.forecasts.get("wind.csv", ())]
        return self.toy.plants + [row for row in changes if row["change"] == "plant"]

    def pick(self, *items):
        return items[self.rng.integers(len(items))]

    def _chain(self):
        """Double circuits from a cheap plant to its loads, and maybe a ring and a dear plant."""
        count = self.pick(2, 3, 3, 4)
        buses = [Bus(1, kind=3), *(Bus(n, self.pick(50, 100, 150)) for n in range(2, count + 1))]
        branches, self.corridors = [], []
        for bus in buses[1:]:
            ends = self.pick(1, bus.number - 1), bus.number
            x, rating = self.pick(0.02, 0.1, 0.1, 0.2), self.pick(100, 150, 200, 300)
            branches += [Branch(*ends, x, rating) for _ in range(self.pick(1, 2, 2, 2))]
            self.corridors.append(ends)
        if count > 2 and self.pick(True, False):
            branches.append(Branch(1, count, self.pick(0.1, 0.2), self.pick(100, 150)))
        gens = [Gen(1, 1000, self.pick(0, 20))]
        if self.pick(True, False):
            gens.append(Gen(count, self.pick(60, 100, 300), 50, low=self.pick(0, 0, 10)))
        lines = []
        for n, ends in enumerate([self.corridors[0], self.pick((1, count), *self.corridors)]):
            x, rating = self.pick(0.05, 0.1), self.pick(100, 150, 200)
            lines.append(line(*ends, self.pick(1, 2, 10), x, rating) | {"id": f"L{n}"})
        lines[0]["max_circuits"] = self.pick(1, 2, 3)
        security = {"emergency_rating": self.pick(1, 1, 1.1, 1.2), "new_lines": False}
        study = {"stages": [{"years": 1}], "security": security}
        study["blocks"] = {"peak": {"load": 1.0, "hours": 1000}}
        return Toy(buses, gens, branches, lines, study=study)

    def _new_bus(self, load):
        self.toy.buses.append(Bus(len(self.toy.buses) + 1, load))
        return len(self.toy.buses)

    def _site(self):
        """A branch that takes a device: its row."""
        return self.pick(*(k for k, branch in enumerate(self.toy.branches, 1) if branch.x > 0))

    def _project(self, table, row):
        """The second line gives way to other kinds, so that all plans can still be tried."""
        if len(self.toy.candidates()) > 2:
            self.toy.lines[0]["max_circuits"] = 1
        table.append({"cost_musd": self.pick(0.1, 1, 3)} | row)

    def exact_limit(self):
        self.scale = self.study["stages"][0]["load_scale"] = self.pick(*SCALES)

    def stranded_bus(self):
        """No candidate reaches it, and its one branch carries exactly its load."""
        load, start = self.pick(50, 100, 100), self.pick(*self.corridors)[1]
        self.toy.branches.append(
            Branch(start, self._new_bus(load), 0.1, round(load * self.scale, 6))
        )

    def tie(self):
        """The cheap plant moves behind one or two closed ties, with a candidate across them."""
        bus = self.toy.gens[0].bus = self._new_bus(0)
        rating = self.pick(1000, 1000, 0)
        self.toy.branches += [Branch(bus, 1, 0, rating) for _ in range(self.pick(1, 1, 2))]
        self.toy.lines[-1] = line(bus, 1, 0.5, self.pick(0.001, 0.0001), 1000) | {"id": "coupler"}

    def island(self):
        """Only a candidate reaches it."""
        bus = self._new_bus(self.pick(0, 50))
        self.toy.gens.append(Gen(bus, self.pick(50, 100), self.pick(5, 80)))
        self.toy.lines.append(line(2, bus, 1, 0.1, 100) | {"id": "link"})
        self.toy.lines[0]["max_circuits"] = min(self.toy.lines[0]["max_circuits"], 2)

    def capacitor(self):
        bus = self._new_bus(0)
        self.toy.branches += [Branch(1, bus, 0.15, 150), Branch(bus, 2, -0.05, 150)]

    def cvsr(self):
        shares = self.pick((0, 0.2), (0, 0.6), (-0.3, 0.2), (0.1, 0.5))
        self._project(
            self.toy.cvsrs, {"branch": self._site(), "min_share": shares[0], "max_share": shares[1]}
        )

    def upgrade(self):
        row = {"id": "U", "branch": self._site(), "rating_mw": self.pick(220, 330)}
        self._project(self.toy.upgrades, row)

    def phase_shifter(self):
        self._project(self.toy.shifters, {"branch": self._site(), "max_deg": self.pick(2, 10)})

    def dcline(self):
        ends = {"id": "D", "from_bus": 1, "to_bus": self.pick(*self.corridors)[1]}
        self._project(self.toy.links, ends | {"rating_mw": 55, "loss_share": self.pick(0, 0.02)})

    def existing_dcline(self):
        end = self.pick(*self.corridors)[1]
        self.toy.dclines = [(1, end, self.pick(0, -50), 50, 0, self.pick(0, 0.02))]
        self.security["dclines"] = self.pick(True, True, False)

    def existing_shifter(self):
        self.toy.shift_ranges[self._site()] = self.pick((-5, 5), (0, 10), (-3, 1))

    def angle_limit(self):
        sites = [site["branch"] for site in self.toy.cvsrs]
        if (row := self._site()) not in sites:
            self.toy.angle_limits[row] = self.pick(3, 5, 10)

    def interface(self):
        limit = self.pick(165, 220, 330)
        members = {"branches": [1, "line:L0"], "limit_mw": limit, "emergency_mw": limit}
        self.security["interfaces"] = {"west": members}

    def plant(self):
        row = {"id": "P", "bus": self.pick(2, self.corridors[-1][1]), "mw": self.pick(30, 60)}
        more = {"cost_per_mwh": self.pick(0, 10, 70), "max_units": self.pick(1, 2, 2)}
        self._project(self.toy.plants, row | more | {"co2_t_per_mwh": 0.4})
        self.study["blocks"]["peak"]["availability"] = {"P": self.pick(1, 0.5)}

    def storage(self):
        """A candidate, or one that is there. In a year it has cycles of a few hours."""
        row = {"id": "S", "bus": self.pick(2, self.corridors[-1][1]), "mw": self.pick(30, 60)}
        row |= {"mwh": self.pick(30, 60, 120), "efficiency": self.pick(1, 0.8, 0.8)}
        if self.pick(True, True, False):
            self._project(self.toy.new_stores, row | {"max_units": self.pick(1, 2)})
        else:
            self.toy.stores.append(row)
        self.security["storage_action_hours"] = self.pick(1, 1, 2, 0.5, None)
        self.study["storage_cycle_hours"] = self.pick(1, 2, 3, 3)

    def few_hours(self):
        """So few that each is a period of the search."""
        for _ in range(self.pick(3, 4, 6) * ("year" not in self.features)):
            self.toy.hours.append({"load": self.pick(1.0, 1.0, 0.8, 0.4)})
            self.toy.hours[-1] |= {"availability:P": self.pick(0, 1)} if self.toy.plants else {}
        for row in self.toy.candidates() if self.toy.hours else ():
            row["cost_musd"] /= 200

    def _replaceable(self):
        """A branch's row, if there is one with no device."""
        taken = {row["branch"] for row in self.toy.cvsrs + self.toy.shifters} | {
            *self.toy.shift_ranges
        }
        rows = [k for k, b in enumerate(self.toy.branches, 1) if b.x > 0 and k not in taken]
        return self.pick(*rows) if rows else None

    def rebuild(self):
        """The first line takes a branch out, which may be elsewhere. The last may do so too.

        The branch is often so weak that the grid is better off without it.
        """
        for row in self.toy.lines[:1] + self.toy.lines[-1:] * self.pick(0, 0, 1):
            if (k := self._replaceable()) and row["id"] != "coupler":
                old, row["replaces"] = self.toy.branches[k - 1], k
                old.rating = self.pick(old.rating, 20, 40)
                if self.pick(True, True, False):
                    row |= {"from_bus": old.start, "to_bus": old.end, "rating_mw": 300}

    def loop_in(self):
        """A new bus with a load or a cheap plant, and a branch that may be looped into it."""
        toy, bus = self.toy, self._new_bus(0)
        toy.new_buses.append(bus)
        wind = {"change": "plant", "generator": "new", "mw": 100, "cost_per_mwh": 1}
        load = {"change": self.pick("flat_load", "load"), "mw": self.pick(20, 50)}
        toy.forecast.append({"year": 1, "bus": bus} | self.pick(load, load, wind))
        k = self._replaceable()
        old, is_bundle = toy.branches[(k or 1) - 1], self.pick(True, True, False)
        old.rating = self.pick(old.rating, 40) if k else old.rating
        for name, other, end in (("in", "out", old.start), ("out", "in", old.end)):
            row = line(end, bus, self.pick(1, 2), self.pick(0.05, 0.1), self.pick(150, 300))
            row |= {"id": name} | ({"replaces": k} if k else {})
            toy.lines.append(row | ({"requires": f"line:{other}"} if is_bundle else {}))
        toy.lines[0]["max_circuits"] = 1
        if toy.lines[1]["id"] == "L1":
            del toy.lines[1]
        if self.pick(True, False):
            toy.substations.append({"bus": bus, "cost_musd": self.pick(0, 1)})

    def requires(self):
        (name, other), toy = self.rng.permutation(self.toy.names())[:2].tolist(), self.toy
        rows = dict(zip(toy.names(), toy.candidates(), strict=True))
        for one, needed in [(name, other), (other, name)][: self.pick(1, 1, 2)]:
            rows[one]["requires"] = f"{rows[one].get('requires', '')};{needed}"

    def interruptible(self):
        """At most the load of the lightest stage, and more than that of some hours."""
        for price in self.pick([10], [70], [200, 30]):
            bus = self.pick(2, self.corridors[-1][1])
            mw = self.toy.buses[bus - 1].load * self.scale * self.pick(0.1, 0.35)
            row = {"year": 1, "change": "interruptible", "bus": bus, "mw": mw}
            self.toy.forecast.append(row | {"cost_per_mwh": price})

    def load_change(self):
        """With the loss of one circuit of a double one, if there is any."""
        ends = [(branch.start, branch.end) for branch in self.toy.branches]
        row = next((k for k, pair in enumerate(ends, 1) if ends.count(pair) > 1), None)
        last = self.corridors[-1][1]
        self.toy.load_change = row, 2, self.pick(0.5, 1), self.pick(None, last if last > 2 else 1)
        self.security |= {"files": ["toy.con"], "outages": self.pick("all", "none")}

    def stages(self):
        first = self.study["stages"][0]
        self.study["stages"] = [{"years": 2, "load_scale": 0.8 * self.scale}, first]

    def carbon(self):
        self.toy.co2[1] = self.pick(0.5, 1)
        self.study["stages"][-1]["carbon_price_per_t"] = self.pick(20, 80)

    def budget(self):
        self.study["stages"][-1]["budget_musd"] = self.pick(1, 3, 10, 12, 25)

    def unserved(self):
        self.study["unserved_price_per_mwh"] = self.pick(100, 1000)

    def new_lines(self):
        del self.security["new_lines"]

    def group(self):
        """A branch that may be rebuilt, if there is one, alone or with another."""
        first = next((row["replaces"] for row in self.toy.lines if "replaces" in row), self._site())
        self.security["groups"] = {"tower": list({first, self.pick(first, self._site())})}

    def no_normal_rating(self):
        """The first line has a limit only after an outage."""
        row = self.toy.lines[0]
        row |= {"emergency_rating_mw": row["rating_mw"], "rating_mw": 0}

    def negative_price(self):
        """A store would gain by burning power, or is the only way to be rid of it."""
        self.toy.gens[0].price = self.pick(-30, -5)
        self.toy.gens[0].low = self.pick(0, 0, 0.45 * sum(bus.load for bus in self.toy.buses))

    def generators(self):
        self.security["generators"] = True
        self.toy.gens.append(Gen(self.pick(1, 2), 1000, 60))

    def fixed_generators(self):
        fixed = [1, "P"] if self.toy.plants and self.pick(True, False) else [1]
        self.security |= self.pick({"fixed_generators": fixed}, {"redispatch_limit_mw": 55})

    def short_term(self):
        self.security["short_term_rating"] = self.pick(1.2, 1.3, 1.5)

    def set_aside(self):
        self.security["unfixable"] = "set_aside"

    def unlimited(self):
        """The cheap plant has no Pmax, and may have no Pmin."""
        self.toy.gens[0].high, self.toy.gens[0].low = np.inf, self.pick(0, 0, -np.inf)

    def futures(self):
        """One of them has a plant of its own."""
        wind = {"year": 1, "change": "plant", "generator": "wind", "bus": 2, "mw": 50}
        self.toy.forecasts["wind.csv"] = [wind | {"cost_per_mwh": 0}]
        self.study["futures"] = {
            "calm": {"probability": 0.5, "load_scale": self.pick(1, 0.9)},
            "windy": {"probability": 0.5, "forecast": "wind.csv"},
        }
        self.study["blocks"]["peak"].setdefault("availability", {})["wind"] = 0.4

    def year(self):
        """Over 48 hours of a few kinds. The hardest have neither the most load nor the least wind.

        A plant at the far end is missing in them, while one nearer the source is not.
        """
        far = self.corridors[-1][1]
        if "set_aside" in self.features and self.pick(True, False):  # beyond every candidate
            start, far = far, self._new_bus(100)
            self.toy.branches += [Branch(start, far, 0.1, 60), Branch(start, far, 0.1, 60)]
        self.toy.gens += [Gen(far, self.pick(60, 100), 0), Gen(self.pick(1, 2), 200, 0)]
        count, rating = len(self.toy.gens), self.pick(0.6 * self.toy.buses[far - 1].load, None)
        for branch in self.toy.branches:
            branch.rating = rating if rating and branch.end == far else branch.rating
        kinds = [(1.0, 1, 0), (0.5, 1, 1), (0.9, 0, 0.5), (0.8, 0.1, 0.5), (0.7, 0.5, 1)]
        rated = {f"rating:{self._site()}": (1, 1, self.pick(1, 0.9, 1.1), 1.1, 1)}
        for kind in [0, 1, *self.rng.choice([2, 2, 2, 3, 4], 48)]:
            titles = "load", f"availability:{count - 1}", f"availability:{count}"
            hour = dict(zip(titles, kinds[kind], strict=True))
            self.toy.hours.append(hour | {title: row[kind] for title, row in rated.items()})
        for row in self.toy.candidates():
            row["cost_musd"] /= 20
        if "budget_musd" in (stage := self.study["stages"][-1]):
            stage["budget_musd"] /= 20

    def ac(self):
        self.security["ac"] = True
        for bus in self.toy.buses:
            bus.mvar = bus.load * self.pick(0.2, 0.4)
        for gen in self.toy.gens[1:]:
            gen.mvar = self.pick(0.001, 999)

    def what_ifs(self):
        names = self.toy.names()
        self.study["cost_scale"] = {
            "line": self.pick(1, 0.5, 3),
            self.pick(*names): self.pick(0, 2),
        }
        chosen = self.rng.permutation(names).tolist()
        for key, name in zip(("forbid", "require"), chosen, strict=False):
            if self.pick(True, True, False):
                self.study[key] = [name]

    def other_plans(self):
        self.study.setdefault("questions", {}).update(alternatives=3, replan=True)

    def benefits(self):
        self.study.setdefault("questions", {}).update(benefits=True)
        for bus in self.toy.buses:
            bus.area = self.pick(1, 2)

    def headroom(self):
        self.study.setdefault("questions", {}).update(headroom="all")

    def given_plan(self):
        counts = [self.rng.integers(most_of(row) + 1) for row in self.toy.candidates()]
        for n, name in enumerate(self.toy.names()):
            counts[n] = max(counts[n], name in self.study.get("require", ()))
            counts[n] *= name not in self.study.get("forbid", ())
        oracle = BruteForce(self.toy)
        while lacking := oracle.lacking(counts):
            counts = [
                max(n, name in lacking) for n, name in zip(counts, self.toy.names(), strict=True)
            ]
            self.study.pop("forbid", None)
        self.given = (tuple(map(int, counts)),) * len(self.study["stages"])
        self.study["plan"] = "given.csv"
        for stage in self.study["stages"]:
            stage.pop("budget_musd", None)

    def integrated(self):
        self.study["method"] = "integrated"

    def decomposed(self):
        self.study["method"] = "decomposed"

    def other_solver(self):
        """`support.sweep` gives such a study the MILP that solvers other than HiGHS get."""

    def whole_model(self):
        """`support.sweep` also solves such a study's `linewright.model`."""

    def rated_at_the_flow(self):
        """Some branches get exactly the most that they carry from the cheap plant, under a plan."""
        toy = self.toy
        new = [
            Branch(row["from_bus"], row["to_bus"], row["x_pu"])
            for row in toy.lines
            for _ in range(self.rng.integers(row.get("max_circuits", 1) + 1))
        ]
        power = np.array([-bus.load * self.scale for bus in toy.buses])
        power[toy.gens[0].bus - 1] -= power.sum()
        most = np.abs(_flows([*toy.branches, *new], power))
        for k in range(len(toy.branches)):
            after = _flows([*toy.branches[:k], *toy.branches[k + 1 :], *new], power)
            most = np.fmax(most, np.insert(np.abs(after), k, 0) / self.security["emergency_rating"])
        for branch, mw in zip(toy.branches, most, strict=False):
            if mw > 1 and self.pick(True, True, False):
                branch.rating = float(f"{mw:.13g}")

    def thousands_of_mw(self):
        toy, size = self.toy, self.pick(10, 20, 40)
        for bus in toy.buses:
            bus.load, bus.mvar = bus.load * size, bus.mvar * size
        for gen in toy.gens:
            gen.low, gen.high, gen.mvar = gen.low * size, gen.high * size, gen.mvar * size
        for branch in toy.branches:
            branch.x, branch.rating = branch.x / size, float(f"{branch.rating * size:.13g}")
        for row in toy.candidates():
            row |= {
                key: row[key] * size
                for key in ("rating_mw", "emergency_rating_mw", "cost_musd")
                if key in row
            }
        for row in toy.lines:
            row["x_pu"] /= 1 if row["id"] == "coupler" else size
        for limits in self.security.get("interfaces", {}).values():
            limits |= {key: limits[key] * size for key in ("limit_mw", "emergency_mw")}
        if "budget_musd" in (stage := self.study["stages"][-1]):
            stage["budget_musd"] *= size


def _flows(branches, power):
    """A DC power flow in flows and angles. NaN if some load is cut off."""
    across = np.zeros((len(branches), len(power)))
    for k, branch in enumerate(branches):
        across[k, [branch.start - 1, branch.end - 1]] = 1, -1
    laws = np.block(
        [[-np.diag([branch.x for branch in branches]), across], [across.T, np.diag(0 * power)]]
    )
    flows = np.linalg.lstsq(laws, np.append(np.zeros(len(branches)), power))[0][: len(branches)]
    return flows if np.allclose(across.T @ flows, power) else np.nan * flows


def _clash(features):
    return len(features & METHODS) > 1


FEATURES = [name for name in vars(EdgeStudy) if name[0] != "_" and name != "pick"]
EDGES = {"exact_limit", "stranded_bus", "tie", "rated_at_the_flow", "thousands_of_mw"}
METHODS = {"integrated", "decomposed", "other_solver"}
PAIRS = [pair for pair in combinations(FEATURES, 2) if not _clash(set(pair))]
