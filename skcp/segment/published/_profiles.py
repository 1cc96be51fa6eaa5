"""Compiled statistics for a change at each position 1..n-1 of one window."""

import numpy as np
from scipy.special import digamma

from ..._core._common import Floats
from ..._core._jit import kernel
from ._laws import Shape

# In standardised data, a smaller variance about a line is rounding error.
_ROUNDING = 1e-22


def explained_shares(values: Floats, time: Floats, shape: Shape) -> Floats:
    """The share of each column's variance that a change explains: (columns, n - 1).

    For a kink it is the share of the variance that a straight line leaves.
    """
    if shape == "abrupt":
        return step_shares(values)
    shares = _hinge_shares(values, time, shape == "kink")
    if shape == "kink":
        # Beside a line, a hinge equals its mirror image. The shorter of the two
        # loses no digits.
        mirrored = _hinge_shares(values[::-1].copy(), -time[::-1], True)
        half = len(values) // 2
        shares[:, 1:half] = mirrored[:, :-half:-1]
    return shares


@kernel
def step_shares(values: Floats) -> Floats:
    n, n_columns = values.shape
    shares = np.zeros((n_columns, n - 1))
    for j in range(n_columns):
        origin, mean, total, running = values[0, j], 0.0, 0.0, 0.0
        for i in range(n):
            mean += values[i, j] - origin
        mean /= n
        for i in range(n):
            total += (values[i, j] - origin - mean) ** 2
        if total > 0:
            for i in range(n - 1):
                running += values[i, j] - origin - mean
                shares[j, i] = running**2 * n / ((i + 1.0) * (n - i - 1.0) * total)
    return shares


@kernel
def _hinge_shares(values: Floats, time: Floats, beside_line: bool) -> Floats:
    """Entry i is for the regressor max(time - time[i], 0)."""
    n, n_columns = values.shape
    shares = np.zeros((n_columns, n - 1))
    centre = spread = 0.0
    for i in range(n):
        centre += time[i]
    centre /= n
    for i in range(n):
        spread += (time[i] - centre) ** 2
    for j in range(n_columns):
        origin, mean, slope, total = values[0, j], 0.0, 0.0, 0.0
        for i in range(n):
            mean += values[i, j] - origin
            slope += (values[i, j] - origin) * (time[i] - centre)
        mean, slope = mean / n, slope / spread if beside_line else 0.0
        for i in range(n):
            total += (values[i, j] - origin - mean - slope * (time[i] - centre)) ** 2
        if total <= n * _ROUNDING:
            continue
        tail = cross = hinge_sum = hinge_squares = 0.0
        for i in range(n - 2, n // 2 - 2 if beside_line else -1, -1):
            gap, count = time[i + 1] - time[i], n - 1.0 - i
            tail += values[i + 1, j] - origin - mean - slope * (time[i + 1] - centre)
            cross += gap * tail
            hinge_squares += gap * (2 * hinge_sum + gap * count)
            hinge_sum += gap * count
            norm = hinge_squares - hinge_sum**2 / n
            if beside_line:
                norm -= (hinge_squares + (time[i] - centre) * hinge_sum) ** 2 / spread
            if norm > 1e-9 * hinge_squares:
                shares[j, i] = cross**2 / (norm * total)
    return shares


def log_mean_bias(sizes: Floats) -> Floats:
    """-k E[log mean] of k unit exponential values, for each size k."""
    return sizes * (np.log(sizes) - digamma(sizes))


@kernel
def exponential_deviances(values: Floats, bias: Floats) -> Floats:
    """The likelihood ratio over its null mean, summed over the positive columns.

    `bias[k - 1]` is `log_mean_bias(k)`.
    """
    n, n_columns = values.shape
    deviances, after = np.zeros(n - 1), np.empty(n)
    for j in range(n_columns):
        # Summing from both ends keeps a side of small values from cancelling.
        total = before = 0.0
        for i in range(n - 1, -1, -1):
            total += values[i, j]
            after[i] = total
        mean = total / n
        for k in range(1, n):
            before += values[k - 1, j]
            half = k * np.log(k * mean / before)
            half += (n - k) * np.log((n - k) * mean / after[k])
            expected = bias[k - 1] + bias[n - k - 1] - bias[n - 1]
            deviances[k - 1] += max(half, 0.0) / expected
    return deviances


def fill_zeros(gaps: Floats) -> Floats:
    """Scale each column to at most 1, and give its zeros a small positive value.

    A zero is a gap too short to record. The more often zeros occur, the coarser the
    record: with c runs of zeros, each zero counts as half the positive value of rank
    c. That rank has a floor, so that a lone zero is no change.
    """
    gaps = gaps / np.maximum(gaps.max(axis=0), np.finfo(float).tiny)
    for column in gaps.T:
        zero = column < 1e-290
        if zero.all():
            column[:] = 1.0
        elif zero.any():
            positive = column[~zero]
            n_runs = int(zero[0] + (zero[1:] > zero[:-1]).sum())
            rank = min(max(n_runs, len(positive) // 20, 3), (len(positive) - 1) // 2)
            column[zero] = np.partition(positive, rank)[rank] / 2
    return gaps
