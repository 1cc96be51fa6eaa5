"""Compiled shuffles with an inline random generator."""

import numpy as np

from ..._core._common import Floats
from ..._core._jit import kernel

# A longer series is dealt at random into piles that fit the processor's cache, and
# each pile is shuffled. That too makes every order equally likely.
_IN_CACHE = 2**21
_PILES = 32
_LONG = 2**17
_STRIDE = 256


def shuffled_maxima(
    scores: Floats, weights: Floats, block_size: int, size: int, seed: int
) -> Floats:
    """The largest weighted squared cumulative sum in each of `size` shuffles."""
    if block_size > 1 or scores.shape[1] > 1:
        return _shuffle_blocks(scores, weights, block_size, size, seed)
    if len(scores) <= _LONG:
        return _shuffle_values(scores[:, 0], weights, size, seed, 1)
    # Memory traffic sets the pace here, and at this length ties no longer matter.
    narrow = scores[:, 0].astype(np.float32), weights.astype(np.float32)
    return _shuffle_values(
        *narrow, size, seed, _PILES if len(scores) > _IN_CACHE else 1
    )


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
    return ((bits >> np.uint64(32)) * bound) >> np.uint64(32)


@kernel(fastmath=True)
def _shuffle_values(
    values: np.ndarray, weights: np.ndarray, size: int, seed: int, n_piles: int
) -> Floats:
    """Fisher and Yates's shuffle, summing the values as they take their places.

    Indices are unsigned, which spares the test for negative ones.
    """
    n, one, state, maxima = len(values), np.uint64(1), np.uint64(seed), np.empty(size)
    # No pile outgrows 16 standard deviations: the chance is below 1e-50.
    room = n // n_piles + int(16 * np.sqrt(n / n_piles)) + 128
    dealt, ends = np.empty(n_piles * room, values.dtype), np.empty(n_piles, np.uint64)
    others = np.empty(_STRIDE, np.uint64)
    if n_piles == 1:
        for row in range(n):
            dealt[row] = values[row]
        ends[0] = n
    for resample in range(size):
        if n_piles > 1:
            for pile in range(n_piles):
                ends[pile] = pile * room
            bits = np.uint64(0)
            for row in range(n):
                if row & 7 == 0:
                    state, bits = _next(state)
                chosen = bits & np.uint64(n_piles - 1)
                dealt[ends[chosen]] = values[np.uint64(row)]
                ends[chosen] += one
                bits >>= np.uint64(8)
        placed, running, largest = np.uint64(0), 0.0, 0.0
        for pile in range(n_piles):
            first, stop = np.uint64(pile * room), ends[pile]
            while first < stop:
                # Drawing, swapping and summing apart lets many swaps wait for
                # memory at once.
                count = min(stop - first, np.uint64(_STRIDE))
                half = (count + one) >> one
                for i in range(half):
                    state, bits = _next(state)
                    others[i] = _below(bits, stop - first - i)
                    left = stop - first - i - half
                    others[i + half] = _below(bits << np.uint64(32), left)
                for i in range(count):
                    here, other = first + i, first + i + others[i]
                    dealt[here], dealt[other] = dealt[other], dealt[here]
                for i in range(count):
                    running += dealt[first + i]
                    largest = max(largest, running * running * weights[placed + i])
                first, placed = first + count, placed + count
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
