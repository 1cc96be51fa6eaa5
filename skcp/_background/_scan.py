"""The evidence for one more change, at every place and of every shape in a window.

For a change whose regressor is c, the score is c' V^-1 y and the information c' V^-1 c.
The smoother's r and N give both for a jump or a bend at each row (de Jong and Penzer,
"Diagnosing Shocks in Time Series"). A shift over w rows is the mean of w jumps.
"""

import math
from functools import lru_cache

import numpy as np

from .._core._common import Floats, Ints
from .._core._jit import kernel
from ._filter import (
    DECAY,
    GAIN_L,
    GAIN_S,
    GAIN_U,
    LOOP,
    N_LL,
    N_LS,
    N_LU,
    N_SS,
    SCORE_L,
    SCORE_S,
)
from ._model import BEND

# The prior of a change's shape. The rest goes to the widths from 2 on, as 1 / w^1.5.
_JUMP_PRIOR, _BEND_PRIOR = 0.68, 0.2
# A change with a smaller squared z is no evidence, nor one this far below the best.
_LEAST_GAIN, _FAR_BELOW = 4.0, 24.0
# Less information is rounding error: the change repeats one that is there.
_LEAST_INFORMATION = 1e-7

#: The entries of the result of `weigh`.
START, WIDTH, GAIN, SCORE, INFORMATION, TOP, TOTAL, MOMENTS = range(8)
N_ENTRIES = MOMENTS + 4


@lru_cache(maxsize=64)
def shape_priors(n_rows: int, shifts: bool, bends: bool, widest: int) -> Floats:
    """The prior probability of each width, for a change at a given row."""
    priors = np.zeros(max(min(n_rows // 5, widest), 1) + 1)
    priors[2:] = np.arange(2.0, len(priors)) ** -1.5
    priors[2:] *= (1 - _JUMP_PRIOR - _BEND_PRIOR) / max(priors.sum(), 1e-300)
    priors[1] = _JUMP_PRIOR
    priors *= shifts
    priors[BEND] = _BEND_PRIOR * bends
    return priors / (priors.sum() * n_rows)


@kernel(**LOOP)
def weigh(
    smoothed: Floats,
    time: Floats,
    variance: float,
    bounds: Ints,
    fine: int,
    priors: Floats,
    by_start: Floats,
    out: Floats,
) -> None:
    """Find the likeliest change, and add up the likelihood ratios times the priors.

    Shifts start in ``bounds[0:2]`` and stop by ``bounds[2]``; bends lie in
    ``bounds[3:5]``. Shifts of up to `fine` rows may end at any row, those of twice as
    many at every other row, and so on. `by_start` gets the sums by row, of bends, jumps
    and wider shifts, over exp(`TOP` / 2). So do the `TOTAL`, and the `MOMENTS`: the
    sums of the size and of its square, for bends and then for shifts.
    """
    low, high, limit, widest = bounds[0], bounds[1], bounds[2], len(priors) - 1
    first, stop, top = min(low, bounds[3]), max(limit, bounds[4]), 0.0
    for i in range(low, high):
        information = max(smoothed[i, N_LL], _LEAST_INFORMATION)
        top = max(top, smoothed[i, SCORE_L] ** 2 / (information * variance))
    top *= priors[1] > 0
    # A second pass is needed if a bend or a wide shift beats that by too much to sum.
    for _ in range(2):
        for entry in range(len(out)):
            out[entry] = 0.0
        for i in range(len(time)):
            by_start[0, i] = by_start[1, i] = by_start[2, i] = 0.0
        out[TOP], best, most = top, -np.inf, top
        for end in range(first, stop):
            gap = time[end] - time[end - 1]
            score = gap * smoothed[end, SCORE_L] + smoothed[end, SCORE_S]
            information = gap * (gap * smoothed[end, N_LL] + 2 * smoothed[end, N_LS])
            information += smoothed[end, N_SS]
            # The covariance of r with the sum of the jumps' scores, and that sum's own.
            lev = s = u = total = spread = 0.0
            widths = min(fine * (end & -end), widest, end - low + 1) * (end < limit)
            for width in range(max(widths, 0) + 1):
                i = end - max(width - 1, 0)
                if width > 1:
                    s, u = s + (time[i + 1] - time[i]) * lev, u * smoothed[i + 1, DECAY]
                    taken = smoothed[i, GAIN_L] * lev + smoothed[i, GAIN_S] * s
                    taken += smoothed[i, GAIN_U] * u
                    lev, u = lev - taken, u - taken
                if width != BEND:
                    total += smoothed[i, SCORE_L]
                    spread += 2 * lev + smoothed[i, N_LL]
                    lev, s = lev + smoothed[i, N_LL], s + smoothed[i, N_LS]
                    u += smoothed[i, N_LU]
                    score, information = total, spread
                allowed = i < high if width else bounds[3] <= i < bounds[4]
                least = max(_LEAST_GAIN, most - _FAR_BELOW) * information * variance
                if score * score <= least or not (allowed and priors[width] > 0):
                    # Amid many rows a wide shift is nearly a jump, and fails with it.
                    near = 1 + 2 * widest / max(information, _LEAST_INFORMATION)
                    if width == 1 and near < 3 and score * score * near < 0.8 * least:
                        break
                    continue
                parts = max(width, 1)
                score, information = score / parts, information / (parts * parts)
                if information < _LEAST_INFORMATION:
                    continue
                gain = score * score / (information * variance)
                most, posterior = max(most, gain), gain + 2 * math.log(priors[width])
                if posterior >= best:
                    out[START], out[WIDTH], out[GAIN], best = i, width, gain, posterior
                    out[SCORE], out[INFORMATION] = score, information
                stride = 1
                while stride * fine < width:
                    stride *= 2
                mass = stride * priors[width] * math.exp(min((gain - top) / 2, 300.0))
                by_start[min(width, 2), i] += mass
                out[TOTAL] += mass
                entry, size = MOMENTS + 2 * (width != BEND), score / information
                out[entry] += mass * size
                out[entry + 1] += mass * size * size
        if most < top + 600:
            return
        top = most
