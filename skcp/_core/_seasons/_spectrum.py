"""The periodogram of a column, its peaks, and its level around a frequency."""

import math

import numpy as np
from scipy.fft import next_fast_len, rfft

from .._common import Floats
from .._jit import kernel

#: With fewer cycles than this, a season cannot be told from slow noise.
LEAST_CYCLES = 3
# Beyond this many grid points a row, the grid is coarsened to keep the work linear.
_SPARSEST = 8


class Spectrum:
    """The periodogram of `values` on a regular grid; white noise has its variance."""

    def __init__(self, values: Floats, time: Floats) -> None:
        span, n = float(time.max() - time.min()) + 1, len(values)
        step = max(span / (_SPARSEST * n), 1.0)
        if span != n or time[-1] - time[0] != n - 1:
            slots = np.rint((time - time.min()) / step).astype(np.int64)
            values = np.asarray(np.bincount(slots, values), dtype=float)
        size = next_fast_len(len(values), real=True)
        self.waves = rfft(values, size) / math.sqrt(n)
        self.power = self.waves.real**2 + self.waves.imag**2
        #: The time in which bin k makes k cycles.
        self.duration, self.span = size * step, span

    def peaks(self, slack: float) -> tuple[Floats, Floats]:
        """The frequency of each peak, and how far its evidence is above its price."""
        between = self.waves[1:] - self.waves[:-1]
        found = np.empty((2, len(self.power)))
        count = _peaks(self.power, between.real**2 + between.imag**2, slack, found)
        frequencies, margins = found[0, :count] / self.duration, found[1, :count]
        seen = frequencies * self.span > LEAST_CYCLES - 0.5
        return frequencies[seen], margins[seen]

    def around(self, frequencies: Floats) -> tuple[Floats, Floats]:
        """The mean power around each harmonic, and its degrees of freedom.

        These harmonics have been fitted, which has emptied a bin for each.
        """
        last = len(self.power) - 1
        centre = np.clip(np.rint(frequencies * self.duration), 1, last).astype(np.int64)
        # A window that is lopsided would be too low for a falling spectrum.
        reach = np.minimum(np.maximum(centre - 1, 1), 8 + np.minimum(centre // 8, 92))
        low, high = np.maximum(centre - reach, 1), np.minimum(centre + reach, last) + 1
        # From the weak end, so that a strong trend does not swamp the sums.
        tail = np.append(np.cumsum(np.sqrt(self.power[::-1]))[::-1], 0.0)
        emptied = np.maximum((high - low) / (frequencies[0] * self.duration), 1.0)
        count = np.maximum(high - low - emptied, 0.5)
        # A mean of amplitudes resists the side peaks of a season whose size changes.
        return ((tail[low] - tail[high]) / count) ** 2 * (4 / math.pi), 1.8 * count


@kernel
def search_price(cycles: float) -> float:
    """The deviance that noise reaches, at some frequency, in under 1 % of series.

    Each octave gets an equal share, so slow cycles do not pay for the many fast ones.
    """
    return 2 * math.log(cycles) + 16


@kernel
def _peaks(power: Floats, between: Floats, slack: float, found: Floats) -> int:
    """Compare each local maximum with the geometric mean of the bins around it."""
    last, count = len(power) - 1, 0
    logs = np.zeros(last + 2)
    for k in range(1, last + 1):
        logs[k + 1] = logs[k] + math.log(power[k] + 1e-300)
    for k in range(LEAST_CYCLES, last + 1):
        after = power[k + 1] if k < last else 0.0
        if power[k] <= power[k - 1] or power[k] < after:
            continue
        # A frequency between two bins shows best in their difference.
        side = k if after > power[k - 1] else k - 1
        height = max(power[k], between[side] / 2)
        reach = min(k - 1, 8 + min(k // 8, 92))
        low, high, stop = k - reach, min(k + reach, last) + 1, min(k + 2, last + 1)
        size = high - low - (stop - k + 1)
        mean = (logs[high] - logs[low] - logs[stop] + logs[k - 1]) / size
        ratio = height / math.exp(mean + np.euler_gamma)
        if ratio < 3:  # no price is as low
            continue
        freedom = 1.2 * size + 4  # a mean of logarithms is 60 % efficient
        margin = freedom * math.log1p(2 * ratio / freedom) - search_price(float(k))
        if margin > -slack:
            other = math.sqrt(max(after, power[k - 1]))
            shift = other / (other + math.sqrt(power[k]))
            found[0, count] = k + (shift if side == k else -shift)
            found[1, count] = margin
            count += 1
    return count
