"""The scale on which a column's noise is most nearly of one size."""

from typing import Any, TypeAlias

import numpy as np

from ._common import Floats

#: A `name` among "values", "root" and "log", and a `knee`. Below the knee the curve
#: goes on as its tangent, so that zeros and later negative values have a place.
Scale: TypeAlias = dict[str, Any]

# A transform must gain this much log-likelihood in all, and this much a row: it costs
# the user's own unit, and a small gain changes no decision.
_CLEAR_GAIN, _GAIN_PER_ROW = 4.0, 0.02
_ENOUGH_PAIRS = 5000
# Over a narrower range than this ratio, both curves are nearly straight.
_LEAST_RATIO = 1.5
_LOW_SHARE = 0.15


def plain_scale() -> Scale:
    return {"name": "values", "knee": 0.0}


def choose_scale(column: Floats) -> Scale:
    """The likeliest scale, Jacobian included, for the moves from row to row.

    Moves are blind to shifts and drift, and a Laplace law for them forgives spikes.
    `column` may hold NaN. One with a negative value keeps its values.
    """
    best = plain_scale()
    lowest, highest = np.fmin.reduce(column), np.fmax.reduce(column)
    if not (lowest >= 0 and highest > _LEAST_RATIO * lowest):
        return best
    values = column[~np.isnan(column)]
    # An odd stride does not fall in step with the common seasons.
    stride = len(values) // _ENOUGH_PAIRS | 1
    pairs = np.array([values[:-1:stride], values[1::stride]]) / highest
    least = _log_move(pairs) - _CLEAR_GAIN / pairs.shape[1] - _GAIN_PER_ROW
    low, raised = _knees(values[:: len(values) // _ENOUGH_PAIRS | 1], highest)
    for name, knee in (("root", low), ("log", low), ("log", raised)):
        relative = max(knee / highest, 1e-300)
        stretch = np.log(np.maximum(pairs, relative)).mean()
        if name == "root":
            stretch = stretch / 2 + np.log(2)
        cost = _log_move(to_scale({"name": name, "knee": relative}, pairs)) + stretch
        if cost < least - 1e-9:
            best, least = {"name": name, "knee": knee}, cost
    return best


def to_scale(scale: Scale, values: Any) -> Any:
    """Increasing, and defined for every number."""
    if scale["name"] == "values":
        return values
    knee = scale["knee"]
    above, below = np.maximum(values, knee), np.minimum(values, knee) - knee
    if scale["name"] == "log":
        return np.log(above) + below / knee
    return np.sqrt(above) + below / (2 * np.sqrt(knee))


def from_scale(scale: Scale, scaled: Any) -> Any:
    """The inverse of `to_scale`."""
    if scale["name"] == "values":
        return scaled
    knee = scale["knee"]
    bend = to_scale(scale, knee)
    above, below = np.maximum(scaled, bend), np.minimum(scaled, bend) - bend
    if scale["name"] == "log":
        return np.exp(np.minimum(above, 709.0)) + below * knee
    return above**2 + below * 2 * bend


def _knees(values: Floats, highest: float) -> tuple[float, float]:
    """The least positive value, and a low one; as many as there are zeros stay linear.

    A curve that is steep at a heap of zeros would win any likelihood. The higher knee
    spares the logarithm of gaps and the like its long lower tail.
    """
    positive = np.sort(np.append(values[values > 0], highest))
    share = max(1 - len(positive) / len(values), 0.0)
    ranks = [
        int(each * (len(positive) - 1)) for each in (share, max(share, _LOW_SHARE))
    ]
    return float(positive[ranks[0]]), float(positive[ranks[1]])


def _log_move(pairs: Floats) -> float:
    moves = pairs[1] - pairs[0]
    return float(np.log(np.abs(moves - np.median(moves)).mean() + 1e-14))
