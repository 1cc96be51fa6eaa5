"""Changes of spread, found as shifts in the level of the noise's size."""

import numpy as np

from ..._background._candidates import Shapes
from ..._background._fit import Fit
from ..._background._model import Change, Signal
from ..._background._seasons import fit_season, season_at
from ..._core._common import Floats
from ._events import Event, Found
from ._parts import Parts, Setting
from ._pooling import find_shared
from ._sweep import Rules

# A spread takes more rows to measure than a mean.
_FEWEST_ROWS = 10


def noise_of(fit: Fit, level: Floats) -> Floats:
    """The noise without its autocorrelation and its weights; NaN where unknown."""
    signal, background = fit.signal, fit.background
    # With a memory of under ten rows, the smoothed level takes up much of the noise.
    if background.walk > 1e-2 or background.curve > 1e-4:
        return fit.errors / np.sqrt(signal.weights + 1e-300)
    # Predictions would not do here: their first errors are not yet those of the rest.
    noise = np.where(signal.weights > 0, signal.y - level, np.nan)
    if background.phi > 0.1:
        noise[1:] -= background.phi * noise[:-1]
        noise[0] = np.nan
    return noise


def spread_changes(
    noise: list[Floats],
    parts: list[Parts],
    of_mean: list[Event],
    setting: Setting,
    alpha: float,
) -> Found:
    """The changes in the spread of `noise`, which may also change with the mean."""
    n = len(setting.clock.time)
    min_size = max(setting.min_size, min(_FEWEST_ROWS, n // 4), 4)
    signals = [_sizes(e, each, setting) for e, each in zip(noise, parts, strict=True)]
    fixed = frozenset(Change(event.place) for event in of_mean)
    found = find_shared(signals, Rules(alpha, Shapes(min_size, bends=False), fixed))
    for event in found.events:
        event.kind = "spread"
    return found


def _sizes(errors: Floats, parts: Parts, setting: Setting) -> Signal:
    """Roots of the absolute errors, which are nearly normal."""
    sizes = np.maximum(np.abs(errors), 10 * parts.signal.floor**0.5)
    known, time = sizes[sizes == sizes], setting.clock.time
    # The root is steep at zero, where the commonest value of a count may sit.
    sizes = np.sqrt(sizes + 0.3 * known.sum() / max(len(known), 1))
    if parts.season:  # noise has its seasons too
        periods = [cycle["period"] for cycle in parts.season]
        sizes -= season_at(fit_season(sizes, time, periods), time)
    return Signal.of(sizes, setting.clock.rising)
