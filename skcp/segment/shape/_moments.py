"""Changes in the channels' means, spreads and correlations.

Both tests take the optimal partitions of a grid of cells at every penalty, and choose
among them. Neither needs to know the signal's time scale.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.special import betaln, chdtrc, fdtrc

from ..._core._common import Bools, Floats, Ints
from ..._core._scaling import lag_one, standardize
from ._evidence import SHORTEST_WINDOW
from ._place import Change, log_likelihoods

#: Added to the variances of standardised channels. A smooth signal is nearly constant
#: in any short piece, which an exact likelihood would reward without bound.
RIDGE = 0.1
# The search is quadratic in the cells. A segment needs enough to be split again.
MOST_CELLS, _CELL_ROWS, _SEGMENT_CELLS = 1024, 4, 5
# With fewer, the one cell that holds a large step would mask it.
_FEWEST_CELLS = 100
#: More channels are reduced to this many principal components.
MOST_COMPONENTS = 8
# About how many independent places a cut has between two others. It and the degrees
# of freedom in `_log_p` are set so that the benchmark's steady signals keep to alpha.
_PLACES = 150
# A regime comes back to its level. A random cut explains this share of the variance
# of a sine of 1.3 cycles, twice as much of one cycle, and more of a random walk.
_STEADY = 1 / 8
# Below this lag-1 autocorrelation a channel is noise, whose memory these lags hold.
_NOISE, _LAGS = 0.4, 12
# More rows would only slow the fit of an autoregression.
_FITTED = 2**14
# In standard errors: a correlation that is no accident, and an outlier.
_LINKED, _CLIP = 4.0, 2.5
# Cuts may also lie between the places that a bound counts, which in simulations of
# white noise raises its p-value by about this factor.
_BETWEEN = 10
# Rows within this log-likelihood of the best, 3,000 to 1, may hold a change.
_LIKELY = 8.0
# The smallest p-value.
_TINY = 1e-300


def gaussian_changes(
    values: Floats, alpha: float, size: int, cell: int
) -> list[Change]:
    """The finest Gaussian partition whose every cut stands out from arbitrary cuts.

    The rows depend on each other, so a likelihood ratio has no known scale. It is
    divided by the mean ratio of all cuts inside the segments: the self-normalisation
    of Shao and Zhang, "Testing for change points in time series".
    """
    n = len(values)
    edges, least = _cells(n, size, cell)
    terms = np.column_stack([np.ones(n), np.arange(n) / n, _components(values)])
    cells = [terms[a:b].T @ terms[a:b] for a, b in pairwise(edges)]
    sums = np.cumsum([0 * cells[0], *cells], axis=0)
    costs = np.full((len(edges), len(edges)), np.inf)
    for stop in range(least, len(edges)):
        costs[stop, : stop - least + 1] = _cost(sums[stop] - sums[: stop - least + 1])
    for bounds in _partitions(costs):
        log_p, null_gain = _log_p(sums, bounds)
        if log_p.max() <= np.log(alpha):
            n_parameters = (terms.shape[1] - 2) * (terms.shape[1] + 1) / 2
            inflation = max(null_gain / n_parameters, 1.0)
            changes = _placed(values, edges[bounds], log_p, size, inflation)
            segments = np.split(values, [change.position for change in changes])
            shares = np.array([_unsteadiness(each) for each in segments])
            if shares.mean() <= _STEADY:
                # One unsteady segment is a transition; two are parts of a cycle.
                kept = np.minimum(shares[:-1], shares[1:]) <= _STEADY
                cuts = np.array([change.position for change in changes])[kept]
                return _placed(values, np.r_[0, cuts, n], log_p[kept], size, inflation)
    return []


def noise_changes(values: Floats, alpha: float, size: int) -> list[Change]:
    """The most significant partition of the noisy channels, by level and spread.

    Their innovations are independent in a steady signal, so a likelihood ratio has a
    known scale, and many small changes can be significant together.
    """
    n, noisy = len(values), is_noise(values)
    # With fewer than 30 rows a coefficient, the lags would absorb the changes.
    order = min(round(n / (30 * values.shape[1])), _LAGS)
    if not noisy.any() or not order:
        return []
    errors = standardize(_innovations(values, order)).clip(-_CLIP, _CLIP)
    # The root of an error's size is nearly normal (Hawkins, "A CUSUM for a scale
    # parameter").
    sizes = standardize(np.sqrt(np.abs(errors)))
    # A smooth channel joins in if it shakes when the noisy ones do.
    noisy |= sizes.T @ standardize(sizes @ noisy) / np.sqrt(n) > _LINKED
    both = standardize(np.column_stack([errors[:, noisy], sizes[:, noisy]]))
    variances, axes = np.linalg.eigh(both.T @ both / n)
    # Of skewed errors the level and the size say the same, and count once.
    kept = variances > 1 / 2
    both = both @ axes[:, kept] / np.sqrt(variances[kept])
    edges, least = _cells(n, size, _CELL_ROWS)
    sums = np.cumsum(np.vstack([0 * both[0], both]), axis=0)[edges]
    products, lengths = sums @ sums.T, edges[:, None] - edges
    gains = products.diagonal()[:, None] + products.diagonal() - 2 * products
    gains /= np.maximum(lengths, 1)
    costs = np.where(np.tri(len(edges), k=-least, dtype=bool), -gains, np.inf)
    partitions = list(_partitions(costs))
    counts = np.array([len(bounds) - 2 for bounds in partitions])
    totals = np.array([gains[bounds[1:], bounds[:-1]].sum() for bounds in partitions])
    tails = np.log(_BETWEEN * chdtrc(counts * kept.sum(), totals) + _TINY)
    # Bonferroni's bound over the ways to choose so many of the places.
    places = n / size
    log_ps = tails - np.log1p(places) - betaln(counts + 1, places - counts + 1)
    if (log_p := log_ps.min(initial=np.inf)) > np.log(alpha):
        return []
    best = partitions[log_ps.argmin()]
    return _placed(values, edges[best], np.full(len(best) - 2, log_p), size, 1.0)


def is_noise(values: Floats) -> Bools:
    """Whether each standardised channel has little in common with its last row."""
    return np.asarray(lag_one(values) < _NOISE)


def _innovations(values: Floats, order: int) -> Floats:
    """The errors of a vector autoregression; the first rows repeat the next ones'."""
    past = [values[order - lag : -lag] for lag in range(1, order + 1)]
    design = np.hstack([each[:_FITTED] for each in past])
    weights = np.linalg.lstsq(design, values[order:][:_FITTED], rcond=1e-6)[0]
    errors = values[order:] - sum(map(np.matmul, past, np.split(weights, order)))
    return np.vstack([errors[:order], errors])


def _components(values: Floats) -> Floats:
    """Standardised `values`, or their first principal components if they are many."""
    if values.shape[1] <= MOST_COMPONENTS:
        return values
    variances, axes = np.linalg.eigh(values.T @ values / len(values))
    return (
        values
        @ axes[:, -MOST_COMPONENTS:]
        / np.sqrt(variances[-MOST_COMPONENTS:].mean())
    )


def _cells(n: int, size: int, cell: int) -> tuple[Ints, int]:
    """The edges of the cells, and the fewest cells in a segment."""
    count = int(np.clip(n // max(cell, _CELL_ROWS), min(n, _FEWEST_CELLS), MOST_CELLS))
    edges = np.arange(count + 1, dtype=np.int64) * n // count
    return edges, max(-(-size * count // n), _SEGMENT_CELLS)


def _partitions(costs: Floats) -> Iterator[Ints]:
    """The optimal bounds at each penalty, finest first, from `costs[stop, start]`."""
    if not np.isfinite(costs[-1, 0]):
        return
    # From Akaike's penalty for one parameter up to where no partition can pay.
    highest = costs[-1, 0] - (costs[-1] + costs[:, 0])[1:-1].min(initial=costs[-1, 0])
    penalties = np.geomspace(2.0, 4 * highest + 2.0, 48)
    totals = np.zeros((len(penalties), len(costs)))
    starts = np.zeros(totals.shape, dtype=np.int64)
    for stop in range(1, len(costs)):
        offers = totals[:, :stop] + costs[stop, :stop]
        starts[:, stop] = offers.argmin(axis=1)
        totals[:, stop] = offers.min(axis=1) + penalties
    count = 0
    for start in starts:
        bounds = [len(costs) - 1]
        while bounds[-1]:
            bounds.append(start[bounds[-1]])
        if 2 < len(bounds) != count:
            count = len(bounds)
            yield np.array(bounds[::-1])


def _covariances(sums: Floats, ramp: bool = False) -> Floats:
    """From sums of products of (1, time, channels): about the mean, or about a line."""
    moments = sums / sums[:, :1, :1]
    moments = moments[:, 1:, 1:] - moments[:, 1:, :1] * moments[:, :1, 1:]
    explained = (
        moments[:, 1:, :1] * moments[:, :1, 1:] / moments[:, :1, :1] if ramp else 0
    )
    return moments[:, 1:, 1:] - explained + RIDGE * np.eye(sums.shape[1] - 2)


def _cost(sums: Floats, ramp: bool = False) -> Floats:
    """Twice the negative Gaussian log-likelihood, up to a constant a row."""
    return sums[:, 0, 0] * np.linalg.slogdet(_covariances(sums, ramp))[1]


def _own_costs(sums: Floats) -> Floats:
    """The cost of each channel by itself."""
    return sums[:, 0, :1] * np.log(_covariances(sums).diagonal(axis1=1, axis2=2))


def _log_p(sums: Floats, bounds: Ints) -> tuple[Floats, float]:
    """The log p-value of each cut, and the mean gain of the cuts inside segments."""
    inside = np.setdiff1d(np.arange(bounds[-1]), bounds)
    after = np.searchsorted(bounds, inside)
    left = sums[inside] - sums[bounds[after - 1]]
    right = sums[bounds[after]] - sums[inside]
    null_gain, own = (
        np.maximum(cost(left + right) - cost(left) - cost(right), 0).mean(axis=0)
        + RIDGE
        for cost in (_cost, _own_costs)
    )
    # The channels that count: not dwarfed by a slower one (Satterthwaite), nor copies.
    variances = np.linalg.eigvalsh(_covariances(sums[-1:]))
    distinct = (1 - RIDGE / variances).sum() * (1 + RIDGE)
    channels = min(own.sum() ** 2 / (own @ own), distinct)

    # The cells beside a cut may hold rows of both sides, and are left out.
    cuts, count = bounds[1:-1], len(bounds) - 2
    segments = sums[[*cuts - 1, -1]] - sums[[0, *cuts + 1]]
    pairs, apart = (
        segments[:-1] + segments[1:],
        _cost(segments[:-1]) + _cost(segments[1:]),
    )
    # A drift is no change. A line explains only three quarters of a true step.
    gains = np.minimum(_cost(pairs) - apart, 4 * (_cost(pairs, ramp=True) - apart))
    degrees = channels + 1
    p = fdtrc(degrees, degrees * (count + 3), np.maximum(gains, 0) / null_gain)
    # Many cuts seldom all pass by chance, except in the few ways of a single channel.
    tries = max(_PLACES / count ** min(2 * channels - 2, 2), 1)
    return np.log(p * tries + _TINY), float(null_gain)


def _unsteadiness(segment: Floats) -> float:
    """The share of a segment's variance that a cut at a random row explains."""
    n, centred = len(segment), segment - segment.mean(axis=0)
    left = np.arange(1.0, n)
    explained = (centred.cumsum(axis=0)[:-1] ** 2).sum(axis=1) * n / (left * (n - left))
    return float(explained.mean() / ((centred**2).sum() + centred.size * RIDGE**2))


def _placed(
    values: Floats, bounds: Ints, log_p: Floats, size: int, inflation: float
) -> list[Change]:
    """Each cut at the row where the Gaussian of the left side gives way to the right's.

    `inflation` is the factor by which dependent rows overstate a likelihood ratio.
    """
    changes: list[Change] = []
    start = 0
    for at, stop, own in zip(bounds[1:-1], bounds[2:], log_p, strict=True):
        at = max(at, start + 1)
        sides = values[start:at], values[at:stop]
        # The later cuts need room.
        last = min(stop, len(values) - size * (len(log_p) - len(changes) - 1)) - size
        low = max(min((start + at) // 2, last), start + size)
        high = max(min((at + stop) // 2, last), low)
        left, right = (_log_densities(side, values[low:high]) for side in sides)
        profile = np.cumsum(np.append(0.0, left - right)) / inflation
        # Among the likely rows, the waveform tells the exact one.
        likely = np.flatnonzero(profile >= profile.max() - _LIKELY)
        at, first, last = low + profile.argmax(), low + likely[0], low + likely[-1]
        profile = profile[likely[0] : likely[-1] + 1] + log_likelihoods(
            values[start:stop], at - start, SHORTEST_WINDOW, first - start, last - start
        )
        # The two likelihoods read the same rows, so their mean counts each once.
        low, profile = first, profile / 2
        start = int(low + profile.argmax())
        changes.append(
            Change(start, own, 0, _moved(*sides), low, profile - profile.max())
        )
    return changes


def _covariance(values: Floats) -> Floats:
    centred = values - values.mean(axis=0)
    return centred.T @ centred / len(values) + RIDGE * np.eye(values.shape[1])


def _log_densities(sample: Floats, rows: Floats) -> Floats:
    covariance, errors = _covariance(sample), rows - sample.mean(axis=0)
    squares = (errors @ np.linalg.inv(covariance) * errors).sum(axis=1)
    return -(squares + np.linalg.slogdet(covariance)[1]) / 2


def _moved(left: Floats, right: Floats) -> Bools:
    """The channels with a quarter of the largest gain, alone or given the others."""
    gains = np.zeros((2, left.shape[1]))
    for sign, rows in ((1, np.vstack([left, right])), (-1, left), (-1, right)):
        covariance = _covariance(rows)
        variances = covariance.diagonal(), 1 / np.linalg.inv(covariance).diagonal()
        gains += sign * len(rows) * np.log(variances)
    return np.asarray(gains.max(axis=0) >= min(gains.max() / 4, gains.max()))
