"""Every tolerance that a verdict rests on, each with its reason.

None is only a share of a figure that may be 0: a share always comes with an amount in MW or M$.
The figures in MW form a ladder, and each rung leaves the next one room:

    ROUNDING_MW < BROKEN_MW < CLEARED_MW < SECURE_MW < BIG_M_STEP_MW < VERIFIED_MW

So a limit that is met exactly holds, and one that is passed by more than SECURE_MW does not.
"""

# Two figures this near are one figure, reached by other arithmetic: 100 × 1.1 and 110.
ROUNDING_MW = 1e-9
# A limit or a law counts as broken beyond this, which is ten times HiGHS's own tolerance. Every
# cut gives this much away, so that none can rest on rounding error.
BROKEN_MW = 1e-6
# The same for the hours of a year, whose flows come from outage factors alone.
CLEARED_MW = 1e-5
# A state is secure while its overloads and its imbalance add up to no more than this.
SECURE_MW = 1e-4
# Big-Ms are rounded outwards to this step, since a MILP solver goes wrong on those near its own
# tolerances. It also goes wrong on those that dwarf them, so wider ones are refused.
BIG_M_STEP_MW, WIDEST_BIG_M_MW = 1e-3, 1e6
# Verification runs the written results, whose figures are rounded, by other arithmetic.
VERIFIED_MW, VERIFIED_DEG, VERIFIED_SHARE, VERIFIED_LOADING = 0.01, 1e-5, 1e-7, 1e-3
# An export gives a closed tie a reactance, which may move this share of the largest flow.
EXPORTED_MW, EXPORTED_SHARE = 0.05, 2e-3

# One dollar. A gap or an excess over a budget that is no larger is none.
ROUNDING_MUSD = 1e-6
# A plan is cheaper than another by more than this, which keeps a search from going in circles.
CHEAPER_MUSD = 1e-9
# A stated sum agrees with verification's own within this, plus ROUNDING_SHARE of it.
VERIFIED_MUSD = 1e-5
# A bound may pass a secure plan's cost by this share, or by ROUNDING_MUSD, through the solvers'
# tolerances. Any more is a contradiction, and the bound is dropped.
CONTRADICTION_SHARE = 1e-6

# What a long sum may lose, as a share of its largest terms. Cuts and ranges give it away.
ROUNDING_SHARE = 1e-7
# A ray proves that an LP has no solution if its bound is above ROUNDING_MW plus this share of the
# terms that it adds up. That is a thousand times the precision of one figure.
RAY_SHARE = 1e-13
# A binary this near 0 or 1 is whole.
WHOLE = 1e-6
# A shift factor below this is rounding error. On a unit of 10,000 MW it is a tenth of BROKEN_MW.
NEGLIGIBLE_SHIFT_FACTOR = 1e-11
# Where less than this share of a transfer takes other paths, an outage factor is mostly rounding
# error, and the grid is factorised anew.
LEAST_DETOUR = 1e-6
