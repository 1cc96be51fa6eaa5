"""A series beside its level, as every alarm reads it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._core._common import Bools, Floats
from ..metrics._events import find_upcrossings, outcomes


@dataclass(frozen=True)
class Track:
    """A series with its inputs and its level.

    The series is the first column of `table`. `levels` goes on for `horizon` rows
    after the table's end. `sign` is 1 if an event is a rise, and -1 if it is a fall.
    `index` names the rows' times, if they have any.
    """

    table: Floats
    levels: Floats
    horizon: int
    sign: float
    index: pd.Index | None = None

    @property
    def values(self) -> Floats:
        return self.table[:, 0]

    @property
    def row_levels(self) -> Floats:
        return self.levels[: len(self.table)]

    @property
    def events(self) -> Bools:
        return find_upcrossings(self.sign * self.values, self.sign * self.row_levels)

    def outcomes(self) -> tuple[Bools, Bools]:
        """For each row, whether its outcome is known, and whether it is an event."""
        sign = self.sign
        return outcomes(sign * self.values, sign * self.row_levels, self.horizon)

    def soon(self) -> Bools:
        """For each row, whether an event is seen in any of the next `horizon` rows."""
        so_far = np.cumsum(self.events)
        return np.pad(so_far, (0, self.horizon), mode="edge")[self.horizon :] > so_far

    def seen(self) -> Bools:
        """For each row, whether it and all of the next `horizon` rows are observed."""
        gaps = np.isnan(np.append(self.values, np.full(self.horizon, np.nan)))
        so_far = np.append(0, np.cumsum(gaps))
        return so_far[self.horizon + 1 :] == so_far[: len(self.table)]

    def rows(self, start: int, stop: int) -> "Track":
        levels = self.levels[start : stop + self.horizon]
        index = None if self.index is None else self.index[start:stop]
        return replace(self, table=self.table[start:stop], levels=levels, index=index)

    def through(self, function: Callable[[Floats], Floats]) -> "Track":
        """The series and its level on the scale of an increasing function."""
        both, table = function(np.append(self.values, self.levels)), self.table.copy()
        table[:, 0] = both[: len(table)]
        return replace(self, table=table, levels=both[len(table) :])
