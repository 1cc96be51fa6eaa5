"""The CUSUM score of a row, and its law when the rows are normal."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from ..._core._common import Floats


class Score(NamedTuple):
    """The value ``a z**2 + b z + c`` of a standardised row ``z``."""

    a: Any
    b: Any
    c: Any

    @classmethod
    def design(cls, delta: float, q: float) -> "Score":
        """The log-likelihood ratio of N(delta, 1 / q**2) to N(0, 1)."""
        if delta == 0 and q == 1:
            raise ValueError(
                "delta=0 with q=1 describes no change. Give delta > 0 to watch the "
                "mean, or q != 1 to watch the variance."
            )
        q = float(q)
        return cls((1 - q**2) / 2, delta * q**2, np.log(q) - (delta * q) ** 2 / 2)

    def under(self, shift: Any, scale: Any) -> "Score":
        """The same score of the row ``shift + scale * z``."""
        a, b, c = self
        return Score(
            a * scale**2, (2 * a * shift + b) * scale, (a * shift + b) * shift + c
        )

    @property
    def mean(self) -> Any:
        return self.a + self.c

    @property
    def std(self) -> Any:
        return np.sqrt(2 * self.a**2 + self.b**2)

    def tail(self, x: Floats) -> tuple[Floats, Floats]:
        """The chance that the score exceeds `x`, and its mean excess E(score - x)+."""
        a, b, c = self.a, abs(self.b), self.c - x
        if a == 0:
            chance, first, second = _moments_above(-c / b)
        else:
            discriminant = b * b - 4 * a * c
            real = discriminant > 0
            # This form of the roots stays accurate as `a` vanishes.
            half = -(b + np.sqrt(np.where(real, discriminant, 1.0))) / 2
            near, far = c / half, half / a
            if a > 0:
                mirror = _moments_above(-far)
                mirror[1] *= -1
                moments = _moments_above(near) + mirror
            else:
                moments = _moments_above(near) - _moments_above(far)
            chance, first, second = np.where(real, moments, 0.0)
            if a > 0:
                chance, second = chance + ~real, second + ~real
        return chance, np.maximum(a * second + b * first + c * chance, 0.0)

    def exponent(self) -> Floats:
        """The root other than 0 of ``E exp(t score) = 1``, for arrays of scores."""
        if not np.any(self.a):
            return -2 * self.c / self.b**2
        # log E exp(t score) / t rises with t from below 0 to above, where it exists.
        a, b, c = np.broadcast_arrays(*self)
        pole, far = 1 / (2 * a), 1e4 / self.std
        low, high = np.where(a < 0, pole, -far), np.where(a > 0, pole, far)
        for _ in range(50):
            t = (low + high) / 2
            room = np.maximum(1 - 2 * a * t, 1e-300)
            above = c + t * b * b / (2 * room) - np.log(room) / (2 * t + 1e-300) > 0
            low, high = np.where(above, low, t), np.where(above, t, high)
        return (low + high) / 2


def _moments_above(z: Floats) -> Floats:
    """The integrals of 1, t and t**2 against the normal density from `z` upwards."""
    z = np.clip(z, -40.0, 40.0)
    chance, density = ndtr(-z), np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    return np.array([chance, density, chance + z * density])
