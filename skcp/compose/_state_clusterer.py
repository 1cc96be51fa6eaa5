"""States that recur: segments that are alike get the same number."""

from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._core._common import Floats, Ints, public
from .._core._input import Observations, read_input
from .._core._pipelines import require_kind
from .._core._sklearn import POSITIVE_COUNT, HasMethods, StrOptions
from ..preprocessing._base import SeriesTransformer
from ..segment._base import BaseSegmenter
from ..segment._details import times_at
from ..segment._pieces import Piece
from ..segment.shape._cycle import spike_limits
from ..segment.shape._segmenter import ShapeSegmenter, Waveforms
from ._state_distance import cluster, distances, summarise


@public()
class StateClusterer(SeriesTransformer):
    """Cut a signal into segments, and give those that are alike the same state.

    So walk, run, walk is 0, 1, 0, where a segmenter's labels are 0, 1, 2. Segments are
    compared by their channels' means and covariance, and by their wavelet covariance at
    each scale. A segment is seen whole, so states describe and do not forecast.

    Parameters
    ----------
    segmenter : segmenter, or Pipeline that ends in one, optional
        By default ``ShapeSegmenter()``. For the levels of a single column, pass
        ``AutoSegmenter()``.
    n_states : int or "auto", default="auto"
        The number of states; never more than there are segments. "auto" joins segments
        that are much more alike than neighbouring segments are.

    Attributes
    ----------
    states_ : ndarray of int64
        The state of each row. States are numbered in order of appearance.
    n_states_ : int
    change_points_ : ndarray of int64
        The first row of each new state.
    segmenter_ : estimator
        The fitted copy of `segmenter`.

    References
    ----------
    Cherian, Sra, Banerjee and Papanikolopoulos, "Jensen-Bregman LogDet divergence with
    application to efficient similarity search for covariance matrices".

    Examples
    --------
    >>> import numpy as np
    >>> from skcp import StateClusterer
    >>> x = np.sin(2 * np.pi * np.cumsum(1 / np.repeat([40, 15, 40], 600)))
    >>> x += np.random.default_rng(0).normal(0, 0.1, 1800)
    >>> clusterer = StateClusterer().fit(x)
    >>> clusterer.segments()[["state", "cycle"]].round()
       state  cycle
    0      0   40.0
    1      1   15.0
    2      0   40.0
    >>> clusterer.predict(x[700:1100])[:3]
    array([1, 1, 1])
    """

    _parameter_constraints = {
        "segmenter": [HasMethods(["fit", "predict"]), None],
        "n_states": [POSITIVE_COUNT, StrOptions({"auto"})],
    }

    _own_gaps = True
    _hands_on_dates = False

    states_: Ints
    n_states_: int
    change_points_: Ints
    segmenter_: Any
    #: The fitted rows, and for each channel its limits, centre and unit.
    _table: Floats
    _index: pd.Index | None
    _scaling: Floats
    #: The summary and the state of each fitted segment.
    _summaries: Floats
    _segment_states: Ints

    def __init__(
        self, segmenter: Any = None, n_states: int | Literal["auto"] = "auto"
    ) -> None:
        self.segmenter = segmenter
        self.n_states = n_states

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the segments of `X` and their states.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_columns)
            The signal, in time order. Each column may have its own gaps.
        y : ignored

        Returns
        -------
        self
        """
        self._validate_params()
        series = read_input(X, own_gaps=True)
        self.__dict__.update(self._learn(series))
        self._columns, self._date_column = series.columns, series.date_column
        self._remember_columns(X, series)
        return self

    def predict(self, X: Any) -> Ints:
        """Segment `X`, and give each row the fitted state most like its segment."""
        return self._states(self._read_new(X))

    def fit_predict(self, X: Any, y: Any = None) -> Ints:
        """Fit, and return the state of each row."""
        return self.fit(X).states_

    def segments(self, X: Any = None) -> pd.DataFrame:
        """Describe each stay in a state, for people or for a classifier.

        Parameters
        ----------
        X : array-like, optional
            New rows to segment. By default, the fitted rows.

        Returns
        -------
        DataFrame
            ``start``, ``stop`` (exclusive), ``time`` (the index label of the start) and
            ``state``. Then the features: each column's ``mean``, ``std`` and ``cycle``
            (in rows, NaN if none), and each pair's ``correlation``. With several
            columns these end in their names, as in ``mean_hip``.
        """
        check_is_fitted(self)
        if X is None:
            return describe_stays(self._fitted_series(), self.states_)
        series = self._read_new(X)
        return describe_stays(series, self._states(series))

    def _learn(self, series: Observations) -> dict[str, Any]:
        given = ShapeSegmenter() if self.segmenter is None else self.segmenter
        require_kind(given, BaseSegmenter, type(self).__name__)
        segmenter, X = clone(given), _frame(series, series.columns)
        starts = _starts(_labels(segmenter.fit(X), X))
        scaling = _scaling(series.table)
        pieces = _pieces(series, starts, scaling)
        # The coarsest details span an eighth of a typical segment.
        n_scales = (int(np.median([len(piece) for piece in pieces])) // 16).bit_length()
        summaries = np.array([summarise(piece, n_scales) for piece in pieces])
        halves = [
            [summarise(h, n_scales) for h in np.array_split(p, 2)] for p in pieces
        ]
        count = None if self.n_states == "auto" else int(self.n_states)
        own = cluster(summaries, np.array(halves), count)
        states = np.repeat(own, np.diff([*starts, series.n_rows]))
        return {
            "states_": states,
            "n_states_": int(own.max()) + 1,
            "change_points_": _starts(states)[1:],
            "segmenter_": segmenter,
            "_table": series.table,
            "_index": series.index,
            "_scaling": scaling,
            "_summaries": summaries,
            "_segment_states": own,
        }

    def _states(self, series: Observations) -> Ints:
        series.require_observed()
        starts = _starts(self.segmenter_.predict(_frame(series, self._columns)))
        n_scales = self._summaries.shape[1] - 1
        nearest = [
            distances(summarise(piece, n_scales), self._summaries).argmin()
            for piece in _pieces(series, starts, self._scaling)
        ]
        return np.repeat(
            self._segment_states[nearest], np.diff([*starts, series.n_rows])
        )

    def _apply(self, series: Observations) -> Floats:
        return np.eye(self.n_states_)[self._states(series)]

    def _value_names(self, input_features: Any = None) -> np.ndarray:
        super()._value_names(input_features)  # checks the names
        return np.array([f"state_{k}" for k in range(self.n_states_)], dtype=object)

    def _fitted_series(self) -> Observations:
        return Observations(self._table, self._index, self._columns, own_gaps=True)


def describe_stays(series: Observations, states: Ints) -> pd.DataFrame:
    """The table of `StateClusterer.segments`."""
    starts, names = _starts(states), series.names
    stops = np.append(starts[1:], len(states))
    features = []
    for start, stop in zip(starts, stops, strict=True):
        piece = Piece(series.table[start:stop], np.arange(start, stop))
        own = Waveforms().describe(piece, names)
        matrix = pd.DataFrame(piece.values).corr().to_numpy()
        for i, j in zip(*np.triu_indices(len(names), 1), strict=True):
            own[f"correlation_{names[i]}_{names[j]}"] = matrix[i, j]
        features.append(own)
    table = {"start": starts, "stop": stops, "time": times_at(series, starts)}
    return pd.DataFrame(table | {"state": states[starts]}).join(pd.DataFrame(features))


def _frame(series: Observations, columns: Any) -> pd.DataFrame:
    return pd.DataFrame(series.table, series.index, columns, copy=False)


def _labels(fitted: Any, X: pd.DataFrame) -> Ints:
    return fitted.labels_ if isinstance(fitted, BaseSegmenter) else fitted.predict(X)


def _starts(labels: Ints) -> Ints:
    return np.flatnonzero(np.diff(labels, prepend=-1)).astype(np.int64)


def _scaling(table: Floats) -> Floats:
    """Each channel's limits for spikes, mean and spread; NaN if it is constant."""
    scaling = np.full((4, table.shape[1]), np.nan)
    for j, x in enumerate(table.T):
        if len(x := x[~np.isnan(x)]) and (reach := np.ptp(x)):
            limits = spike_limits(x)
            x = np.clip(x, *limits)
            scaling[:, j] = *limits, x.mean(), reach * ((x - x[0]) / reach).std()
    return scaling


def _pieces(series: Observations, starts: Ints, scaling: Floats) -> list[Floats]:
    """The observed rows of each segment, in the fitted unit."""
    low, high, centre, unit = scaling
    values = (np.clip(series.values, low, high) - centre) / unit
    return np.split(values, series.from_caller(starts[1:]))
