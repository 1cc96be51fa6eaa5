"""Features that describe the regime of each row."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._core._common import Floats, Ints, public
from .._core._estimator import DefaultDetectorMixin
from .._core._index import TIME_KINDS, counts_from_zero
from .._core._input import Observations
from .._core._pipelines import final_step
from .._core._sklearn import HasMethods
from ..monitor._base import BaseMonitor
from ..monitor.cusum._monitor import OnlineCUSUM
from ..preprocessing._base import SeriesTransformer
from ..segment._base import BaseSegmenter


@public()
class SegmentFeatures(DefaultDetectorMixin, SeriesTransformer):
    """Describe each row's regime. With a segmenter, the features look ahead.

    A segmenter sees the whole series, so its features suit description and never
    forecasting. With a monitor, the default, they are causal: the features of a row
    depend on that row and earlier ones alone. A new regime then starts at an alarm,
    and its age, mean and spread count from where the change is estimated to have begun.

    The columns are ``regime`` (0, 1, 2, ...), ``age`` (rows since the regime began),
    ``mean`` and ``std`` (0 for a single row). With several input columns the last two
    end in each column's name. A row with a missing value adds nothing to them.

    Rows whose index shows that they follow the fitted rows, or lie among them, continue
    from those. Any other input is a series of its own, and a monitor takes its
    reference from the first rows. So pass a bare array together with its history.

    Parameters
    ----------
    detector : monitor, segmenter, or Pipeline that ends in a segmenter, optional
        By default ``OnlineCUSUM(relearn=True)``. Give another monitor ``relearn=True``
        too, or it compares every regime with the first.

    Attributes
    ----------
    detector_ : estimator
        A copy of `detector`: a fitted segmenter, or a monitor that has seen no row.

    Examples
    --------
    >>> import pandas as pd
    >>> from skcp import SegmentFeatures
    >>> from skcp.datasets import make_shifts
    >>> x, _ = make_shifts(300, [200], means=[10, 20], random_state=0)
    >>> features = SegmentFeatures().fit_transform(pd.Series(x))
    >>> features.loc[[199, 299], ["regime", "mean"]].round()
         regime  mean
    199     0.0  10.0
    299     1.0  20.0
    """

    _parameter_constraints = {"detector": [HasMethods(["fit", "predict"]), None]}

    _hands_on_dates = False

    detector_: Any
    #: The fitted table and its index, if that can show which rows follow it.
    _history: tuple[Floats, pd.Index] | None = None

    def __init__(self, detector: Any = None) -> None:
        self.detector = detector

    def _default_detector(self) -> Any:
        return OnlineCUSUM(relearn=True)

    def _value_names(self, input_features: Any = None) -> np.ndarray:
        names = super()._value_names(input_features)
        endings = [""] if len(names) == 1 else [f"_{name}" for name in names]
        moments = [kind + ending for kind in ("mean", "std") for ending in endings]
        return np.array(["regime", "age", *moments], dtype=object)

    def _learn(self, series: Observations) -> dict[str, Any]:
        history = (series.table, series.index) if _tells_order(series.index) else None
        return {"detector_": self._prepare_detector(series), "_history": history}

    def _prepare_detector(self, series: Observations) -> Any:
        given = self._detector()
        detector = clone(given)
        if isinstance(final_step(detector), BaseSegmenter):
            return detector.fit(_as_input(series, series.columns))
        if not isinstance(detector, BaseMonitor):
            raise TypeError(
                "detector must be an skcp monitor, a segmenter, or a Pipeline that "
                f"ends in a segmenter, but got {given!r}."
            )
        # A reference learnt from all of X would leak its later rows into the earlier.
        detector._validate_params()
        if "random_state" in detector.get_params():
            detector.set_params(random_state=detector._draw_seed())
        return detector

    def _apply(self, series: Observations) -> Floats:
        return self._describe(self._with_history(series))[-series.n_rows :]

    def _with_history(self, series: Observations) -> Observations:
        """`series` behind the fitted rows that come before it."""
        if self._history is None or not _tells_order(series.index):
            return series
        table, index = self._history
        count = _rows_before(series, table, index)
        if not count:
            return series
        later: pd.Index = series.index
        if getattr(index, "tz", None) is not None:
            later = later.tz_convert(index.tz)
        joined = np.concatenate([table[:count], series.table])
        return Observations(joined, index[:count].append(later), series.columns)

    def _describe(self, series: Observations) -> Floats:
        causal = isinstance(self.detector_, BaseMonitor)
        known, began = self._regimes(series)
        features = np.empty((series.n_rows, 2 + 2 * series.n_columns))
        for number, (first, stop) in enumerate(pairwise([*known, series.n_rows])):
            start = began[number]
            moments = _running_moments(series.table[start:stop])
            features[first:stop, 0] = number
            features[first:stop, 1] = np.arange(first, stop) - start
            features[first:stop, 2:] = (
                moments[first - start :] if causal else moments[-1]
            )
        return features

    def _regimes(self, series: Observations) -> tuple[Ints, Ints]:
        """For each regime, the row from which it is known, and the row it began at."""
        X = _as_input(series, self._columns)
        if isinstance(self.detector_, BaseMonitor):
            monitor = clone(self.detector_).partial_fit(X)
            return np.append(0, monitor.alarms_), np.append(0, monitor.change_points_)
        starts = np.flatnonzero(np.diff(self.detector_.predict(X), prepend=-1))
        return starts, starts


def _tells_order(index: pd.Index | None) -> bool:
    if index is None or not index.is_monotonic_increasing:
        return False
    return index.dtype.kind in "iuf" or index.inferred_type in TIME_KINDS


def _rows_before(series: Observations, table: Floats, index: pd.Index) -> int:
    """How many of the fitted rows `series` continues; 0 for a series of its own."""
    labels: pd.Index = series.index
    if counts_from_zero(labels):
        return 0
    try:
        count = int((index < labels[0]).sum())
    except (TypeError, ValueError):
        return 0  # times of another kind
    if count == len(index) or index[count] != labels[0]:
        return count
    fitted, given = ~index.duplicated(), ~labels.duplicated()
    fitted, given = fitted & index.isin(labels), given & labels.isin(index)
    if np.array_equal(table[fitted], series.table[given], equal_nan=True):
        return count
    # Other values at a fitted time are another series, unless times repeat.
    return len(index) if index[-1] == labels[0] and not index.is_unique else 0


def _as_input(series: Observations, columns: Any) -> pd.DataFrame:
    return pd.DataFrame(series.table, series.index, columns, copy=False)


def _running_moments(table: Floats) -> Floats:
    """The means, then the standard deviations, of the observed rows up to each row."""
    observed = ~np.isnan(table).any(axis=1)
    values = table[observed]
    # Welford's recurrence on shifted values keeps its digits under a large offset.
    shifted = values - values[:1]
    count = np.arange(1.0, len(values) + 1)[:, None]
    mean = np.cumsum(shifted, axis=0) / count
    squares = np.cumsum(
        (shifted - mean) ** 2 * count / np.maximum(count - 1, 1), axis=0
    )
    std = np.sqrt(squares / np.maximum(count - 1, 1))
    unknown = np.full((1, 2 * table.shape[1]), np.nan)
    moments = np.vstack([unknown, np.hstack([values[:1] + mean, std])])
    return moments[np.cumsum(observed)]
