"""The monitor that can be left unattended."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._background._covariates import learn_covariates
from ..._background._explained import RegressorsMixin, covariates_of, read_explained
from ..._background._holidays import learn_holidays
from ..._background._seasons import PERIOD
from ..._core._common import Floats, Ints, public, shared_docs
from ..._core._index import warn_caller
from ..._core._input import Observations
from ..._core._sklearn import RANDOM_STATE
from ..._core._timeline import Clock, Timeline, dates_at
from .._arguments import ARL0, REFERENCE_ROWS, SIDE
from .._base import BaseMonitor
from .._log import flags_of
from .._row import NO_SHORTCUT, Shortcut, bare_types, unchecked
from .._screening import refuse_single_row
from .._stream import Model, Stream, is_time, new_stream
from ._baseline import preview
from ._columns import share_alarms
from ._covariates import coded
from ._events import kernel_arrays, respond, take_rows
from ._learning import attributes, settle
from ._loop import advance
from ._state import State, blank_state, given_periods, has_regressors, upgraded
from ._times import offsets, tells_time

# Cells for one call of the compiled loop, which then gives Ctrl-C its turn.
_BLOCK_CELLS = 2**15
# With regressors, whose effects on the rest of a block each refit renews.
_BLOCK_ROWS = 1024


@public()
class AutoMonitor(RegressorsMixin, BaseMonitor):
    """Watch a stream for a change of level or spread, or a spike, with nothing to tune.

    It predicts each row from the column's season, trend and latest rows, and ranks the
    error among the earlier ones, so that `arl0` holds for skewed, heavy-tailed,
    autocorrelated and counted rows. It learns as it goes, and never stops watching. A
    lasting change gives one alarm, and then becomes the new normal. Outages and long
    bursts do not, and a stream that comes back finds its earlier normal again.

    Parameters
    ----------
    arl0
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
    covariates, holidays

    Attributes
    ----------
    threshold_ : float
        The base threshold, for a log-likelihood ratio of normal scores. A column's own
        thresholds rise above it while it is more restless than its model.
    periods_ : list of tuple
        The periods of each column's season at present.
    scales_ : list of str
        The scale on which each column is predicted: "values", "root" or "log".
    explained_ : list of float
        With `covariates` or `holidays`, the share that they explain of each column's
        variance about its level and season.

    Notes
    -----
    New rows are taken to follow the reference, unless both have dates or durations. A
    missing value is skipped, and the row's other columns are still watched. A row that
    lacks a covariate is watched with wider limits.

    References
    ----------
    Page, "Continuous inspection schemes", 1954.
    Hawkins, "Self-starting CUSUM charts for location and scale", 1987.
    Wald, "Sequential tests of statistical hypotheses", 1945.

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
        **RegressorsMixin._parameter_constraints,
    }
    #: Each lasting change becomes the new normal.
    relearn = True

    periods_: list[tuple[float, ...]]
    scales_: list[str]
    explained_: list[float]

    def __init__(
        self,
        arl0: float = 1000,
        *,
        side: str = "both",
        period: Any = "auto",
        warmup: int = 100,
        random_state: Any = 0,
        covariates: Any = None,
        holidays: Any = None,
    ) -> None:
        self.arl0 = arl0
        self.side = side
        self.period = period
        self.warmup = warmup
        self.random_state = random_state
        self.covariates = covariates
        self.holidays = holidays

    @shared_docs(BaseMonitor.alarms)
    def alarms(self, details: bool = True) -> pd.DataFrame:
        """Describe each alarm of the live stream.

        The first row of a large step looks like a spike. Once a change has lasted for
        about 50 rows, its alarm's kind and columns are corrected.

        Parameters
        ----------
        details

        Returns
        -------
        alarms
        """
        return super().alarms(details)

    def expected(self, X: Any) -> Floats:
        """Run a fresh copy over `X`, and return what it expects of each value.

        The shape is (n_rows, n_columns), without the covariates. It is NaN at missing
        values and in a warm-up.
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

    def _read_reference(self, X: Any) -> Observations:
        series = read_explained(X, self.covariates)
        if (table := covariates_of(series)) is not None:
            learn_covariates(table)  # it names those that are of no use
        return series

    def _input_labels(self) -> list[Any]:
        return list(self._inputs) or super()._input_labels()

    def _blank(self, series: Observations, seed: int) -> Model:
        """A model that has seen no row; each column has a warm-up of its own."""
        if self.holidays is not None:
            # This names an unknown country, or the lack of dates, before any warm-up.
            learn_holidays(
                self.holidays, series.index if tells_time(series.index) else None
            )
        settings = self.arl0, self.side, given_periods(self.period), self.warmup
        table = covariates_of(series)
        n_covariates = 0 if table is None else table.shape[1]
        state = blank_state(series.n_columns, *settings, self.holidays, n_covariates)
        jitter = np.random.default_rng(seed).random(2 * state["history"].shape[2])
        return Model(plan=jitter, start=state, attributes={})

    def _timeline(self) -> Timeline | None:
        return self._stream["state"]["timeline"] if self._stream else None

    def _fit_model(self, series: Observations, seed: int) -> Model:
        """Watch the reference as a stream, to learn its changes and its unrest."""
        refuse_single_row(series)
        blank = self._blank(series, seed)
        stream, jitter = new_stream(blank, series.names, seed), blank["plan"]
        state: State = stream["state"]
        clock = Clock.of(
            series.index if tells_time(series.index) else None, series.n_rows
        )
        state["timeline"], state["labels"] = clock.timeline, None
        if clock.note:
            warn_caller(clock.note)
            series = replace(series, index=dates_at(clock.timeline, clock.time))
        times = offsets(state, series.index, 0) + np.arange(float(series.n_rows))
        covariates = coded(state, series)
        for j, values in enumerate(series.table.T):
            preview(state, jitter, j, np.column_stack([values, times, covariates]))
        self._run(stream, series)
        state["offset"], state["share_at"] = float(times[-1] + 1), 0
        # A column that is mostly missing goes on with its warm-up.
        enough = max(min(self.warmup, len(series.values) / 2), 2)
        for j in np.flatnonzero(state["columns"]["count"] >= enough).tolist():
            settle(state, jitter, j)
        share_alarms(state, jitter)
        return Model(plan=jitter, start=state, attributes=attributes(state))

    def _run(
        self, stream: Stream, series: Observations, margins: Floats | None = None
    ) -> Floats | None:
        if (model := stream["model"]) is None:
            model = self._blank(series, stream["seed"])
            stream["model"], stream["state"] = {**model, "start": None}, model["start"]
        state, jitter, origin = stream["state"], model["plan"], stream["seen"]
        shifts = np.broadcast_to(offsets(state, series.index, origin), series.n_rows)
        expected = None if margins is None else np.empty_like(series.table)
        n, covariates = series.n_columns, coded(state, series)
        block = _BLOCK_ROWS if has_regressors(state) else max(_BLOCK_CELLS // n, 1)
        for start in range(0, series.n_rows, block):
            part = slice(start, start + block)
            rows = np.column_stack([series.table[part], shifts[part], shifts[part]])
            if has_regressors(state):
                rows = np.hstack([rows, np.empty((len(rows), 2 * n)), covariates[part]])
            take_rows(stream, jitter, rows, series.index, start, expected is not None)
            if margins is not None and expected is not None:
                margins[part], expected[part] = rows[:, n + 1], rows[:, :n]
        stream["seen"] += series.n_rows
        return expected

    def _has_shortcut(self) -> bool:
        return not has_regressors(self._started()["state"])

    def _new_shortcut(self, stream: Stream, plan: Floats) -> Shortcut:
        state, n_columns = stream["state"], len(stream["names"])
        row = np.full((1, n_columns + 2), state["offset"])
        arrays = kernel_arrays(state, plan)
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
        *_, stream, (_, _, profiles, jitter) = self._shortcut
        sounds = respond(stream, jitter, stream["seen"] - 1, label)
        self.__dict__.update(stream["attributes"])
        if stream["state"]["profiles"] is not profiles:
            self._shortcut = NO_SHORTCUT
        return sounds

    def _upgrade(self, state: dict[str, Any], version: int) -> None:
        super()._upgrade(state, version)
        if model := state.get("_model"):
            state["_model"] = model | {"start": upgraded(model["start"])}
        if (stream := state.get("_stream")) and stream["model"]:
            stream["state"] = upgraded(stream["state"])
            stream["model"] = stream["model"] | {"start": None}
