"""The filter and the smoother on a stretch of a signal."""

from collections.abc import Sequence

import numpy as np

from .._core._common import Floats
from ._filter import (
    N_RESULTS,
    run_filter,
    run_smoother,
    subtract_noise,
)
from ._model import Background, Change, Changes, Signal, marks_of


class Filtered:
    """The rows from `start` to `stop`, filtered afresh; `results` has a row for each.

    `squares` is the generalised sum of squares, and `last` the state at the last row.
    Without `keep` there are no `results`, which take much memory.
    """

    def __init__(
        self,
        signal: Signal,
        background: Background,
        changes: Sequence[Change],
        start: int = 0,
        stop: int | None = None,
        keep: bool = True,
    ) -> None:
        stop = len(signal.y) if stop is None else stop
        self.time, self.weights = signal.time[start:stop], signal.weights[start:stop]
        self.results = np.empty((stop - start if keep else 1, N_RESULTS))
        self._errors, self.last = np.empty(stop - start), np.empty(14)
        self.squares: float = run_filter(
            signal.y[start:stop],
            self.weights,
            self.time,
            marks_of(changes, start, stop),
            signal.diffuse,
            np.array(background),
            self.results,
            self._errors,
            self.last,
        )

    def smooth(self) -> Floats:
        """Run the smoother, once, and return the results."""
        run_smoother(self.time, self.results)
        return self.results

    def errors(self) -> Floats:
        """The standardised prediction errors; NaN where nothing could be predicted."""
        return self._errors


def smoothed_level(signal: Signal, background: Background, changes: Changes) -> Floats:
    """The level at each row, given all rows: the signal less its smoothed noise."""
    results, seen = Filtered(signal, background, changes).smooth(), signal.weights > 0
    level = signal.y.copy()
    subtract_noise(level, signal.weights, background.ar, background.white, results)
    if seen.all() or not seen.any():
        return level
    # In a gap the level runs straight, apart from the shifts that lie there.
    rows = np.flatnonzero(seen)
    level = np.interp(signal.time, signal.time[rows], level[rows])
    for start, width in changes:
        after = int(rows.searchsorted(start))
        if width == 1 and 0 < after < len(rows):
            level[rows[after - 1] : start] = level[rows[after - 1]]
            level[start : rows[after]] = level[rows[after]]
    return level
