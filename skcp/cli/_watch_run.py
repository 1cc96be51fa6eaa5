"""The monitor of `skcp watch` and all that it has seen, which a restart takes up."""

import math
from argparse import Namespace
from collections import deque
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from .._core._input import Observations
from ..io._messages import Mistake, listed, quoted
from ..io._stream import Row, RowReader
from ..monitor._stream import TimeOrderError
from ..preprocessing._counter_rate import CounterRate
from ._messages import in_options, note
from ._watch_input import Seen, in_utc
from ._watch_state import load_state, refusal, save_state

# The rows whose times are kept, to name the one at which a change began.
_REMEMBERED, _SAVED = 100_000, 2000
# So many rows on end that go back in time show that the clock was set back.
_SET_BACK = 3


class Watch:
    """Takes the rows of a `reader`, and goes on from `--state` if that file exists."""

    def __init__(self, monitor: Any, reader: RowReader, arguments: Namespace) -> None:
        self.monitor, self.reader, self.path = monitor, reader, arguments.state
        self.seen, self.names = Seen(), list[str]()
        self.times: deque[str | None] = deque(maxlen=_REMEMBERED)
        # Only the default has a season to keep in step through a pause.
        self._dated, self._n_back = arguments.method == "auto", 0
        self._counter = CounterRate() if arguments.counter else None
        self._carry: Any = None
        options = ("method", "counter", "covariates")
        self._settings = monitor.get_params() | {
            k: getattr(arguments, k) for k in options
        }
        if self.path is not None and (state := load_state(self.path)):
            self._resume(state)

    @property
    def is_armed(self) -> bool:
        return "threshold_" in vars(self.monitor)

    def name_of(self, column: int | str) -> str:
        """Columns that share a name go by number in the monitor."""
        return column if isinstance(column, str) else self.names[column]

    def begin(self, first: list[Row]) -> None:
        """Take the columns, and a counter's step, from the `first` rows."""
        names = self.reader.names
        if self.names and names != self.names:
            columns = listed(map(quoted, self.names))
            raise refusal(self.path, f"is for other columns: {columns}")
        if self.names:
            return
        self.names, n_watched = names, len(names) - self.reader.n_covariates
        if self.reader.n_covariates:
            self.monitor.set_params(covariates=names[n_watched:])
        if self._counter:
            dates = pd.DatetimeIndex(sorted(filter(None, map(_instant, first))))
            self._counter.fit(pd.Series(0.0, dates) if len(dates) else [0.0])

    def take(self, row: Row) -> bool:
        """Give the monitor one row, and say whether it alarms."""
        values = self._rates(row) if self._counter else row.values
        try:
            try:
                sounds = self._update(values, row.moment if self._dated else None)
                self._n_back = 0
            except TimeOrderError:
                sounds = self._take_misdated(row, values)
        except ValueError as error:
            raise Mistake(f"At line {row.line}: {in_options(error)}") from error
        self.times.append(row.time)
        if self.path is None:
            self.seen.count += 1
        else:
            self.seen.add(row)
        return sounds

    def save(self) -> None:
        if self.path is None or not self.seen.count:
            return
        state = {
            "settings": self._settings,
            "names": self.names,
            "head": self.reader.head,
            "seen": vars(self.seen),
            "times": [*islice(reversed(self.times), _SAVED)][::-1],
            "monitor": self.monitor.__getstate__(),
            "counter": self._counter and self._counter.__getstate__(),
            "carry": self._carry,
        }
        save_state(self.path, state)

    def _resume(self, state: dict[str, Any]) -> None:
        for name, value in state["settings"].items():
            if value != (now := self._settings.get(name)):
                raise refusal(self.path, f"was saved with {name}={value}, not {now}")
        self.monitor.__setstate__(state["monitor"])
        if self._counter:
            self._counter.__setstate__(state["counter"])
        self.seen, self.names = Seen(**state["seen"]), state["names"]
        self.reader.head, self._carry = state["head"], state["carry"]
        self.times.extend(state["times"])

    def _update(self, values: list[Any], moment: Any) -> bool:
        # The first row names the columns, for the report.
        named = not self.seen.count and len(set(self.names)) == len(values)
        row = dict(zip(self.names, values, strict=True)) if named else values
        return self.monitor.update(row, moment)

    def _take_misdated(self, row: Row, values: list[Any]) -> bool:
        self._n_back += 1
        where = f"Line {row.line} goes back in time, to {quoted(row.time)}"
        if self._n_back < _SET_BACK:
            self.reader.remark(f"{where}. It counts as a gap.")
            return self._update([math.nan] * len(values), None)
        note(f"{where}, like those before it. The watch follows these times.")
        self.monitor._stream["last_times"], self._n_back = [], 0
        return self._update(values, row.moment)

    def _rates(self, row: Row) -> list[Any]:
        assert self._counter is not None
        n_watched = len(self.names) - self.reader.n_covariates
        index = pd.DatetimeIndex([time]) if (time := _instant(row)) else None
        totals = Observations(np.array([row.values[:n_watched]]), index)
        rates, self._carry = self._counter._continue(totals, self._carry)
        return [*rates[0].tolist(), *row.values[n_watched:]]


def _instant(row: Row) -> Any:
    return row.moment and in_utc(row.moment)
