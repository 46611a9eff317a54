"""The three ratings of a branch, by the study's rules: a row for each `RatingClass`."""

from collections.abc import Sequence

import numpy as np

from linewright.network.arrays import Floats, floats
from linewright.network.case import Branches
from linewright.network.dc import RatingClass
from linewright.study.schema import Security
from linewright.study.tables import Row


def ratings_of_branches(branches: Branches, security: Security) -> Floats:
    given = {"rate_b": branches.rate_b_mw, "rate_c": branches.rate_c_mw}
    return _ratings(branches.rate_a_mw, given, np.full((2, len(branches.id)), np.nan), security)


def ratings_of_rows(rows: Sequence[Row], security: Security) -> Floats:
    """A candidate's own emergency and short-term ratings come before the rules."""

    def column(name: str, if_empty: float = 0.0) -> Floats:
        return floats(if_empty if row[name] is None else row[name] for row in rows)

    given = {name: column(f"{name}_mw") for name in ("rate_b", "rate_c")}
    given_mw = [column(f"{name}_rating_mw", np.nan) for name in ("emergency", "short_term")]
    return _ratings(column("rating_mw"), given, np.array(given_mw), security)


def _ratings(
    normal: Floats, given: dict[str, Floats], given_mw: Floats, security: Security
) -> Floats:
    """A rating of 0 is no limit. A `rate_b` or `rate_c` of 0 gives way to the rating before it."""
    rated = np.array([normal, 0 * normal, 0 * normal])
    rules = {
        RatingClass.EMERGENCY: security.emergency_rating,
        RatingClass.SHORT_TERM: security.short_term_rating,
    }
    for (row, rule), in_mw in zip(rules.items(), given_mw, strict=True):
        if isinstance(rule, str):
            rated[row] = np.where(given[rule] > 0, np.maximum(given[rule], normal), rated[row - 1])
        elif rule:
            rated[row] = normal * rule
        if rule:
            rated[row] = np.where(np.isnan(in_mw), rated[row], in_mw)
    return np.where(rated > 0, rated, np.inf)
