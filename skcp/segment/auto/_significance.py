"""Test each change between its neighbours, allowing for the whole search."""

import numpy as np
from scipy.special import chdtrc

from ..._core._common import Bools, Floats, Ints
from ._contrasts import fill_scores
from ._information import information
from ._noise import Noise, estimate_noise
from ._path import Channels, Fit

# Set by simulation of normal noise, from 30 to 50,000 rows.
_PLACES = 2.5
_HALF_RESOLUTION_ROWS = 450
_INNER_PLACES = 0.28

_ADDING_ROUNDS = 4
_MISFIT = 6.0


def search_p_values(channels: Channels, fit: Fit, noise: Noise) -> Floats:
    """For each change, the chance that a search of pure noise finds one as strong."""
    if fit.n_changes == 0:
        return np.empty(0)
    scores = np.empty((channels.n_channels, 2, fit.n_changes))
    for j, summary in enumerate(fit.summary):
        law = noise.variance[j], noise.long_run_factor[j], noise.skewness[j]
        floor = channels.floor[j]
        fill_scores(
            summary, fit.edges, channels.time, fit.lines, floor, *law, scores[j]
        )
    statistic = np.einsum("iak,ij,jak->k", scores, noise.precision, scores)

    # The variance is estimated, so the tail is Student's rather than normal.
    n_free = channels.n_channels * (1 + fit.lines)
    freedom = noise.freedom * channels.n_channels
    statistic = (freedom + n_free / 2 - 1) * np.log1p(statistic / freedom)
    places = _places(fit, 7 + np.maximum(statistic - n_free, 0))
    return -np.expm1(-chdtrc(n_free, statistic) * (1 + places))


def _places(fit: Fit, excess: Floats) -> Floats:
    """Among how many independent tries each change counts as the best.

    A segment of a share f of the rows has about 1/f places inside the series, but one
    place at an end. The powers make the sum over all sizes finite, and each free edge
    multiplies the tries by the height `excess` of the statistic.
    """
    n, left, right = fit.edges[-1], fit.sizes[:-1], fit.sizes[1:]
    room = (n / 4) * (1 / left + 1 / right)
    places = _INNER_PLACES * room**1.2 * excess
    if left[0] <= right[0]:
        places[0] = room[0] ** 0.5
    if right[-1] <= left[-1]:
        places[-1] = room[-1] ** 0.5
    return places * excess * (_PLACES * (1 + fit.lines) * resolution(n))


def resolution(n: int) -> float:
    """The share of a long series' tries that a search of `n` rows has."""
    return n / (n + _HALF_RESOLUTION_ROWS)


def significant_changes(
    channels: Channels, edges: Ints, lines: bool, alpha: float
) -> tuple[Ints, Floats]:
    """Drop the changes that fail at `alpha`, then add those that pass.

    Returns the edges and the p-value of each change.
    """
    edges, p_values, noise = _prune(channels, edges, lines, alpha)
    for _ in range(_ADDING_ROUNDS):
        # The noise is held, or each new change would shrink its own yardstick.
        trial = channels.best_splits(edges, lines)
        trial = _prune(channels, trial, lines, alpha, held=noise)[0]
        if len(trial) <= len(edges):
            break
        pruned = _prune(channels, trial, lines, alpha)
        if len(pruned[0]) <= len(edges):
            break
        edges, p_values, noise = pruned
    return edges, p_values


def weakest_failures(p_values: Floats, alpha: float) -> Bools:
    """The failing changes that are weaker than both neighbours, and so go first."""
    padded = np.concatenate([[-1.0], np.round(p_values, 6), [-1.0]])
    # Among equals every second one goes, so that a long run halves in each pass.
    padded[1:-1:2] += 1e-9
    inner = padded[1:-1]
    failing = np.concatenate([[False], p_values > alpha, [False]])
    return (
        failing[1:-1]
        & ((inner > padded[:-2]) | ~failing[:-2])
        & ((inner > padded[2:]) | ~failing[2:])
    )


def _prune(
    channels: Channels,
    edges: Ints,
    lines: bool,
    alpha: float,
    held: Noise | None = None,
) -> tuple[Ints, Floats, Noise]:
    least = np.inf
    while True:
        fit = channels.fit(edges, lines)
        if held:
            noise = held
        elif (value := information(channels, fit)) < least + _MISFIT - 2 * np.log(
            alpha
        ):
            # Beyond that, the residuals hold real changes that were too short to pass.
            # Taken for noise, they would topple the other changes one by one.
            least, noise = min(least, value), estimate_noise(channels, fit)
        p_values = search_p_values(channels, fit, noise)
        if not (p_values > alpha).any():
            return edges, p_values, noise
        if fit.n_changes == 1:
            edges = edges[::2].copy()
            continue
        gone = np.concatenate([[False], weakest_failures(p_values, alpha), [False]])
        bereft = np.convolve(gone, [True, False, True], mode="same")
        edges = channels.relocate(edges[~gone], bereft[~gone], lines)
