"""The thresholds of `AutoMonitor`'s charts: those of clean scores, and their rise."""

from typing import Any

import numpy as np

from ..._core._common import Floats
from ._loop import chart_paths
from ._state import DOWN, FAR_DOWN, N_CHARTS, UP, WIDER, State

# A chart's false alarms fall as exp(-threshold). Those of all charts, with the spikes,
# come once in exp(threshold) / _RATE rows of normal scores, by simulation.
_RATE = 0.6
# The rows after an alarm in which its trial all but rules out another.
_TRIAL_ROWS = 25
# Each chart's threshold less the base. Small shifts and a wider spread take longest to
# see, and get most of the false alarms; a narrower spread is seldom urgent, and often
# just a lull, so even a stuck sensor is given some 60 rows.
_OFFSETS = np.array([0.0, 0.0, 0.3, 0.3, -0.5, 36.0])
# The share of the false alarms that may go to spikes on one side.
_SPIKE_SHARE = 0.08
# Blocks of a few times the rows that a chart needs for an alarm, and the standard
# errors by which the variance of their sums may exceed that of independent rows.
_BLOCK, _BY_CHANCE = 32, 5.0
# Where the spread comes in bursts, so do level alarms. This power of the excess that
# the squares' sums show keeps the rate on GARCH noise.
_BURST_POWER = 0.2
# The share of the false alarms that one chart raises at the most.
_CHART_SHARE = 0.25


def rows_per_alarm(state: State, n_columns: float | None = None) -> float:
    """The rows between one column's false alarms, were both its sides to sound."""
    return state["arl0"] * (n_columns or state["n_columns"]) / (1 + abs(state["side"]))


def base_threshold(rows: float) -> float:
    return float(np.log1p(_RATE * rows * rows / (rows + _TRIAL_ROWS)))


def spike_chance(rows: float) -> float:
    return _SPIKE_SHARE / rows


def set_thresholds(column: Any, rows: float) -> None:
    base = base_threshold(rows)
    thresholds = _clean_thresholds(rows) * (1 + column["raised"])
    # The weights' errors scale the scores' long-run spread by sqrt(order / count). On
    # average that multiplies a level chart's alarms by exp(2 base**2 order / count).
    doubt = 2 * base * column["order"] / max(column["count"], column["fitted"])
    thresholds[: FAR_DOWN + 1] *= 1 + min(doubt, 1.0)
    column["thresholds"] = thresholds


def learn_rise(column: Any, errors: Floats, rows: float, n_new: int) -> None:
    """Raise the charts on which the past `errors` are plainly not independent noise.

    An earlier rise fades over the `n_new` rows since it was learned.
    """
    n, base = len(errors), _clean_thresholds(rows)
    scores, peaks = np.empty(n), np.zeros((N_CHARTS, n // 2 + 1))
    work = np.zeros((3, N_CHARTS))
    chart_paths(column["knots"], errors, column["top_score"], base, scores, peaks, work)
    n_peaks = int(work[-1].max())
    factors = np.ones(N_CHARTS)
    if n >= 2 * _BLOCK:
        level, spread = _excess(scores), _excess(scores**2)
        factors[: FAR_DOWN + 1] = spread**_BURST_POWER
        factors[UP] = factors[DOWN] = max(level, factors[UP])
        factors[WIDER] = spread
    # So many peaks may be chance, or the changes that are to be found.
    due = _CHART_SHARE * n / rows
    if (spared := int(1 + due + 2 * np.sqrt(due))) < n_peaks:
        recurring = np.sort(peaks[:, :n_peaks])[:, -1 - spared]
        factors = np.maximum(factors, recurring / base)
    kept = column["raised"] * column["decay"] ** n_new
    column["raised"] = np.maximum(factors - 1, kept)


def _clean_thresholds(rows: float) -> Floats:
    base = base_threshold(rows)
    return np.maximum(base + _OFFSETS, base / 2)


def _excess(values: Floats) -> float:
    """The variance of block sums over the most that chance gives; at least 1."""
    values = values[len(values) % _BLOCK :]
    values = values - values.sum() / len(values)
    sums = values.reshape(-1, _BLOCK).sum(axis=1)
    ratio = float(sums @ sums) / max(float(values @ values), 1e-300)
    return max(ratio / (1 + _BY_CHANCE * (2 / len(sums)) ** 0.5), 1.0)
