"""Compiled passes over a segmentation into levels or lines.

`edges` are 0, the change points and the length of the series.
"""

from ..._core._common import Bools, Floats, Ints
from ..._core._jit import kernel

# Sums may be reordered, so that they vectorise.
_FAST = {"reassoc", "contract"}


@kernel(fastmath=_FAST)
def _fit(y: Floats, time: Floats, lines: bool) -> tuple[float, float, float, float]:
    """The mean, slope, mean time and sum of squared time deviations of a stretch."""
    size, y0, t0 = len(y), y[0], time[0]
    sum_y = sum_t = sum_tt = sum_ty = 0.0
    for i in range(size):
        sum_y += y[i] - y0
    if not lines or size == 1:
        return y0 + sum_y / size, 0.0, t0, 0.0
    for i in range(size):
        t = time[i] - t0
        sum_t += t
        sum_tt += t * t
        sum_ty += t * (y[i] - y0)
    spread = sum_tt - sum_t * sum_t / size
    slope = (sum_ty - sum_t * sum_y / size) / spread
    return y0 + sum_y / size, slope, t0 + sum_t / size, spread


@kernel
def _explained(count: float, r: float, tr: float, t: float, tt: float) -> float:
    """The sum of squares that a line explains, from sums over its `count` rows."""
    return (r * (r * tt - 2 * tr * t) + count * tr * tr) / (count * tt - t * t)


@kernel
def _best_split(
    y: Floats,
    time: Floats,
    start: int,
    current: int,
    stop: int,
    lines: bool,
    min_size: int,
    gains: Floats,
) -> int:
    """The best split of a stretch; `gains` gets each split's drop in squared error."""
    size = stop - start
    gain, times = gains[start:stop], time[start:stop]
    for i in range(size):
        gain[i] = 0.0
    for channel in range(y.shape[0]):
        values = y[channel, start:stop]
        mean, slope, middle, _ = _fit(values, times, lines)
        r = tr = t = tt = 0.0
        if not lines:
            for i in range(size - min_size):
                r += values[i] - mean
                gain[i + 1] += r * r * size / ((i + 1.0) * (size - 1.0 - i))
            continue
        # Each side is summed from its own end, which keeps short sides accurate.
        back_r = back_tr = back_t = back_tt = 0.0
        for i in range(size - min_size):
            j = size - 1 - i
            lag, back_lag = times[i] - times[0], times[j] - times[size - 1]
            rest = values[i] - mean - slope * (times[i] - middle)
            back_rest = values[j] - mean - slope * (times[j] - middle)
            r, back_r = r + rest, back_r + back_rest
            tr, back_tr = tr + lag * rest, back_tr + back_lag * back_rest
            t, back_t = t + lag, back_t + back_lag
            tt, back_tt = tt + lag * lag, back_tt + back_lag * back_lag
            if i + 1 >= min_size:
                gain[i + 1] += _explained(i + 1.0, r, tr, t, tt)
                gain[j] += _explained(i + 1.0, back_r, back_tr, back_t, back_tt)
    # The slack keeps a change where it is on a tie, in any unit.
    best, most = current - start, gain[current - start] * (1 + 1e-6) + 1e-6
    for i in range(min_size, size - min_size + 1):
        if gain[i] > most:
            best, most = i, gain[i] * (1 + 1e-6)
    return start + best


@kernel
def sweep(
    y: Floats,
    time: Floats,
    edges: Ints,
    worth: Floats,
    stale: Bools,
    lines: bool,
    min_size: int,
    threshold: float,
    gains: Floats,
) -> int:
    """Move each change to its best place, and drop those worth less than `threshold`.

    Works in place and returns the number of edges left. `worth` is the rise in squared
    error without a change; `stale` marks the changes whose neighbours have moved.
    """
    kept, i, last = 1, 1, len(edges) - 1
    while i < last:
        if stale[i] or worth[i] < threshold:
            start, here, after = edges[kept - 1], edges[i], edges[i + 1]
            place = _best_split(y, time, start, here, after, lines, min_size, gains)
            edges[i], worth[i], stale[i] = place, gains[place], False
            # A small move in a long segment is nothing to its neighbours.
            moved = 200 * abs(place - here) > min(place - start, after - place)
            merged = after
            if i + 1 < last and 0 < threshold <= worth[i]:
                # Two changes may straddle a true one, which would do the work of both.
                stop = edges[i + 2]
                merged = _best_split(
                    y, time, start, after, stop, lines, min_size, gains
                )
                worth[i] -= gains[merged] - gains[after]
            if worth[i] < threshold:
                # Keeping the next change for now lets segments grow evenly.
                i += 1
                if i == last:
                    stale[kept - 1] = True
                    break
                edges[i], stale[i], moved = merged, True, True
            if moved:
                stale[kept - 1] = stale[i + 1] = True
        edges[kept], worth[kept], stale[kept] = edges[i], worth[i], stale[i]
        kept += 1
        i += 1
    edges[kept] = edges[last]
    return kept + 1


@kernel
def fit_segments(
    y: Floats, time: Floats, edges: Ints, lines: bool, residuals: Floats, out: Floats
) -> None:
    """Fill `residuals`, and `out` as `Fit.summary` describes."""
    for channel in range(y.shape[0]):
        previous = 0.0
        for j in range(len(edges) - 1):
            start, stop = edges[j], edges[j + 1]
            values, times = y[channel, start:stop], time[start:stop]
            mean, slope, middle, spread = _fit(values, times, lines)
            rest = residuals[channel, start:stop]
            squares = cubes = lagged = 0.0
            for i in range(stop - start):
                r = rest[i] = values[i] - mean - slope * (times[i] - middle)
                squares += r * r
                cubes += r * r * r
                lagged += r * previous
                previous = r
            out[channel, 0, j] = mean
            out[channel, 1, j] = slope
            out[channel, 2, j] = middle
            out[channel, 3, j] = spread
            out[channel, 4, j] = squares
            out[channel, 5, j] = cubes
            out[channel, 6, j] = lagged
