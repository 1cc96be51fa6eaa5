"""A series beside its level, as every alarm reads it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._core._common import Bools, Floats
from ..metrics._alarms import window_max
from ..metrics._events import find_upcrossings, outcomes


@dataclass(frozen=True)
class Track:
    """A series with its inputs and its level.

    The series is the first column of `table`. `levels` goes on for `horizon` rows
    after the table's end. `sign` is 1 if an event is a rise, and -1 if it is a fall.
    `index` names the rows' times, if they have any. `holidays` are regressors, with a
    row for each of the `levels`.
    """

    table: Floats
    levels: Floats
    horizon: int
    sign: float
    index: pd.Index | None = None
    holidays: Floats | None = None

    @property
    def values(self) -> Floats:
        return self.table[:, 0]

    @property
    def row_levels(self) -> Floats:
        return self.levels[: len(self.table)]

    @property
    def events(self) -> Bools:
        return find_upcrossings(self.sign * self.values, self.sign * self.row_levels)

    @property
    def beyond(self) -> Bools:
        return self.sign * (self.values - self.row_levels) > 0

    def outcomes(self, within: bool = False) -> tuple[Bools, Bools]:
        """For each row, whether its outcome is known, and whether it is an event.

        The event is at the horizon or `within` it. The latter outcome is known if at
        most a tenth of those rows are missing, as a long horizon is seldom whole.
        """
        sign, horizon = self.sign, self.horizon
        if not within:
            return outcomes(sign * self.values, sign * self.row_levels, horizon)
        gaps = np.append(0, np.isnan(self.values).cumsum())
        known = np.zeros(len(self.table), dtype=bool)
        known[:-horizon] = gaps[horizon + 1 :] - gaps[: -horizon - 1] <= horizon // 10
        return known, window_max(np.append(self.events[1:], False), horizon)

    def rows(self, start: int, stop: int) -> "Track":
        ahead = slice(start, stop + self.horizon)
        return replace(
            self,
            table=self.table[start:stop],
            levels=self.levels[ahead],
            index=None if self.index is None else self.index[start:stop],
            holidays=None if self.holidays is None else self.holidays[ahead],
        )

    def through(self, function: Callable[[Floats], Floats]) -> "Track":
        """The series and its level on the scale of an increasing function."""
        both, table = function(np.append(self.values, self.levels)), self.table.copy()
        table[:, 0] = both[: len(table)]
        return replace(self, table=table, levels=both[len(table) :])
