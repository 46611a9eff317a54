"""The constants that steer `master`. They set its speed, and no verdict rests on one."""


class Growth:
    """How the master's LP, and each state's, gains rows and columns."""

    most_new_projects: int = 20  # in one round: each is a dense column in every state
    most_new_limits: int = 12  # in one round: each is a dense row, and most go with the worst
    near_share: float = 0.005  # of a limit: a project that moves it less is left to its range
    most_directions_tried: int = 30  # LPs, after which the master holds the state itself
    # Units that move at no cost, and parts of circuits, wander and break limits by the hundred.
    # With this many units that cannot act, a state keeps the limits it has, which only loosens it.
    many_tied: int = 40
    narrowing_rounds: int = 6  # each from the last ranges. Any number gives valid ones
    small_term: float = 1e-4  # of its largest coefficient: smaller terms are replaced by their most
    room_levels: int = 10  # of spare room, at which the grid is cut into regions for cut sets
    cut_set_outages: int = 3  # that are tried in each period
    divisors: int = 8  # the largest coefficients, each tried as the unit of a rounding
    # A share of what a unit could give in a year: a set that is over by less gets no cut.
    least_store_excess: float = 0.01
