"""The length of a waveform's cycle, which need not keep time as a season does."""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from ..._core._common import Floats
from ..._core._scaling import standardize

# Enough rows for cycles of thousands; more would only cost time.
_FEWEST_ROWS, _MOST_ROWS = 16, 2**16


def tamed(values: Floats) -> Floats:
    """Standardised columns, in which no spike is over twice as tall as the signal."""
    low, high = np.quantile(values, [0.01, 0.99], axis=0)
    reach = np.where(high > low, high - low, np.inf)
    return standardize(np.clip(values, low - reach, high + reach))


def cycle_length(x: Floats) -> float:
    """The first lag at which `x` comes back to itself, in rows; NaN if it does not."""
    x = tamed(x[:_MOST_ROWS, None])[:, 0]
    n = len(x)
    if n < _FEWEST_ROWS:
        return np.nan
    time = standardize(np.arange(float(n)))
    x -= time * (time @ x / n)
    if x @ x < 1e-12 * n:
        return np.nan
    # A cycle must be seen twice.
    length = next_fast_len(n + n // 2 + 2, real=True)
    sums = irfft(np.abs(rfft(x, length)) ** 2, length)[: n // 2 + 2]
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
    # The memory up to the first trough leaves this many independent rows (Bartlett),
    # and noise rises from the lowest to the highest of as many correlations.
    memory = acf[1 : max(np.argmax(acf <= 0), np.argmax(rise > 0), 1)]
    independent = n / (1 + 2 * memory @ memory)
    if rise[lag] < 2 * np.sqrt(2 * np.log(independent) / independent):
        return np.nan
    before, top, after = acf[lag - 1 : lag + 2]
    return float(lag + (after - before) / (2 * (2 * top - before - after)))
