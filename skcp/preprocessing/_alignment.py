"""Find the phase of rows that carry no time, from the shape of their season."""

import numpy as np
from scipy.fft import next_fast_len

from .._core._autoregression import order_costs, partial_autocorrelations
from .._core._common import Floats, Ints
from .._core._scaling import standardize
from ._baseline import find_baseline, remove_baseline, shift_cost
from ._columns import observed_columns

# With this many cycles, rows show their own shifts whatever their phase is.
_ENOUGH_CYCLES = 3
# Twice the log of the odds at which a rival phase is ruled out.
_DECISIVE = 6.0
# A season that is off by this many noise variances is worth a warning.
_VERY_DIFFERENT = 2.0
_CUTS = 32


def align(table: Floats, profile: Floats, noise: Floats) -> tuple[int, bool]:
    """The phase of the first row, and whether a very different one fits as well.

    `profile` has a row per phase, and `noise` is each column's spread about it.
    """
    period, costs = len(profile), np.zeros(len(profile))
    # A phase that was never seen is taken to be typical.
    centre = np.nanmean(profile, axis=0)
    shapes = np.nan_to_num(profile - centre) / noise
    for j, (rows, values) in enumerate(observed_columns((table - centre) / noise)):
        if len(rows):
            long = len(rows) >= _ENOUGH_CYCLES * period
            squares = (_long_errors if long else _short_errors)(
                values, rows, shapes[:, j]
            )
            # These rows may be noisier than the fitted ones.
            variance = max(squares.min() / len(rows), 1.0)
            levels = np.log(len(rows) + 1) + np.array([0.0, shift_cost(len(rows))])
            penalties = 0.0 if long else np.append(0.0, levels)
            costs += (squares / variance + penalties).min(axis=1)
            shapes[:, j] /= np.sqrt(variance)
    best = int(np.argmax(costs <= costs.min() + 1e-6))
    # In few rows, the true phase may owe its cost to a shift that a wrong one mimics.
    few = len(table) < _ENOUGH_CYCLES * period
    margin = _DECISIVE + few * shift_cost(len(table))
    for rival in np.flatnonzero(costs < costs[best] + margin):
        error = np.roll(shapes, -best, axis=0) - np.roll(shapes, -rival, axis=0)
        if (error**2).mean(axis=0).max() > _VERY_DIFFERENT:
            return best, True
    return best, False


def align_waves(table: Floats, season: Floats, likeliest: int) -> tuple[int, bool]:
    """The row of `season` at which `table` starts, and whether that is in doubt.

    Both are about their level, in units of the noise. `season` need not repeat.
    """
    n, seen = len(table), ~np.isnan(table)
    count, size = len(season) - n + 1, next_fast_len(len(season), real=True)

    def slide(rows: Floats, along: Floats) -> Floats:
        padded = [
            np.pad(each, ((0, size - len(each)), (0, 0))) for each in (rows, along)
        ]
        return _correlate(*padded)[:count]

    sizes = np.maximum(seen.sum(axis=0), 1)
    sums, energy = slide(seen * 1.0, season), slide(seen * 1.0, season**2)

    def costs_of(flat: Floats) -> Floats:
        """The squared errors at each start, about a level of the rows' own."""
        flat = np.where(seen, flat - np.nansum(flat, axis=0) / sizes, 0.0)
        squares = (flat**2).sum(axis=0) - 2 * slide(flat, season)
        squares += energy - sums**2 / sizes
        # These rows may be noisier than the fitted ones.
        return (squares / np.maximum(squares.min(axis=0) / sizes, 1.0)).sum(axis=1)

    flat = table.copy()
    for _ in range(2):  # the rows' shifts show once the season is roughly out
        best = int(costs_of(flat).argmin())
        for j, (rows, rest) in enumerate(observed_columns(table - season[best:][:n])):
            if len(rows):
                level = find_baseline(rest, rows).fitted(rest, rows)
                flat[rows, j] = table[rows, j] - level
    costs = costs_of(flat)
    rivals = costs < costs.min() + _DECISIVE
    best = likeliest if rivals[likeliest] else int(costs.argmin())
    chosen = np.where(seen, season[best:][:n], 0.0)
    apart = (chosen**2).sum(axis=0) - 2 * slide(chosen, season) + energy
    return best, bool((apart[rivals] / sizes).max() > _VERY_DIFFERENT)


def mended_phases(table: Floats, period: int) -> Ints:
    """Phases by row number, with one jump if a stretch was plainly cut out.

    The training rows of a cross-validation split have such a hole.
    """
    n = len(table)
    phases = np.arange(n) % period
    if n < _ENOUGH_CYCLES * period:
        return phases
    flat = np.zeros_like(table)
    for j, (rows, values) in enumerate(observed_columns(table)):
        flat[rows, j] = standardize(_without_jumps(values, period))
    cut, jump = _best_jump(flat, period)
    if jump == 0:
        return phases
    later = (phases + jump) % period
    rough = np.append(phases[:cut], later[cut:])
    unshifted, plain = _flatten(table, phases)
    # A level shift at the hole itself can mislead either view of the rows.
    guesses = [_join(each, phases, later, rough) for each in (flat, unshifted)]
    fits = [_flatten(table, guess) for guess in guesses]
    best = int(fits[1][1] < fits[0][1])
    flat, deviance = fits[best]
    # The jump is searched for too, and the profile adapts to it.
    cost = shift_cost(n) + 2 * np.log(period) + 4 * np.sqrt(period)
    if plain - deviance <= cost:
        return phases
    return _join(flat, phases, later, guesses[best])


def _correlate(first: Floats, second: Floats) -> Floats:
    """Entry s is the sum over p of first[p] * second[p + s], wrapped round."""
    spectrum = np.fft.rfft(first, axis=0).conj() * np.fft.rfft(second, axis=0)
    return np.fft.irfft(spectrum, len(first), axis=0)


def _long_errors(values: Floats, rows: Ints, shape: Floats) -> Floats:
    """The squared error of each first phase, about the rows' own baseline."""
    period, n = len(shape), len(rows)
    flat = remove_baseline(values, rows, rows % period)
    flat -= flat.mean()
    counts = np.bincount(rows % period, minlength=period).astype(np.float64)
    sums = np.bincount(rows % period, flat, minlength=period).astype(np.float64)
    own = _correlate(counts, shape**2) - _correlate(counts, shape) ** 2 / n
    squares = flat @ flat - 2 * _correlate(sums, shape) + own
    return squares[:, None]


def _short_errors(values: Floats, rows: Ints, shape: Floats) -> Floats:
    """The same for few rows, whose level is the learned one, another, or two."""
    period, n = len(shape), len(rows)
    left = np.arange(1.0, n)
    squares = np.empty((period, 3))
    for first in range(period):
        errors = values - shape[(rows + first) % period]
        centred = errors - errors.mean()
        step = (np.cumsum(centred)[:-1] ** 2 * n / (left * (n - left))).max(initial=0)
        squares[first] = errors @ errors, centred @ centred, centred @ centred - step
    return squares


def _without_jumps(values: Floats, period: int) -> Floats:
    """`values` less their running mean over a cycle, with outsized steps cut down."""
    steps = np.diff(values, prepend=values[0])
    reach = 2 * np.quantile(np.abs(steps), 1 - 0.5 / period)
    smooth = np.cumsum(steps.clip(-reach, reach))
    sums = np.cumsum(np.append(0.0, smooth))
    width = min(period, len(values))
    start = (np.arange(len(values)) - width // 2).clip(0, len(values) - width)
    return smooth - (sums[start + width] - sums[start]) / width


def _best_jump(flat: Floats, period: int) -> tuple[int, int]:
    """The rough row, and the size, of the jump that makes its sides agree most."""
    n, n_columns = flat.shape
    padded = np.concatenate([flat, np.zeros((-n % period, n_columns))])
    sums = np.cumsum(padded.reshape(-1, period, n_columns), axis=0)
    best = (-np.inf, 0, 0)
    for cycle in np.unique(np.linspace(0, len(sums) - 2, _CUTS).astype(int)):
        agreement = _correlate(sums[-1] - sums[cycle], sums[cycle]).sum(axis=1)
        jump = int(agreement.argmax())
        best = max(best, (agreement[jump] - agreement[0], cycle, jump))
    return int(best[1] + 1) * period, best[2]


def _join(flat: Floats, early: Ints, late: Ints, guess: Ints) -> Ints:
    """Pass from `early` to `late` phases where the profile of `guess` fits best."""
    counts = np.bincount(guess, minlength=early.max() + 1).clip(1)
    shape = np.array(
        [np.bincount(guess, each, len(counts)) / counts for each in flat.T]
    ).T
    gains = ((flat - shape[late]) ** 2 - (flat - shape[early]) ** 2).sum(axis=1)
    cut = int(np.cumsum(gains).argmax()) + 1
    return np.append(early[:cut], late[cut:])


def _flatten(table: Floats, phases: Ints) -> tuple[Floats, float]:
    """The columns less their baselines, and the BIC of those and the season."""
    flat, deviance = np.zeros_like(table), 0.0
    for j, (rows, values) in enumerate(observed_columns(table)):
        seen = phases[rows]
        z = standardize(values)
        baseline = find_baseline(z, rows, seen)
        level, season = baseline.with_season(z, rows, seen)
        flat[rows, j], noise = standardize(z - level), z - level - season
        deviance += shift_cost(len(rows), len(baseline.starts) - 1)
        deviance += len(rows) * np.log(noise.var() + 1e-20)
        deviance += order_costs(partial_autocorrelations(noise, 1), len(rows)).min()
    return flat, float(deviance)
