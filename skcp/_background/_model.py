"""The model's three inputs: a signal, a background, and changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from .._core._common import Floats, Ints

#: Below this share of a signal's squared range, a variance is rounding error.
ROUNDING = 1e-13
#: The `width` of a change of slope.
BEND = 0


class Change(NamedTuple):
    """A shift of the level over `width` rows from `start` on, or a `BEND` there."""

    start: int
    width: int = 1

    @property
    def stop(self) -> int:
        return self.start + self.width


#: In order of their start. Shifts do not overlap.
Changes: TypeAlias = tuple[Change, ...]


class Background(NamedTuple):
    """The parameters of the model, in the filter's order. Variances are over s2."""

    phi: float = 0.0
    ar: float = 1.0
    white: float = 0.0
    walk: float = 0.0
    curve: float = 0.0
    sloped: float = 0.0

    @property
    def drifts(self) -> bool:
        """Whether the level moves at random between the changes."""
        return self.walk > 0 or self.curve > 0

    @property
    def autocorrelation(self) -> float:
        """Of the noise, at lag 1."""
        return self.phi * self.ar / (self.ar + self.white)


@dataclass
class Signal:
    """One column in units of its noise, about zero. A missing row has a weight of 0.

    `time` rises. `n_free` counts the rows that tell of the noise, and `floor` is the
    least value of s2.
    """

    y: Floats
    weights: Floats
    time: Floats
    n_free: float
    floor: float

    @classmethod
    def empty(cls, time: Floats) -> "Signal":
        """For a column that is constant or has too few rows."""
        return cls(np.zeros(len(time)), np.zeros(len(time)), time, 0.0, 1.0)

    @classmethod
    def of(cls, values: Floats, time: Floats) -> "Signal":
        """From values without outliers and with noise of one size; NaN if missing."""
        return as_signal(values, time)[0]

    @cached_property
    def observed(self) -> Floats:
        return self.y if self.weights.all() else self.y[self.weights > 0]

    @property
    def span(self) -> float:
        return max(float(self.time[-1] - self.time[0]), 1.0)

    @cached_property
    def variance(self) -> float:
        """Of all the rows: the prior variance of a level or of a shift."""
        centred = self.observed - self.observed.sum() / max(len(self.observed), 1)
        return float(centred @ centred) / max(len(centred), 1) + self.floor

    @cached_property
    def diffuse(self) -> float:
        """A variance that stands for infinity, and leaves the noise a few digits."""
        reach = float(np.abs(self.observed).max(initial=0.0))
        return min(400 * (reach**2 + 1), 4 / ROUNDING)

    def less(self, effect: Floats | float) -> "Signal":
        """The same rows without an `effect`, such as that of the regressors."""
        return Signal(self.y - effect, self.weights, self.time, self.n_free, self.floor)


def as_signal(values: Floats, time: Floats) -> tuple[Signal, float, float]:
    """`Signal.of`, with the centre and the unit that give the `values` back."""
    seen = ~np.isnan(values)
    kept = values[seen]
    if len(kept) < 2 or (span := float(np.ptp(kept))) == 0:
        return Signal.empty(time), float(kept[0]) if len(kept) else 0.0, 1.0
    moves = (kept[1:] - kept[:-1]) / span
    variance = float(moves @ moves) / (2 * len(moves)) + ROUNDING
    unit = span * variance**0.5
    y = np.where(seen, (values - kept[0]) / unit, 0.0)
    signal = Signal(y, seen.astype(np.float64), time, len(kept), ROUNDING / variance)
    return signal, float(kept[0]), unit


def marks_of(changes: Sequence[Change], start: int, stop: int) -> Ints:
    """For the filter: at each row twice the width of a shift, plus 1 for a bend."""
    marks = np.zeros(stop - start, dtype=np.int64)
    for row, width in changes:
        if start < row < stop:
            marks[row - start] += 2 * width or 1
        elif row <= start < row + width - 1:  # the rest of a shift that is under way
            marks[1:2] += 2 * (row + width - 1 - start)
    return marks


def course_of(changes: Changes, sizes: Floats, time: Floats) -> Floats:
    """What changes of these sizes add to each row's level."""
    moves, slopes = np.zeros((2, len(time)))
    for (start, width), size in zip(changes, sizes.tolist(), strict=True):
        if width == BEND:
            slopes[start] += size
        else:
            moves[start : start + width] += size / width
    moves[1:] += slopes.cumsum()[1:] * (time[1:] - time[:-1])
    return moves.cumsum()
