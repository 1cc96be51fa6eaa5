"""The length of a waveform's cycle, which need not keep time as a season does."""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from ..._core._common import Floats

# Enough rows for cycles of thousands; more would only cost time.
_MOST_ROWS = 2**16


def cycle_length(x: Floats) -> float:
    """The first lag at which `x` comes back to itself, in rows; NaN if it does not."""
    x = x[:_MOST_ROWS] - x[0]
    n = len(x)
    # A cycle must be seen four times.
    if n < 16 or not x.any():
        return np.nan
    x = x / np.abs(x).max()
    length = next_fast_len(n + n // 4 + 2, real=True)
    sums = irfft(np.abs(rfft(x - x.mean(), length)) ** 2, length)[: n // 4 + 2]
    acf = sums / sums[0]
    # Measured from the trough before it, a peak is not helped by a drifting level.
    rise = acf - np.minimum.accumulate(acf)
    peaks = 1 + np.flatnonzero((acf[1:-1] > acf[:-2]) & (acf[1:-1] >= acf[2:]))
    if not peaks.size:
        return np.nan
    # The multiples of a cycle are about as high as the cycle itself.
    first = peaks[np.argmax(rise[peaks] >= 0.8 * rise[peaks].max())]
    near = peaks[(peaks >= first) & (peaks < 1.5 * first)]
    lag = near[acf[near].argmax()]
    # Bartlett's standard error, were the memory to end at its first trough.
    memory = acf[1 : max(np.argmax(acf <= 0), np.argmax(rise > 0), 1)]
    if rise[lag] < 6 * np.sqrt((1 + 2 * memory @ memory) / n):
        return np.nan
    before, top, after = acf[lag - 1 : lag + 2]
    return float(lag + (after - before) / (2 * (2 * top - before - after)))
