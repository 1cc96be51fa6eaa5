"""A Pipeline of transformers and a monitor, fed as the rows arrive."""

from copy import copy, deepcopy
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import MetaEstimatorMixin, clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._core._common import Floats, Ints, public
from .._core._estimator import SeriesEstimator
from .._core._index import split_dates
from .._core._pipelines import final_step, require_kind
from ..monitor._base import BaseMonitor
from ..monitor._row import named_row
from ..monitor._stream import is_time
from ._live_steps import (
    check_row_wise,
    index_of,
    named_steps,
    transform_next,
    true_index,
)


@public()
class LivePipeline(MetaEstimatorMixin, SeriesEstimator):
    """Run transformers and a monitor on a stream, row by row or chunk by chunk.

    A Pipeline treats each call as a series of its own. This carries the lags of a
    `Prewhitener` and the phase of a `Deseasonalizer` from call to call, so that any
    chunking gives the alarms of the Pipeline's `predict` on the whole.

    Parameters
    ----------
    pipeline : Pipeline
        Transformers, then a monitor. Other transformers than those two must treat
        each row by itself, as `BoxCox`, `StandardScaler` and `PCA` do. A Pipeline
        that is already fitted needs no `fit`. It is copied, and never changed.

    Attributes
    ----------
    pipeline_ : Pipeline
        The fitted copy, whose last step holds the live stream.

    Notes
    -----
    Rows without an index are taken to follow the fitted ones. The values in `alarms`
    are those that reach the monitor.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skcp import LivePipeline, OnlineCUSUM, Prewhitener
    >>> from skcp.datasets import make_shifts
    >>> x, _ = make_shifts(1100, [1050], means=[0, 8], ar=0.7, random_state=0)
    >>> live = LivePipeline(make_pipeline(Prewhitener(), OnlineCUSUM())).fit(x[:1000])
    >>> [live.update(value) for value in x[1000:]].index(True)
    50
    """

    _parameter_constraints = {"pipeline": [Pipeline]}
    _wraps = "pipeline_"

    pipeline_: Pipeline
    # What each transformer carries to the next call, and the last label of a row.
    _carried: dict[str, Any]
    _last_label: Any
    # How `update` dresses a row for the first step: its dimensions and column labels.
    _ndim: int
    _labels: list[Any] | None

    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline = pipeline

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit a copy of the pipeline on reference rows, and start a new stream."""
        self._check_pipeline()
        fitted = clone(self.pipeline).fit(X, y)
        check_row_wise(named_steps(fitted)[:-1], X)
        values = split_dates(X)[0]
        labels = getattr(values, "columns", [X.name] if hasattr(X, "name") else None)
        self._start(fitted, np.ndim(X), labels)
        return self

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Continue the stream with a chunk. One that is refused leaves no trace."""
        self._adopt()
        self._feed(X, index_of(X))
        return self

    def update(self, x: Any, time: Any = None) -> bool:
        """Continue the stream with one row, and say whether it raises an alarm.

        Parameters
        ----------
        x : float, or sequence, dict or Series with a value per column
        time : optional
            The row's index label: it names the row in `alarms`, and gives its phase.
        """
        self._adopt()
        if isinstance(x, dict | pd.Series):
            time = named_row(x, time)[1]
        index = None if time is None else pd.Index([time], tupleize_cols=False)
        return self._feed(self._as_chunk(x, index), index)

    def reset(self) -> Self:
        """Start a new stream, forgetting the alarms and what was carried."""
        if hasattr(self, "pipeline_"):
            self._monitor.reset()
            self._carried, self._last_label = {}, None
        return self

    def predict(self, X: Any) -> Ints:
        """Run a fresh copy over `X`, and return 1 at each alarm, else 0."""
        monitor, rows = self._afresh(X)
        return monitor.predict(rows)

    def decision_function(self, X: Any) -> Floats:
        """Run a fresh copy over `X`, and return the statistic less the threshold."""
        monitor, rows = self._afresh(X)
        return monitor.decision_function(rows)

    def score(self, X: Any, y: Any = None) -> float:
        """Run a fresh copy over `X`, and return the monitor's `score`."""
        monitor, rows = self._afresh(X)
        return monitor.score(rows, y)

    def alarms(self, details: bool | None = None) -> pd.DataFrame:
        """The monitor's table of alarms, by default with its usual columns."""
        monitor = self._monitor
        return monitor.alarms() if details is None else monitor.alarms(details)

    def last_alarm(self) -> dict[str, Any] | None:
        """The details of the latest alarm; None if there is none."""
        return self._monitor.last_alarm()

    @property
    def alarms_(self) -> Ints:
        """The position of each alarm, counted from the live stream's first row."""
        return self._monitor.alarms_

    @property
    def change_points_(self) -> Ints:
        """For each alarm, the position at which its change is estimated to begin."""
        return self._monitor.change_points_

    @property
    def _monitor(self) -> BaseMonitor:
        check_is_fitted(self)
        return final_step(self.pipeline_)

    def _check_pipeline(self) -> None:
        self._validate_params()
        require_kind(self.pipeline, BaseMonitor, "LivePipeline")

    def _start(self, fitted: Pipeline, ndim: int, labels: Any) -> None:
        self.pipeline_, self._carried, self._last_label = fitted, {}, None
        self._ndim, self._labels = ndim, None if labels is None else list(labels)

    def _adopt(self) -> None:
        """Without `fit`, take the pipeline as it is, if its transformers are ready."""
        if hasattr(self, "pipeline_"):
            return
        self._check_pipeline()
        steps = named_steps(self.pipeline)
        for name, step in steps[:-1]:
            try:
                check_is_fitted(step)
            except NotFittedError:
                raise NotFittedError(
                    f"The step {name!r} of this LivePipeline is not fitted. Call fit "
                    "with reference rows first."
                ) from None
        fitted = deepcopy(self.pipeline)
        final_step(fitted).reset()
        self._start(fitted, 2, getattr(steps[0][1], "feature_names_in_", None))

    def _afresh(self, X: Any) -> tuple[BaseMonitor, Any]:
        twin = copy(self)
        twin._adopt()
        steps = named_steps(twin.pipeline_)[:-1]
        return twin._monitor, transform_next(steps, X, index_of(X), {})

    def _feed(self, X: Any, index: pd.Index | None) -> bool:
        monitor, carried = self._monitor, dict(self._carried)
        clock = index if _goes_on(index, self._last_label) else None
        rows = transform_next(named_steps(self.pipeline_)[:-1], X, clock, carried)
        series = monitor._read_like_fit(rows, allow_unobserved=True)
        sounds = monitor._feed(rows, true_index(series, index))
        self._carried = carried
        if index is not None:
            self._last_label = index[-1] if clock is not None else np.inf
        return sounds

    def _as_chunk(self, x: Any, index: pd.Index | None) -> Any:
        """One row, in the kind of container on which the first step was fitted."""
        labels = self._labels
        if isinstance(x, dict | pd.Series):
            row = dict(x.items())
            known = [label for label in labels or () if label in row]
            labels = [*(label for label in row if label not in known), *known]
            values = [row[label] for label in labels]
        elif np.ndim(x) > 1:
            raise ValueError("update takes one row. Pass a chunk to partial_fit.")
        else:
            values = list(x) if np.ndim(x) else [x]
        values = [np.nan if value is None else value for value in values]
        flat = self._ndim == 1 and len(values) == 1
        if self._labels is None or labels is None or len(labels) != len(values):
            return np.array(values if flat else [values])
        if flat:
            return pd.Series(values, index, name=labels[0])
        return pd.DataFrame([values], index, labels)


def _goes_on(index: pd.Index | None, last: Any) -> bool:
    """Whether `index` tells the time; numbers that start again only count rows."""
    if index is None or not len(index) or is_time(index[0]):
        return True
    numbers = index.dtype.kind in "iuf" and isinstance(last, int | float | np.number)
    return not numbers or bool(index[0] > last)
