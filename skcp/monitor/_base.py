"""The monitor contract."""

from copy import copy
from dataclasses import replace
from math import isfinite
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from .._core._common import Floats, Ints, public
from .._core._input import Observations, read_input
from ..metrics._labels import labels_or_none
from ..metrics._monitoring import monitoring_score
from ..metrics._segmentation import segmentation_score, true_change_points
from ._engine import StreamEstimator
from ._log import alarm_table, described, details_of, flags_of, logged
from ._row import NO_SHORTCUT, Shortcut, as_chunk, named_row, plain_values, shortcut
from ._stream import (
    Model,
    Stream,
    check_follows,
    draft_of,
    new_stream,
    note_time,
    own_copy,
)


@public("skcp.base")
class BaseMonitor(StreamEstimator):
    """Base class of the estimators that say whether a stream has just changed.

    Attributes
    ----------
    threshold_ : float
        The level at which the statistic alarms, once there is a reference.
    """

    _model: Model | None = None
    _stream: Stream | None = None
    # Built on demand by `update`, and never pickled.
    _shortcut: Shortcut = NO_SHORTCUT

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
        series = read_input(X, own_gaps=self._own_gaps)
        self._check_parameters(series.n_columns)
        self._check(series)
        seed = self._draw_seed()
        self._model = self._fit_model(series, seed)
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
        DataFrame
            A row per alarm: ``position``; ``time``, its index label;
            ``change_point``; ``columns``, a tuple of those that passed the threshold;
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

    def _started(self) -> Stream:
        if self._stream is None:
            raise NotFittedError(
                f"This {type(self).__name__} has no live stream yet. Call fit, "
                "partial_fit or update first."
            )
        return self._stream

    def _fresh_stream(self, series: Observations) -> Stream:
        self._validate_params()
        self._check_parameters(series.n_columns)
        seed = self._draw_seed() if self._stream is None else self._stream["seed"]
        return new_stream(self._model, series.names, seed)

    def _replay(self, series: Observations, margins: Floats | None = None) -> Stream:
        stream = self._fresh_stream(series)
        self._check(series)
        self._run(stream, series, margins)
        return stream

    def _rerun(self, X: Any) -> tuple[Self, Floats, Floats | None]:
        """A fresh copy that has run over `X`, its margins, and what it expected."""
        series = self._read_like_fit(X)
        self._check(series)
        stream, margins = self._fresh_stream(series), np.full(series.n_rows, np.nan)
        if series.index is not None:
            note_time(stream, series.index[-1])
        expected = self._run(stream, series, margins)
        twin = copy(self)
        twin._commit(stream)
        return twin, margins, expected

    def _feed(self, X: Any, series: Observations) -> bool:
        """Continue the live stream, and say whether it alarmed."""
        live = self._stream
        stream = self._fresh_stream(series) if live is None else draft_of(live)
        self._check(series)
        if series.index is not None:
            check_follows(stream, series.index[0])
            note_time(stream, series.index[-1])
        before = stream["n_alarms"]
        self._run(stream, series)
        self._commit(stream)
        if live is None:
            self._remember_columns(X, series)
        return stream["n_alarms"] > before

    def _commit(self, stream: Stream) -> None:
        for name in self._stream["attributes"] if self._stream else ():
            self.__dict__.pop(name, None)
        self.__dict__.update(stream["attributes"])
        self._stream, self._shortcut = stream, NO_SHORTCUT

    def _load_row(self, x: Any, time: Any) -> bool:
        """Put a row in the shortcut's cells, unless it needs the checks of a chunk."""
        stream, allowed = self._stream, self._value_test()
        if stream is None or stream["model"] is None:
            return False
        values = plain_values(x, len(stream["names"]))
        if values is None or (allowed and not all(map(allowed, values))):
            return False
        if self._shortcut is NO_SHORTCUT:
            self._shortcut = self._new_shortcut(stream, stream["model"]["plan"])
        if time is not None:
            check_follows(stream, time)
            note_time(stream, time)
        cells = self._shortcut[1]
        for column, value in enumerate(values):
            cells[column] = value
        return True

    def _new_shortcut(self, stream: Stream, plan: Floats) -> Shortcut:
        return shortcut(self._step, plan, stream, self._value_test() is None)

    def _respond(self, label: Any) -> bool:
        """Act on the row at which the shortcut's step stopped; whether it alarms."""
        _, cells, _, _, stream, found = self._shortcut
        self._log(stream, found, np.array([cells]), [label])
        if self.relearn:
            stream["model"], self._shortcut = None, NO_SHORTCUT
        return True

    def _update_slowly(self, x: Any, time: Any) -> bool:
        names = self._stream["names"] if self._stream else []
        if isinstance(x, dict | pd.Series):
            x, time = named_row(x, time)
            if len(x) == len(names) and all(name in x for name in names):
                x = {name: x[name] for name in names}
                if plain_values(list(x.values()), len(names)):
                    return self.update(list(x.values()), time)
        chunk = as_chunk(x)
        series = self._read_like_fit(chunk, allow_unobserved=True)
        index = None if time is None else pd.Index([time], tupleize_cols=False)
        return self._feed(chunk, replace(series, index=index))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in super().__getstate__().items() if k != "_shortcut"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        # A shallow copy, or a file mapped read-only, must not lend its arrays.
        self._model, self._stream = own_copy(self._model), own_copy(self._stream)

    def _upgrade(self, state: dict[str, Any], version: int) -> None:
        if stream := state.get("_stream"):
            # The values at earlier alarms were not kept.
            unknown = np.full(stream["log"][:, 2:].shape, np.nan)
            self.__dict__.update(state)
            details = details_of(stream["log"], unknown, {}, self._kind())
            state["_stream"] = {**stream, "details": details}
