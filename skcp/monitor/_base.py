"""The monitor contract."""

from math import isfinite
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Tags

from .._core._common import Floats, Ints, public
from .._core._input import Observations, read_input
from ..metrics._labels import labels_or_none
from ..metrics._monitoring import monitoring_score
from ..metrics._segmentation import segmentation_score, true_change_points
from ._gaps import stopped, usual_gaps
from ._live import LiveEstimator
from ._log import alarm_table, described, flags_of, logged
from ._stream import new_stream


@public("skcp.base")
class BaseMonitor(LiveEstimator):
    """Base class of the estimators that say whether a stream has just changed.

    A new monitor defines `learn` and `step`. It may have the parameters `warmup` and
    `relearn`.

    Parameters
    ----------
    arl0 : float
        The mean number of rows between false alarms, over all columns and sides.
    side : {"both", "upper", "lower"}
        The direction of the changes that alarm.
    warmup : int
        The observed rows taken as the reference without `fit`, and to relearn.
    relearn : bool
        Take a new reference after each alarm.

    Attributes
    ----------
    threshold_ : float
        The level at which the statistic alarms, once there is a reference.
    """

    threshold_: float

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the in-control state from reference rows, and start a new stream.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_columns)
            Rows that hold no change. Rows with a missing value are skipped.
        y : ignored

        Returns
        -------
        self
        """
        self._validate_params()
        series = self._read_reference(X)
        self._check_parameters(series.n_columns)
        self._check(series)
        seed = self._draw_seed()
        self._model = self._fit_model(series, seed) | {"gaps": usual_gaps(series)}
        self._commit(new_stream(self._model, series.names, seed))
        self._remember_columns(X, series)
        return self

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Continue the live stream with a chunk of rows.

        A chunk that is refused, or interrupted, leaves the stream as it was.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_columns)
            The next rows. A time index must not go back before the rows seen.
        y : ignored

        Returns
        -------
        self
        """
        self._feed(X, self._read_like_fit(X, allow_unobserved=True))
        return self

    def update(self, x: Any, time: Any = None) -> bool:
        """Continue the live stream with one row.

        Parameters
        ----------
        x : float, or sequence, dict or Series with a value per column
            The row. NaN or None skips it.
        time : optional
            The row's label in `alarms`. By default a date among the named values, the
            name of a Series, or else the row's position.

        Returns
        -------
        bool
            Whether this row raises an alarm.
        """
        bare, cells, step, packed, stream, _ = self._shortcut
        if time is None and type(x) in bare and isfinite(x):
            cells[0] = x
        elif self._load_row(x, time):
            bare, cells, step, packed, stream, _ = self._shortcut
        else:
            return self._update_slowly(x, time)
        position = stream["seen"]
        stream["seen"] = position + 1
        if not step(packed, position):
            return False
        return self._respond(position if time is None else time)

    def reset(self) -> Self:
        """Start a new stream against the fitted reference, forgetting the alarms.

        A monitor that was never fitted warms up again.
        """
        if self._stream is not None:
            names, seed = self._stream["names"], self._stream["seed"]
            self._commit(new_stream(self._model, names, seed))
        return self

    def predict(self, X: Any) -> Ints:
        """Run a fresh copy over `X`, and return 1 at each alarm, else 0."""
        return flags_of(self._replay(self._read_like_fit(X)))

    def fit_predict(self, X: Any, y: Any = None) -> Ints:
        """Take `X` as the reference, then look for alarms in `X` itself."""
        return self.fit(X).predict(X)

    def decision_function(self, X: Any) -> Floats:
        """Run a fresh copy over `X`, and return the statistic less the threshold.

        It is NaN at rows that are skipped or that serve as a reference.
        """
        series = self._read_like_fit(X)
        margins = np.full(series.n_rows, np.nan)
        self._replay(series, margins)
        return margins

    def score(self, X: Any, y: Any = None) -> float:
        """Judge the alarms of a fresh copy on `X`; higher is better.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_columns)
        y : array-like of shape (n_rows,), optional
            The true segment label of each row.

        Returns
        -------
        float
            With `y`, `skcp.metrics.monitoring_score`. Without,
            `skcp.metrics.segmentation_score` of the estimated changes.
        """
        series = self._read_like_fit(X)
        log = logged(self._replay(series))
        if labels_or_none(y) is None:
            return segmentation_score(series.table, log[:, 1])
        true_change_points(y, series.n_rows)
        return monitoring_score(y, log[:, 0], relearn=self.relearn)

    @property
    def alarms_(self) -> Ints:
        """The position of each alarm, counted from the live stream's first row."""
        return logged(self._started())[:, 0].copy()

    @property
    def change_points_(self) -> Ints:
        """For each alarm, the position at which its change is estimated to begin."""
        return logged(self._started())[:, 1].copy()

    @property
    def stopped_(self) -> dict[Any, int]:
        """The columns whose values have stopped, each with its first missing position.

        That takes 10 rows, and more than twice as many as any earlier gap had.
        """
        stream = self._started()
        gaps = stopped(stream["gaps"], stream["seen"])
        return {stream["names"][j]: gap["start"] for j, gap in gaps.items()}

    def alarms(self, details: bool = False) -> pd.DataFrame:
        """Describe each alarm of the live stream.

        Parameters
        ----------
        details : bool
            Add the ``column`` with the most evidence and its ``direction``; the
            ``kind``, which is "level", "spread" or "spike"; that column's ``value``;
            what was ``expected``; and the ``size`` of the difference, in standard
            deviations.

        Returns
        -------
        alarms : DataFrame
            A row per alarm: ``position``; ``time``, its index label;
            ``change_point``; ``columns``, a tuple of those that changed;
            and ``directions``, a tuple with "up" or "down" for each of them.
        """
        return alarm_table(self._started(), details)

    def last_alarm(self) -> dict[str, Any] | None:
        """The last row of ``alarms(details=True)`` as a dict; None if there is none."""
        stream = self._started()
        if not stream["n_alarms"]:
            return None
        fields = described(stream, stream["n_alarms"] - 1).items()
        return {k: v[0] if isinstance(v, list) else v.item() for k, v in fields}

    def _read_reference(self, X: Any) -> Observations:
        return read_input(X, own_gaps=self._own_gaps)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags
