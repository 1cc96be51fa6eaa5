"""The uncertainty of a forecast that averages over several models."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from .._core._common import Floats


@dataclass(frozen=True)
class ErrorLaw:
    """The law of a forecast's errors: a mixture of one Student's t for each family.

    `centres` and `scales` have a row for each family, and a column for each error.
    """

    weights: Floats
    freedom: Floats
    centres: Floats
    scales: Floats

    def p_values(self, errors: Any) -> Floats:
        """Two-sided."""
        return 2 * np.minimum(self._tail(errors, 1), self._tail(errors, -1))

    def quantiles(self, chance: float) -> Floats:
        """By bisection, between the families' own quantiles."""
        own = (
            self.centres + self.scales * special.stdtrit(self.freedom, chance)[:, None]
        )
        low, high = own.min(axis=0), own.max(axis=0)
        for _ in range(40 * (len(own) > 1)):
            middle = (low + high) / 2
            below = self._tail(middle, 1) < chance
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return low

    def widened(self, factor: float) -> "ErrorLaw":
        return replace(self, centres=factor * self.centres, scales=factor * self.scales)

    def _tail(self, errors: Any, side: int) -> Floats:
        ratios = side * (errors - self.centres) / self.scales
        return self.weights @ special.stdtr(self.freedom[:, None], ratios)
