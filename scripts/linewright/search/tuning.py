"""The constants that steer `search`. They set its speed, and no verdict rests on one."""


class Batching:
    """Which jobs run side by side in an iteration, and how long."""

    first_work: float = 8.0  # of each job, in the units of `Effort`
    # So that results come every few minutes, and a stopped run loses little.
    most_work: float = 240.0
    most_jobs: int = 32  # in one iteration: more would spend their time starting
    growth: float = 1.4  # of all the work, from one iteration to the next
    small_grid_branches: int = 500  # below which a MILP by angles is the quicker for one state
    large_grid_branches: int = 8000  # to screen one plan then takes a usual job's work
    first_work_on_a_large_grid: float = 60.0  # enough for a few steps beyond the first plan
    nodes_for_a_master: int = 3  # at least, or its share of the tree may end at once
    least_share_left: float = 0.02  # of the time used: less is not worth starting jobs for
    patience: int = 3  # iterations with no better plan, after which the searches get fewer jobs
    milp_gap_share: float = 0.8  # of the gap. The rest is for the states that the master lacks


class JobShares:
    """How one job spends its work."""

    stride: int = 5  # a search starts from one node in this many
    near_gaps: int = 4
    far_gaps: int = 20  # times the gap that is asked for
    overtime: int = 2  # times its work
    # Times its work, and on top of it, while a descent from the best plan is steep.
    descent_overtime: int = 3
    after_a_first_plan: float = 0.6  # of its work is left to a job, however long that plan took
    exchange_share: float = 0.3  # of a search's work, where the master can cost plans quickly too
    # From this coupling on, the master would cost only a few plans in a whole job.
    exchanges_alone_from: int = 100_000
    careful_share: float = 0.25  # of the split projects, in each step of a master's second dive


class Branching:
    """The tree."""

    reliable_after: int = 2  # steps each way, after which a binary's pseudocosts are trusted
    most_trials: int = 8  # binaries tried by strong branching at one node, at two LPs each
    plunge_share: float = 0.2  # of the gap: how far above the lowest bound a dive may go on
    wide_from: int = 100  # open nodes: a narrower tree may be near its end
    diving_share: float = 0.2  # of the nodes of a wide tree, which is then still many dives
    restart_after: int = 2  # iterations, in which a tree learns what to branch on
    root_rounds: int = 100  # of cuts, which at the root serve every node
    # A round of new cuts takes as long as a node, and serves the other nodes too.
    nodes_for_a_round: int = 3
    rising_share: float = 0.05  # of the gap: a root that gained less in a whole job is split
    # A dive builds a project with this `z`, as that ends in a plan sooner.
    build_first_from: float = 0.3


class Separation:
    """The cuts of a node."""

    most_new_cuts: int = 15  # in one round: the deepest few mend most of the others
    cuts_for_a_plan: int = 4  # that fails, after which the master is solved again
    solves_between_clearings: int = 100  # as idle rows slow every pivot, and a new LP takes time
    tail_rounds: int = 3
    tail_share: float = 0.005  # cuts that gain less of the gap than this give way to branching
    # With this coupling a whole plan takes about a second, so the tree leaves plans alone.
    tight_coupling: int = 10_000
    # A state's LP has only its watched branches, so more than these add little coupling.
    most_coupled_branches: int = 3000
    # After a solve that gains less than this share of the gap, a split node leaves rows out.
    settled_share: float = 0.05
    recent_solves: int = 30  # what has not bound a solution within them is cleared out
    states_at_a_node: int = 4  # that are asked for a cut, as each takes an LP
    most_cuts: int = 2000  # handed on: every solution is tested against them all


class Diving:
    """Dives, and the local search on the master's LP."""

    most_steps: int = 200  # of a dive for a first plan, so that one that cannot end gives up
    root_rounds: int = 5  # of cuts before a dive, which needs only a rough guide
    adds_tried: int = 6  # the duals rank the projects well, so later ones seldom pay
    swaps_tried: int = 2  # for each project that is dropped
    perturb_after: int = 3  # small trees in a row that found nothing
    uphill_share: float = 0.3  # of the investment: how much dearer a plan may then be
    back_to_the_best: float = 0.3  # the chance that a perturbation starts from there
    dive_share: float = 0.5  # of the split projects, in each step of a dive: all of them overbuilds
    move_shares: tuple[int, ...] = 1, 1, 2  # of the work, for the three kinds of move
    small_tree_nodes: int = 40  # of one small tree: many small ones find more than a few large
    let_in: int = 8  # beyond those that the relaxation uses


class Exchanges:
    """The search by exchanges."""

    # In one step. The errors of their guesses add up, so a step grows only while steps pay.
    first_moves: int = 12
    most_moves: int = 48
    tail_steps: int = 3
    tail_share: float = 0.03  # steps that gain less of the gap than this give way to a perturbation
    steep_share: float = 0.1  # and those that gain more than this may go on into overtime
    cures_of_a_step: int = 2
    cures_of_a_first_plan: int = 40  # each builds more, and dispatches the plan again
    adds_tried: int = 3  # in place of a project: the duals rank them well, but overstate each
    most_replacements: int = 3  # for one project, as the guess gets worse with each
    most_unguessed: int = 24  # moves in a row that no guide can guess, as each takes a dispatch
    least_saving_musd: float = 1e-4  # that is worth a new plan's evaluation
    least_flow_share: float = -5.0
    most_flow_share: float = 0.9  # beyond these, other limits bind first
    solved_together: int = 64  # candidates, whose responses are dense
    most_new_limits: int = 100  # in one round: the LP is small, and each round screens the outages
    # Each state that needs an action has columns of its own, and one cure serves many.
    most_new_states: int = 6
    most_broken: int = 8  # states of one plan that the master is told of, as each costs it an LP
    # An outage that loads a branch to this share of its limit is screened under every plan.
    near_share: float = 0.9
    # The price that keeps a corrective action small, as a share of a period's weight on a $/MWh.
    move_share: float = 1e-4


class YearBlocks:
    """The blocks that stand for a year's hours."""

    least_fitted: int = 16  # groups
    growth: float = 1.7  # of the groups, once a search has got all it can from them
    # Against what the blocks miss of a plan's cost: the gap that their search is asked for.
    gap_share: float = 0.3
    exploited_from: float = 1.5  # times what they missed of the plan that they were fitted to
    reserve: float = 1.3  # times a plan's year: what a search leaves of the time limit
    # If the time limit has room for fewer years than this, they take turns with the search.
    few_years: int = 10
    # Searches on the same blocks that each leave out more plans. After these, finer blocks are the
    # quicker way, for as long as there can be any.
    searches_before_refining: int = 4
    most_searches: int = 40
    first_groups: int = 6
    first_alone: int = 2  # few, so that a first plan comes soon
    most_new_alone: int = 4  # failed hours: the worst few usually cure the rest
    most_fitted_plans: int = 3  # plans that the blocks are fitted to, each at an LP for every block
    growth_in_a_fit: float = 0.4  # of the blocks, in one round
    last_rounds: int = 2  # of dealing the hours again, once no group is added
    work_for_a_job: float = 6e5  # hours × branches
    most_congested: int = 4  # branches, each with its dearest hour


class AcMargins:
    """The search for a plan that holds in AC."""

    most_searches: int = 30  # limits can creep down without end
    share_of_the_time_left: float = 0.5  # for each search
    work_for_a_job: float = 2e6  # states × branches
    suspects_for_a_branch: int = 4  # in each period
    least_share: float = 0.01  # of a rating: no limit is set below it, and no floor rises by less
    # The work of a search for any plan that keeps all new margins, and for one that keeps one more.
    work_for_all: float = 20.0
    work_for_one: float = 2.0
    most_asked_alone: int = 10  # margins that get such a search of their own


class SettingAside:
    """The search for the fewest outages to set aside."""

    least_work: float = 2.0
    most_work: float = 120.0  # in the units of `Effort`
    # Of the work that is left, what one question may take: about a few outages, and about most.
    share_for_few: float = 0.1
    share_for_most: float = 0.8
    setting_up: int = 300  # power flows: what a new master's factors and big-Ms take
