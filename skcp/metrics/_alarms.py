"""Measures of a crossing alarm."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from .._core._common import Bools, Floats
from .._core._input import read_column
from .._core._sklearn import COUNT, POSITIVE_COUNT, StrOptions, validate_params
from ._events import DIRECTION, SIGNS, find_upcrossings, outcomes

_AIM = {"horizon": [POSITIVE_COUNT], "direction": DIRECTION}
_COUNTING = {
    **_AIM,
    "counting": [StrOptions({"strict", "relaxed", "within"})],
    "slack": [COUNT],
}


@validate_params(_COUNTING, prefer_skip_nested_validation=True)
def operating_characteristics(
    series: Any,
    alarms: Any,
    *,
    level: Any,
    horizon: int,
    direction: str = "up",
    counting: str = "strict",
    slack: int = 2,
) -> dict[str, float]:
    """How often an alarm sounds, how much it detects, and how often it is right.

    Rows whose outcome lies in a gap or beyond the end are left out.

    Parameters
    ----------
    series : array-like of shape (n_rows,)
        The values that cross the level, with NaN in gaps.
    alarms : array-like of shape (n_rows,)
        0 or 1 at the row where the alarm is issued, as from ``alarm.predict(X)``.
    level : float or array-like of shape (n_rows,)
        The level, as from ``alarm.levels(X)``.
    horizon : int
        An alarm at row t is aimed at row t + `horizon`.
    direction : {"up", "down"}, default="up"
        Whether a crossing is a rise or a fall through the level, as in the alarm.
    counting : {"strict", "relaxed", "within"}, default="strict"
        Strictly, an alarm is correct only if a crossing falls on the row that it is
        aimed at. Relaxed counting drops the alarms issued while the series is beyond
        the level, and lets the crossing come up to `slack` rows late. "within", for an
        alarm with ``when="within"``, admits a crossing at any of the next `horizon`
        rows, and takes alarms beyond the level as correct.
    slack : int, default=2

    Returns
    -------
    dict
        "size", the share of rows with an alarm; "detection", the share of crossings
        with a correct alarm; and "correct", the share of alarms that are correct. A
        share of nothing is NaN.

    Examples
    --------
    >>> from skcp.metrics import operating_characteristics
    >>> series = [0, 2, 4, 6, 3, 1, 6]
    >>> operating_characteristics(series, [1, 1, 0, 0, 0, 0, 0], level=5, horizon=2)
    {'size': 0.4, 'detection': 0.5, 'correct': 0.5}
    """
    values, levels, alarms = _read(series, level, direction, alarms, "alarms")
    if not np.isin(alarms, (0, 1)).all():
        raise ValueError("alarms must be 0 or 1. For chances, use operating_curve.")
    curve = _curve(values, levels, alarms, horizon, counting, slack, np.array([0.5]))
    return {name: float(curve[name][0]) for name in ("size", "detection", "correct")}


@validate_params(_COUNTING, prefer_skip_nested_validation=True)
def operating_curve(
    series: Any,
    chances: Any,
    *,
    level: Any,
    horizon: int,
    direction: str = "up",
    counting: str = "strict",
    slack: int = 2,
    thresholds: Any = None,
) -> pd.DataFrame:
    """The operating characteristics of "sound where the chance exceeds a threshold".

    Parameters
    ----------
    series, level, horizon, direction, counting, slack
        As in `operating_characteristics`.
    chances : array-like of shape (n_rows,) or (n_rows, 2)
        Each row's chance of a crossing, or all of ``alarm.predict_proba(X)``.
    thresholds : array-like, optional
        By default 0 and every distinct chance, from the highest down.

    Returns
    -------
    pandas.DataFrame
        A row for each threshold: `threshold`, `size`, `detection` and `correct`.

    Examples
    --------
    >>> from skcp.metrics import operating_curve
    >>> series, chances = [0, 6, 0, 0, 6], [0.8, 0.0, 0.5, 0.2, 0.0]
    >>> operating_curve(series, chances, level=5, horizon=1).round(2)
       threshold  size  detection  correct
    0        0.8  0.00        0.0      NaN
    1        0.5  0.25        0.5     1.00
    2        0.2  0.50        0.5     0.50
    3        0.0  0.75        1.0     0.67
    """
    values, levels, chances = _read(series, level, direction, chances, "chances")
    if thresholds is None:
        thresholds = np.union1d(chances, [0.0])[::-1]
    else:
        thresholds = _complete(np.atleast_1d(thresholds), "thresholds")
    curve = _curve(values, levels, chances, horizon, counting, slack, thresholds)
    return pd.DataFrame({"threshold": thresholds, **curve})


@validate_params(_AIM, prefer_skip_nested_validation=True)
def calibration_table(
    series: Any,
    chances: Any,
    *,
    level: Any,
    horizon: int,
    direction: str = "up",
    edges: Any = (0.01, 0.05, 0.1, 0.2, 0.3, 0.5),
) -> pd.DataFrame:
    """Whether the chances can be believed: expected against observed crossings.

    Parameters
    ----------
    series, chances, level, horizon, direction
        As in `operating_curve`.
    edges : array-like
        Where the bins of chance meet. A bin includes its upper edge.

    Returns
    -------
    pandas.DataFrame
        A row for each bin that is not empty: its `lower` and `upper` edge, its number
        of `rows`, the `expected` and the observed `events`, and these two per row as
        `chance` and `frequency`.

    Examples
    --------
    >>> from skcp.metrics import calibration_table
    >>> series, chances = [0, 6, 0, 0, 6], [0.8, 0.0, 0.2, 0.9, 0.0]
    >>> calibration_table(series, chances, level=5, horizon=1, edges=[0.5])
       lower  upper  rows  expected  events  chance  frequency
    0    0.0    0.5     2       0.2       0    0.10        0.0
    1    0.5    1.0     2       1.7       2    0.85        1.0
    """
    values, levels, chances = _read(series, level, direction, chances, "chances")
    inner = np.unique(_complete(np.atleast_1d(edges), "edges"))
    if inner[0] < 0 or inner[-1] > 1:
        raise ValueError(f"edges must lie between 0 and 1, but they are {edges!r}.")
    known, event = outcomes(values, levels, horizon)
    bins, n_bins = np.searchsorted(inner, chances[known]), len(inner) + 1
    table = pd.DataFrame(
        {
            "lower": np.r_[0.0, inner],
            "upper": np.r_[inner, 1.0],
            "rows": np.bincount(bins, minlength=n_bins),
            "expected": np.bincount(bins, chances[known], n_bins),
            "events": np.bincount(bins[event[known]], minlength=n_bins),
        }
    )
    table["chance"] = table["expected"] / table["rows"]
    table["frequency"] = table["events"] / table["rows"]
    return table[table["rows"] > 0].reset_index(drop=True)


def window_max(values: np.ndarray, length: int) -> np.ndarray:
    """For each row, the largest of the `length` values that start there."""
    return maximum_filter1d(values, length, mode="nearest", origin=-(length // 2))


def _curve(
    values: Floats,
    levels: Floats,
    chances: Floats,
    horizon: int,
    counting: str,
    slack: int,
    thresholds: Floats,
) -> dict[str, Floats]:
    known, event = outcomes(values, levels, horizon)
    correct: Bools = event.copy()
    if counting == "relaxed":
        chances = np.where(values > levels, -np.inf, chances)
    best = chances.copy()  # the highest chance among the alarms that an event admits
    for late in range(1, min(slack, len(values)) + 1 if counting == "relaxed" else 0):
        correct[:-late] |= event[late:]
        best[late:] = np.maximum(best[late:], chances[:-late])
    if counting == "within":
        crossed = np.append(find_upcrossings(values, levels)[1:], False)
        correct = window_max(crossed, horizon) | (values > levels)
        best = window_max(chances, horizon)

    def above(scores: Floats) -> np.ndarray:
        return len(scores) - np.searchsorted(np.sort(scores), thresholds, side="right")

    n_alarms = above(chances[known])
    with np.errstate(invalid="ignore"):
        return {
            "size": n_alarms / known.sum(),
            "detection": above(best[event]) / event.sum(),
            "correct": above(chances[known & correct]) / n_alarms,
        }


def _read(
    series: Any, level: Any, direction: str, scores: Any, name: str
) -> tuple[Floats, ...]:
    """The series and its level, turned so that a crossing is a rise, and `scores`."""
    values = read_column(series, "series", least=0)
    if np.ndim(level) == 0:
        level = np.full(len(values), level)
    if name == "chances" and np.shape(scores)[1:] == (2,):
        scores = np.asarray(scores)[:, 1]
    levels, scores = _complete(level, "level"), _complete(scores, name)
    for label, column in (("level", levels), (name, scores)):
        if len(column) != len(values):
            raise ValueError(
                f"series has {len(values)} rows but {label} has {len(column)}. Give "
                "one value for each row."
            )
    if scores.min() < 0 or scores.max() > 1:
        raise ValueError(f"{name} must lie between 0 and 1.")
    return SIGNS[direction] * values, SIGNS[direction] * levels, scores


def _complete(data: Any, name: str) -> Floats:
    column = read_column(data, name, least=0)
    if np.isnan(column).any():
        row = np.isnan(column).argmax()
        raise ValueError(f"{name} is missing (NaN) at row {row}. Give it a value.")
    return column
