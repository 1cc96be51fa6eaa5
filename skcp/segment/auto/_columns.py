"""Columns as the search takes them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core._common import Floats, Ints

#: Below this share of a column's variance, residuals are rounding error.
ROUNDING = 1e-13


@dataclass
class Column:
    """Values in units of their noise, with the filter's weights and times.

    `n_free` is the rows' degrees of freedom, and `floor` the least noise variance.
    """

    y: Floats
    weights: Floats
    time: Floats
    n_free: float
    floor: float

    @classmethod
    def empty(cls, time: Floats) -> "Column":
        """A column with no say, since it is constant or has too few rows."""
        return cls(np.zeros(len(time)), np.zeros(len(time)), time, 0.0, 1.0)

    @classmethod
    def of(cls, values: Floats, time: Floats) -> "Column":
        """Values that have no outliers and a noise of one size; NaN where missing."""
        seen = ~np.isnan(values)
        kept = values[seen]
        if len(kept) < 2 or kept.min() == kept.max():
            return cls.empty(time)
        moves, centred = kept[1:] - kept[:-1], kept - kept.sum() / len(kept)
        floor = ROUNDING * (centred @ centred) / len(kept) + 1e-300
        variance = moves @ moves / (2 * len(moves)) + floor
        y = np.where(seen, (values - kept[0]) / np.sqrt(variance), 0.0)
        return cls(y, seen.astype(np.float64), time, len(kept), floor / variance)

    @cached_property
    def spread(self) -> float:
        """The variance of the whole picture."""
        seen = self.y[self.weights > 0]
        centred = seen - seen.sum() / max(len(seen), 1)
        return float(centred @ centred) / max(len(seen), 1) + self.floor + 1e-300

    @cached_property
    def log_weights(self) -> float:
        return float(np.log(self.weights[self.weights > 0]).sum())

    def whole(self) -> Ints:
        """The edges of a series without changes."""
        return np.array([0, len(self.y)], dtype=np.int64)
