"""Normal scores of innovations that may be skewed, heavy-tailed or counted."""

import numpy as np
from scipy.special import lambertw, ndtr, ndtri

from ..._core._common import Floats

#: The usual rows span 0 to 1, so less than this is rounding error.
ROUNDING = 1e-10
# The tails are read where this share of the rows lies beyond, and at least this many,
# so that a few anomalies do not count as the way of the noise.
_TAIL_SHARE, _TAIL_ROWS = 0.02, 4
# A quantile this many standard errors from the normal law's shows another law.
_NOT_NORMAL = 2.0
# No normal row of millions lies this many standard deviations out.
_FAR = 5.5
# Tukey's h at which the variance becomes infinite. Readings that mostly tie suggest
# more, and would then excuse any spike.
_HEAVIEST = 0.5


def tukey_scores(x: Floats, sample: Floats) -> Floats:
    """Map `x` so that the sorted `sample` is about normal, with tails no heavier.

    Each side follows Tukey's law ``b g exp(h g**2 / 2)`` of a normal ``g``.
    """
    n = len(sample)
    # Where nearly all rows tie, as rare counts do, the tails lie further out.
    for share in (_TAIL_SHARE, 0.0):
        outer = max(-ndtri(max(share, min(_TAIL_ROWS / n, 0.5))), 1.5)
        beyond = round(ndtr(-outer) * n)
        if sample[-1 - beyond] - sample[beyond] > ROUNDING:
            break
    else:  # there is no noise
        return np.trunc((x - sample[n // 2]) / ROUNDING)
    knots = np.array([-outer, -1.0, 0.0, 1.0, outer])
    shares = ndtr(knots)
    quantiles = _quantiles(sample, shares)
    errors = np.sqrt(shares * (1 - shares) * 2 * np.pi / n) * np.exp(knots**2 / 2)

    # Rows far outside a normal body are anomalies, however many they are.
    body = sample[np.abs(sample - quantiles[2]) <= _FAR * np.ptp(quantiles[1:4]) / 2]
    if len(body) and (deviation := body.std()) > ROUNDING:
        misses = (_quantiles(body, shares) - body.mean()) / deviation - knots
        if (np.abs(misses) < _NOT_NORMAL * errors).all():
            return (x - body.mean()) / deviation

    reach = np.ptp(sample[[beyond, -1 - beyond]]) / (2 * outer)
    scores = x - quantiles[2]
    for side, pair in ((scores < 0, [1, 0]), (scores > 0, [3, 4])):
        near, far = np.abs(quantiles[pair] - quantiles[2]) / [1.0, outer]
        # A side that is cut off, as at zero, borrows its scale from the whole.
        near = max(near, reach / 10)
        # One standard error more, since a tail that is too light costs false alarms.
        bend = np.log(max(far, near) / near) + errors[-1] / outer
        h = 2 * bend / (outer**2 - 1)
        scale = near * np.exp(max(h - _HEAVIEST, 0) * (outer**2 - 1) / 2)
        h = min(h, _HEAVIEST)
        scores[side] = _tukey_inverse(scores[side] / scale * np.exp(h / 2), h)
    return scores


def _quantiles(sample: Floats, shares: Floats) -> Floats:
    """Tied values stand at the middle of their ranks, so that counts have quantiles."""
    firsts = np.flatnonzero(np.diff(sample, prepend=-np.inf) > ROUNDING)
    middles = (firsts + np.append(firsts[1:], len(sample))) / (2 * len(sample))
    return np.interp(shares, middles, sample[firsts])


def _tukey_inverse(y: Floats, h: float) -> Floats:
    # Lambert's function is slow, and smooth enough to read from a table.
    grid = np.sinh(np.arange(601) / 20)
    table = np.sqrt(lambertw(h * grid**2).real / h)
    at = np.minimum(np.arcsinh(np.abs(y)) * 20, 599.0)
    below = at.astype(np.int64)
    return np.sign(y) * (table[below] + (at - below) * np.diff(table)[below])
