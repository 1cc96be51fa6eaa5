"""A CUSUM scheme on normal rows: its run length, and the threshold for one."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from ..._core._common import Floats
from .._columns import effective_columns
from .._loop import SIGNS
from ._chain import Chain, chart_run_length, first_of
from ._score import Score

LOWEST_THRESHOLD = 1e-6


class Scheme(NamedTuple):
    """What a CUSUM watches. `n_columns` counts independent columns."""

    delta: float
    q: float
    side: str
    n_consecutive: int = 1
    n_columns: float = 1

    @property
    def score(self) -> Score:
        return Score.design(self.delta, self.q)

    @property
    def signs(self) -> tuple[int, ...]:
        """The sign that each of a column's charts gives to the rows."""
        if self.delta == 0:
            return (1,)
        return SIGNS[self.side]

    def n_sides(self, threshold: float) -> float:
        """The false-alarm rate of a column over that of one of its charts."""
        if len(self.signs) == 1 or self.q == 1:
            return len(self.signs)
        # Both charts gain from the same change of variance. Over the rows that one
        # needs for an alarm, it leads the other if those rows' sum has its sign.
        changed = self.score.under(self.delta, 1 / self.q)
        rows = self.n_consecutive + threshold / changed.mean
        return float(2 * ndtr(self.delta * self.q * np.sqrt(rows)))

    def among(self, correlation: Floats, arl0: float) -> "Scheme":
        """This scheme for the independent columns that correlated ones are worth."""
        if self.q != 1:
            # The squares of correlated values are less correlated than they are.
            share = self.score.b**2 / self.score.std**2
            correlation = correlation * np.abs(correlation) ** (1 - share)
        two_sided = self.side == "both" or self.delta == 0
        evidence = exact_threshold(self, arl0)
        count = effective_columns(correlation, evidence, two_sided)
        return self._replace(n_columns=round(count, 2))

    def run_length(
        self, threshold: float, shift: float = 0.0, scale: float = 1.0
    ) -> float:
        """The mean run length when each column is N(`shift`, `scale`**2)."""
        threshold = max(threshold, LOWEST_THRESHOLD)
        signs = self.signs if shift else self.signs[:1]
        scores = [self.score.under(sign * shift, scale) for sign in signs]
        lengths = [chart_run_length(s, threshold, self.n_consecutive) for s in scores]
        # The slower side adds less, the more the two alarm together or the further
        # a shift has put it behind.
        lead = int(np.argmin(lengths))
        ratio = lengths[lead] / max(lengths)
        n_sides = 1 + (self.n_sides(threshold) - 1) * ratio
        column = max(lengths[lead] / n_sides, self.n_consecutive)
        if self.n_columns == 1:
            return column
        chain = Chain(scores[lead], threshold, self.n_consecutive)
        return first_of(chain.survival(n_sides), column, self.n_columns)


@lru_cache(maxsize=256)
def exact_threshold(scheme: Scheme, arl0: float) -> float:
    """The threshold whose in-control run length is `arl0`."""
    guess = min(np.log(arl0), scheme.score.std * np.sqrt(arl0))
    return solve_rising(lambda h: np.log(scheme.run_length(h) / arl0), guess)


def solve_rising(gap: Callable[[float], float], guess: float) -> float:
    """The least threshold at which the rising function `gap` reaches 0."""
    gap = lru_cache(maxsize=None)(gap)
    low = high = max(guess, LOWEST_THRESHOLD)
    while gap(high) < 0:
        low, high = high, 1.5 * high + 0.1
    while gap(low) >= 0:
        if low == LOWEST_THRESHOLD:
            return low
        low, high = (low / 1.5 if low > 0.05 else LOWEST_THRESHOLD), low
    return float(brentq(gap, low, high, xtol=1e-7, rtol=1e-7))
