"""Abrupt or gradual changes in autocorrelated data, by the largest t-value."""

from numbers import Integral
from typing import Any

import numpy as np

from ..._core._common import Floats, public
from ..._core._input import Observations, read_input
from ..._core._scaling import constant_columns, standardize
from ..._core._sklearn import POSITIVE, POSITIVE_COUNT, Interval, StrOptions
from .._base import Segmentation
from .._pieces import LevelPieces, Piece, Pieces
from ._dependence import Noise, check_order, estimate_factor, separate_noise
from ._driver import find_changes
from ._merging import steps_p_value
from ._ramps import RampPieces, find_ramps
from ._scanning import ScanSegmenter
from ._scans import StudentScan

_SHORTEST_REFERENCE = 10


@public()
class MaxTSegmenter(ScanSegmenter):
    """Find abrupt or gradual changes in the mean of an autocorrelated series.

    The statistic is the largest t-value, over all positions, of a step or of a ramp
    that starts from a constant level. Its critical value is that for independent
    normal noise times the square root of the long-run variance factor, which is
    1 + 2 * (the sum of the autocorrelations).

    Parameters
    ----------
    shape : {"abrupt", "gradual"}, default="abrupt"
        Steps in the mean, or changes in the slope of a continuous broken line. A
        trend from the first row on is a gradual change near the start.
    alpha : float, default=0.05
        The chance of reporting any change in a series that has none, for nearly
        normal noise.
    long_run_factor : {"ar", "bartlett", "arma"} or float, default="ar"
        The factor (1 for independent rows), or how to estimate it: from an
        autoregression, from weighted autocorrelations, or from an ARMA model. An
        estimate is at least 1.
    order : int or (int, int), optional
        For "ar" the order, by default chosen by BIC. For "bartlett" the lag at which
        the weights reach zero, by default chosen from the data. For "arma" the pair
        (p, q), by default (1, 1).
    reference : int or array-like, optional
        Data without a change, from which to estimate the factor: a number of leading
        rows, which are then not tested, or a separate series. By default the factor
        comes from the tested series, less any changes that are evident in it.
    max_changes, min_size

    Attributes
    ----------
    change_points_, labels_, statistic_, critical_value_, p_value_
    profile_ : ndarray of shape (n_rows,)
        The absolute t-value for one change at each position; NaN where no change can
        lie. For several columns it is the sum of their likelihood ratios, each
        corrected by its factor.
    long_run_factor_ : ndarray of shape (n_columns,)
        The factor that was used.

    References
    ----------
    Jarušková, "Change-point detection for dependent data and application to
    hydrology".

    Examples
    --------
    >>> from skcp import MaxTSegmenter
    >>> from skcp.datasets import load_nile, make_trend_changes
    >>> model = MaxTSegmenter().fit(load_nile())
    >>> model.change_points_, round(model.statistic_, 2)
    (array([28]), 8.71)

    For gradual changes ``before`` and ``after`` are slopes per row.

    >>> x, _ = make_trend_changes(200, [120], slopes=[0, 0.1], random_state=0)
    >>> changes = MaxTSegmenter("gradual").fit(x).changes()
    >>> changes[["before", "after"]].round(1)
       before  after
    0     0.0    0.1
    """

    _parameter_constraints = {
        **ScanSegmenter._parameter_constraints,
        "shape": [StrOptions({"abrupt", "gradual"})],
        "long_run_factor": [StrOptions({"ar", "bartlett", "arma"}), POSITIVE],
        "order": [POSITIVE_COUNT, tuple, list, None],
        "reference": [
            Interval(Integral, _SHORTEST_REFERENCE, None, closed="left"),
            "array-like",
            None,
        ],
    }

    long_run_factor_: Floats
    _flat_start: bool

    def __init__(
        self,
        shape: str = "abrupt",
        *,
        alpha: float = 0.05,
        long_run_factor: str | float = "ar",
        order: int | tuple[int, int] | None = None,
        reference: Any = None,
        max_changes: int | None = None,
        min_size: int = 1,
    ) -> None:
        self.shape = shape
        self.alpha = alpha
        self.long_run_factor = long_run_factor
        self.order = order
        self.reference = reference
        self.max_changes = max_changes
        self.min_size = min_size

    def _check(self, series: Observations) -> None:
        if isinstance(self.long_run_factor, str):
            check_order(self.long_run_factor, self.order)
        self._split_reference(series)

    def _unsplit(self, series: Observations) -> Segmentation:
        result = super()._unsplit(series)
        result.attributes["long_run_factor_"] = self._given_factors(series)
        result.attributes["_flat_start"] = True
        return result

    def _given_factors(self, series: Observations) -> Floats:
        """The factor of each column, or 1 where it is yet to be estimated."""
        factor = 1.0 if isinstance(self.long_run_factor, str) else self.long_run_factor
        return np.full(series.n_columns, float(factor))

    def _search(self, series: Observations, seed: int) -> Segmentation:
        reference, skipped = self._split_reference(series)
        values, time = series.values[skipped:], series.rows[skipped:].astype(np.float64)
        varies = ~constant_columns(values)
        if len(values) < max(2 * self.min_size, 3) or not varies.any():
            return self._unsplit(series)
        values, gradual = values.compress(varies, axis=1), self.shape == "gradual"

        if reference is None:
            noise = separate_noise(values, time if gradual else None)
        else:
            noise = Noise(standardize(reference.compress(varies, axis=1)))
        all_factors = self._given_factors(series)
        if isinstance(self.long_run_factor, str):
            all_factors[varies] = [
                max(estimate_factor(column, self.long_run_factor, self.order), 1.0)
                for column in noise.residuals.T
            ]
        factors = all_factors[varies]
        settings = values, self.min_size, factors, noise.slow_part(factors)

        if gradual:
            scan = StudentScan(*settings, "gradual", time)
            kinks = StudentScan(*settings, "kink", time)
            found, flat = find_ramps(
                scan, kinks, self.alpha, self.max_changes, noise.breaks
            )
        else:
            scan, flat, seeds = StudentScan(*settings), True, noise.breaks.tolist()
            joint = steps_p_value(scan.values, noise.breaks, factors)
            found = find_changes(scan, self.alpha, self.max_changes, seeds, joint)
        return self._report(
            series, scan, found, skipped, long_run_factor_=all_factors, _flat_start=flat
        )

    def _split_reference(self, series: Observations) -> tuple[Floats | None, int]:
        """The reference values, and how many observed rows they take from `series`."""
        if self.reference is None:
            return None, 0
        if isinstance(self.reference, Integral):
            if int(self.reference) >= series.n_rows:
                raise ValueError(
                    f"reference={self.reference} leaves none of the {series.n_rows} "
                    "rows of X to test. Lower it, or pass the reference as an array."
                )
            skipped = int(np.searchsorted(series.rows, int(self.reference)))
            values = series.values[:skipped]
        else:
            try:
                values, skipped = read_input(self.reference).values, 0
            except ValueError as error:
                raise ValueError(f"The reference is not usable: {error}") from error
        if len(values) < _SHORTEST_REFERENCE or values.shape[1] != series.n_columns:
            raise ValueError(
                f"The reference has {len(values)} observed rows and {values.shape[1]} "
                f"columns. Give it at least {_SHORTEST_REFERENCE} rows, and the "
                f"{series.n_columns} columns of X."
            )
        return values, skipped

    def _change_columns(self, level: float) -> dict[str, Any]:
        columns = super()._change_columns(level)
        if isinstance(self.reference, Integral):  # those rows hold no change
            columns["lower"] = np.maximum(columns["lower"], int(self.reference))
        return columns

    def _pieces(self) -> Pieces:
        if self.shape == "abrupt":
            return LevelPieces()
        series = self._fitted_series()
        positions = series.from_caller(self.change_points_)
        return RampPieces(
            Piece(series.values, series.rows), positions, self._flat_start
        )
