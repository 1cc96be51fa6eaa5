"""Tell a season from level steps that happen to come and go."""

import math

import numpy as np

from ..._core._common import Floats
from ..._core._jit import kernel
from ._profile import Cycle, fit_cycle, phase_bins, season_at

# Flat stretches of this many rows are steps, even if they alternate regularly.
_FLAT = 10
# Steps that gain less deviance a cycle than this could not be found one by one.
_VISIBLE = 12.0
# The exact search is quadratic, so it sees rows in this many blocks at most.
_BLOCKS, _BLOCKS_A_CYCLE = 600, 40
_FIRST_CYCLES, _QUICK_ROWS = 8, 4000


def is_steps(values: Floats, time: Floats, cycle: Cycle, line: Floats) -> bool:
    """Whether flat stretches, with or without the `line`, explain `values` as well."""
    if cycle.period < 2 * _FLAT - 0.5:
        return False
    seasonal = season_at([cycle.plain()], time)
    moves = np.diff(values - seasonal)
    quick = float(moves @ moves) / (2 * len(values)) + 1e-12
    # A mean cycle keeps the noise's slow part. The spectrum gives that, but steps
    # raise it too, so it counts up to what a lag-1 autocorrelation of 0.35 gives.
    slow = min(2 * len(values) / cycle.weights[0], 4 * quick)
    if _flat_profile(values, time, cycle, seasonal, quick, slow):
        return True
    return _flat_series(values, cycle, seasonal, line, quick)


def begins_as_steps(values: Floats, time: Floats, period: float) -> bool:
    """A quick look at a long series, which spares regular steps the whole fit."""
    rows = int(np.searchsorted(time, time[0] + _FIRST_CYCLES * period))
    size = math.ceil(rows / _QUICK_ROWS)
    if len(values) < 4 * _QUICK_ROWS or period < 2 * _FLAT * size:
        return False
    values, time = (
        each[: rows // size * size].reshape(-1, size).mean(axis=1)
        for each in (values, time)
    )
    time = (time - time[0]) / size
    cycle = fit_cycle(values, time, period / size)
    seasonal = season_at([cycle.plain()], time)
    noise = float(np.var(np.diff(values - seasonal))) / 2 + 1e-12
    clear = seasonal @ seasonal > 500 * noise
    return bool(clear) and _flat_profile(values, time, cycle, seasonal, noise, noise)


def _flat_profile(
    values: Floats,
    time: Floats,
    cycle: Cycle,
    seasonal: Floats,
    quick: float,
    slow: float,
) -> bool:
    """Whether the mean cycle is a few flat stretches rather than a few waves."""
    n_bins = min(round(cycle.period), _BLOCKS)
    bins = phase_bins(time, cycle.period, n_bins)
    counts = np.bincount(bins, minlength=n_bins) + 1e-9
    sums, waves = (np.bincount(bins, each, n_bins) for each in (values, seasonal))
    means, waves = sums / counts, waves / counts
    # An edge has a height and a place; a wave has a height and a phase.
    penalty = 6 * slow
    by_waves = counts @ (means - waves) ** 2 + penalty * len(cycle.coefficients)
    shortest = max(round(_FLAT * n_bins / cycle.period), 1)
    if seasonal.var() * cycle.period < _VISIBLE * slow:
        # Stairs can trace any faint shape, so only two levels in turn count.
        shortest = max(shortest, n_bins // 3 + 1)
    # A circle is cut open at its clearest edge.
    ring = np.cumsum(np.tile(means, 3))
    middle = np.arange(n_bins) + n_bins - 1
    edges = ring[middle + shortest] - 2 * ring[middle] + ring[middle - shortest]
    order = (np.arange(n_bins) + np.abs(edges).argmax()) % n_bins
    by_flats = _least_cost(sums[order], counts[order], shortest, shortest, penalty)
    by_flats += float(sums @ means)
    # The stretches must be flat in their own right, up to the noise's misfit + 2 sd.
    usual = 2 * (quick if cycle.period < _BLOCKS else slow)
    misfit = usual * (n_bins + 2 * math.sqrt(2 * n_bins))
    are_flat = by_flats < misfit + penalty * n_bins / shortest
    # Two edges stand against one wave.
    return bool(are_flat and by_flats - 2 * penalty < by_waves)


def _flat_series(
    values: Floats, cycle: Cycle, seasonal: Floats, line: Floats, noise: float
) -> bool:
    """Whether the season is of no use once the level may step where it likes."""
    size = math.ceil(cycle.period / _BLOCKS_A_CYCLE)
    n_blocks = min(len(values) // size, _BLOCKS)
    counts, n = np.full(n_blocks, float(size)), n_blocks * size
    penalty = (2 * math.log(cycle.period) + 4) * noise
    costs = [
        _least_cost(
            rows.reshape(-1, size).sum(1), counts, -(-_FLAT // size), 1, penalty
        )
        + rows @ rows
        for rows in (values[:n], values[:n] + line[:n], values[:n] - seasonal[:n])
    ]
    season_penalty = 4 * noise * len(cycle.coefficients) * n / len(values)
    # Against stairs, the season must also pay for its period and for the line.
    return bool(min(costs[0], costs[1] - 2 * penalty) < costs[2] + season_penalty)


@kernel
def _least_cost(
    sums: Floats, counts: Floats, shortest: int, at_ends: int, penalty: float
) -> float:
    """The least of `penalty` a stretch, less the squares that the means explain."""
    best = np.zeros(len(sums) + 1)
    for stop in range(1, len(sums) + 1):
        least, total, count = np.inf, 0.0, 0.0
        for start in range(stop - 1, -1, -1):
            total, count = total + sums[start], count + counts[start]
            outer = start == 0 or stop == len(sums)
            if stop - start >= (at_ends if outer else shortest):
                least = min(least, best[start] - total * total / count)
        best[stop] = least + penalty
    return best[-1]
