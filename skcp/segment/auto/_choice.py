"""Choose how many pieces a series has, and whether they are levels or lines."""

from math import log

import numpy as np
from scipy.special import ndtri

from ..._core._common import Ints
from ._information import PARAMETER_COST, information
from ._path import Channels
from ._significance import resolution


def best_on_path(channels: Channels, lines: bool) -> tuple[float, Ints]:
    """The least `information` along the path, and its edges."""
    best = (np.inf, np.array([0, channels.n]))
    for edges in channels.path(lines, first=max(3.0, log(channels.n) / 2)):
        value = information(channels, channels.fit(edges, lines))
        if value <= best[0]:
            best = (value, edges)
    return best


def against_one_line(
    channels: Channels, edges: Ints, lines: bool, alpha: float
) -> tuple[Ints, bool]:
    """The tested `edges` and their shape, or no change if one line does as well."""
    if lines and len(edges) > 2:
        return edges, lines
    whole = edges[[0, -1]]
    steps = information(channels, channels.fit(edges, False))
    flat, line = (information(channels, channels.fit(whole, s)) for s in (False, True))
    slope_gain = max(flat - line + PARAMETER_COST * channels.n_channels, 0.0)
    # On a line the best step explains three quarters of the slope's gain, give or take
    # its root, and a little more for having been searched for.
    margin = -ndtri(alpha) * slope_gain**0.5 - slope_gain / 4
    if len(edges) > 2 and steps < line - max(margin + 3 * resolution(channels.n), 0.0):
        return edges, False
    # Nothing changed; a trend is named only if it is significant by BIC.
    return whole, slope_gain > channels.n_channels * log(channels.n)
