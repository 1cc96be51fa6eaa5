"""Measures of a monitor."""

from typing import Any

import numpy as np

from .._core._common import Ints
from ._segmentation import labels_to_change_points, segment_edges


def false_alarm_rate(
    true: Any, alarms: Any, n_rows: int, *, first_only: bool = False
) -> float:
    """The false alarms per in-control row.

    The rows before the first true change are in control. Those after the last false
    alarm, and runs with none, count as rows too, so censoring brings no bias.

    Parameters
    ----------
    true : array-like of int
        The true change points; empty for a stream that never changes.
    alarms : array-like of int, or a list of them
        The positions of the alarms in one run, or in each of several.
    n_rows : int
        The length of each run.
    first_only : bool, default=False
        End each run at its first alarm.

    Examples
    --------
    >>> from skcp.metrics import false_alarm_rate
    >>> false_alarm_rate([200], [30, 150, 204], n_rows=300)
    0.01
    """
    in_control = (
        0 if 0 in np.asarray(list(true)) else int(segment_edges(true, n_rows)[1])
    )
    if not in_control:
        raise ValueError("The stream changes at row 0, so no row is in control.")
    count = rows = 0
    for run in _runs(alarms, n_rows):
        false = run[run < in_control][: 1 if first_only else None]
        count += len(false)
        rows += int(false[0]) + 1 if first_only and len(false) else in_control
    return count / rows


def time_between_false_alarms(
    true: Any, alarms: Any, n_rows: int, *, first_only: bool = False
) -> float:
    """The in-control rows per false alarm: the measured `arl0`.

    It is the reciprocal of `false_alarm_rate`, whose parameters it takes, and
    infinite if there is no false alarm.

    Examples
    --------
    >>> from skcp.metrics import time_between_false_alarms
    >>> time_between_false_alarms([], [[19, 70], [], [79]], 100, first_only=True)
    100.0
    """
    rate = false_alarm_rate(true, alarms, n_rows, first_only=first_only)
    return 1 / rate if rate else float("inf")


def detection_delay(
    true: Any, alarms: Any, n_rows: int, *, drop_missed: bool = False
) -> float:
    """The mean number of changed rows up to and including the first alarm.

    A change is missed if the next change, or the end, comes first. Its rows still
    count as waiting: the result is all the rows waited over the changes detected, and
    is infinite if none is.

    Parameters
    ----------
    true : array-like of int
        The true change points.
    alarms : array-like of int, or a list of them
        The positions of the alarms in one run, or in each of several.
    n_rows : int
        The length of each run.
    drop_missed : bool, default=False
        Leave missed changes out, which flatters a monitor that misses many.

    Examples
    --------
    >>> from skcp.metrics import detection_delay
    >>> detection_delay([50], [[12, 53], [50, 58], []], n_rows=60)
    7.5
    >>> detection_delay([50], [[12, 53], [50, 58], []], n_rows=60, drop_missed=True)
    2.5
    """
    edges = segment_edges(true, n_rows)[0 if 0 in np.asarray(list(true)) else 1 :]
    if len(edges) < 2:
        raise ValueError("A delay needs a true change, and none was given.")
    waited = detected = 0
    for run in _runs(alarms, n_rows):
        first, counts = _first_alarms(run, edges)
        found = counts > 0
        detected += int(found.sum())
        waited += int((first + 1 - edges[:-1])[found].sum())
        waited += 0 if drop_missed else int(np.diff(edges)[~found].sum())
    return waited / detected if detected else float("inf")


def monitoring_score(y: Any, alarms: Any, *, relearn: bool = False) -> float:
    """The score of a monitor's ``score(X, y)``: 1 at best, and 0 for silence.

    A change earns the share of its segment that is left at its first alarm, and a
    false alarm costs 1. The total is divided by the number of changes.

    Parameters
    ----------
    y : array-like of shape (n_rows,)
        The true segment label of each row.
    alarms : array-like of int, or a list of them
        The positions of the alarms in one run, or in each of several.
    relearn : bool, default=False
        If False the reference stays: rows with the first row's label are in control
        and their alarms are false, while further alarms in a changed segment are
        free. If True each segment is the new normal, so every change is to be found
        and every alarm after a segment's first is false.

    Examples
    --------
    >>> from skcp.metrics import monitoring_score
    >>> y = [0] * 10 + [1] * 10
    >>> monitoring_score(y, [12, 17]), monitoring_score(y, [3, 10])
    (0.8, 0.0)
    """
    edges = segment_edges(labels_to_change_points(y), len(y))
    labels = np.asarray(y).ravel()[edges[:-1]]
    changed = edges[:-1] > 0 if relearn else labels != labels[0]
    totals = []
    for run in _runs(alarms, len(y)):
        first, counts = _first_alarms(run, edges)
        found = changed & (counts > 0)
        false = len(run) - found.sum() if relearn else counts[~changed].sum()
        totals.append(((edges[1:] - first) / np.diff(edges))[found].sum() - false)
    return float(np.mean(totals) / max(changed.sum(), 1))


def _first_alarms(run: Ints, edges: Ints) -> tuple[Ints, Ints]:
    """The first alarm from each segment's start on, and the alarms within each."""
    places = np.searchsorted(run, edges)
    return np.append(run, edges[-1])[places[:-1]], np.diff(places)


def _runs(alarms: Any, n_rows: int) -> list[Ints]:
    items = alarms if isinstance(alarms, np.ndarray) else list(alarms)
    several = len(items) > 0 and np.ndim(items[0]) > 0
    runs = [np.asarray(run) for run in (items if several else [items])]
    for run in runs:
        whole = run.ndim == 1 and run.dtype.kind in "iuf" and (run == run.round()).all()
        if not whole or (run[1:] <= run[:-1]).any():
            raise ValueError(
                "Alarms must be rising row positions, such as a monitor's alarms_. "
                "Turn the output of predict into positions with numpy.flatnonzero."
            )
        if run.size and not 0 <= run[0] <= run[-1] < n_rows:
            raise ValueError(f"An alarm lies outside the {n_rows} rows of its run.")
    return [run.astype(np.int64) for run in runs]
