"""A change as users are told of it, and what a search hands on."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit

from ..._background._fit import Fit
from ..._background._model import BEND, Change
from ..._core._common import Bools, Floats, Ints

# Places whose chance is below this share of the best are not worth keeping.
_RULED_OUT = 1e-7
_VAGUE = 3.0  # a place is, if the likeliest one holds less than a third of the chances


@dataclass(eq=False)
class Event:
    """A change of some `kind` that takes `width` rows, or is a `BEND`.

    `chances` are of the places from `first` on, given that there is a change. `moved`,
    `sizes` and their standard `errors` have an entry a column, in its signal's unit.
    An untested turn has NaN for its `p_value`, `probability` and `errors`.
    """

    place: int
    width: int
    kind: str
    p_value: float
    probability: float
    first: int
    chances: Floats
    moved: Bools
    sizes: Floats
    errors: Floats
    #: The change in its own column's fit. Pooling may move `place` a little from there.
    fitted: Change | None = None

    @property
    def change(self) -> Change:
        return Change(self.place, self.width)

    @property
    def stop(self) -> int:
        """The row after the last that a shift takes."""
        return self.place + self.width

    @property
    def rows(self) -> slice:
        """Those that the `chances` are of."""
        return slice(self.first, self.first + len(self.chances))

    @property
    def tested(self) -> bool:
        return not math.isnan(self.p_value)

    @property
    def lead(self) -> int:
        """The column in which the change is clearest."""
        scores = np.nan_to_num(np.abs(self.sizes) / (self.errors + 1e-300), nan=1.0)
        return int(np.where(self.moved, scores, -1.0).argmax())

    def interval(self, level: float) -> tuple[int, int]:
        """The first and the last of the places that hold so much of the chances."""
        low, high = self.chances.cumsum().searchsorted(
            [(1 - level) / 2, (1 + level) / 2]
        )
        return self.first + int(low), self.first + int(high)

    def relocate(self, first: int, weights: Floats, own: Floats | None = None) -> None:
        """Take the chances of the places from `first` on in proportion to `weights`.

        Those of its `own` shape, if they differ, say where the change is put.
        """
        likely = np.flatnonzero(weights >= _RULED_OUT * weights.max())
        weights = weights[likely[0] : likely[-1] + 1]
        self.first, self.chances = first + int(likely[0]), weights / weights.sum()
        own = (
            self.chances if own is None else own[likely[0] : likely[-1] + 1]
        ).cumsum()
        if self.width <= 1 and _VAGUE * np.diff(own, prepend=0.0).max() < own[-1]:
            # The median of a vague place misses by less than its mode does.
            self.place = self.first + int(own.searchsorted(own[-1] / 2))


@dataclass
class Found:
    """Each column's fit, and the changes that passed their tests.

    `elsewhere` is each row's probability of a change that did not.
    """

    fits: list[Fit]
    events: list[Event] = field(default_factory=list)
    elsewhere: Floats | float = 0.0
    line_fits_as_well: bool = False


def kind_of(change: Change) -> str:
    return "trend" if change.width == BEND else "level"


def probability_of(evidence: float, occam: float) -> float:
    """Of a change that is as likely as not beforehand.

    `occam` is its size's prior variance over its sampling variance.
    """
    return float(expit(evidence - math.log1p(occam) / 2))


def edges_of(events: list[Event], n: int) -> Ints:
    return np.array([0, *(event.place for event in events), n], dtype=np.int64)


def apart(events: list[Event], others: list[Event], distance: float) -> list[Event]:
    """Those of `events` that keep their `distance` from all `others`."""
    places = np.array([other.place for other in others], dtype=np.int64)
    return [e for e in events if (np.abs(places - e.place) >= distance).all()]
