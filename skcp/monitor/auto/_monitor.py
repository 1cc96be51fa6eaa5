"""The monitor that can be left unattended."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._core._common import Floats, Ints, public
from ..._core._input import Observations
from ..._core._seasons import PERIOD
from ..._core._sklearn import RANDOM_STATE
from ..._core._timeline import Timeline
from .._arguments import ARL0, REFERENCE_ROWS, SIDE
from .._base import BaseMonitor
from .._log import flags_of
from .._row import NO_SHORTCUT, Shortcut, bare_types, unchecked
from .._screening import refuse_single_row
from .._stream import Model, Stream, is_time, new_stream
from ._clock import offsets, timeline_of
from ._columns import share_alarms
from ._events import in_own_unit, respond
from ._learning import attributes, preview, settle
from ._loop import advance
from ._state import State, blank_state, given_periods

# Cells for one call of the compiled loop, which then gives Ctrl-C its turn.
_BLOCK_CELLS = 2**15


@public()
class AutoMonitor(BaseMonitor):
    """Watch a stream for a change of level or spread, or a spike, with nothing to tune.

    It predicts each row from the column's season, trend and latest rows, and ranks the
    error among the earlier ones, so that `arl0` holds for skewed, heavy-tailed,
    autocorrelated and counted rows. It learns as it goes, and never stops watching. A
    lasting change gives one alarm, and then becomes the new normal.

    Parameters
    ----------
    arl0 : float, default=1000
        The mean number of rows between false alarms, over all columns.
    side : {"both", "upper", "lower"}, default="both"
        The direction of the level changes and spikes that alarm. Those in the other
        direction become normal in silence, and so does a narrower spread.
    period : "auto", float, sequence of float or None, default="auto"
        The length of the season in rows, or in steps of a time index. "auto" finds up
        to two for each column, once it has seen three cycles. None fits no season.
    warmup : int, default=100
        The values of a column that serve as its reference without `fit`.
    random_state : int, RandomState, Generator or None, default=0
        The seed of the draws that break ties among equal values.

    Attributes
    ----------
    threshold_ : float
        The base threshold, for a log-likelihood ratio of normal scores. A column's own
        thresholds rise above it while it is more restless than its model.
    periods_ : list of tuple
        The periods of each column's season at present.
    scales_ : list of str
        The scale on which each column is predicted: "values", "root" or "log".

    Notes
    -----
    New rows are taken to follow the reference, unless both have dates or durations. A
    missing value is skipped, and the row's other columns are still watched.

    Examples
    --------
    >>> import numpy as np
    >>> from skcp import AutoMonitor
    >>> from skcp.datasets import make_shifts
    >>> x, _ = make_shifts(900, [700], means=[20, 25], random_state=0)
    >>> x += 10 * np.sin(np.arange(900) * 2 * np.pi / 24)
    >>> monitor = AutoMonitor().fit(x[:500]).partial_fit(x[500:])
    >>> monitor.periods_
    [(24.0,)]
    >>> monitor.alarms()[["position", "kind", "direction"]]
       position   kind direction
    0       200  level        up
    """

    _parameter_constraints = {
        "arl0": [ARL0],
        "side": [SIDE],
        "period": PERIOD,
        "warmup": [REFERENCE_ROWS],
        "random_state": RANDOM_STATE,
    }
    _own_gaps = True
    #: Each lasting change becomes the new normal.
    relearn = True

    def __init__(
        self,
        arl0: float = 1000,
        *,
        side: str = "both",
        period: Any = "auto",
        warmup: int = 100,
        random_state: Any = 0,
    ) -> None:
        self.arl0 = arl0
        self.side = side
        self.period = period
        self.warmup = warmup
        self.random_state = random_state

    def alarms(self, details: bool = True) -> pd.DataFrame:
        """Describe each alarm of the live stream.

        The first row of a large step looks like a spike. Once a change has lasted for
        about 50 rows, its alarm's kind and columns are corrected.

        Parameters
        ----------
        details : bool, default=True
            False keeps only the first five columns.

        Returns
        -------
        DataFrame
            A row per alarm: ``position``; ``time``, its index label; ``change_point``;
            ``columns`` and ``directions``, tuples for the columns that changed; the
            ``column`` with the most evidence and its ``direction``; the ``kind``, which
            is "level", "spread" or "spike"; that column's ``value``; what was
            ``expected``; and the ``size`` of the error, in standard deviations.
        """
        return super().alarms(details)

    def expected(self, X: Any) -> Floats:
        """Run a fresh copy over `X`, and return what it expects of each value.

        The shape is (n_rows, n_columns). It is NaN at missing values and in a warm-up.
        """
        return np.asarray(self._rerun(X)[2])

    def fit_predict(self, X: Any, y: Any = None) -> Ints:
        """Take `X` as the reference, then look for alarms in `X` itself."""
        series = self.fit(X)._read_like_fit(X)
        stream = self._fresh_stream(series)
        stream["state"]["offset"] = 0.0  # these rows do not follow the reference
        self._run(stream, series)
        return flags_of(stream)

    def _check_parameters(self, n_columns: int) -> None:
        given_periods(self.period)

    def _warmup_rows(self, n_columns: int, again: bool) -> int:
        return 0  # each column has a warm-up of its own

    def _learn(self, reference: Floats, seed: int, again: bool) -> Model:
        settings = self.arl0, self.side, given_periods(self.period), self.warmup
        state = blank_state(reference.shape[1], *settings)
        dice = np.random.default_rng(seed).random(2 * state["history"].shape[2])
        return Model(plan=dice, start=state, attributes={})

    def _timeline(self) -> Timeline | None:
        return self._stream["state"]["timeline"] if self._stream else None

    def _fit_model(self, series: Observations, seed: int) -> Model:
        """Watch the reference as a stream, to learn its changes and its unrest."""
        refuse_single_row(series)
        blank = self._learn(series.table, seed, False)
        stream, dice = new_stream(blank, series.names, seed), blank["plan"]
        state: State = stream["state"]
        state["timeline"], state["labels"] = timeline_of(series.index), None
        times = offsets(state, series.index, 0) + np.arange(float(series.n_rows))
        for j, values in enumerate(series.table.T):
            preview(state, dice, j, values, times)
        self._run(stream, series)
        state["offset"], state["share_at"] = float(times[-1] + 1), 0
        # A column that is mostly missing goes on with its warm-up.
        enough = max(min(self.warmup, len(series.values) / 2), 2)
        for j in np.flatnonzero(state["columns"]["count"] >= enough).tolist():
            settle(state, dice, j)
        share_alarms(state)
        return Model(plan=dice, start=state, attributes=attributes(state))

    def _run(
        self, stream: Stream, series: Observations, margins: Floats | None = None
    ) -> Floats | None:
        if (model := stream["model"]) is None:
            model = self._learn(series.table, stream["seed"], False)
            stream["model"], stream["state"] = {**model, "start": None}, model["start"]
        state, dice, origin = stream["state"], model["plan"], stream["seen"]
        shifts = np.broadcast_to(offsets(state, series.index, origin), series.n_rows)
        expected = None if margins is None else np.empty_like(series.table)
        block = max(_BLOCK_CELLS // series.n_columns, 1)
        for start in range(0, series.n_rows, block):
            part = slice(start, start + block)
            rows = np.column_stack([series.table[part], shifts[part], shifts[part]])
            _take(stream, dice, rows, series.index, start, expected is not None)
            if margins is not None and expected is not None:
                margins[part], expected[part] = rows[:, -1], rows[:, :-2]
        stream["seen"] += series.n_rows
        return expected

    def _new_shortcut(self, stream: Stream, plan: Floats) -> Shortcut:
        state, n_columns = stream["state"], len(stream["names"])
        row, arrays = np.full((1, n_columns + 2), state["offset"]), _arrays(state, plan)
        step = partial(unchecked(advance, *arrays, row, 0), *arrays)
        return bare_types(n_columns == 1), row[0].data, step, row, stream, arrays

    def _load_row(self, x: Any, time: Any) -> bool:
        if not super()._load_row(x, time):
            return False
        _, cells, _, _, stream, _ = self._shortcut
        if is_time(time) or not stream["seen"]:
            index = pd.Index([time]) if is_time(time) else None
            offsets(stream["state"], index, stream["seen"])
            cells[-2] = stream["state"]["offset"]
        return True

    def _respond(self, label: Any) -> bool:
        *_, stream, (_, _, profiles, dice) = self._shortcut
        sounds = respond(stream, dice, stream["seen"] - 1, label)
        self.__dict__.update(stream["attributes"])
        if stream["state"]["profiles"] is not profiles:
            self._shortcut = NO_SHORTCUT
        return sounds


def _take(
    stream: Stream,
    dice: Floats,
    rows: Floats,
    index: pd.Index | None,
    start: int,
    unscale: bool,
) -> None:
    """Run the loop over `rows`, which begin at `start` in the call, and heed it."""
    state = stream["state"]
    while len(rows):
        taken = advance(*_arrays(state, dice), rows, stream["seen"] + start)
        done, rows = (rows[:taken], rows[taken:]) if taken else (rows, rows[:0])
        start += len(done)
        # Before a refit changes the scale.
        for j in range(len(state["columns"]) if unscale else 0):
            done[:, j] = in_own_unit(state, j, done[:, j])
        if taken:
            position = stream["seen"] + start - 1
            label = position if index is None else index[start - 1 : start].item()
            respond(stream, dice, position, label)


def _arrays(state: State, dice: Floats) -> tuple[Any, Floats, Floats, Floats]:
    return state["columns"], state["history"], state["profiles"], dice
