"""Whether a slow drift explains a series better than its changes do.

Changes soak up a drift, so their residuals hide it. Instead two accounts of the values
compete, each keeping only the changes that pay for themselves: noise of short memory,
and the same with a trend and a wandering level. In the cosine transform all of these
noises are nearly independent terms, so a likelihood is a weighted sum of squares.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.fft import dct

from .._core._common import Bools, Floats, Ints
from .._core._scaling import segment_means
from ._residuals import Finding

_FEWEST_ROWS = 30
# The work is cubic in the changes, so stretches of this many are judged one by one,
# and of a long series only so many of them.
_CHANGES_A_STRETCH, _MOST_STRETCHES = 16, 8
# Rows are averaged in blocks, about this many a segment; a drift is slower than that.
_BLOCKS_A_SEGMENT, _FEWEST_BLOCKS = 24, 128
# Noise may always be this persistent from row to row, and more if it still forgets its
# past this many times within a segment.
_PERSISTENT, _MEMORIES = 0.7, 12
# Akaike's price for each of the drift's parameters.
_PARAMETER = 2.0


class _Account(NamedTuple):
    """A fit: its deviance with all prices, the terms kept, and what is left."""

    cost: float
    kept: Bools
    slow: float
    noise: float


class _Verdict(NamedTuple):
    gain: float
    slow: float
    by_trend: float
    noise: float
    needless: int


def drift(values: Floats, residuals: Floats, changes: Ints, sloped: bool) -> Finding:
    """A trend or a wandering level, beside the `changes` or in their place.

    `residuals` are those of the fitted pieces, which are lines if `sloped`.
    """
    edges = [0, *changes[_CHANGES_A_STRETCH :: _CHANGES_A_STRETCH + 1], len(values)]
    stretches = [
        (start, stop)
        for start, stop in pairwise(edges)
        if stop - start >= _FEWEST_ROWS and np.ptp(values[start:stop]) > 0
    ]
    stretches = stretches[:: len(stretches) // (_MOST_STRETCHES + 1) + 1]
    if not stretches:
        return Finding(np.nan, np.nan, False, f"fewer than {_FEWEST_ROWS} rows")
    verdicts = [
        _compare(
            values[a:b],
            residuals[a:b],
            changes[(changes > a) & (changes < b)] - a,
            sloped,
        )
        for a, b in stretches
    ]
    gain, slow, by_trend, noise, needless = np.sum(verdicts, axis=0)
    share = float(slow / (slow + noise + 1e-300))
    text = "a steady trend" if by_trend > 0.9 * slow else "a slow drift"
    text += f" holds {share:.0%} of the variance"
    if needless:
        text += f", and explains {needless:.0f} of the changes"
    p_value = float(np.exp(-max(gain, 0.0) / 2))
    return Finding(share, p_value, share > 0.1 or needless > 0, text)


def _compare(
    values: Floats, residuals: Floats, changes: Ints, sloped: bool
) -> _Verdict:
    # A shift that the method left out is no drift, so the likeliest is offered too.
    n, count = len(values), len(changes) + 1
    left = np.arange(1.0, n)
    gains = np.cumsum(residuals - residuals.mean())[:-1] ** 2 / (left * (n - left))
    gains[changes - 1] = -1.0
    changes = np.append(changes, gains.argmax() + 1)
    n_blocks = min(n, max(_BLOCKS_A_SEGMENT * count, _FEWEST_BLOCKS))
    edges = np.arange(n_blocks + 1) * n // n_blocks
    means = np.add.reduceat(values - values[0], edges[:-1]) / np.diff(edges)
    # Each block's mean of a line, of a step at each change, and of a bend there.
    beyond = np.maximum(edges[:, None] - np.append(0, changes), 0.0)
    steps = np.diff(beyond, axis=0) / np.diff(edges)[:, None]
    bends = np.diff(beyond**2, axis=0) / np.diff(edges)[:, None] / (2 * n)
    terms = np.hstack([bends[:, :1], steps[:, 1:], bends[:, 1:][:, : count * sloped]])
    waves, terms = (dct(each, norm="ortho", axis=0)[1:] for each in (means, terms))

    # A change was searched for, among the rows of about one segment.
    prices = np.full(terms.shape[1], 2 * np.log(n / count) + _PARAMETER)
    prices[0] = _PARAMETER if sloped else np.inf
    memory = max(_PERSISTENT, 1 - _MEMORIES * count / n) ** (n / n_blocks)
    quick, slow = _spectra(n_blocks, memory)
    steady = _best_account(waves, terms, prices, quick, np.zeros((1, n_blocks - 1)))
    prices[0] = _PARAMETER if sloped else 2 * _PARAMETER
    drifting = _best_account(waves, terms, prices, quick, slow)

    kept = np.logical_or.reduce(drifting.kept[1:].reshape(1 + sloped, -1))
    by_trend = 0.0
    if drifting.kept[0] and not sloped:
        rest = np.linalg.lstsq(terms[:, drifting.kept], waves, rcond=None)[0]
        by_trend = rest[0] ** 2 * terms[:, 0] @ terms[:, 0]
    rows, within = n / n_blocks, residuals - segment_means(residuals, edges)
    return _Verdict(
        steady.cost - drifting.cost,
        (drifting.slow + by_trend) * rows,
        by_trend * rows,
        drifting.noise * rows + float(within @ within),
        int((~kept[:-1]).sum()),
    )


def _spectra(n_blocks: int, memory: float) -> tuple[Floats, Floats]:
    """The variances of the cosine terms under each noise, and under each drift."""
    speed = (2 * np.sin(np.pi * np.arange(1, n_blocks) / (2 * n_blocks))) ** 2
    # Autoregressions up to `memory`, alone and over a floor of white noise.
    lags = 1 - (1 - memory) ** np.linspace(0, 1, 6)[:, None]
    red = (1 - lags) ** 2 / ((1 - lags) ** 2 + lags * speed)
    quick = np.vstack([red, red[2:] + 0.1])
    # Random walks of the level and of the slope, by where they sink under the noise.
    corners = speed[np.unique(np.geomspace(1, n_blocks - 1, 9).astype(int)) - 1, None]
    level = np.vstack([corners, 100 * corners[-1:]]) / speed
    return quick, np.vstack([np.zeros_like(speed), level, (corners / speed) ** 2])


def _best_account(
    waves: Floats, terms: Floats, prices: Floats, quick: Floats, slow: Floats
) -> _Account:
    """Choose the noise and the terms in turn, from all terms and from no change."""
    variances = (quick[:, None] + slow).reshape(-1, len(waves))
    weights, floor = 1 / variances, 1e-18 * float(waves @ waves) + 1e-300
    fixed = np.log(variances).sum(axis=1)
    fixed += 2 * _PARAMETER * np.tile(slow.any(axis=1), len(quick))
    allowed, accounts = np.isfinite(prices), []
    for start in (allowed, allowed & (np.arange(len(prices)) == 0)):
        rest = (
            waves - terms[:, start] @ np.linalg.lstsq(terms[:, start], waves, None)[0]
        )
        chosen = -1
        for _ in range(4):
            costs = len(waves) * np.log(weights @ rest**2 + floor) + fixed
            if chosen == (chosen := int(costs.argmin())):
                break
            kept, rest = _worthwhile(waves, terms, prices, weights[chosen], floor)
        cost = len(waves) * np.log(weights[chosen] @ rest**2 + floor) + fixed[chosen]
        level = rest * slow[chosen % len(slow)] * weights[chosen]
        sizes = level @ level, (rest - level) @ (rest - level)
        accounts.append(_Account(cost + prices[kept].sum(), kept, *sizes))
    return min(accounts, key=lambda account: account.cost)


def _worthwhile(
    waves: Floats, terms: Floats, prices: Floats, weights: Floats, floor: float
) -> tuple[Bools, Floats]:
    """Drop the terms that gain less than their price, weakest first; what is left."""
    kept = np.isfinite(prices)
    gram = terms.T @ (terms * weights[:, None])
    gram += 1e-10 * np.diag(np.diag(gram))  # changes within one block look alike
    sums = terms.T @ (waves * weights)
    while kept.any():
        inverse = np.linalg.inv(gram[np.ix_(kept, kept)])
        sizes = inverse @ sums[kept]
        rest = waves - terms[:, kept] @ sizes
        losses = sizes**2 / np.abs(np.diag(inverse)) / (weights @ rest**2 + floor)
        margins = len(waves) * np.log1p(losses) - prices[kept]
        if margins.min() > 0:
            return kept, rest
        kept[np.flatnonzero(kept)[margins.argmin()]] = False
    return kept, waves
