"""Learn a column's autoregression, and the law of what that cannot predict."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..._core._autoregression import (
    autocorrelations,
    best_order,
    predictors,
    yule_walker,
)
from ..._core._common import Floats
from ._state import GRID, MAX_ORDER

# Dickey and Fuller's statistic of a random walk stays below this in 29 cases of 30.
_STATIONARY = 3.0
# The errors from which a tail is extrapolated.
_TAIL = 20
# Beyond the record, the limit grows as a power of its rarity, between these two.
_TAIL_POWERS = 1 / 12, 1 / 4
# A value that comes once in so many rows is rare enough to be news each time.
_RARE = 1200
_TINY = 1e-12
# An error is far out at this multiple of the errors' 80th percentile: for normal ones,
# 3.2 standard deviations.
FAR = 2.5
_CHANCES = ndtr(GRID)


def quantile(ordered: Floats, share: float) -> float:
    place = share * (len(ordered) - 1)
    return float(ordered[int(place)] / 2 + ordered[-int(-place // 1)] / 2)


def clipped(values: Floats) -> Floats:
    """`values` within about 4 standard deviations, as their deciles show those."""
    ordered = np.sort(values)
    low, high = quantile(ordered, 0.1), quantile(ordered, 0.9)
    return np.minimum(np.maximum(values, low - (high - low)), high + (high - low))


def autoregression(values: Floats) -> tuple[Floats, float]:
    """The weights by BIC, and how many standard errors they lie from a unit root."""
    n = len(values)
    acf = autocorrelations(values - values.sum() / n, min(n // 10, MAX_ORDER))
    if (n * np.cumsum(acf**2) < np.log(n) * np.arange(1, len(acf) + 1)).all():
        return acf[:0], n**0.5  # no order comes near BIC's penalty
    partial = best_order(yule_walker(acf), n)
    weights = predictors(partial)[-1]
    return weights, float((1 - weights.sum()) * np.sqrt(n / (1 - partial**2).prod()))


def _without_outliers(values: Floats) -> Floats:
    """Single rows far from both neighbours, which hide memory, are put between them."""
    before, rows, after = values[:-2], values[1:-1], values[2:]
    middle = np.clip(rows, np.minimum(before, after), np.maximum(before, after))
    far = FAR * quantile(np.sort(np.abs(rows - before)), 0.8)
    cleaned = values.copy()
    cleaned[1:-1] = np.where(np.abs(rows - middle) > far, middle, rows)
    return cleaned


def predictor(deviations: Floats) -> tuple[Floats, float]:
    """The weights and drift that predict a row: by its step, if the level wanders."""
    weights, distance = autoregression(clipped(deviations))
    if weights.size:
        deviations = _without_outliers(deviations)
        weights, distance = autoregression(clipped(deviations))
    if distance > _STATIONARY or not weights.size:
        return weights, 0.0
    steps = clipped(np.diff(deviations))
    weights = autoregression(steps)[0]
    drift = float(steps.mean() * (1 - weights.sum()))
    return np.diff(np.concatenate([[-1.0], weights, [0.0]])), drift


def spike_limit(errors: Floats, chance: float, events: float = 0.0) -> float:
    """The error that is passed with this `chance`; `errors` centre on 0.

    A short history has no rank so rare, so its tail is extended: as an exponential one
    if it looks normal, and as a power law (Hill's estimate) if it is much heavier. The
    largest share `events` may be true events, so the limit stays near the next.
    """
    due, above = chance * (len(errors) + 1), errors > 0
    n_events = int(events * len(errors))
    starts = np.flatnonzero(above[1:] > above[:-1]) + 1
    # Each run above the median counts once, or one burst would fill the tail.
    peaks = np.sort(np.maximum.reduceat(errors, np.append(0, starts)))
    tail = np.maximum(peaks[-min(_TAIL, len(errors) // 8 + 1) - 1 :], _TINY)
    if due >= len(tail):
        return max(float(peaks[-min(int(due), len(peaks))]), _TINY)
    if len(tail) > 2:
        # One wild value shall not hide those that follow. But in a short history it
        # may well be a usual one.
        tail[-1] = min(tail[-1], (1.5 + _RARE / len(errors)) * tail[-2])
    rank = min(max(int(due), n_events + 1), len(tail))
    least, most = (tail[-rank] * (rank / due) ** power for power in _TAIL_POWERS)
    if n_events or len(tail) <= 2:
        return float(least if n_events else most)
    index = float(np.log(tail[1:] / tail[0]).mean())
    normal_index = 1 / (ndtri(len(tail) / (len(errors) + 1)) ** 2 + 2)
    shape = min(max(2 * (index - normal_index), 1e-6), index + 1e-6, 5.0)
    extended = tail[0] * (1 + index / shape * ((len(tail) / due) ** shape - 1))
    return float(min(max(extended, least), most))


def value_range(values: Floats, chance: float) -> tuple[float, float]:
    """The values that are passed with this `chance`, downwards and upwards."""
    middle = quantile(np.sort(values), 0.5)
    rest = values - middle
    rest /= (unit := float(np.abs(rest).max()) or 1.0)
    below, above = spike_limit(-rest, chance), spike_limit(rest, chance)
    return middle - unit * below, middle + unit * above


def learn_law(
    column: Any, errors: Floats, n_current: int, chance: float, events: float = 0.0
) -> None:
    """Set the column's law from `errors`, of which the last `n_current` are normal.

    Those before the latest lasting change still show what spikes are usual. A
    share `events` of the rows may be true spikes.
    """
    ordered = np.sort(errors[-n_current:])
    column["centre"] = centre = quantile(ordered, 0.5)
    ordered -= centre
    samples = [errors[-n_current:] - centre]
    if n_current < len(errors):
        samples.append(errors - centre)
    highest = max(spike_limit(each, chance, events) for each in samples)
    lowest = -max(spike_limit(-each, chance, events) for each in samples)
    column["per_highest"], column["per_lowest"] = 1 / highest, 1 / lowest
    column["top_score"] = top = -ndtri(chance)

    # A new error passes the k-th of n with the chance 1 - k / (n + 1), whatever the
    # law. From the extremes on, the scores rise as a normal law's would, and reach
    # their top at the spike limits if not before.
    places = _CHANCES * (n_current + 1) - 1
    cell = np.minimum(np.maximum(places, 0), n_current - 2).astype(np.int64)
    knots = ordered[cell] + (places - cell) * (ordered[cell + 1] - ordered[cell])
    edge = -ndtri(1 / (n_current + 1))
    if edge < top:
        extremes = ordered[[0, -1]]
        reach = np.abs([lowest, highest]) / np.maximum(np.abs(extremes), _TINY)
        low, high = extremes * np.clip(reach, 1, max(top / max(edge, 1), 1))
        ends = [low, *extremes, high]
        beyond = np.interp(GRID, [-top, -edge, edge, top], ends)
        knots = np.where(np.abs(GRID) > edge, beyond, knots)
    column["knots"] = np.maximum.accumulate(knots)
    inner = np.minimum(np.maximum(ordered, lowest), highest)
    column["spread"] = max(np.sqrt(inner @ inner / (n_current - 1)), _TINY)
