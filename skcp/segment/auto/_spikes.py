"""Pull isolated wild values back, and leave steps, slopes and noisy stretches alone."""

import numpy as np
from scipy.ndimage import median_filter

from ..._core._common import Floats

_LIMIT = 3.2  # in median absolute differences: three standard deviations if normal
_SCALE_WINDOW = 21


def spike_length(min_size: int) -> int:
    """The shortest run of unusual rows that is not clipped."""
    return min(min_size, 5)


def typical_step(steps: Floats) -> float:
    """The median of absolute differences, or of those above zero if most are zero.

    The rare moves of sparse counts and flags are their signal, not outliers.
    """
    moves = steps[steps > 0]
    if len(moves) == 0:
        return 0.0
    return float(np.median(steps if 2 * len(moves) > len(steps) + 1 else moves))


def clip_spikes(column: Floats, shortest: int) -> Floats:
    """Clip `column` around its running median; a run of `shortest` rows survives."""
    if shortest < 2 or len(column) < 2 * shortest:
        return column.copy()
    centre = median_filter(column, 2 * shortest - 1, mode="mirror")
    steps = np.abs(np.diff(column, prepend=column[1]))
    typical = typical_step(steps)
    window = min(_SCALE_WINDOW, len(column) - 1 | 1)
    limit = np.maximum(median_filter(steps, window, mode="mirror"), typical, out=steps)
    limit *= _LIMIT
    return np.clip(column, centre - limit, centre + limit, out=centre)
