"""Small studies as plain data, written out as the files that a user would have."""

import csv
from dataclasses import dataclass, field

import numpy as np
import yaml

KIND_NAMES = "line", "cvsr", "upgrade", "phase_shifter", "dcline", "substation", "plant", "storage"


@dataclass
class Bus:
    number: int
    load: float = 0
    shunt: float = 0
    area: int = 1
    kind: int = 1
    mvar: float = 0


@dataclass
class Gen:
    bus: int
    high: float
    price: float = 0
    low: float = 0
    square: float = 0
    status: int = 1
    mvar: float = 999


@dataclass
class Branch:
    start: int
    end: int
    x: float = 0.1
    rating: float = 100
    tap: float = 0
    shift: float = 0
    status: int = 1
    rate_b: float = 0


@dataclass
class Toy:
    buses: list
    gens: list
    branches: list
    lines: list = field(default_factory=list)
    cvsrs: list = field(default_factory=list)
    dclines: list = field(default_factory=list)  # from, to, low, high, fixed loss, share lost
    forecast: list = field(default_factory=list)
    study: dict = field(default_factory=dict)
    upgrades: list = field(default_factory=list)
    shifters: list = field(default_factory=list)
    links: list = field(default_factory=list)  # candidate DC lines
    hours: list = field(default_factory=list)  # the rows of a profile, in place of the blocks
    forecasts: dict = field(default_factory=dict)  # the futures' own, by the name of the file
    # A listed contingency: a branch's row, a bus, the share of its load that goes, and where to.
    load_change: tuple = ()
    # What MATPOWER's format cannot hold, by branch row. `support.sweep` hands these to the reader.
    shift_ranges: dict = field(default_factory=dict)
    angle_limits: dict = field(default_factory=dict)
    substations: list = field(default_factory=list)
    plants: list = field(default_factory=list)
    new_stores: list = field(default_factory=list)
    stores: list = field(default_factory=list)  # that are there already
    co2: dict = field(default_factory=dict)  # tonnes for each MWh, by generator row
    new_buses: list = field(default_factory=list)  # of `buses`, by number: those in a table

    def tables(self):
        lists = self.lines, self.cvsrs, self.upgrades, self.shifters, self.links, self.substations
        keys = "lines", "cvsr", "upgrades", "phase_shifters", "dclines", "substations"
        return dict(zip(keys, lists, strict=True)) | {
            "plants": self.plants,
            "storage": self.new_stores,
        }

    def candidates(self):
        return [row for rows in self.tables().values() for row in rows]

    def names(self):
        """Of the candidates, in the same order."""
        return [
            f"{kind}:{row.get('id', row.get('branch', row.get('bus', place)))}"
            for kind, rows in zip(KIND_NAMES, self.tables().values(), strict=True)
            for place, row in enumerate(rows, 1)
        ]

    def settings(self):
        settings = {
            "case": "toy.m",
            "generation_cost": "linear",
            "candidates": {key: f"{key}.csv" for key, rows in self.tables().items() if rows},
            "stages": [{"years": 1}],
            "blocks": {"peak": {"load": 1.0, "hours": 1000}},
            "solver": {"gap": 1e-7},
            **({"forecast": "forecast.csv"} if self.forecast else {}),
            **({"buses": "buses.csv"} if self.new_buses else {}),
            **({"storage": "stores.csv"} if self.stores else {}),
            **({"generators": "co2.csv"} if self.co2 else {}),
            **self.study,
        }
        return settings | {"blocks": None, "profiles": "year.csv"} if self.hours else settings

    def case_text(self):
        tables = {
            "bus": [
                [b.number, b.kind, b.load, b.mvar, b.shunt, 0, b.area, 1, 0, 230, 1, 1.1, 0.9]
                for b in self.buses
                if b.number not in self.new_buses
            ],
            "gen": [
                [g.bus, 0, 0, g.mvar, -g.mvar, 1, 100, g.status, g.high, g.low] for g in self.gens
            ],
            "branch": [
                [b.start, b.end, 0, b.x, 0, b.rating, b.rate_b, 0, b.tap, b.shift, b.status]
                for b in self.branches
            ],
            "gencost": [[2, 0, 0, 3, g.square, g.price, 7] for g in self.gens],
            "dcline": [[*d[:2], 1, *[0] * 6, *d[2:4], *[0] * 4, *d[4:]] for d in self.dclines],
        }
        text = "function mpc = toy\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
        for name, rows in tables.items():
            body = "".join("\t" + "\t".join(map(str, row)) + ";\n" for row in rows)
            body = body.replace("inf", "Inf")
            text += f"mpc.{name} = [\n{body}];\n" if rows or name != "dcline" else ""
        return text

    def _contingency_text(self, row, bus, share, target):
        change = f"DECREASE BUS {bus} LOAD BY {100 * share} PERCENT"
        if target:
            change = f"MOVE {100 * share} PERCENT LOAD FROM BUS {bus} TO BUS {target}"
        return "CONTINGENCY tap\n" + f"OPEN BRANCH {row}\n" * bool(row) + f"{change}\nEND\n"

    def write(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "toy.m").write_text(self.case_text())
        for name, rows in (self.tables() | {"forecast": self.forecast, "year": self.hours}).items():
            write_csv(folder / f"{name}.csv", rows)
        for name, rows in self.forecasts.items():
            write_csv(folder / name, rows)
        if new := [b for b in self.buses if b.number in self.new_buses]:
            write_csv(
                folder / "buses.csv", [{"bus": b.number, "kv": 230, "area": b.area} for b in new]
            )
        if self.stores:
            write_csv(folder / "stores.csv", self.stores)
        if self.co2:
            rates = [{"generator": row, "co2_t_per_mwh": t} for row, t in self.co2.items()]
            write_csv(folder / "co2.csv", rates)
        if self.load_change:
            (folder / "toy.con").write_text(self._contingency_text(*self.load_change))
        (folder / "toy.yaml").write_text(yaml.safe_dump(self.settings(), sort_keys=False))
        return folder / "toy.yaml"


def most_of(candidate):
    return candidate.get("max_circuits", candidate.get("max_units", 1))


def write_csv(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list({key: None for row in rows for key in row}))
        writer.writeheader()
        writer.writerows(rows)


def line(start, end, cost, x=0.1, rating=100, **more):
    ends = {"from_bus": start, "to_bus": end}
    return {
        "id": f"{start}-{end}",
        **ends,
        "x_pu": x,
        "rating_mw": rating,
        "cost_musd": cost,
        **more,
    }


def triangle(**study):
    """Cheap power at 1, dear power at 2, and 150 MW at 3, which needs a third line to it."""
    return Toy(
        buses=[Bus(1, kind=3), Bus(2, kind=2), Bus(3, 150)],
        gens=[Gen(1, 200, 10), Gen(2, 200, 50)],
        branches=[Branch(1, 2), Branch(1, 3), Branch(2, 3)],
        lines=[line(1, 3, 5), line(2, 3, 4)],
        study=study,
    )


def random_toy(seed, criteria=False):
    """A ring with chords and a spur, with some of the oddities of real cases."""
    rng = np.random.default_rng(seed)

    def between(low, high, digits=1):
        return round(float(rng.uniform(low, high)), digits)

    def pick(items, count=None):
        chosen = [items[at] for at in rng.choice(len(items), count or 1, replace=False)]
        return chosen if count else chosen[0]

    def sometimes(chance):
        return rng.random() < chance

    numbers = pick(range(1, 90), int(rng.integers(5, 8)))
    *ring, spur = numbers
    buses = [Bus(n, between(0, 70), sometimes(0.2) * 3, area=1 + n % 2) for n in numbers]
    buses[-1].load = between(0, 25)
    pairs = [*zip(ring, np.roll(ring, 1).tolist(), strict=True), pick(ring, 2), pick(ring, 2)]
    branches = [Branch(*pair, between(0.05, 0.3, 3), between(40, 100)) for pair in pairs]
    branches.append(Branch(ring[0], spur, 0.1, between(30, 70), status=int(sometimes(0.7))))
    odd = pick(branches[:-1], 5)
    odd[0].shift = between(-4, 4) * sometimes(0.5)
    odd[1].tap = between(0.9, 1.1, 2) * sometimes(0.5)
    odd[2].rating *= sometimes(0.7)
    odd[3].x = -0.02 if sometimes(0.2) else odd[3].x
    odd[4].x *= sometimes(0.85)
    total = sum(bus.load for bus in buses)
    gens = [
        Gen(bus, between(0.5, 1.1) * total, price, sometimes(0.3) * 8, between(0, 0.1, 3))
        for bus, price in zip([*pick(ring, 2), pick(numbers)], (10, 35, 70), strict=True)
    ]
    corridors = [(spur, pick([ring[0], pick(ring)])), *pick(pairs, 1), pick(ring, 2)]
    lines = [
        line(*ends, between(0.5, 9), between(0.05, 0.3, 3), between(50, 110)) | {"id": f"L{n}"}
        for n, ends in enumerate(corridors)
    ]
    lines[pick(range(3))]["max_circuits"] = 1 + sometimes(0.4)
    cvsrs = [
        {"branch": k + 1, "cost_musd": between(0.02, 0.6, 2), "max_share": pick([0.2, 0.6])}
        | {"min_share": 0.1 * sometimes(0.25)}
        for k in pick([k for k, branch in enumerate(branches[:-1]) if branch.x > 0], 2)
    ]
    stages = [{"years": 2}, {"years": 3, "load_scale": 1.2, "generation_scale": 1.1}]
    study = {
        "generation_cost": pick(["linear", "piecewise"]),
        "cost_segments": 3,
        "stages": stages[: 1 + sometimes(0.5)],
        "blocks": {"peak": {"load": 1.0, "hours": 2000}, "low": {"load": 0.6, "hours": 4000}},
        "security": {"emergency_rating": pick([1.0, 1.25]), "fixed_generators": pick([1, 2, 3], 1)},
    }
    study["security"] |= {"new_lines": False, "dclines": False}
    toy = Toy(buses, gens, branches, lines, cvsrs, study=study)
    if sometimes(0.2):
        toy.dclines = [(*pick(ring, 2), -10, 20, 0.5, 0.02)]
    if not criteria:
        return toy

    security = study["security"]
    security["new_lines"] = bool(sometimes(0.5))
    if sometimes(0.3):
        security |= {"generators": True, "fixed_generators": "none"}
    if sometimes(0.3):
        security["groups"] = {"tower": [pick(range(1, len(branches))), "line:L1"]}
    if sometimes(0.3):
        security["redispatch_limit_mw"] = between(20, 90)
    if sometimes(0.3):
        study["stages"][0]["budget_musd"] = between(3, 12)
    if sometimes(0.3):
        pick(lines + cvsrs)[pick(["earliest_year", "committed_year"])] = pick([1, 3])
    if sometimes(0.3):
        for rival in pick([row for row in lines + cvsrs if "committed_year" not in row], 2):
            rival["exclusive_group"] = "route"
    if sometimes(0.4):
        study["unserved_price_per_mwh"] = 400
    if sometimes(0.4):
        toy.forecast = [
            {"year": 1, "change": "growth", "area": buses[0].area, "factor": 0.9},
            {"year": 3, "change": pick(["load", "flat_load"]), "bus": pick(ring), "mw": 12},
            {"year": 1, "change": "plant", "generator": "wind", "bus": pick(ring), "mw": 60}
            | {"cost_per_mwh": 1},
            *[{"year": 3, "change": "retirement", "generator": 2}] * sometimes(0.4),
        ]
        study["blocks"]["peak"] |= {"availability": {"wind": 0.3}, "bus_load": {ring[1]: 0.7}}
    if sometimes(0.3):
        study["futures"] = {
            "slow": {"probability": 0.7, "load_scale": 0.8},
            "fast": {"probability": 0.3, "generation_scale": 1.2},
        }
    return toy


def hourly_toy(seed, hours=7):
    """A random toy with a short year, and with prices at which its hours decide the plan."""
    toy, rng = random_toy(2000 + seed, criteria=seed % 2), np.random.default_rng(seed)
    toy.study["stages"] = toy.study["stages"][: 1 + (seed % 5 == 0)]
    toy.cvsrs, toy.lines = toy.cvsrs[: 1 + (seed % 3 == 0)], toy.lines[: 3 - (seed % 3 == 0)]
    for row in toy.lines + toy.cvsrs:
        row["cost_musd"] /= 1000
    for stage in toy.study["stages"]:
        stage.pop("budget_musd", None)
    if seed % 4 == 1:
        toy.study["security"]["short_term_rating"] = 1.5
    ranges = {
        "load": (0.4, 1.0),
        f"area_load:{toy.buses[1].area}": (0.3, 1.05),
        f"load:{toy.buses[2].number}": (0.0, 1.3),
        "availability:1": (0.0, 1.0),
        "rating:1": (0.8, 1.3),
        f"rating:{toy.cvsrs[0]['branch'] % 4 + 2}": (0.7, 1.2),
    }
    toy.hours = [
        {title: round(float(rng.uniform(*ends)), 3) for title, ends in ranges.items()}
        for _ in range(hours)
    ]
    return toy


KINDS = "upgrade", "phase_shifter", "dcline", "compensator"


def toy_with(seed, kinds):
    """A random toy with two lines, and with these kinds of project in place of its CVSRs."""
    toy, rng = random_toy(3000 + seed, criteria=seed % 2), np.random.default_rng(seed)
    toy.study["blocks"].pop("low")
    later = [{"years": 3, "load_scale": 1.3, "generation_scale": 1.2}] * (seed % 3 == 0)
    toy.study |= {"stages": [{"years": 2}, *later], "unserved_price_per_mwh": 300}
    toy.cvsrs, toy.lines, ring = [], toy.lines[:2], [bus.number for bus in toy.buses[:-1]]
    # The sites are the ways out of the cheapest unit, and they are weak.
    usable = [k for k, branch in enumerate(toy.branches[:-1], 1) if branch.x > 0]
    away = [toy.gens[0].bus not in (branch.start, branch.end) for branch in toy.branches]
    sites = sorted(usable, key=lambda k: away[k - 1])[:2]
    toy.branches[sites[0] - 1].rating = round(rng.uniform(20, 45), 1)

    def rows(count, most_musd):
        for n in range(1 if len(kinds) > 1 else count):
            yield sites[n], {"cost_musd": round(rng.uniform(0.02, most_musd), 2)}

    for k, row in rows(2, 2) if "upgrade" in kinds else ():
        rating = round(rng.uniform(0.9, 2) * (toy.branches[k - 1].rating or 60), 1)
        toy.upgrades.append(row | {"id": f"U{k}", "branch": k, "rating_mw": rating})
    if kinds == ["upgrade"]:  # another conductor for the same branch
        toy.upgrades.append(toy.upgrades[0] | {"id": "thick", "rating_mw": 170, "cost_musd": 2.5})
    for k, row in rows(2, 1) if "phase_shifter" in kinds else ():
        toy.shifters.append(row | {"branch": k, "max_deg": round(rng.uniform(1, 12), 1)})
    for _, row in rows(1, 3) if "dcline" in kinds else ():
        ends = rng.choice([*ring, toy.buses[-1].number], 2, replace=False).tolist()
        figures = {"rating_mw": round(rng.uniform(15, 60)), "loss_share": 0.03 * (seed % 4 < 2)}
        more = {"from_bus": ends[0], "to_bus": ends[1], "max_circuits": 1 + (len(kinds) == 1)}
        toy.links.append(row | figures | more)
    for k, row in rows(2, 0.5) if "compensator" in kinds else ():
        shares = {"min_share": rng.choice([-0.7, -0.3]), "max_share": rng.choice([-0.2, 0, 0.2])}
        toy.cvsrs.append(row | shares | {"branch": k})
    if seed % 3 == 0:
        toy.study |= {"life_years": 12, "upkeep_share": 0.02}
        toy.candidates()[-1]["life_years"], toy.lines[0]["upkeep_share"] = 3, 0
    if seed % 4 == 1:
        toy.study["security"]["short_term_rating"] = 1.4
    return toy


def wide_toy(seed):
    """A random toy whose sizes, reactances and prices spread over several powers of ten."""
    toy, rng = random_toy(1000 + seed, criteria=seed % 2), np.random.default_rng(seed)

    def spread(least, most):
        return float(f"{np.exp(rng.uniform(np.log(least), np.log(most))):.3g}")

    size, money = spread(0.05, 5), spread(0.01, 100)
    toy.study["stages"], toy.dclines, toy.forecast = (
        toy.study["stages"][: 1 + (seed % 6 == 0)],
        [],
        [],
    )
    toy.study["blocks"] = {"peak": {"load": 1.0, "hours": 4000}}
    toy.study["solver"] = {"gap": 1e-6}
    for bus in toy.buses:
        bus.load, bus.shunt = bus.load * size, bus.shunt * size
    for gen in toy.gens:
        gen.low, gen.high, gen.square = gen.low * size, gen.high * size, gen.square / size
        gen.price *= spread(0.1, 30)
    for branch in toy.branches:
        branch.x *= spread(0.02, 5) if branch.x > 0 else 0.01
        branch.rating *= size * spread(0.7, 3)
        branch.shift *= min(size, 1) * min(abs(branch.x) / 0.1, 1)
    for row in toy.lines:
        row["x_pu"] *= spread(0.02, 5)
        row["rating_mw"] *= size * spread(0.3, 3)
        row["max_circuits"] = 1
    toy.lines[seed % 3]["max_circuits"] = 3
    for row in toy.lines + toy.cvsrs:
        row["cost_musd"] *= money * spread(0.03, 30)
    for stage in toy.study["stages"]:
        stage |= (
            {"budget_musd": 20 * money * stage["budget_musd"]} if "budget_musd" in stage else {}
        )
    return toy
