"""PyPSA's attributes, as of version 1.4: those that are read, harmless, or named when given."""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property

from linewright.formats.ledger import vocabulary
from linewright.study.sheets import column_key

INF, UNSET = math.inf, math.nan
TEXT = vocabulary(
    "name bus type carrier control unit location generator sub_network model color nice_name "
    "mounting references area carrier_attribute sense"
)
# The attributes of a link's third bus and beyond.
PORT = re.compile(r"(bus|efficiency|p|delay|cyclic_delay)([2-9]|[1-9]\d+)")


@dataclass(frozen=True)
class Schema:
    """One table's attributes. Each text is a list of names with spaces between."""

    component: str  # what versions before 1.0 call the column of names
    read: str
    varying: str = ""  # read too, and from a time series where there is one
    harmless: str = ""  # results, labels, and what only reactive power depends on
    not_modelled: dict[str, float] = field(default_factory=dict)  # with their defaults

    @cached_property
    def known(self) -> frozenset[str]:
        names = f"name {self.read} {self.varying} {self.harmless}".split()
        return frozenset([*names, *self.not_modelled])

    @cached_property
    def _by_key(self) -> dict[str, str]:
        return {column_key(name): name for name in self.known} | {self.component.lower(): "name"}

    def knows(self, attribute: str) -> bool:
        return attribute in self.known or ("bus0" in self.known and bool(PORT.fullmatch(attribute)))

    def attribute(self, title: str) -> str:
        """The attribute that a column's title spells, such as `p_nom` for `P nom`."""
        return title if self.knows(title) else self._by_key.get(column_key(title), title)


def is_text(attribute: str) -> bool:
    return attribute in TEXT or bool(re.fullmatch(r"bus\d+", attribute))


def _expansion(capacity: str) -> dict[str, float]:
    bounds = {"mod": 0.0, "min": 0.0, "max": INF, "set": UNSET}
    costs = {"capital_cost": 0.0, "overnight_cost": UNSET, "discount_rate": UNSET, "fom_cost": 0.0}
    return {f"{capacity}_{bound}": default for bound, default in bounds.items()} | costs


_OVER_TIME = {
    **dict.fromkeys(("start_up_cost", "shut_down_cost", "stand_by_cost"), 0.0),
    **dict.fromkeys(("min_up_time", "min_down_time", "down_time_before"), 0.0),
    **dict.fromkeys(("ramp_limit_up", "ramp_limit_down", "p_init"), UNSET),
    **dict.fromkeys(("ramp_limit_start_up", "ramp_limit_shut_down"), UNSET),
    **dict.fromkeys(("maintainable", "maintenance_duration"), 0.0),
    **dict.fromkeys(("up_time_before", "maintenance_pu", "maintenance_events"), 1.0),
}
_LIFE = "active build_year lifetime"
_DISPATCH_RESULTS = (
    "p_nom_opt status start_up shut_down maintenance maintenance_start mu_upper mu_lower mu_p_set "
    "mu_ramp_limit_up mu_ramp_limit_down capital_cost_piecewise_opt marginal_cost_piecewise_opt"
)
_BRANCH = f"bus0 bus1 type x r b s_nom s_nom_extendable num_parallel v_ang_min v_ang_max {_LIFE}"
_BRANCH_RESULTS = (
    "sub_network q0 q1 x_pu r_pu g_pu b_pu x_pu_eff r_pu_eff s_nom_opt mu_lower mu_upper "
    "capital_cost_piecewise_opt"
)

SCHEMAS = {
    "buses": Schema(
        "Bus",
        read="v_nom x y carrier control v_mag_pu_min v_mag_pu_max area",
        varying="v_mag_pu_set",
        harmless="type unit location generator sub_network p q v_mag_pu v_ang marginal_price",
    ),
    "loads": Schema("Load", "bus sign active", "p_set q_set", harmless="carrier type p q"),
    "shunt_impedances": Schema("ShuntImpedance", "bus g b sign active", harmless="p q g_pu b_pu"),
    "generators": Schema(
        "Generator",
        read=f"bus control p_nom p_nom_extendable sign committable {_LIFE}",
        varying="p_min_pu p_max_pu p_set q_set marginal_cost marginal_cost_quadratic p",
        harmless=f"type carrier weight q {_DISPATCH_RESULTS}",
        not_modelled={"e_sum_min": -INF, "e_sum_max": INF, "efficiency": 1.0}
        | _OVER_TIME
        | _expansion("p_nom"),
    ),
    "links": Schema(
        "Link",
        read=f"bus0 bus1 p_nom p_nom_extendable committable {_LIFE}",
        varying="efficiency p_min_pu p_max_pu p_set marginal_cost p0",
        harmless=f"type carrier length terrain_factor cyclic_delay p p1 {_DISPATCH_RESULTS}",
        not_modelled={"marginal_cost_quadratic": 0.0, "delay": 0.0}
        | _OVER_TIME
        | _expansion("p_nom"),
    ),
    "lines": Schema(
        "Line",
        read=f"{_BRANCH} length",
        varying="s_max_pu p0 p1",
        harmless=f"carrier terrain_factor v_nom {_BRANCH_RESULTS}",
        not_modelled={"g": 0.0} | _expansion("s_nom"),
    ),
    "transformers": Schema(
        "Transformer",
        read=f"{_BRANCH} tap_ratio tap_side tap_position phase_shift_min phase_shift_max",
        varying="s_max_pu phase_shift phase_shift_opt p0 p1",
        harmless=f"model {_BRANCH_RESULTS}",
        not_modelled={"g": 0.0} | _expansion("s_nom"),
    ),
    "line_types": Schema(
        "LineType",
        read="f_nom r_per_length x_per_length c_per_length",
        harmless="i_nom mounting cross_section references",
    ),
    "transformer_types": Schema(
        "TransformerType",
        read="s_nom vsc vscr pfe i0 phase_shift tap_side tap_neutral tap_step",
        harmless="f_nom v_nom_0 v_nom_1 tap_min tap_max references",
    ),
    "carriers": Schema(
        "Carrier",
        read="",
        harmless="color nice_name",
        not_modelled={"co2_emissions": 0.0, "max_growth": INF, "max_relative_growth": 0.0},
    ),
}
# Each record of these is named as a whole, so only what sizes it is read.
LEFT_OUT = {
    "storage_units": Schema(
        "StorageUnit",
        f"bus p_nom max_hours {_LIFE}",
        "p_min_pu p_max_pu efficiency_store efficiency_dispatch",
    ),
    "stores": Schema("Store", f"bus e_nom {_LIFE}", "e_min_pu e_max_pu"),
    "processes": Schema("Process", "bus0 bus1 p_nom"),
    "global_constraints": Schema("GlobalConstraint", "type carrier_attribute sense constant"),
}
TABLES = SCHEMAS | LEFT_OUT
NO_EQUIPMENT = ("carriers", "line_types", "transformer_types")
HARMLESS_TABLES = ("network", "investment_periods", "sub_networks", "shapes")
RESULTS = ("p", "p0", "p1", "phase_shift_opt")  # those that are read, for `linewright check`


def needs_series(table: str, attribute: str) -> bool:
    """Whether the values of a time series matter, and so must be loaded."""
    schema = TABLES.get(table, Schema("", ""))
    return attribute in schema.varying.split() or attribute in schema.not_modelled
