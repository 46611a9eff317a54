"""What the replay of some snapshots finds: its faults, and how hard the grid is driven."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from linewright.network.arrays import Floats, Ints
from linewright.network.tolerances import BROKEN_MW, VERIFIED_MW
from linewright.verification.grid import Rating
from linewright.verification.outages import Outage
from linewright.verification.snapshots import Snapshots
from linewright.verification.stages import Stage

MOST_FAULTS = 50
FIGURES = "cost_usd", "load_mw", "curtailment_mw", "unserved_mw", "loading"


class Phase(Enum):
    """A point in time around an outage. Only `BEFORE_ACTION` has no limits: it is reported."""

    INTACT = "intact"
    BEFORE_ACTION = "before action"
    SHORT_TERM = "short term"
    AFTER_ACTION = "after action"

    @property
    def rating(self) -> Rating:
        ratings = {Phase.INTACT: Rating.NORMAL, Phase.SHORT_TERM: Rating.SHORT_TERM}
        return ratings.get(self, Rating.EMERGENCY)


class Peak(NamedTuple):
    """A highest loading, and the state in which it arises."""

    loading: float
    outage: str
    place: str
    state: dict[str, int | str | None]  # its `stage`, `block`, `future` and `hour`


class Details:
    """What the tables give of each snapshot (a row) and each outage or branch (a column)."""

    def __init__(self, rows: int, outages: int, branches: int) -> None:
        by_outage = rows, outages
        self.loading = {phase: np.zeros(by_outage) for phase in Phase}
        self.overload_mw = {phase: np.zeros(by_outage) for phase in Phase}
        self.most_loaded = np.zeros(by_outage, dtype=np.int64)  # before any action
        self.moved_mw = np.zeros(by_outage)
        self.cvsrs_moved, self.shifters_moved = np.zeros((2, *by_outage), dtype=np.int64)
        self.intact_mw, self.worst_mw = np.zeros((2, rows, branches))
        self.worst_outage = np.full((rows, branches), -1)

    def note_worst_flows(self, row: int, outages: Ints, flows: Floats) -> None:
        """Among flows that are alike, the first outage of the stage's is named."""
        size, known = np.abs(flows), np.abs(self.worst_mw[row])
        most = size.max(axis=0)
        first = (size >= most - BROKEN_MW).argmax(axis=0)
        is_earlier = (most >= known - BROKEN_MW) & (outages[first] < self.worst_outage[row])
        k = np.flatnonzero((most > known + BROKEN_MW) | is_earlier)
        self.worst_mw[row, k], self.worst_outage[row, k] = flows[first[k], k], outages[first[k]]


class Record:
    """What verification found in the snapshots `at`, with a row for each.

    A year has too many for `details`.
    """

    def __init__(self, stage: Stage, snapshots: Snapshots, at: Ints, is_a_year: bool) -> None:
        self.stage, self.snapshots, self.at = stage, snapshots, at
        self.faults: list[str] = []
        self.figures = {name: np.zeros(len(at)) for name in FIGURES}
        self.most_loaded = np.zeros(len(at), dtype=np.int64)  # when intact
        self.peaks: dict[Phase, Peak] = {}
        self.unmonitored: dict[int, Peak] = {}  # each such branch that is overloaded
        self.moved_mw = 0.0
        self.cut_off_mw: dict[str, float] = {}
        sizes = len(at), len(stage.outages), len(stage.grid.name)
        self.details = None if is_a_year else Details(*sizes)

    def fault(self, row: int, outage: Outage, rating: Rating, cause: str) -> None:
        if len(self.faults) < MOST_FAULTS:
            self.faults.append(f"{self._place(row, outage, rating)}: {cause}")

    def worth_noting_mw(self, phase: Phase, rows: Ints) -> Floats:
        """The flow below which a state adds nothing: no fault, no new peak and no overload."""
        built, rating = self.stage.built, phase.rating
        most = np.full(len(self.stage.grid.name), np.inf)
        if phase != Phase.BEFORE_ACTION:
            most = built.rated_mw[rating].copy()
            most[list(self.unmonitored)] *= [peak.loading for peak in self.unmonitored.values()]
            most = np.minimum(most, built.limit_mw[rating])
        most = self.snapshots.ratings_mw(most, self.at[rows]) + VERIFIED_MW
        if phase == Phase.AFTER_ACTION:
            return most
        peak = max(self.peaks[phase].loading if phase in self.peaks else 0.0, 1e-9)
        return np.minimum(most, peak * self._ratings_mw(built.monitored_mw(rating), rows))

    def note(self, phase: Phase, rows: Ints, outages: Ints, flows: Floats) -> None:
        """Take in a row of flows for each state. `outages` rise within a row, and −1 is none."""
        size = np.abs(flows)
        rated = self._ratings_mw(self.stage.built.monitored_mw(phase.rating), rows)
        if phase != Phase.BEFORE_ACTION:
            self._check_limits(phase.rating, rows, outages, size)
        if not size.size:
            return
        loadings = size / rated
        most_loaded = (loadings.round(6) if phase == Phase.INTACT else loadings).argmax(axis=1)
        loading = loadings[np.arange(len(rows)), most_loaded]
        if loading[n := loading.round(6).argmax()] > self.peaks.get(phase, (-1.0,))[0] + 1e-6:
            self.peaks[phase] = self._peak(loading[n], rows[n], outages[n], phase.rating)
        if phase == Phase.INTACT:
            self.figures["loading"][rows], self.most_loaded[rows] = loading, most_loaded
        if (details := self.details) is None:
            return
        if phase == Phase.INTACT:
            details.intact_mw[rows] = flows
            return
        details.loading[phase][rows, outages], over = loading, np.flatnonzero(loading > 1)
        excess = size[over] - np.broadcast_to(rated, size.shape)[over]
        details.overload_mw[phase][rows[over], outages[over]] = excess.max(axis=1)
        if phase == Phase.BEFORE_ACTION:
            details.most_loaded[rows, outages] = most_loaded
        elif phase == Phase.AFTER_ACTION:
            for row in np.unique(rows).tolist():
                details.note_worst_flows(row, outages[rows == row], flows[rows == row])

    def _check_limits(self, rating: Rating, rows: Ints, outages: Ints, size: Floats) -> None:
        """A branch that is not monitored is held against its rating, and only reported."""
        built, grid = self.stage.built, self.stage.grid
        has_limit = np.isfinite(built.limit_mw[rating])
        limit_mw = np.where(has_limit, built.limit_mw[rating], built.rated_mw[rating])
        most = self._ratings_mw(limit_mw, rows)
        is_over = size > most + VERIFIED_MW
        most = np.broadcast_to(most, size.shape)
        for k in np.flatnonzero(is_over.any(axis=0)).tolist():
            if has_limit[k]:
                for n in np.flatnonzero(is_over[:, k])[:MOST_FAULTS]:
                    cause = f"{grid.label(k)} carries {size[n, k]:.3f} MW, over its {most[n, k]:g}"
                    self.fault(rows[n], self.stage.outage(outages[n]), rating, cause)
            elif (loadings := size[:, k] / most[:, k]).max() > self.unmonitored.get(k, (0.0,))[0]:
                n = loadings.argmax()
                self.unmonitored[k] = self._peak(loadings[n], rows[n], outages[n], rating)

    def _ratings_mw(self, rating_mw: Floats, rows: Ints) -> Floats:
        """One row serves them all where the snapshots have no factors on ratings."""
        at = self.at[rows] if self.snapshots.has_ratings else self.at[:1]
        return self.snapshots.ratings_mw(rating_mw, at)

    def _peak(self, loading: float, row: int, outage: int, rating: Rating) -> Peak:
        lost, snapshots, at = self.stage.outage(outage), self.snapshots, int(self.at[row])
        state: dict[str, int | str | None] = {
            "stage": snapshots.stage + 1,
            "block": snapshots.name(at),
            "future": snapshots.future,
            "hour": at + 1 if snapshots.is_hourly else None,
        }
        return Peak(float(loading), lost.name, self._place(row, lost, rating), state)

    def _place(self, row: int, outage: Outage, rating: Rating) -> str:
        return self.stage.place(self.snapshots, int(self.at[row]), outage, rating)
