"""The shapes of windows, and the nearest neighbours of each."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..._core._common import Floats, Ints
from ..._core._jit import kernel

Shapes = NDArray[np.float32]

#: A shape is the means of at most this many parts, so every window costs the same.
PARTS = 16
#: Fewer neighbours give noisier counts; more would outnumber a short regime's cycles.
NEIGHBOURS = 6
# Far above single precision and far below any visible difference, so that exact
# repeats are chosen at random rather than by their place.
_TIE_BREAK = 1e-3
# A prime, so that the random numbers do not fall in step with a cycle.
_UNIFORMS = 4099


@cache
def _uniforms() -> Floats:
    """Fixed uniform numbers, which make every result repeatable."""
    # The stream of a bit generator, unlike that of its methods, never changes.
    bits = np.random.PCG64(0).random_raw((_UNIFORMS, PARTS + 2))
    return (bits >> 11) / 2.0**53


def running_sums(values: Floats) -> Floats:
    """Each column's running sum, as a row, padded for reading between the rows."""
    sums = np.zeros((values.shape[1], len(values) + 4))
    np.cumsum(np.pad(values.T, ((0, 0), (1, 2)), "edge"), axis=1, out=sums[:, 1:])
    return sums


def stratified_rows(start: int, stop: int, most: int) -> Ints:
    """At most `most` rows of a range, one at random from each of as many equal parts.

    Rows at equal distances could all meet the same phase of a cycle.
    """
    count = max(min(most, stop - start), 1)
    edges = start + np.arange(count + 1, dtype=np.int64) * (stop - start) // count
    uniforms = _uniforms()[(np.arange(count) + count) % _UNIFORMS, -1]
    return edges[:-1] + (uniforms * np.diff(edges)).astype(np.int64)


def shapes(sums: Floats, starts: Ints, window: int, blur: bool = True) -> Shapes:
    """The windows without their level and size: (column, window, part), of length 1.

    With `blur`, each is read a fraction of a row late. A steady cycle of 20.01 rows
    is sampled alike only in nearby cycles, which would otherwise pass for regimes.
    """
    parts = min(window, PARTS)
    edges = np.arange(parts + 1, dtype=np.int64) * window // parts
    return _shapes(sums, starts, edges, _uniforms(), float(blur))


def joined(columns: Shapes) -> Shapes:
    """The shapes of all columns side by side, a row for each window."""
    return columns.transpose(1, 0, 2).reshape(columns.shape[1], -1)


def nearest(
    queries: Shapes, at: Ints, candidates: Shapes, candidates_at: Ints, window: int
) -> Ints:
    """Where the windows most like each query start; -1 where too few exist.

    A neighbour does not overlap its query, and is no near copy of another.
    """
    found = np.full((len(at), NEIGHBOURS), -1, dtype=np.int64)
    # In batches whose similarities stay in the processor's cache.
    for first in range(0, len(at), 128):
        batch = slice(first, first + 128)
        _select(
            queries[batch] @ candidates.T,
            at[batch],
            candidates_at,
            window,
            found[batch],
        )
    return found


@kernel
def _shapes(
    sums: Floats, starts: Ints, edges: Ints, uniforms: Floats, blur: float
) -> Shapes:
    parts = len(edges) - 1
    out = np.empty((len(sums), len(starts), parts), dtype=np.float32)
    shape = np.empty(parts)
    for column in range(len(sums)):
        for i in range(len(starts)):
            draw = (starts[i] + edges[-1]) % len(uniforms)
            # Lagrange's cubic through four rows, at `u` rows after the second.
            u = blur * uniforms[draw, PARTS]
            w0, w1 = -u * (u - 1) * (u - 2) / 6, (u + 1) * (u - 1) * (u - 2) / 2
            w2, w3 = -(u + 1) * u * (u - 2) / 2, (u + 1) * u * (u - 1) / 6
            base, before, mean = sums[column, starts[i]], 0.0, 0.0
            for part in range(parts + 1):
                row = starts[i] + edges[part]
                total = w0 * (sums[column, row] - base)
                total += w1 * (sums[column, row + 1] - base)
                total += w2 * (sums[column, row + 2] - base)
                total += w3 * (sums[column, row + 3] - base)
                if part:
                    shape[part - 1] = (total - before) / (edges[part] - edges[part - 1])
                    mean += shape[part - 1] / parts
                before = total
            square = 0.0
            for part in range(parts):
                square += (shape[part] - mean) ** 2
            # Below the rounding of the sums a window is flat. It gets the constant
            # shape, which is equally far from all others.
            flat = square <= (1e-13 * (abs(base) + abs(before))) ** 2
            scale, lift = (0.0, parts**-0.5) if flat else (1 / np.sqrt(square), 0.0)
            square = 0.0
            for part in range(parts):
                noise = _TIE_BREAK * (2 * uniforms[draw, part] - 1)
                shape[part] = (shape[part] - mean) * scale + lift + noise
                square += shape[part] ** 2
            scale = 1 / np.sqrt(square)
            for part in range(parts):
                out[column, i, part] = shape[part] * scale
    return out


@kernel
def _select(
    similarity: Shapes, at: Ints, candidates_at: Ints, window: int, found: Ints
) -> None:
    kept = np.empty(NEIGHBOURS, dtype=np.float32)
    for i in range(len(at)):
        for slot in range(NEIGHBOURS):
            kept[slot] = -np.inf
        row, bar = similarity[i], kept[0]
        worst, latest, latest_at = 0, 0, -window
        for j in range(len(row)):
            if row[j] <= bar or abs(candidates_at[j] - at[i]) < window:
                continue
            if candidates_at[j] - latest_at > window // 4:
                latest = worst
            elif row[j] <= kept[latest]:
                continue
            kept[latest] = row[j]
            found[i, latest] = latest_at = candidates_at[j]
            bar = row[j]
            for slot in range(NEIGHBOURS):
                if kept[slot] <= bar:
                    worst, bar = slot, kept[slot]
