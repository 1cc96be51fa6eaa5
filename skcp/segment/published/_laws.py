"""The null law of the largest of a scan's statistics, for a series of any length.

Every statistic is a deviance: at one position, in one column, it is chi-square with
one degree of freedom. The chance that some position passes a level is the chance
that one given position does, times the number of separate excursions. For a step
that number follows James, James and Siegmund, "Tests for a change-point"; for a
hinge it is Hotelling's tube formula.
"""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, chdtrc, ndtr, stdtr

from ..._core._common import Floats

#: A step against a constant, a ramp against a constant, or a kink against a line.
Shape = Literal["abrupt", "gradual", "kink"]

SMALLEST_P = 1e-300
# Against simulation, the formula for a step counts this much too few excursions.
_SHORTFALL = 1.06


class ColumnSum(NamedTuple):
    """The law of the sum of the columns' deviances: shift + scale * chi-square."""

    dimensions: float = 1.0
    scale: float = 1.0
    shift: float = 0.0

    @classmethod
    def of_noise(cls, noise: Floats) -> "ColumnSum":
        """Match the mean, the variance and the far tail for correlated columns."""
        if noise.shape[1] == 1:
            return cls()
        norms = np.sqrt((noise**2).sum(axis=0))
        unit = noise / np.where(norms > 0, norms, 1.0)
        gram = unit.T @ unit if len(unit) > len(norms) else unit @ unit.T
        # A column without noise counts as an independent one.
        spectrum = np.append(np.linalg.eigvalsh(gram), np.ones((norms == 0).sum()))
        scale = float(spectrum.max())
        dimensions = float(spectrum @ spectrum) / scale**2
        return cls(dimensions, scale, len(norms) - scale * dimensions)

    def reduce(self, deviance: float) -> float:
        """The chi-square value that a sum stands for."""
        return max(deviance - self.shift, 0.0) / self.scale

    def tail(self, deviance: float) -> float:
        return float(chdtrc(self.dimensions, self.reduce(deviance)))


class ScanLaw(NamedTuple):
    """The law of the largest deviance over positions min_size..n_rows - min_size.

    `dof` is given where the deviance comes from a t-value with that many degrees of
    freedom.
    """

    n_rows: int
    min_size: int = 1
    shape: Shape = "abrupt"
    columns: ColumnSum = ColumnSum()
    dof: int | None = None

    def p_value(self, deviance: float) -> float:
        square, dimensions = self.columns.reduce(deviance), self.columns.dimensions
        if square < 1e-12:
            return 1.0
        if self.dof is not None and self.columns == ColumnSum():
            height = float(t_of_deviance(deviance, self.dof))
            single = 2 * float(stdtr(self.dof, -height))
            square *= (self.dof - 1) / (self.dof - 0.5)
        else:
            height = (square - dimensions + 1) / math.sqrt(square)
            single = self.columns.tail(deviance)
        if single >= 1:
            return 1.0
        if self.shape == "abrupt":
            further = single * self._excursions(max(height, 1.5))
        else:
            further = self._path_length() * _crossing_rate(square, dimensions)
        return max(
            -math.expm1(math.log1p(-single) - further / (1 - single)), SMALLEST_P
        )

    def critical_value(self, alpha: float) -> float:
        return _critical_value(self, max(alpha, 2 * SMALLEST_P))

    def _excursions(self, height: float) -> float:
        """How many of the positions after the first count as separate chances."""
        tangents, counts = _steps(self.n_rows, self.min_size)
        if not len(counts):
            return 0.0
        half = height * tangents
        below, density = ndtr(half), np.exp(-(half**2) / 2) / math.sqrt(2 * math.pi)
        # Siegmund and Yakir's approximation of the chance to be the top of a clump.
        tops = half * (2 * below - 1) / (half * below + density)
        inner = float(counts @ tops)
        # Pickands's constant for a finite span adds the clumps that the ends cut.
        ends = (2 + inner) * ndtr(math.sqrt(inner / 2)) - 1 - inner
        ends += math.sqrt(inner / math.pi) * math.exp(-inner / 4)
        return _SHORTFALL * (inner + float(ends * (1 - tops[0])))

    def _path_length(self) -> float:
        """The angle through which the hinge turns as its knot crosses the series."""
        n, size = self.n_rows, self.min_size
        if self.shape == "kink":
            ends = (n - size - 0.5) / (size + 0.5), max(size - 0.5, 1.5)
            turn = math.log(ends[0] * (n - ends[1]) / ends[1])
            return max(math.sqrt(3) / 2 * turn, 0.0)

        def angle(knot: int) -> float:
            root = math.sqrt((knot - 0.5) / n)
            return math.sqrt(3) * math.atanh(root) - math.atan(math.sqrt(3) * root)

        return angle(n - size) - angle(size)


def joint_p_value(
    values: Floats,
    residuals: Floats,
    factors: Floats,
    count: int,
    log_choices: float = 0.0,
) -> float:
    """An F-test of a mean with `count` further parameters against a constant.

    It allows by Bonferroni for the choice of the column, of `count`, and among
    exp(`log_choices`) models of that size.
    """
    n, n_columns = values.shape
    left = n * residuals.var(axis=0)
    explained = np.maximum(n * values.var(axis=0) - left, 1e-30) / factors
    share = (left / (left + explained))[explained > 1e-9].min(initial=1.0)
    tail = betainc((n - count - 1) / 2, count / 2, share)
    if tail == 0:
        return SMALLEST_P
    log_p = math.log(tail) + math.log(count * (count + 1) * n_columns) + log_choices
    return math.exp(min(log_p, 0.0))


def deviance_of_t(t_squared: Floats | float, dof: int) -> Floats:
    """The likelihood ratio of a t-value, with Bartlett's correction."""
    return (dof - 0.5) * np.log1p(np.divide(t_squared, dof))


def t_of_deviance(deviance: Floats | float, dof: int) -> Floats:
    return np.sqrt(dof * np.expm1(np.minimum(np.divide(deviance, dof - 0.5), 600.0)))


def _crossing_rate(square: float, dimensions: float) -> float:
    """Rice's rate of upcrossings of a smooth chi-square process, per unit angle."""
    square = max(square, dimensions - 1, 1e-300)
    power = (dimensions - 1) / 2 * math.log(square / 2)
    return math.exp(power - square / 2 - math.lgamma(dimensions / 2)) / math.pi**0.5


@lru_cache(maxsize=1024)
def _steps(n: int, min_size: int) -> tuple[Floats, Floats]:
    """tan(angle / 2) between neighbouring positions' statistics, and how often.

    The angles vary slowly away from the ends, so there one stands for many.
    """
    middle = (n - 1) / 2
    growth = 1.08 ** np.arange(math.log(n / min_size, 1.08) + 1)
    edges = np.unique(np.minimum(np.round(min_size * growth), middle + 0.5))
    k = np.minimum(np.sqrt(edges[:-1] * np.maximum(edges[1:] - 1, edges[:-1])), middle)
    sine_squared = n / ((k + 1) * (n - k))
    return np.sqrt(sine_squared) / (1 + np.sqrt(1 - sine_squared)), 2 * np.diff(edges)


@lru_cache(maxsize=1024)
def _critical_value(law: ScanLaw, alpha: float) -> float:
    def excess(deviance: float) -> float:
        return math.log(law.p_value(deviance) / alpha)

    upper = 16.0
    while excess(upper) > 0:
        if upper > 1e9:
            return math.inf
        upper *= 2
    return float(brentq(excess, 0.0, upper))
