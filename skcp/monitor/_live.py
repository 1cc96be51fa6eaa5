"""The live stream of a monitor: feeding it safely, replaying it and saving it."""

from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.exceptions import NotFittedError

from .._core._common import Floats
from .._core._input import Observations
from .._core._timeline import Timeline
from ._engine import StreamEstimator
from ._gaps import with_rows
from ._log import details_of
from ._row import NO_SHORTCUT, Shortcut, as_chunk, named_row, plain_values, shortcut
from ._stream import (
    Model,
    Stream,
    draft_of,
    new_stream,
    own_copy,
    take_times,
)


class LiveEstimator(StreamEstimator):
    """Keeps the fitted model and the live stream, which no failed call changes."""

    _model: Model | None = None
    _stream: Stream | None = None
    # Built on demand by `update`, and never pickled.
    _shortcut: Shortcut = NO_SHORTCUT

    def _started(self) -> Stream:
        if self._stream is None:
            raise NotFittedError(
                f"This {type(self).__name__} has no live stream yet. Call fit, "
                "partial_fit or update first."
            )
        return self._stream

    def _timeline(self) -> Timeline | None:
        """The live stream's step of time, if the monitor follows a clock."""
        return None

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
        _take_labels(stream, series)
        expected = self._run(stream, series, margins)
        twin = copy(self)
        twin._commit(stream)
        return twin, margins, expected

    def _feed(self, X: Any, series: Observations) -> bool:
        """Continue the live stream, and say whether it alarmed."""
        live = self._stream
        stream = self._fresh_stream(series) if live is None else draft_of(live)
        self._check(series)
        _take_labels(stream, series)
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
        if stream is None or stream["model"] is None or not self._has_shortcut():
            return False
        values = plain_values(x, len(stream["names"]))
        if values is None or (allowed and not all(map(allowed, values))):
            return False
        if self._shortcut is NO_SHORTCUT:
            self._shortcut = self._new_shortcut(stream, stream["model"]["plan"])
        if time is not None:
            take_times(stream, [time])
        cells = self._shortcut[1]
        for column, value in enumerate(values):
            cells[column] = value
        return True

    def _has_shortcut(self) -> bool:
        return self._step is not None

    def _new_shortcut(self, stream: Stream, plan: Floats) -> Shortcut:
        return shortcut(self._step, plan, stream, self._value_test() is None)

    def _respond(self, label: Any) -> bool:
        """Act on the row at which the shortcut's step stopped; whether it alarms."""
        _, cells, _, _, stream, found = self._shortcut
        self._log(stream, found, np.array([cells]), [label])
        if self.relearn:
            stream["model"], self._shortcut = None, NO_SHORTCUT
        return True

    def _input_labels(self) -> list[Any]:
        return self._stream["names"] if self._stream else []

    def _update_slowly(self, x: Any, time: Any) -> bool:
        names = self._input_labels()
        if x is None and names:
            x = [np.nan] * len(names)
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

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in super().__getstate__().items() if k != "_shortcut"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        # A shallow copy, or a file mapped read-only, must not lend its arrays.
        self._model, self._stream = own_copy(self._model), own_copy(self._stream)

    def _upgrade(self, state: dict[str, Any], version: int) -> None:
        if not (stream := state.get("_stream")):
            return
        stream = state["_stream"] = {**stream, "gaps": {}}
        last = stream.pop("last_time")
        stream["last_times"] = [] if last is None else [last, last]
        if version < 2:
            # The values at earlier alarms were not kept.
            unknown = np.full(stream["log"][:, 2:].shape, np.nan)
            self.__dict__.update(state)
            stream["details"] = details_of(stream["log"], unknown, {}, self._kind())


def _take_labels(stream: Stream, series: Observations) -> None:
    """Note the times and the gaps of rows that are about to be watched."""
    if series.index is not None:
        take_times(stream, series.index)
    stream["gaps"] = with_rows(stream["gaps"], series, stream["seen"])
