"""The length of a waveform's cycle, which need not keep time as a season does."""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from ..._core._common import Floats
from ..._core._scaling import standardize

# Enough rows for cycles of thousands; more would only cost time.
_FEWEST_ROWS, _MOST_ROWS = 16, 2**16
# A tenth of the wavelet variance that a pure sine has at its peak.
_CLEAR_PEAK = 0.2


def spike_limits(values: Floats) -> tuple[Floats, Floats]:
    """Limits a whole range beyond the middle 98 % of each column.

    A robust scale would not do: it cuts off the beats of a signal that mostly rests.
    """
    low, high = np.quantile(values, [0.01, 0.99], axis=0)
    reach = np.where(high > low, high - low, np.inf)
    return low - reach, high + reach


def despiked(values: Floats) -> Floats:
    """Standardised columns, in which no spike is over twice as tall as the signal."""
    return standardize(np.clip(values, *spike_limits(values)))


def cycle_length(x: Floats) -> float:
    """The first lag at which `x` comes back to itself, in rows; NaN if it does not."""
    x = despiked(x[:_MOST_ROWS, None])[:, 0]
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


def haar_details(values: Floats, scale: int) -> Floats:
    """At each row, the mean of the next `scale` rows less that of the last `scale`."""
    if len(values) < 2 * scale:
        return values[:0]
    sums = np.cumsum(np.concatenate([0 * values[:1], values]), axis=0)
    return (sums[2 * scale :] - 2 * sums[scale:-scale] + sums[: -2 * scale]) / scale


def swing_length(x: Floats) -> float:
    """The rows in a typical swing of standardised `x`, regular or not; 0 if none.

    It is read from the first clear peak of the Haar wavelet variance. A sine has that
    at a scale of 0.37 cycles; noise falls from the start, and a drift only rises.
    """
    x = x[:_MOST_ROWS]
    scales = [2**k for k in range((len(x) // 3).bit_length())]
    power = np.array([np.mean(haar_details(x, scale) ** 2) for scale in scales])
    inner = power[1:-1]
    peaks = (inner > power[:-2]) & (inner >= power[2:]) & (inner > _CLEAR_PEAK)
    return float(scales[1 + peaks.argmax()] / 0.37) if peaks.any() else 0.0
