"""How a monitor's stream takes rows: warm-up, the compiled loop, and relearning."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._core._common import Bools, Floats, Ints
from .._core._estimator import SeriesEstimator
from .._core._index import warn_caller
from .._core._input import Observations
from .._core._scaling import constant_columns
from ._log import details_of, log_alarms
from ._screening import burst_rows, refuse_constant, stuck_rows, warn_of_alarms
from ._stream import Model, Stream

# Cells for one call of a compiled loop: its buffers stay in the processor's cache,
# and Ctrl-C gets its turn.
_BLOCK_CELLS = 2**15
# The warm-ups for which a stuck column, or bursts, may hold up the watch.
_PATIENCE = 3


class StreamEstimator(SeriesEstimator):
    """The hooks that a monitor supplies, and the code that drives them.

    `learn` and `step` are the public ones. A compiled monitor overrides the private
    ones instead, in which `again` says that the reference follows an alarm.
    """

    arl0: float
    warmup: Any = 100
    relearn: bool = False

    #: The twin of a compiled `_advance`, as _loop.py describes them.
    _step: Any = None

    def learn(self, reference: Floats) -> Floats:
        """Return the state that `step` starts from, as an array of numbers.

        Parameters
        ----------
        reference : ndarray of shape (n_rows, n_columns)
            Complete rows that hold no change.
        """
        raise NotImplementedError("A new monitor must define learn and step.")

    def step(self, state: Floats, row: Floats) -> Floats:
        """Update `state` in place, and return each column's statistic over its limit.

        From 1 on that is an alarm upwards, and from -1 on downwards. The state then
        starts anew.
        """
        raise NotImplementedError("A new monitor must define learn and step.")

    def _learn(self, reference: Floats, seed: int, again: bool) -> Model:
        """The model of complete rows, of which there are none if none is needed.

        If `_needs_spread`, a constant column is to be left unwatched.
        """
        start = np.array(self.learn(reference.copy()), dtype=np.float64)
        return Model(plan=start.copy(), start=start, attributes={"threshold_": 1.0})

    def _advance(self, table: Floats, *arrays: Any) -> int:
        """The loop that _loop.py describes."""
        plan, state, margins, alarms, position = arrays
        count = 0
        for row in np.flatnonzero(~np.isnan(table).any(axis=1)):
            ratios = np.broadcast_to(
                self.step(state, table[row].copy()), table.shape[1]
            )
            margins[row] = np.abs(ratios).max() - 1
            if margins[row] >= 0:
                alarms[count, :2] = position + row
                alarms[count, 2:] = np.trunc(ratios.clip(-1, 1))
                state[...], count = plan, count + 1
                if count == len(alarms):
                    break
        return count

    def _warmup_rows(self, n_columns: int, again: bool) -> int:
        """The number of rows that a stream takes as its reference."""
        return self.warmup

    def _needs_spread(self, again: bool) -> bool:
        """Whether a constant column is of no use as a reference."""
        return True

    def _fewest_rows(self, n_columns: int) -> int:
        """The shortest reference that `_learn` takes."""
        return 2

    def _learns_tails(self) -> bool:
        """Whether single extreme rows of a reference are needed for the threshold."""
        return False

    def _promises_arl0(self) -> bool:
        """Whether the threshold is meant to give `arl0`."""
        return self._step is not None

    def _kind(self) -> str:
        """The kind of change that an alarm stands for."""
        return "level"

    def _check_parameters(self, n_columns: int) -> None:
        """Refuse at once the parameters that `_learn` would refuse after a warm-up."""

    def _check(self, series: Observations) -> None:
        """Refuse values that the method cannot take."""

    def _value_test(self) -> Callable[[float], bool] | None:
        """A quick `_check` of one finite value, where not all are allowed."""
        return None

    def _fit_model(self, series: Observations, seed: int) -> Model:
        """The model of the reference that `fit` was given."""
        if self._needs_spread(False):
            refuse_constant(series)
        rows = series.values
        model = self._learn(rows, seed, False)
        if self._promises_arl0():
            block = max(_BLOCK_CELLS // series.n_columns, 1)
            found = np.empty((block, 2 + series.n_columns), np.int64)
            arrays = model["plan"], model["start"].copy(), np.empty(block), found
            starts = range(0, len(rows), block)
            count = sum(self._advance(rows[i : i + block], *arrays, i) for i in starts)
            warn_of_alarms(type(self).__name__, count, len(rows), self.arl0)
        return model

    def _log(
        self, stream: Stream, alarms: Ints, rows: Floats, times: Sequence[Any]
    ) -> None:
        details = details_of(alarms, rows, stream["attributes"], self._kind())
        log_alarms(stream, alarms, details, times)

    def _run(
        self, stream: Stream, series: Observations, margins: Floats | None = None
    ) -> Floats | None:
        """Advance `stream` over `series`, writing each watched row's margin.

        A monitor that predicts each row returns those predictions with the margins.
        """
        block = min(max(_BLOCK_CELLS // series.n_columns, 1), series.n_rows)
        scratch = np.empty(block)
        found = np.empty((1 if self.relearn else block, 2 + series.n_columns), np.int64)
        origin, row = stream["seen"], 0
        while row < series.n_rows:
            table, model = series.table[row : row + block], stream["model"]
            if model is None:
                row += self._gather(stream, table)
                continue
            out = scratch if margins is None else margins[row:]
            count = self._advance(
                table, model["plan"], stream["state"], out, found, origin + row
            )
            row += len(table)
            if count:
                positions = found[:count, 0]
                index = series.index
                times = positions if index is None else index[positions - origin]
                rows = series.table[positions - origin]
                self._log(stream, found[:count], rows, times.tolist())
                if self.relearn:
                    stream["model"], row = None, int(positions[0]) - origin + 1
        stream["seen"] += series.n_rows
        return None

    def _gather(self, stream: Stream, table: Floats) -> int:
        """Add rows to the reference until it is full, and return how many it took."""
        again = stream["n_alarms"] > 0
        size = self._warmup_rows(table.shape[1], again)
        lacking = max(size - len(stream["reference"]), 0)
        table = table[:lacking]
        observed = table[~np.isnan(table).any(axis=1)]
        reference = np.concatenate([stream["reference"], observed])
        if len(reference) >= size and size and self._needs_spread(again):
            reference = self._without_stuck_rows(stream, reference)
        if len(reference) >= size and size:
            burst = self._bursts(stream, reference)
            if burst.any():
                # What is left serves at once, so that a lasting burst soon alarms.
                reference = reference[~burst]
                size = max(size // 2, self._fewest_rows(table.shape[1]))
                stream["n_stuck"] += int(burst.sum())
        if len(reference) >= size:
            model = self._learn(reference, stream["seed"], again)
            stream["model"], stream["state"] = model, model["start"].copy()
            stream["attributes"], stream["n_stuck"] = model["attributes"], 0
            reference = reference[:0].copy()
        stream["reference"] = reference
        return len(table)

    def _bursts(self, stream: Stream, reference: Floats) -> Bools:
        """The rows to leave out of a full reference for being wild."""
        tails = self._learns_tails()
        burst = burst_rows(reference, single_rows=not tails)
        # A rate that holds for any law needs its first reference whole.
        whole = tails and not stream["n_alarms"]
        patient = stream["n_stuck"] < _PATIENCE * len(reference)
        varied = not constant_columns(reference[~burst]).all()
        return burst & (patient and varied and not whole)

    def _without_stuck_rows(self, stream: Stream, reference: Floats) -> Floats:
        """Drop constant stretches from a full reference, so that it fills again."""
        constant = constant_columns(reference)
        names = [stream["names"][j] for j in np.flatnonzero(constant)]
        patient = stream["n_stuck"] < _PATIENCE * len(reference)
        if constant.all() or (names and patient):
            stuck = np.ones(len(reference), dtype=bool)
            if not stream["n_stuck"]:
                _warn(names, "The warm-up goes on until the values vary.")
        else:
            stuck = stuck_rows(reference[:, ~constant])
            if names and not stuck.any():
                _warn(names, "Only the other columns are watched.")
        stream["n_stuck"] += int(stuck.sum())
        return reference[~stuck]


def _warn(names: list[object], outcome: str) -> None:
    columns = ", ".join(map(repr, names))
    warn_caller(
        f"The warm-up rows are constant in column {columns}. {outcome} AutoMonitor "
        "can watch a constant column."
    )
