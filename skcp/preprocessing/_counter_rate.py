"""The rate of a running total that may restart."""

from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Floats, public
from .._core._input import Observations
from .._core._timeline import Timeline, elapsed, index_kind, learn_timeline
from ._base import SeriesTransformer
from ._columns import observed_columns

# A symmetric random walk rises this often in a row once in a million tries.
_LEAST_RISES = 20
# A daily total that is read every four hours rises five times for each restart.
_RISES_PER_RESTART = 5


@public()
class CounterRate(SeriesTransformer):
    """Turn a running total, such as bytes sent or a meter's reading, into its rate.

    The rate is the increase since the previous reading, over the steps between the
    two. A step is the usual distance between the rows of the fitted index, or else a
    row, so late and absent readings make no spike.

    Any fall is a restart. How much was counted before it is unknown, so that row's
    rate is missing, as is the first row's. The detectors skip missing rows.

    Notes
    -----
    Each call of `transform` starts a series. `LivePipeline` carries the previous
    reading from call to call.

    Examples
    --------
    >>> from skcp import CounterRate
    >>> CounterRate().fit_transform([10, 15, 21, 2, 7, None, 19]).ravel()
    array([nan,  5.,  6., nan,  5., nan,  6.])
    """

    _timeline: Timeline | None

    def _learn(self, series: Observations) -> dict[str, Any]:
        return {"_timeline": learn_timeline(_in_true_time(series.index))}

    def _apply(self, series: Observations) -> Floats:
        return self._continue(series, None)[0]

    def _continue(self, series: Observations, carry: Any) -> tuple[Floats, Any]:
        """The rates of a stream's next rows.

        `carry` holds the last row's time, and each column's latest time and reading.
        """
        now, latest = carry or (-1.0, np.full((series.n_columns, 2), np.nan))
        time, latest = self._times(series, now), latest.copy()
        rates = np.full_like(series.table, np.nan)
        for j, (rows, readings) in enumerate(observed_columns(series.table)):
            steps = np.diff(time[rows], prepend=latest[j, 0])
            increase = np.diff(readings, prepend=latest[j, 1])
            known = (increase >= 0) & (steps > 0)
            rates[rows[known], j] = increase[known] / steps[known]
            if rows.size:
                latest[j] = time[rows[-1]], readings[-1]
        return rates, (time[-1], latest)

    def _times(self, series: Observations, now: float) -> Floats:
        timeline, index = self._timeline, _in_true_time(series.index)
        if timeline is None or index is None or index_kind(index) != timeline["kind"]:
            return np.arange(series.n_rows, dtype=np.float64) + (now + 1)
        return elapsed(timeline, index)


def looks_like_counter(values: Floats) -> bool:
    """Whether a column never falls but to restart, that is to under half its value."""
    values = values[~np.isnan(values)]
    before, after = values[:-1], values[1:]
    falls, n_rises = after < before, np.count_nonzero(after > before)
    enough = n_rises >= max(_LEAST_RISES, _RISES_PER_RESTART * falls.sum())
    restarts = (after[falls] < before[falls] / 2).all()
    return bool(enough and restarts and values.min() >= 0)


def _in_true_time(index: pd.Index | None) -> pd.Index | None:
    """`index` without summer time: a counter runs on while the clocks are changed."""
    zoned = isinstance(index, pd.DatetimeIndex) and index.tz is not None
    return index.tz_convert("UTC") if zoned and index is not None else index
