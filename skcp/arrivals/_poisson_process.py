"""A Poisson process whose rate is constant between detected changes."""

from datetime import date, timedelta
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from scipy.special import gammaincinv
from sklearn.base import clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._core._common import Floats, Ints, generator, public
from .._core._estimator import DefaultDetectorMixin, SeriesEstimator
from .._core._parameters import validated
from .._core._sklearn import COUNT, FINITE, HasMethods, StrOptions
from ..segment.published._exp_lrt import ExpLRTSegmenter
from ._input import Arrivals, TimeAxis, read_arrivals
from ._rescaling import RescalingResult, exponential_test

_TIME = [FINITE, str, date, timedelta, np.datetime64, np.timedelta64, None]
_SECONDS = {"ms": 0.001, "s": 1, "min": 60, "h": 3600, "D": 86_400, "W": 604_800}


@public()
class PiecewisePoissonProcess(DefaultDetectorMixin, SeriesEstimator):
    """A model of arrivals whose rate is constant between changes, for simulation.

    Outside the fitted window, the first and the last rate go on.

    Parameters
    ----------
    detector : segmenter, optional
        Finds the changes in the gaps between arrivals. By default `ExpLRTSegmenter`.
    input : {"auto", "times", "gaps"}, default="auto"
        "auto" takes dates, and eight or more rising numbers, as arrival times, and
        numbers in no order as gaps. In doubt it raises an error. A frame's one date
        column holds the arrival times, unless its steps are regular or this is "gaps".
    start, end : number, date or duration, optional
        When observation began and ended. By default gaps begin at 0, times begin
        with the first arrival (which is then not counted), and both end with the last.
    unit : {"ms", "s", "min", "h", "D", "W"}, default="s"
        Rates of dates and durations are per this unit. Numbers keep their own.

    Attributes
    ----------
    rates_ : ndarray of shape (n_segments,)
    edges_ : ndarray or pandas Index of shape (n_segments + 1,)
        The start, the time of each change, and the end, in the kind of time given.
    change_points_ : ndarray of int64
        The row of the first arrival in each new segment.
    input_ : {"times", "gaps"}
        How `X` was read.
    detector_ : segmenter
        Fitted on the gaps; `diagnose` takes it.

    References
    ----------
    Shams, Ajorlou and Yang, "Modeling clustered non-stationary Poisson processes for
    stochastic simulation inputs".

    Examples
    --------
    >>> from skcp import PiecewisePoissonProcess
    >>> from skcp.datasets import make_rate_changes
    >>> gaps, _ = make_rate_changes(200, [100], means=[1, 6], random_state=0)
    >>> process = PiecewisePoissonProcess().fit(gaps)
    >>> process.rates().round(2)
        start     end    n  rate  lower  upper
    0    0.00  118.06  100  0.85   0.69   1.02
    1  118.06  764.70  100  0.15   0.13   0.19
    >>> process.sample(500, random_state=0).shape
    (500,)
    """

    _parameter_constraints = {
        "detector": [HasMethods(["fit_predict"]), None],
        "input": [StrOptions({"auto", "times", "gaps"})],
        "start": _TIME,
        "end": _TIME,
        "unit": [StrOptions(set(_SECONDS))],
    }

    rates_: Floats
    edges_: Any
    change_points_: Ints
    input_: str
    detector_: Any

    def __init__(
        self,
        detector: Any = None,
        *,
        input: str = "auto",
        start: Any = None,
        end: Any = None,
        unit: str = "s",
    ) -> None:
        self.detector = detector
        self.input = input
        self.start = start
        self.end = end
        self.unit = unit

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the changes and the rates. `X` is one column of times or gaps."""
        self._validate_params()
        arrivals, end = self._read(X)
        times = arrivals.times
        if not len(times) or times[-1] == 0:
            raise ValueError(
                "The arrivals span no time (1 sample, or all at one instant). Pass "
                "more of them, or an earlier start."
            )
        detector = clone(self._detector())
        gaps = np.diff(times, prepend=0.0)
        labels = detector.fit_predict(pd.Series(gaps, arrivals.axis.to_times(times)))
        splits = _lasting(np.flatnonzero(np.diff(labels)) + 1, times)

        self._edges = np.concatenate([[0.0], times[splits - 1], [end]])
        self._counts = np.diff([0, *splits, len(times)])
        self._times, self._axis_fields = times, tuple(arrivals.axis)
        self.rates_ = self._counts / np.diff(self._edges)
        self.edges_ = arrivals.axis.to_times(self._edges)
        self.change_points_ = arrivals.rows[splits]
        self.input_, self.detector_ = arrivals.kind, detector
        return self

    @validated()
    def rates(self, level: float = 0.95) -> pd.DataFrame:
        """A row per segment: ``start``, ``end``, ``n``, ``rate``, ``lower``, ``upper``.

        The confidence interval for the rate is exact if the changes are right.
        """
        check_is_fitted(self)
        counts, lengths = self._counts, np.diff(self._edges)
        # Where the clock ended a segment, one more arrival may have been about due.
        due = self._edges[1:] > self._times[-1]
        table = {"start": self.edges_[:-1], "end": self.edges_[1:], "n": counts}
        table["rate"] = self.rates_
        table["lower"] = gammaincinv(counts, (1 - level) / 2) / lengths
        table["upper"] = gammaincinv(counts + due, (1 + level) / 2) / lengths
        return pd.DataFrame(table)

    def intensity(self, times: Any) -> Floats:
        """The rate at each of `times`; at a change, the earlier one."""
        return self._rate_at(self._axis().to_numbers(times))

    def cumulative_intensity(self, times: Any) -> Floats:
        """The expected number of arrivals from the start to each of `times`."""
        return self._expected_by(self._axis().to_numbers(times))

    def score(self, X: Any, y: Any = None) -> float:
        """The log-likelihood of the arrivals `X`, over their window as in `fit`."""
        begin, times, end = self._read_new(X)
        exposure = np.diff(self._expected_by(np.array([begin, end])))[0]
        return float(np.log(self._rate_at(times)).sum() - exposure)

    def goodness_of_fit(self, X: Any = None) -> RescalingResult:
        """Test whether arrivals come from this process, by rescaling time.

        On the scale of the cumulative intensity, their gaps are unit exponential.

        Parameters
        ----------
        X : array-like, optional
            Other arrivals than the fitted ones. The test takes the rates as true, so
            fit on many more arrivals than these. By default the fitted arrivals are
            tested, allowing for the estimated rates.

        Returns
        -------
        RescalingResult
            ``statistic`` (Kolmogorov and Smirnov's), ``pvalue`` and ``gaps``.
        """
        check_is_fitted(self)
        begin, times = (0.0, self._times) if X is None else self._read_new(X)[:2]
        gaps = np.diff(self._expected_by(np.append(begin, times)))
        return exponential_test(gaps, fitted=X is None)

    @validated(n_arrivals=[COUNT, None])
    def sample(
        self,
        n_arrivals: int | None = None,
        *,
        switch: Literal["time", "count"] = "time",
        random_state: Any = None,
    ) -> Any:
        """Simulate arrival times from the start on.

        Parameters
        ----------
        n_arrivals : int, optional
            By default, as many as arrive until the end of the fitted window.
        switch : {"time", "count"}, default="time"
            Change the rate at the fitted times, or after the fitted numbers of
            arrivals. "count" gives as many arrivals as were fitted by default.
        random_state

        Returns
        -------
        ndarray or pandas Index
            Times of the kind in `edges_`, also after a fit on gaps.
        """
        axis, rng = self._axis(), generator(random_state)
        passed = np.cumsum([0, *self._counts])
        n = passed[-1] if n_arrivals is None else n_arrivals
        if switch == "count":
            rates = self.rates_[np.searchsorted(passed[1:-1], np.arange(n), "right")]
            return axis.to_times(np.cumsum(rng.exponential(1 / rates)))
        if n_arrivals is None:
            clock = np.sort(rng.uniform(0, n, rng.poisson(n)))
        else:
            clock = np.cumsum(rng.exponential(size=n))
        return axis.to_times(_broken_line(clock, passed, self._edges))

    def _default_detector(self) -> Any:
        return ExpLRTSegmenter()

    def _axis(self) -> TimeAxis:
        check_is_fitted(self)
        return TimeAxis(*self._axis_fields)

    def _read(self, X: Any, start_of_gaps: Any = None) -> tuple[Arrivals, float]:
        unit = pd.Timedelta(seconds=_SECONDS[self.unit])
        arrivals = read_arrivals(X, self.input, self.start, unit)
        if arrivals.kind == "gaps" and start_of_gaps is not None:
            arrivals = arrivals._replace(axis=TimeAxis(start_of_gaps, unit))
        last = float(arrivals.times.max(initial=0.0))
        end = last if self.end is None else arrivals.axis.to_numbers([self.end])[0]
        if not end >= last * (1 - 1e-12):
            raise ValueError(f"end={self.end!r} is before the last arrival. Raise it.")
        return arrivals, max(float(end), last)

    def _read_new(self, X: Any) -> tuple[float, Floats, float]:
        """The start, the arrivals and the end of `X`, on the fitted clock."""
        axis = self._axis()
        arrivals, end = self._read(X, start_of_gaps=axis.origin)
        begin = float(axis.to_numbers([arrivals.axis.origin])[0])
        return begin, begin + arrivals.times, begin + end

    def _rate_at(self, times: Floats) -> Floats:
        # An arrival that ends a segment stays in it, in spite of rounding.
        segment = np.searchsorted(self._edges[1:-1] * (1 + 1e-12), times)
        return np.where(np.isnan(times), np.nan, self.rates_[segment])[()]

    def _expected_by(self, times: Floats) -> Floats:
        return _broken_line(times, self._edges, np.cumsum([0, *self._counts]))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array, tags.input_tags.two_d_array = True, False
        return tags


def _lasting(splits: Ints, times: Floats) -> Ints:
    """Join segments of simultaneous arrivals, which have no rate, to a neighbour."""
    edges = times[splits - 1]
    # Of the splits at one instant, the last keeps them with the arrival before.
    return splits[(edges > 0) & (edges < np.append(edges[1:], times[-1]))]


def _broken_line(x: Floats, knots: np.ndarray, heights: np.ndarray) -> Floats:
    """Interpolate, and continue the first and last piece beyond the knots."""
    piece = np.searchsorted(knots[1:-1], x)
    slopes = np.diff(heights) / np.diff(knots)
    return heights[piece] + slopes[piece] * (x - knots[piece])
