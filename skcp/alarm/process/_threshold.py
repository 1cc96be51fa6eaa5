"""The alarm threshold that gives a wanted detection."""

import numpy as np
from scipy.stats import binom

from ..._core._common import Bools, Floats
from ._model import Model
from ._normal import normal_crossing
from ._system import System

# A level that is never neared must not turn rounding noise into alarms.
_LEAST_THRESHOLD = 1e-6
_TAIL = 0.025
_REACH = 7.0  # standard deviations


def threshold_for(detection: float, chances: Floats, events: Bools) -> float:
    """The highest threshold whose alarms catch the share `detection` of events.

    The chances say how many events each row stands for, which is far less noisy than
    the events themselves. They are overruled only if the events contradict them.
    """
    threshold = _cut(chances, chances, detection)
    at_events = chances[events]
    caught, total = np.count_nonzero(at_events > threshold), len(at_events)
    too_few = binom.cdf(caught, total, detection) < _TAIL
    too_many = binom.sf(caught - 1, total, detection) < _TAIL
    if too_few or too_many:
        return _cut(at_events, np.ones(total), detection)
    return threshold


def stationary_threshold(
    detection: float,
    model: Model,
    level: float,
    horizon: int,
    *,
    inputs_known: bool,
    sign: float,
) -> float | None:
    """The same for a normal ARMAX process itself, by integrating over its forecasts.

    None if the process is not stationary, or its forecasts never vary.
    """
    if model.trend is not None or model.switches:
        return None
    if max(model.growth(), model.input_growth()) >= 1:
        return None
    system = System(model)
    pair = system.pair([0] * horizon)
    errors = pair.shock_covariance(inputs_known)
    total = pair.weights @ system.prior() @ pair.weights.T + pair.shock_covariance()
    (first, cross), (_, second) = total - errors
    if second < 1e-6 * total[1, 1]:
        return None
    # The second forecast matters only near the level; the first is normal given it.
    distance = sign * float(system.scale_series(np.array(level)))
    rise = np.sqrt(total[0, 0] + total[1, 1] - 2 * total[0, 1])
    reach = _REACH * (rise + np.sqrt(errors[1, 1]))
    limit = np.sqrt(second) * (_REACH + abs(distance) / np.sqrt(total[1, 1]))
    low, high = np.clip([distance - reach, distance + reach], -limit, limit)
    later = np.linspace(low, high, 2000)
    z = np.linspace(-_REACH, _REACH, 60)[:, None]
    earlier = cross / second * later + np.sqrt(max(first - cross**2 / second, 0)) * z
    means = np.stack(np.broadcast_arrays(earlier, later), axis=-1)
    chances = normal_crossing(distance - means, errors).ravel()
    density = np.exp(-(later**2 / second + z**2) / 2).ravel()
    weights = chances * density
    return _cut(chances, weights, detection) if weights.any() else None


def _cut(chances: Floats, weights: Floats, share: float) -> float:
    """A value with at least `share` of the weight on the chances above it."""
    order = np.argsort(-chances)
    running = np.cumsum(weights[order])
    last = chances[order[np.searchsorted(running, share * running[-1])]]
    following = np.max(chances, where=chances < last, initial=0.0)
    return max(float(last + following) / 2, _LEAST_THRESHOLD)
