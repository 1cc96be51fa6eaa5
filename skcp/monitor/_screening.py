"""What makes reference rows unfit to learn from."""

import numpy as np
from scipy.special import pdtrc

from .._core._common import Bools, Floats
from .._core._index import warn_caller
from .._core._input import Observations
from .._core._robust import robust_scale
from .._core._scaling import constant_columns

# In robust standard deviations. Independent rows, even skewed ones, all but never lie
# beyond the first for `_SHORTEST_BURST` rows on end, and seldom beyond the second.
_FAR, _ABSURD, _SHORTEST_BURST = 4.0, 20.0, 3
# A spread that is learned too large by less than this still leaves shifts in sight.
_HARMFUL = 1.5
# Alarms on a reference are too many at this multiple of the promised number, if chance
# brings so many to fewer than `_BY_CHANCE` of the references.
_TOO_MANY, _BY_CHANCE = 3.0, 1e-4


def stuck_runs(column: Floats) -> list[slice]:
    """The runs of one value that chance cannot explain.

    They would shrink the spread that is learned, and hide a season.
    """
    n, repeats = len(column), column[1:] == column[:-1]
    if not repeats.any():
        return []
    edges = np.flatnonzero(np.concatenate([[True], ~repeats, [True]]))
    sizes = np.diff(edges)
    chances = (repeats.sum() - sizes + 2) / (n - sizes + 2)
    runs = np.flatnonzero(np.log(n) + (sizes - 1) * np.log(chances) < np.log(1e-6))
    # Rare events have long runs by nature. Only one at the very start is suspect.
    if len(runs) and len(np.unique(column)) <= 5:
        runs = runs[runs == 0]
    return [slice(*edges[run : run + 2]) for run in runs]


def stuck_rows(reference: Floats) -> Bools:
    """The rows of each column's longest stuck run."""
    stuck = np.zeros(len(reference), dtype=bool)
    for runs in filter(None, map(stuck_runs, reference.T)):
        stuck[max(runs, key=lambda run: run.stop - run.start)] = True
    return stuck


def burst_rows(reference: Floats, single_rows: bool) -> Bools:
    """The rows of bursts, and perhaps single wild rows, that would swell the spread.

    A monitor that took them for normal would sleep through the next change.
    """
    burst = np.zeros(len(reference), dtype=bool)
    for column in reference.T:
        distance = np.abs(column - np.median(column))
        spread = robust_scale(distance)
        if not spread or distance.max() <= _FAR * spread:
            continue
        distance = np.minimum(distance, 1e6 * spread) / spread
        far = distance > _FAR
        run = np.cumsum(~far)
        wild = far & (np.bincount(run, far)[run] >= _SHORTEST_BURST)
        if single_rows:
            wild |= distance > _ABSURD
        if np.mean(distance**2) > _HARMFUL**2 * np.mean(distance[~wild] ** 2):
            burst |= wild
    return burst


def refuse_constant(series: Observations) -> None:
    refuse_single_row(series)
    constant = constant_columns(series.values)
    if constant.any():
        raise ValueError(
            f"The reference is constant in column {series.names[constant.argmax()]!r}, "
            "so it shows nothing of the usual variation. Pass rows in which it varies, "
            "drop that column, or give the in-control values as parameters."
        )


def refuse_single_row(series: Observations) -> None:
    if len(series.values) == 1:
        raise ValueError("The reference has only 1 sample. Pass more rows.")


def warn_of_alarms(name: str, n_alarms: int, n_rows: int, arl0: float) -> None:
    """Warn if the reference's own alarms show that the rate will not hold."""
    due = n_rows / arl0
    if n_alarms > _TOO_MANY * due and pdtrc(n_alarms - 1, due) < _BY_CHANCE:
        warn_caller(
            f"{name} raises {n_alarms} alarms on its own {n_rows} reference rows, "
            f"where arl0={arl0:g} allows about {due:.2g}. The rows hold a change, a "
            "season, autocorrelation or heavy tails, so expect as many false alarms "
            "later. Use AutoMonitor, which allows for these."
        )
