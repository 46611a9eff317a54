"""The LP of a fixed plan's dispatch: the intact state, and each outage state that is added.

    min  the cost of the intact outputs
    with every state's balance and watched limits, and after an outage
        in the short term   outputs = intact outputs + the pick-up
        after an action     |outputs − intact outputs| ≤ each unit's move, and a store's energy

The ranking, the dispatch of a block and of many hours, the search by exchanges, prices and reasons
all solve this one LP.
"""

import numpy as np

from linewright.network.arrays import Floats
from linewright.operation.built_grid import BuiltGrid, PostContingencyGrid
from linewright.operation.controls import Controls, columns_after, output_columns, widest
from linewright.operation.equipment_rows import add_action_rows, add_intact_rows
from linewright.operation.program import Program
from linewright.operation.state_rows import Hard, StateRows, cvsr_reach_mw
from linewright.problem.contingency import Outage
from linewright.problem.pickup import Pickup
from linewright.problem.snapshots import Snapshots


class SecureDispatch:
    """Several snapshots need an `BatchProgram`. `weight` scales the cost."""

    def __init__(
        self,
        built: BuiltGrid,
        snapshots: Snapshots,
        program: Program | None = None,
        weight: float = 1.0,
    ) -> None:
        self.built, self.program = built, program or Program()
        self.snapshots = snapshots.as_built(built.grid)
        self.states: dict[Outage, StateRows] = {}
        self._intact = columns, units = output_columns(self.program, self.snapshots, weight)
        self.outputs = Controls(
            self.program, self.snapshots.min_mw, columns, units, np.ones(len(units))
        )
        add_intact_rows(self.outputs, built.grid, self.snapshots)

    def add_state(
        self,
        outage: Outage,
        hard: Hard = "nothing",
        view: PostContingencyGrid | None = None,
        rating_mw: Floats | None = None,
    ) -> StateRows:
        """Add a state, with no limit watched. By default its grid and ratings are the outage's."""
        program, grid, after = self.program, self.built.grid, self.snapshots.after(outage)
        view = view or self.built.after(outage)
        rating = self.built.rating_mw(after, outage) if rating_mw is None else rating_mw
        outputs, units = columns_after(program, self.snapshots, grid.move_mw, outage, *self._intact)
        reach = widest(cvsr_reach_mw(view, rating))
        columns = np.append(outputs, program.add_columns(-reach, reach, np.zeros(len(reach))))
        control = np.append(units, len(grid.units) + np.arange(len(reach)))
        base = view.built.controls(after.min_mw)
        controls = Controls(program, base, columns, control, np.ones(len(columns)))
        if outage.may_act:
            add_action_rows(controls, grid)
        if outage.needs_pickup:
            controls = controls.with_pickup(Pickup.of(grid, after, view.built.factors.island))
        self.states[outage] = StateRows(view, controls, after.demand_mw, rating, hard)
        return self.states[outage]

    def prices_per_mwh(self, duals: Floats | None = None) -> Floats:
        """What one more MW of load at each bus would cost, in every state at once.

        The duals are by default those of the last solution. They may have a row for each hour.
        """
        duals = self.program.duals() if duals is None else duals
        return np.sum([rows.prices_per_mwh(duals) for rows in self.states.values()], axis=0)
