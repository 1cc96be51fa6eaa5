"""Share the false alarms of `AutoMonitor` among columns that move together."""

from functools import reduce

import numpy as np

from ..._core._common import Floats
from .._columns import clear_correlation, effective_columns
from ._baseline import residuals_of, sample_of
from ._state import State
from ._thresholds import base_threshold, rows_per_alarm, set_thresholds

# The latest rows from which the correlation is judged, and the most that may pass
# before it is judged again.
_SHARED_ROWS, _LONGEST_WAIT = 1000, 25_000


def share_alarms(state: State, jitter: Floats) -> None:
    """Lower the thresholds as far as the columns would raise the same false alarms."""
    columns = state["columns"]
    ready = np.flatnonzero((columns["fitted"] > 0) & (columns["count"] > 0)).tolist()
    count = int(columns["count"].max())
    if len(ready) < 2 or count < state["share_at"]:
        return
    state["share_at"] = count + min(count, _LONGEST_WAIT)
    moves, moments = [], []
    for j in ready:
        sample = sample_of(state, jitter, j)
        rest = residuals_of(state, state["baselines"][j], sample)[0]
        moves.append(np.diff(rest[-_SHARED_ROWS:]))
        moments.append(sample.times[-_SHARED_ROWS:][1:])
    shared = reduce(np.intersect1d, moments)
    table = [
        each[np.intersect1d(when, shared, return_indices=True)[1]]
        for each, when in zip(moves, moments, strict=True)
    ]
    correlation, n_effective = (
        clear_correlation(np.column_stack(table)),
        float(len(ready)),
    )
    if correlation is not None:
        evidence = base_threshold(rows_per_alarm(state, n_effective))
        n_effective = effective_columns(correlation, evidence, state["side"] == 0)
    state["n_columns"] = n_effective + len(columns) - len(ready)
    for j in ready:
        set_thresholds(columns[j], rows_per_alarm(state))
