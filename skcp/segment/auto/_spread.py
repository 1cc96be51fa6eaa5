"""Changes of spread, found as changes in the level of the noise's size."""

import numpy as np

from ..._core._common import Floats, Ints
from ._choice import best_on_path
from ._locate import place_spread_changes
from ._noise import estimate_noise
from ._path import Channels, as_channels
from ._significance import search_p_values, significant_changes, weakest_failures


def spread_changes(
    channels: Channels, rho: Floats, fixed: Ints, alpha: float, min_size: int
) -> tuple[Ints, Floats]:
    """The changes in the spread of the latest residuals, and their p-values.

    Those that the edges `fixed` already cover are left out.
    """
    sizes = _innovation_sizes(channels, rho)
    if len(sizes) == 0 or channels.n < 2 * min_size:
        return fixed[:0], np.empty(0)
    found, p_values = _level_changes(
        Channels(sizes, channels.time, min_size), fixed, alpha
    )
    return place_spread_changes(channels, fixed, found, min_size), p_values


def _innovation_sizes(channels: Channels, rho: Floats) -> Floats:
    """Roots of the absolute AR(1) innovations of the latest fit: nearly normal."""
    r = channels.residuals
    sizes = r.copy()
    sizes[:, 1:] -= rho[:, None] * r[:, :-1]
    sizes[:, 0] *= np.sqrt(1 - rho**2)
    np.abs(sizes, out=sizes)
    np.maximum(sizes, 10 * np.sqrt(channels.floor)[:, None], out=sizes)
    # The root is steep at zero, where the commonest value of a count may sit.
    sizes += 0.3 * sizes.mean(axis=1, keepdims=True)
    return as_channels(np.sqrt(sizes, out=sizes))


def _level_changes(
    channels: Channels, fixed: Ints, alpha: float
) -> tuple[Ints, Floats]:
    start = best_on_path(channels, False)[1]
    found = significant_changes(channels, start, False, alpha)[0][1:-1]
    after = np.searchsorted(fixed, found)
    clear = (
        np.minimum(fixed[after] - found, found - fixed[after - 1]) >= channels.min_size
    )
    found = found[clear]
    while len(found):
        # One that only repeats a change of the mean fails beside it.
        edges = np.union1d(fixed, found)
        fit = channels.fit(edges, False)
        p_values = search_p_values(channels, fit, estimate_noise(channels, fit))
        new = np.isin(edges[1:-1], found)
        if (p_values[new] <= alpha).all():
            return found, p_values[new]
        found = found[~weakest_failures(np.where(new, p_values, 0.0), alpha)[new]]
    return found, np.empty(0)
