"""Compiled shuffles with an inline random generator.

Indices are unsigned, which spares the test for negative ones.
"""

import numpy as np

from ..._core._common import Floats
from ..._core._jit import kernel

_STRIDE = 256
# Shuffles side by side. Their number fixes the draws, so it cannot follow the machine.
_LANES = 16
# Lanes of this many rows take 2 MB, beyond which the cache makes them the slower way.
_LONG = 2**15
# Rows at a time: enough to fill vectors with draws, and to keep sums in registers.
_ROWS = 8
_HALF_WORD = np.uint64(32)


def shuffled_maxima(
    scores: Floats, weights: Floats, block_size: int, size: int, seed: int
) -> Floats:
    """The largest weighted squared cumulative sum in each of `size` shuffles."""
    if block_size > 1 or scores.shape[1] > 1:
        return _shuffle_blocks(scores, weights, block_size, size, seed)
    # Memory traffic sets the pace. Rounded values no longer add up to zero, which
    # would break ties near the end, so the sums take their `drift` off.
    values = scores[:, 0].astype(np.float32)
    drift = float(values.mean(dtype=np.float64) - scores.mean())
    if len(scores) <= _LONG:
        padded = np.append(weights, np.zeros(-len(weights) % _ROWS))
        return _shuffle_in_lanes(values, drift, padded, size, seed, _LANES)
    return _shuffle_in_place(values, drift, weights.astype(np.float32), size, seed)


@kernel(inline="always")
def _next(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The next state of the SplitMix64 generator, and 64 random bits."""
    state += np.uint64(0x9E3779B97F4A7C15)
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, bits ^ (bits >> np.uint64(31))


@kernel(inline="always")
def _below(bits: np.uint64, bound: np.uint64) -> np.uint64:
    """An integer below `bound`, from the upper 32 bits."""
    return ((bits >> _HALF_WORD) * bound) >> _HALF_WORD


@kernel(fastmath=True)
def _shuffle_in_lanes(
    values: np.ndarray,
    drift: float,
    weights: Floats,
    size: int,
    seed: int,
    n_lanes: int,
) -> Floats:
    """Independent shuffles side by side, one in each lane of a table.

    Each value in turn takes a random place among those before it, whose holder moves
    to the end. The draws and the sums of all lanes are vector operations. `n_lanes` is
    `_LANES`, passed in because a loop of known length is unrolled and not vectorised.
    """
    n, state = len(values), np.uint64(seed)
    table = np.zeros(len(weights) * _LANES, np.float32)
    words = np.empty(_ROWS * _LANES // 2, np.uint64)
    places = words.view(np.uint32)
    sums, largest = np.empty(n_lanes), np.empty(n_lanes)
    maxima = np.empty(size)
    for done in range(0, size, _LANES):
        for first in range(0, n, _ROWS):
            n_rows = min(_ROWS, n - first)
            for i in range(n_rows * _LANES // 2):
                state, bits = _next(state)
                bound = np.uint64(np.uint32(first + 1 + i // (_LANES // 2)))
                upper, lower = _below(bits, bound), _below(bits << _HALF_WORD, bound)
                words[i] = (upper << _HALF_WORD | lower) * np.uint64(_LANES)
            for i in range(n_rows):
                value = values[np.uint64(first + i)]
                for lane in range(_LANES):
                    place = places[np.uint64(i * _LANES + lane)] + np.uint64(lane)
                    table[np.uint64((first + i) * _LANES + lane)] = table[place]
                    table[place] = value
        for lane in range(n_lanes):
            sums[lane] = largest[lane] = 0.0
        for first in range(0, n, _ROWS):
            for lane in range(n_lanes):
                running, most = sums[lane], largest[lane]
                for i in range(_ROWS):
                    cell = np.uint64((first + i) * _LANES + lane)
                    running += np.float64(table[cell]) - drift
                    most = max(most, running * running * weights[np.uint64(first + i)])
                sums[lane], largest[lane] = running, most
        for lane in range(min(_LANES, size - done)):
            maxima[np.uint64(done + lane)] = largest[lane]
    return maxima


@kernel(fastmath=True)
def _shuffle_in_place(
    values: np.ndarray, drift: float, weights: np.ndarray, size: int, seed: int
) -> Floats:
    """Fisher and Yates's shuffle, summing the values as they take their places."""
    n, one, state = np.uint64(len(values)), np.uint64(1), np.uint64(seed)
    maxima, others = np.empty(size), np.empty(_STRIDE, np.uint64)
    for resample in range(size):
        first, running, largest = np.uint64(0), 0.0, 0.0
        while first < n:
            # Drawing, swapping and summing apart lets many swaps wait for memory at
            # once.
            count = min(n - first, np.uint64(_STRIDE))
            half = (count + one) >> one
            for i in range(half):
                state, bits = _next(state)
                left = n - first - np.uint64(i)
                others[i] = _below(bits, left)
                others[half + np.uint64(i)] = _below(bits << _HALF_WORD, left - half)
            for i in range(count):
                here = first + np.uint64(i)
                other = here + others[i]
                values[here], values[other] = values[other], values[here]
            for i in range(count):
                here = first + np.uint64(i)
                running += np.float64(values[here]) - drift
                largest = max(largest, running * running * weights[here])
            first += count
        maxima[resample] = largest
    return maxima


@kernel(fastmath=True)
def _shuffle_blocks(
    values: Floats, weights: Floats, block_size: int, size: int, seed: int
) -> Floats:
    """The same for blocks of rows, which keep their order and their columns."""
    n, n_columns = values.shape
    starts = np.arange(0, n, block_size)
    state, maxima, running = np.uint64(seed), np.empty(size), np.empty(n_columns)
    for resample in range(size):
        for i in range(len(starts) - 1):
            state, bits = _next(state)
            other = i + np.int64(_below(bits, np.uint64(len(starts) - i)))
            starts[i], starts[other] = starts[other], starts[i]
        for j in range(n_columns):
            running[j] = 0.0
        placed, largest = 0, 0.0
        for start in starts:
            for row in range(start, min(start + block_size, n)):
                square = 0.0
                for j in range(n_columns):
                    running[j] += values[row, j]
                    square += running[j] ** 2
                largest = max(largest, square * weights[placed])
                placed += 1
        maxima[resample] = largest
    return maxima
