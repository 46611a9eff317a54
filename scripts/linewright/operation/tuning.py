"""The constants that steer `operation`. They set its speed, and no verdict rests on one."""


class Screening:
    """The screen of outages."""

    factors_in_a_batch: int = 100_000  # so that a batch stays in the processor's cache
    least_batch: int = 32  # outages; fewer do not repay a sparse solve's overhead
    most_kept_factors: int = 60_000_000  # 480 MB
    sparse_from: int = 2_000_000  # factors: a screen of fewer is quick enough with them all
    pairs_in_a_batch: int = 4096  # of an outage and a branch, each worked out in every snapshot
    weak_share: float = 0.04  # below the usual step from a normal rating to an emergency one
    lost_in_a_batch: int = 32
    cached_values: int = 20_000_000  # sensitivities: 160 MB


class Dispatching:
    """The LPs of a fixed plan."""

    # A search that is cut short reports a state as insecure, which errs on the safe side.
    most_nodes: int = 200
    most_new_limits: int = 60  # in one round: most of the others go once these hold
    most_new_states: int = 8  # in one round
    # A year is then 32 groups: enough to share out, and each warm-starts well.
    hours_in_a_group: int = 275
    cycles_in_a_group: int = 16
    most_kept_states: int = 8  # for the next probe. Each has a column for every unit that may move
