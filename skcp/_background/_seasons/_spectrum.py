"""The periodogram of a column, its peaks, and its level around a frequency."""

import math
from typing import Any

import numpy as np
from scipy.fft import next_fast_len, rfft

from ..._core._common import Floats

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
        """The frequency of each peak, and how far its evidence is above its penalty."""
        last, power = len(self.power) - 1, np.append(self.power, 0.0)
        middle = power[LEAST_CYCLES:-1]
        tops = (middle > power[LEAST_CYCLES - 1 : -2]) & (
            middle >= power[LEAST_CYCLES + 1 :]
        )
        k = np.flatnonzero(tops) + LEAST_CYCLES
        side = np.where(power[k + 1] > power[k - 1], k + 1, k - 1)
        # A frequency between two bins shows best in their difference.
        heights = np.maximum(
            power[k], np.abs(self.waves[side] - self.waves[k]) ** 2 / 2
        )
        # Each is compared with the geometric mean of the bins around it.
        logs = np.append([0.0, 0.0], np.log(self.power[1:] + 1e-300).cumsum())
        reach, stop = (
            np.minimum(k - 1, 8 + np.minimum(k // 8, 92)),
            np.minimum(k + 2, last + 1),
        )
        low, high = k - reach, np.minimum(k + reach, last) + 1
        count = high - low - (stop - k + 1)
        means = (logs[high] - logs[low] - logs[stop] + logs[k - 1]) / count
        freedom = 1.2 * count + 4  # a mean of logarithms is 60 % efficient
        ratios = heights / np.exp(means + np.euler_gamma)
        margins = freedom * np.log1p(2 * ratios / freedom) - search_penalty(k)
        k, side, margins = (each[margins > -slack] for each in (k, side, margins))
        own, other = np.sqrt(power[k]), np.sqrt(power[side])
        frequencies = (k + (side - k) * other / (own + other)) / self.duration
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


def search_penalty(cycles: Any) -> Any:
    """The deviance that noise reaches, at some frequency, in under 1 % of series.

    Each octave gets an equal share, so slow cycles do not pay for the many fast ones.
    """
    return 2 * np.log(cycles) + 16
