"""The shape of a season of known period: as many harmonics as the data support."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.fft import fft, irfft
from scipy.linalg import solve_toeplitz

from ..._core._common import Floats, Ints
from ._spectrum import Spectrum

Season: TypeAlias = list[dict[str, Any]]

# Their fit takes time in their square; this many draw an edge of 1/720 of a cycle.
_MOST_HARMONICS = 360
# Keeps the fit bounded at phases that were never seen, such as weekends.
_RIDGE = 1e-6
# Akaike's penalty for a harmonic's two coefficients, and a little for the choice.
_HARMONIC_PENALTY = 5.0
_BINS_A_WAVE = 64


class Cycle(NamedTuple):
    """One period's fit. `weights` turn a harmonic's squared size into its deviance."""

    period: float
    profile: Floats
    coefficients: np.ndarray
    weights: Floats
    evidence: float

    def plain(self) -> dict[str, Any]:
        return {
            "period": self.period,
            "profile": self.profile,
            "harmonics": len(self.coefficients),
        }


def season_at(season: Season, time: Floats) -> Floats:
    """The season's value at any times; 0 if there is none."""
    total = np.zeros(np.shape(time))
    for cycle in season:
        profile = cycle["profile"]
        total += profile[phase_bins(time, cycle["period"], len(profile))]
    return total


def fit_season(values: Floats, time: Floats, periods: Sequence[float]) -> Season:
    """The season of these periods, about a level that may shift and drift."""
    seen = ~np.isnan(values)
    rest, unit = prepared(values[seen], time[seen])
    cycles = []
    for period in sorted(periods) if unit else ():
        cycles.append(fit_cycle(rest, time[seen], period).plain())
        rest = rest - season_at(cycles[-1:], time[seen])
    return [{**cycle, "profile": cycle["profile"] * unit} for cycle in cycles]


def prepared(values: Floats, time: Floats) -> tuple[Floats, float]:
    """`values` without wild ones and their line, and the unit; 0 if none is left."""
    if len(values) < 4:
        return values, 0.0
    sample = np.sort(values[:: len(values) // 2000 | 1])
    low, high = sample[len(sample) // 20], sample[-1 - len(sample) // 20]
    if low == high:
        low, high = sample[0], sample[-1]
    if low == high:
        return values, 0.0
    # Three times the usual range leaves the sharpest real season its peaks.
    rest = np.minimum(np.maximum(values, 4 * low - 3 * high), 4 * high - 3 * low)
    rest = (rest - low) / (high - low)
    rest -= rest.sum() / len(rest)
    centred = time - time.sum() / len(time)
    rest -= centred * (centred @ rest / max(centred @ centred, 1e-300))
    return rest, float(high - low) if rest @ rest > 1e-12 * len(rest) else 0.0


def phase_bins(time: Floats, period: float, n_bins: int) -> Ints:
    return np.rint(np.multiply(time, n_bins / period)).astype(np.int64) % n_bins


def fit_cycle(values: Floats, time: Floats, period: float) -> Cycle:
    """Fit every harmonic, then keep the leading ones that stand above the noise."""
    n = len(values)
    count = max(min(int(period / 2), _MOST_HARMONICS, n // 6), 1)
    n_bins = bins_for(period, count, time)
    bins = phase_bins(time, period, n_bins)
    overlaps = fft(np.bincount(bins, minlength=n_bins))[
        np.arange(2 * count + 1) % n_bins
    ]
    overlaps[0] *= 1 + _RIDGE

    def fitted(rest: Floats, count: int) -> tuple[np.ndarray, Floats]:
        sums = fft(np.bincount(bins, rest, n_bins))[np.arange(-count, count + 1)]
        waves = solve_toeplitz(overlaps[: 2 * count + 1], sums, check_finite=False)
        waves = waves[count:]
        if 2 * count == n_bins:  # the fastest wave was shared with its own alias
            waves[-1] *= 2
        waves[0] = 0
        return waves[1:], irfft(waves, n_bins) * n_bins

    level = MovingMean(time, period)
    profile = fitted(values - level(values), count)[1]
    # Gaps let the season into the first moving mean.
    rest = values - level(values - profile[bins])
    waves, profile = fitted(rest, count)
    harmonics = np.arange(1, count + 1) / period
    noise, freedom = Spectrum(values - profile[bins], time).around(harmonics)
    weights = 2 * n / (noise + 1e-9 * (values @ values) / n + 1e-300)
    if 2 * count == n_bins:
        weights[-1] /= 2
    gains = freedom * np.log1p(weights * np.abs(waves) ** 2 / freedom)
    net = np.cumsum(gains - _HARMONIC_PENALTY)
    kept = int(net.argmax()) + 1
    if kept < count:
        waves, profile = fitted(rest, kept)
    evidence = float(net[kept - 1]) + _HARMONIC_PENALTY
    return Cycle(float(period), profile, waves, weights[:kept], evidence)


def bins_for(period: float, count: int, time: Floats) -> int:
    """A bin for each phase of a whole period, or else enough to draw `count` waves."""
    if period == round(period) <= len(time) and (time == np.rint(time)).all():
        return round(period)
    return int(2 ** math.ceil(math.log2(_BINS_A_WAVE * min(max(count, 32), 128))))


class MovingMean:
    """The mean over one period around each row, which holds none of its season."""

    def __init__(self, time: Floats, period: float) -> None:
        time = np.maximum.accumulate(time)
        start = np.maximum(
            np.minimum(time - period / 2, time[-1] + 1 - period), time[0]
        )
        self.first = np.searchsorted(time, start - 1e-6)
        self.stop = np.searchsorted(time, start + period - 1e-6)

    def __call__(self, values: Floats) -> Floats:
        sums = np.append(0.0, np.cumsum(values))
        return (sums[self.stop] - sums[self.first]) / (self.stop - self.first)
