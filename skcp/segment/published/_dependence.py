"""The autocorrelation of the noise in a series that may have changed.

Changes look like autocorrelation, and would hide themselves if it were estimated
from the series as it is. Taking a fitted change out first errs the other way. So
changes are taken out only where they beat an autoregression without them by a wide
margin in BIC, which a series without changes seldom allows.
"""

from collections.abc import Iterable, Iterator
from itertools import chain
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..._core._autoregression import (
    autocorrelations,
    best_order,
    long_run_ratio,
    yule_walker,
)
from ..._core._common import Floats, Ints
from ..._core._scaling import lag_one, standardize
from ._arma import factor_of_model, fit_arma
from ._driver import confirm_seeds
from ._merging import merge_neighbours, step_residuals
from ._ramps import broken_line
from ._scans import StudentScan

_NO_BREAKS = np.empty(0, dtype=np.int64)
# In standardised data, a smaller variance is rounding error.
_PERFECT_FIT = 1e-20
_MAX_ORDER = 8


class Noise(NamedTuple):
    """Standardised columns less their evident changes, and where those changes are.

    `breaks` are the steps or knots of the column that has the most.
    """

    residuals: Floats
    breaks: Ints = _NO_BREAKS

    def slow_part(self, factors: Floats) -> Floats:
        """Sums over blocks, whose correlation is that of the columns' long sums."""
        n = len(self.residuals)
        block = max(min(round(3 * (factors.max() - 1)), n // 20), 1)
        return np.add.reduceat(self.residuals, np.arange(0, n, block))


class _Fit(NamedTuple):
    residuals: Floats
    penalty: float
    breaks: Ints = _NO_BREAKS


def separate_noise(values: Floats, time: Floats | None = None) -> Noise:
    """Take evident steps out of each column, or with `time` an evident broken line."""
    residuals, breaks = standardize(values), _NO_BREAKS
    for j in range(residuals.shape[1]):
        column = np.ascontiguousarray(residuals[:, j])
        if len(column) >= 8 and lag_one(column) > 0.02:
            fits = _step_fits(column) if time is None else _line_fits(column, time)
            best = _best_fit(column, fits)
            residuals[:, j], breaks = best.residuals, max(breaks, best.breaks, key=len)
    return Noise(residuals, breaks)


def check_order(method: str, order: Any) -> None:
    if order is None:
        return
    if method != "arma":
        if not isinstance(order, Integral):
            raise ValueError(
                f"For {method!r}, order must be an integer, got {order!r}."
            )
    elif np.shape(order) != (2,) or not all(
        isinstance(each, Integral) and int(each) >= 0 for each in order
    ):
        raise ValueError(
            f"For 'arma', order must be a pair (p, q) of counts, got {order!r}."
        )


def estimate_factor(column: Floats, method: str, order: Any = None) -> float:
    """The long-run variance of a standardised column over its variance."""
    if method == "ar":
        return ar_factor(column, order)
    return (_bartlett_factor if method == "bartlett" else _arma_factor)(column, order)


def ar_factor(column: Floats, order: int | None = None) -> float:
    """The long-run variance factor of a Yule-Walker fit; BIC picks the order."""
    n = len(column)
    most = min(order, n - 1) if order else min(_MAX_ORDER, max(n // 10, 1))
    partial = yule_walker(_autocorrelations(column, most))
    return long_run_ratio(partial if order else best_order(partial, n, least=1))


def _bartlett_factor(column: Floats, max_lag: int | None = None) -> float:
    """The factor from autocorrelations with weights 1 - lag / max_lag."""
    max_lag = max_lag or bartlett_width(len(column), ar_factor(column))
    correlations = _autocorrelations(column, min(max_lag, len(column)) - 1)
    lags = np.arange(1, len(correlations) + 1)
    return float(1 + 2 * (1 - lags / max_lag) @ correlations)


def bartlett_width(n: int, factor: float) -> int:
    """A lag window or block length for the AR(1) noise that has this factor.

    It is Andrews's rule, widened by half: for a test, bias is worse than variance.
    """
    factor = max(factor, 1.0)
    width = 1.5 * (1.5 * n) ** (1 / 3) * ((factor - 1 / factor) / 2) ** (2 / 3)
    return max(min(round(width), n // 8), 1)


def block_inflation(block_size: int, factor: Floats) -> Floats:
    """The long-run variance of AR(1) noise over that of its shuffled blocks."""
    rho = (factor - 1) / (factor + 1)
    return 1 / (1 - (factor - 1 / factor) * (1 - rho**block_size) / (2 * block_size))


def _arma_factor(column: Floats, order: tuple[int, int] | None = None) -> float:
    """The factor of an ARMA model fitted by maximum likelihood."""
    p, q = order or (1, 1)
    if column.var() < _PERFECT_FIT or len(column) < 5 * (p + q + 1):
        return ar_factor(column)
    return factor_of_model(*fit_arma(standardize(column), p, q))


def _autocorrelations(column: Floats, max_lag: int) -> Floats:
    return autocorrelations(column - column.mean(), max_lag, _PERFECT_FIT)


def _best_fit(column: Floats, fits: Iterable[_Fit]) -> _Fit:
    return min(
        chain([_Fit(column, 0.0)], fits),
        key=lambda fit: _innovation_cost(fit.residuals) + fit.penalty,
    )


def _innovation_cost(residuals: Floats) -> float:
    """Minus twice the log-likelihood of AR(2) noise, up to a constant.

    By least squares, because Yule-Walker understates how well an autoregression
    explains a wandering series.
    """
    now, last, earlier = residuals[2:], residuals[1:-1], residuals[:-2]
    cross = last @ earlier
    gram = [[last @ last, cross], [cross, earlier @ earlier]]
    first, second = np.linalg.lstsq(gram, [last @ now, earlier @ now], rcond=None)[0]
    if second < -0.3:
        # Extrapolating slopes would pass any smooth trend off as noise.
        second = -0.3
        first = (last @ now - second * cross) / (last @ last)
    errors = now - first * last - second * earlier
    return len(now) * float(np.log(errors @ errors / len(now) + _PERFECT_FIT))


def _step_fits(column: Floats) -> Iterator[_Fit]:
    """Ever more steps from the clustering, up to as many as white noise would take."""
    n = len(column)
    boundaries, squares = merge_neighbours(column[:, None])
    counts = np.arange(1, n // 4 + 1)
    penalties = _penalty(n, counts)
    left = np.cumsum(squares[::-1])[::-1][counts]
    count = int(np.argmin(n * np.log(left / n + _PERFECT_FIT) + penalties)) + 1
    # True steps end where the gain of one more falls most sharply.
    falls = squares[:count] / (squares[1 : count + 1] + _PERFECT_FIT)
    tried = {count, int(falls.argmax()) + 1}
    tried |= {round(1.6**i) for i in range(int(np.log(count) / np.log(1.6)) + 1)}
    for count in sorted(tried):
        steps = np.sort(boundaries[:count])
        yield _Fit(step_residuals(column, steps), penalties[count - 1], steps)


def _line_fits(column: Floats, time: Floats) -> Iterator[_Fit]:
    """Broken lines with ever more knots on a grid, then with the knots set free."""
    n, n_pieces, least, seeds = len(column), 1, np.inf, _NO_BREAKS

    def residuals(knots: Ints) -> Floats:
        return column - broken_line(column[:, None], time, knots)[:, 0]

    while n_pieces <= n // 8:
        knots = np.arange(1, n_pieces, dtype=np.int64) * n // n_pieces
        fit = _Fit(residuals(knots), 6.0 + n_pieces * np.log(n), knots)
        yield fit
        as_white = n * np.log(fit.residuals.var() + 1e-3) + fit.penalty
        if as_white < least:
            least, seeds = as_white, knots
        n_pieces = -(-n_pieces * 3 // 2) if n_pieces < 64 else 3 * n_pieces
    if 0 < len(seeds) < 200:
        kinks = StudentScan(column[:, None], 2, shape="kink", time=time)
        knots = np.array(confirm_seeds(kinks, seeds.tolist(), 0.05), dtype=np.int64)
        if len(knots):
            yield _Fit(residuals(knots), _penalty(n, len(knots)) + np.log(n), knots)


def _penalty(n: int, counts: Ints | int) -> Floats:
    """The cost in BIC of changes at freely chosen places."""
    return 4.0 + counts * (2 * np.log(np.divide(n, counts)) + 5.0)
