"""Autoregressive prewhitening."""

from typing import Any

import numpy as np
import pandas as pd

from .._core._autoregression import best_order, partial_autocorrelations, predictors
from .._core._common import Floats, Ints, public
from .._core._index import warn_caller
from .._core._input import Observations
from .._core._scaling import standardize
from .._core._sklearn import COUNT, POSITIVE_COUNT
from ._base import SeriesTransformer
from ._baseline import find_baseline
from ._columns import REFERENCE, observed_columns, reference_table


@public()
class Prewhitener(SeriesTransformer):
    """Replace each value by the error of its autoregressive prediction.

    The errors are nearly independent, as most detectors assume. The coefficients are
    fitted about the series' level shifts and trend, which would otherwise pass for
    autocorrelation and be filtered away.

    Parameters
    ----------
    order : int, optional
        The number of earlier rows in the prediction. By default BIC chooses it for
        each column, from 1 to `max_order`.
    max_order : int, default=12
        It is lowered to a tenth of the rows in a short series.
    reference : int or slice, optional
        Learn only from a period with no change: a number of leading rows, or a slice
        of index labels (of positions for a bare array).

    Attributes
    ----------
    order_ : ndarray of shape (n_columns,)
    coef_ : ndarray of shape (n_columns, highest order)
        The coefficients, latest row first, padded with zeros.
    mean_ : ndarray of shape (n_columns,)
        Subtracted before filtering.

    Notes
    -----
    A shift of ``d`` becomes a lasting one of ``d * (1 - coef_.sum())``, led by a
    spike of up to ``d`` for `order` rows. Give the detector a ``min_size`` above the
    order, or it may report the end of a large spike as another change.

    The first rows are predicted from the few before them, and scaled so that they
    do not stand out. Rows on either side of a missing value count as neighbours.

    Each call of `transform` starts a series, and warns if it has too few rows to
    whiten. `LivePipeline` carries the earlier rows from call to call.

    Examples
    --------
    >>> from skcp import Prewhitener
    >>> from skcp.datasets import make_shifts
    >>> x, _ = make_shifts(2000, means=[0, 10], ar=0.6, random_state=0)
    >>> whitener = Prewhitener().fit(x)
    >>> whitener.coef_.round(1)
    array([[0.6]])
    >>> whitener.transform(x).shape
    (2000, 1)
    """

    _is_filter = True
    _parameter_constraints = {
        "order": [COUNT, None],
        "max_order": [POSITIVE_COUNT],
        "reference": REFERENCE,
    }

    order_: Ints
    coef_: Floats
    mean_: Floats
    _partial: list[Floats]

    def __init__(
        self,
        order: int | None = None,
        *,
        max_order: int = 12,
        reference: int | slice | None = None,
    ) -> None:
        self.order = order
        self.max_order = max_order
        self.reference = reference

    def inverse_transform(self, X: Any) -> Floats | pd.DataFrame:
        """Rebuild a series from its prediction errors, given from their first row."""
        series = self._read_new(X)
        table = np.full_like(series.table, np.nan)
        for j, (rows, errors) in enumerate(observed_columns(series.table)):
            table[rows, j] = _colour(errors, self._partial[j]) + self.mean_[j]
        return self._like(series, table)

    def _learn(self, series: Observations) -> dict[str, Any]:
        partials, means = [], []
        for rows, values in observed_columns(reference_table(series, self.reference)):
            partials.append(self._fit_column(standardize(values), rows))
            means.append(values[0] + (values - values[0]).mean())
        orders = np.array([len(partial) for partial in partials])
        coef = np.zeros((series.n_columns, orders.max()))
        for row, partial in zip(coef, partials, strict=True):
            row[: len(partial)] = predictors(partial)[-1]
        mean = np.array(means)
        return {"order_": orders, "coef_": coef, "mean_": mean, "_partial": partials}

    def _fit_column(self, z: Floats, rows: Ints) -> Floats:
        if self.reference is not None:
            return self._fit_noise(z)
        baseline = find_baseline(z, rows)
        noise = z - baseline.fitted(z, rows)
        if np.ptp(noise) < 1e-11:  # only rounding error is left
            return self._fit_noise(np.zeros_like(z))
        partial = self._fit_noise(noise)
        # Each fitted shift takes about (1 + rho) / n from the lag-1 correlation.
        lost = (len(baseline.starts) - 1) * (1 + partial[:1]) / len(z)
        partial[:1] += np.minimum(lost, (1 - partial[:1]) / 2)
        return partial

    def _fit_noise(self, noise: Floats) -> Floats:
        n = len(noise)
        if self.order is None:
            partial = partial_autocorrelations(noise, min(self.max_order, n // 10))
            # A weak correlation that BIC would drop still raises false alarms.
            return best_order(partial, n, least=min(len(partial), 1))
        if n <= 2 * self.order:
            raise ValueError(
                f"Prewhitener got {n} sample(s) to learn from, and order={self.order} "
                f"needs more than {2 * self.order}. Lower the order, or leave it None."
            )
        return partial_autocorrelations(noise, self.order)

    def _apply(self, series: Observations) -> Floats:
        order = self.coef_.shape[1]
        # The first `order` rows lack their lags, and must not be nearly all the rows.
        n_rows = np.count_nonzero(~np.isnan(series.table).all(axis=1))
        if 0 < n_rows < 1.5 * order:
            warn_caller(
                f"Prewhitener got {n_rows} row(s), too few to whiten at order "
                f"{order}: each call starts a new series, whose first rows are only "
                "shrunk. To feed a stream piece by piece, use LivePipeline."
            )
        return self._continue(series, None)[0]

    def _continue(
        self, series: Observations, carry: list[Floats] | None
    ) -> tuple[Floats, list[Floats]]:
        """Whiten a stream's next rows; `carry` holds each column's latest values."""
        table, latest = np.full_like(series.table, np.nan), []
        for j, (rows, values) in enumerate(observed_columns(series.table)):
            earlier, partial = carry[j] if carry else values[:0], self._partial[j]
            values = np.concatenate([earlier, values - self.mean_[j]])
            if rows.size:
                table[rows, j] = _whiten(values, partial)[len(earlier) :]
            latest.append(values[max(len(values) - len(partial), 0) :].copy())
        return table, latest


def _start_scales(partial: Floats) -> Floats:
    """Factors for the errors of the first rows, whose predictors are shorter.

    One factor gives such an error the same share of the level as later ones have,
    and another the same variance. The smaller makes it an outlier in neither sense.
    """
    same_level = np.cumprod((1 - partial)[::-1])[::-1]
    same_variance = np.sqrt(np.cumprod((1 - partial**2)[::-1])[::-1])
    return np.minimum(same_level, same_variance)


def _whiten(values: Floats, partial: Floats) -> Floats:
    orders = predictors(partial)
    # Lag by lag, so that a row's rounding does not depend on the rows in the call.
    errors = values.copy()
    for lag, weight in enumerate(orders[-1], 1):
        errors[lag:] -= weight * values[:-lag]
    for t, scale in enumerate(_start_scales(partial)[: len(values)]):
        errors[t] = scale * (values[t] - orders[t] @ values[:t][::-1])
    return errors


def _colour(errors: Floats, partial: Floats) -> Floats:
    from scipy.signal import lfilter, lfiltic  # slow to import

    orders, order = predictors(partial), len(partial)
    values = errors.copy()
    for t, scale in enumerate(_start_scales(partial)[: len(errors)]):
        values[t] = errors[t] / scale + orders[t] @ values[:t][::-1]
    if 0 < order < len(errors):
        denominator = np.append(1.0, -orders[-1])
        state = lfiltic([1.0], denominator, values[:order][::-1])
        values[order:] = lfilter([1.0], denominator, errors[order:], zi=state)[0]
    return values
