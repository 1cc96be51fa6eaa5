"""The level shifts and trend of a column, which a transformer must not learn from."""

from typing import NamedTuple

import numpy as np

from .._background._families import FLAT, LINE
from .._background._fit import fit_model
from .._background._model import Change, Signal
from .._core._common import Floats, Ints
from .._core._scaling import lag_one, segment_means, standardize

# Below this share of the total variance, residuals are rounding error.
_PERFECT_FIT = 1e-24
_ROWS_PER_SHIFT = 10
# A shift needs this Bayes factor, which is strong evidence on Jeffreys' scale.
_STRONG = 10.0
# The search ends after reading this many rows in rounds that found nothing better.
_PATIENCE = 5_000_000


class Baseline(NamedTuple):
    """A level from each of `starts` on, and perhaps one slope throughout."""

    starts: Ints
    sloped: bool

    def fitted(self, values: Floats, time: Ints | Floats) -> Floats:
        """The least-squares baseline of `values`."""
        edges = np.append(self.starts, len(values))
        level = segment_means(values, edges)
        if not self.sloped:
            return level
        centred = time - segment_means(time.astype(np.float64), edges)
        return level + centred * (centred @ (values - level) / (centred @ centred))

    def with_season(
        self, values: Floats, time: Ints | Floats, phases: Ints | None
    ) -> tuple[Floats, Floats]:
        """The baseline, and the mean of each row's phase, fitted together."""
        level = self.fitted(values, time)
        season = np.zeros_like(values)
        if phases is None:
            return level, season
        counts = np.bincount(phases).clip(1)
        for _ in range(50):
            before = season
            season = (np.bincount(phases, values - level) / counts)[phases]
            level = self.fitted(values - season, time)
            moved, residuals = season - before, values - level - season
            if moved @ moved <= 1e-10 * (residuals @ residuals):
                break
        return level, season


def shift_cost(n: int, count: int = 1) -> float:
    """The BIC of `count` shifts, whose positions were searched for among `n` rows."""
    return float(count * (2 * np.log(n / max(count, 1)) + 7))


def find_baseline(
    values: Floats, time: Ints | Floats, phases: Ints | None = None
) -> Baseline:
    """The likeliest baseline in the structural model, beside means by `phases`.

    Shifts and autocorrelation imitate each other, so neither is estimated first:
    ever finer segmentations compete, each with its own model of the noise.
    """
    z, whole = standardize(values), np.zeros(1, dtype=np.int64)
    if len(z) < _ROWS_PER_SHIFT or not z.any():
        return Baseline(whole, False)
    paths = [_best_of_path(z, time, phases, Baseline(whole, s)) for s in (False, True)]
    return min(paths, key=lambda path: path[0])[1]


def remove_baseline(values: Floats, time: Ints, phases: Ints | None = None) -> Floats:
    """`values` less their baseline; means by `phases` stay in."""
    shifted = values - values[0]
    baseline = find_baseline(values, time, phases)
    return shifted - baseline.with_season(shifted, time, phases)[0]


def _best_of_path(
    z: Floats, time: Ints | Floats, phases: Ints | None, baseline: Baseline
) -> tuple[float, Baseline]:
    n, best, idle = len(z), (np.inf, baseline), 0
    patience = max(_PATIENCE // n, 4)
    while len(baseline.starts) <= 1 + n // _ROWS_PER_SHIFT and idle < patience:
        level, season = baseline.with_season(z, time, phases)
        residuals = z - level - season
        variance = float(residuals @ residuals) / n + _PERFECT_FIT
        cost = _cost(z - season, baseline)
        best, idle = ((cost, baseline), 0) if cost < best[0] else (best, idle + 1)
        # Among many shifts, one split alone gains less than it will beside the others.
        least = shift_cost(n) / 2 * variance * (1 - max(float(lag_one(residuals)), 0.0))
        starts = _split(residuals, baseline.starts, least)
        if len(starts) == len(baseline.starts):
            break
        baseline = Baseline(starts, baseline.sloped)
    return best


def _cost(values: Floats, baseline: Baseline) -> float:
    """-2 log of the marginal likelihood, times the prior of the shifts' places."""
    n, count = len(values), len(baseline.starts) - 1
    signal = Signal.of(values, np.arange(float(n)))
    if not signal.n_free:
        return -np.inf
    changes = tuple(map(Change, baseline.starts[1:].tolist()))
    fit = fit_model(signal, changes, None, (LINE if baseline.sloped else FLAT,))
    unit = np.ptp(values) / np.ptp(signal.y)
    return (
        fit.cost
        + 2 * n * np.log(unit)
        + 2 * count * np.log(_STRONG * n / max(count, 1))
    )


def _split(residuals: Floats, starts: Ints, least: float) -> Ints:
    """Add the strongest splits, at most one a segment, if any gains over `least`."""
    sizes = np.diff(starts, append=len(residuals))
    size = np.repeat(sizes, sizes)
    left = np.arange(1.0, len(residuals) + 1) - np.repeat(starts, sizes)
    # The residuals of each segment add up to zero, so one running sum serves all.
    gain = np.cumsum(residuals) ** 2 * size / np.maximum(left * (size - left), 1.0)
    gain[starts + sizes - 1] = 0.0
    peaks = np.maximum.reduceat(gain, starts)
    # Weak splits wait, because they may be echoes of a strong one in the season.
    wanted = np.where(peaks > max(least, peaks.max() / 4), peaks, np.inf)
    found = np.flatnonzero(gain >= np.repeat(wanted, sizes) * (1 - 1e-9))
    _, first = np.unique(np.searchsorted(starts, found, "right"), return_index=True)
    return np.union1d(starts, found[first] + 1)
