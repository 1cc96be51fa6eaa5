"""The Kalman filter and smoother of the model.

The state is the level (l), its slope (s), the part a row of a shift under way (r), and
the autoregressive noise (u). A change enters as a shock of diffuse variance, so the
work is linear in the rows however many changes there are. The matrices are written out
entry by entry: `ls` is the covariance of l and s, and so on.
"""

import math
from typing import Any

import numpy as np

from .._core._common import Floats, Ints
from .._core._jit import kernel

#: Options of kernels that allocate nothing, and of the steps inside their loops.
LOOP: dict[str, Any] = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "fastmath": {"contract", "arcp", "nsz"},
}
INLINE = {**LOOP, "forceinline": True, "no_cpython_wrapper": True}

#: The columns of a smoother's result. The filter writes its gain, 1 / F, the prediction
#: error and phi over the row's gap.
GAIN_L, GAIN_S, GAIN_R, GAIN_U, PRECISION, ERROR, DECAY = range(7)
#: The smoother adds de Jong's r and N, and the smoothing error, which is a row of the
#: inverse covariance matrix times y.
SCORE_L, SCORE_S, SCORE_U, N_LL, N_LS, N_LU, N_SS, SMOOTHED = range(7, 15)
N_RESULTS = 15

#: `likelihoods` runs this many backgrounds side by side, in vector instructions.
LANES = 16
# Its working space holds, lane by lane, the state, the background and these.
_MODEL, _DECAY, _SQUARES, _PRODUCT, _N_SLOTS = 14, 20, 21, 22, 23
WORK_SIZE = _N_SLOTS * LANES


@kernel(**INLINE)
def _step(state: Any, row: Any, model: Any, decay: float) -> Any:
    """Move the state to a row and observe it. Also the gain, F, and the error."""
    lev, s, r, u, ll, ls, lr, lu, ss, sr, su, rr, ru, uu = state
    value, seen, gap, scale, goes_on, shift, bend = row
    ar, white, walk, curve = model
    r, lr, sr, ru = r * goes_on, lr * goes_on, sr * goes_on, ru * goes_on
    rr, ss = rr * goes_on + shift, ss + bend

    lev, u = lev + gap * s + r, decay * u
    new_ls, new_lr = ls + gap * ss + sr, lr + gap * sr + rr
    ll += gap * (ls + new_ls) + lr + new_lr
    lu, su, ru = decay * (lu + gap * su + ru), decay * su, decay * ru
    uu = decay * decay * uu + ar * scale * (1 - decay * decay)
    # The drift of each step in the gap, added up.
    steps = max(gap, 1.0)
    bent = curve * scale * steps
    ll += walk * scale * steps + bent * (steps + 1) * (2 * steps + 1) / 6
    ls, lr, ss = new_ls + bent * (steps + 1) / 2, new_lr, ss + bent

    with_l, with_s, with_r, with_u = ll + lu, ls + su, lr + ru, lu + uu
    # The floor holds where rounding has eaten a diffuse variance.
    variance = max(with_l + with_u + white * scale, 1e-6 * scale)
    error, precision = value - lev - u, seen / variance
    a, b = with_l * precision, with_s * precision
    c, d = with_r * precision, with_u * precision
    means = lev + a * error, s + b * error, r + c * error, u + d * error
    of_l = ll - a * with_l, ls - a * with_s, lr - a * with_r, lu - a * with_u
    of_s = ss - b * with_s, sr - b * with_r, su - b * with_u
    of_rest = rr - c * with_r, ru - c * with_u, uu - d * with_u
    return means + of_l + of_s + of_rest, (a, b, c, d, precision, error, variance)


@kernel(**INLINE)
def _shocks(mark: int, left: Any, diffuse: float) -> tuple[Any, float, float, float]:
    """The rows left of a shift, 1 if it goes on, and the two shocks' variances."""
    width, bend = mark // 2, diffuse * (mark % 2)
    if width:
        return width - 1, 0.0, diffuse / (width * width), bend
    return max(left - 1, 0), 1.0 * (left > 0), 0.0, bend


@kernel(**LOOP)
def likelihoods(
    y: Floats,
    weights: Floats,
    time: Floats,
    marks: Ints,
    diffuse: float,
    backgrounds: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """Add each background's sums of error^2 / F and of log F to the rows of `out`."""
    for first in range(0, len(backgrounds), LANES):
        count = min(LANES, len(backgrounds) - first)
        for k in range(LANES):
            for slot in range(_N_SLOTS):
                work[slot * LANES + k] = 0.0
            for entry in range(6):
                value = backgrounds[first + min(k, count - 1), entry]
                work[(_MODEL + entry) * LANES + k] = value
            work[4 * LANES + k], work[_PRODUCT * LANES + k] = diffuse, 1.0
            work[8 * LANES + k] = diffuse * work[(_MODEL + 5) * LANES + k]
        left, scale, decayed_over = np.int64(0), 1.0, 0.0
        for i in range(len(y)):
            gap = time[i] - time[i - 1] if i else 0.0
            if i and max(gap, 1.0) != decayed_over:
                decayed_over = max(gap, 1.0)
                for k in range(LANES):
                    work[_DECAY * LANES + k] = work[_MODEL * LANES + k] ** decayed_over
            seen = 1.0 * (weights[i] > 0)
            scale = 1 / weights[i] if seen else scale
            left, goes_on, shift, bend = _shocks(marks[i], left, diffuse)
            row = y[i], seen, gap, scale, goes_on, shift, bend
            for k in range(LANES):
                _step_lane(work, k, row)
            # A logarithm costs more than the whole step, so take it of products.
            if i % 16 == 15 or i == len(y) - 1:
                for k in range(count):
                    out[1, first + k] += math.log(work[_PRODUCT * LANES + k])
                    work[_PRODUCT * LANES + k] = 1.0
        for k in range(count):
            out[0, first + k] += work[_SQUARES * LANES + k]


@kernel(**INLINE)
def _step_lane(work: Floats, k: int, row: Any) -> None:
    state = _four(work, k) + _four(work, 4 * LANES + k) + _four(work, 8 * LANES + k)
    last = work[12 * LANES + k], work[13 * LANES + k]
    model, decay = _four(work, (_MODEL + 1) * LANES + k), work[_DECAY * LANES + k]
    new, (_, _, _, _, precision, error, variance) = _step(
        state + last, row, model, decay
    )
    for slot in range(_MODEL):
        work[slot * LANES + k] = new[slot]
    work[_SQUARES * LANES + k] += error * error * precision
    work[_PRODUCT * LANES + k] *= variance if row[1] else 1.0


@kernel(**INLINE)
def _four(work: Floats, i: int) -> tuple[float, float, float, float]:
    return work[i], work[i + LANES], work[i + 2 * LANES], work[i + 3 * LANES]


@kernel(**LOOP)
def run_filter(
    y: Floats,
    weights: Floats,
    time: Floats,
    marks: Ints,
    diffuse: float,
    background: Floats,
    out: Floats,
    errors: Floats,
    last: Floats,
) -> float:
    """Fill the filter's columns of `out`, and return the sum of error^2 / F.

    `out` may have a single row, if only the standardised `errors` are wanted; these are
    NaN where a row is missing or nothing could predict it. `last` gets the last state,
    and the upper triangle of its covariance.
    """
    phi, slope = background[0], diffuse * background[5]
    model = background[1], background[2], background[3], background[4]
    state = (0.0, 0.0, 0.0, 0.0, diffuse, 0.0, 0.0, 0.0, slope, 0.0, 0.0, 0.0, 0.0, 0.0)
    left, scale, squares, vague = np.int64(0), 1.0, 0.0, math.sqrt(diffuse)
    for i in range(len(y)):
        gap = time[i] - time[i - 1] if i else 0.0
        decay = phi**gap if gap > 1 else phi * (i > 0)
        seen = 1.0 * (weights[i] > 0)
        scale = 1 / weights[i] if seen else scale
        left, goes_on, shift, bend = _shocks(marks[i], left, diffuse)
        row = y[i], seen, gap, scale, goes_on, shift, bend
        state, results = _step(state, row, model, decay)
        k = min(i, len(out) - 1)
        for column in range(DECAY):
            out[k, column] = results[column]
        # The smoother's first column is free until it runs.
        out[k, DECAY], out[k, SCORE_L] = decay, goes_on
        root = math.sqrt(results[PRECISION])
        known = results[PRECISION] * vague > (weights[i] if weights[i] < 1 else 1.0)
        errors[i] = results[ERROR] * root if known else math.nan
        squares += results[ERROR] * results[ERROR] * results[PRECISION]
    for slot in range(_MODEL):
        last[slot] = state[slot]
    return squares


@kernel(**LOOP)
def run_smoother(time: Floats, out: Floats) -> None:
    """Fill the smoother's columns of `out`, from the last row back."""
    lev = s = r = u = ll = ls = lr = lu = ss = sr = su = rr = ru = uu = 0.0
    for i in range(len(time) - 1, -1, -1):
        a, b, c, d = out[i, GAIN_L], out[i, GAIN_S], out[i, GAIN_R], out[i, GAIN_U]
        precision, decay, goes_on = out[i, PRECISION], out[i, DECAY], out[i, SCORE_L]
        smoothed = out[i, ERROR] * precision - (a * lev + b * s + c * r + d * u)
        lev, u = lev + smoothed, u + smoothed
        with_l = a * ll + b * ls + c * lr + d * lu
        with_s = a * ls + b * ss + c * sr + d * su
        with_r = a * lr + b * sr + c * rr + d * ru
        with_u = a * lu + b * su + c * ru + d * uu
        own = precision + a * with_l + b * with_s + c * with_r + d * with_u
        ll, uu = ll + own - 2 * with_l, uu + own - 2 * with_u
        lu += own - with_l - with_u
        ls, su, lr, ru = ls - with_s, su - with_s, lr - with_r, ru - with_r
        out[i, SCORE_L], out[i, SCORE_S], out[i, SCORE_U] = lev, s, u
        out[i, N_LL], out[i, N_LS], out[i, N_LU], out[i, N_SS] = ll, ls, lu, ss
        out[i, SMOOTHED] = smoothed

        # Back through the transition into this row.
        gap = time[i] - time[i - 1] if i else 0.0
        s, r, u = s + gap * lev, goes_on * (r + lev), decay * u
        new_ls, new_lr = ls + gap * ll, lr + ll
        ss, rr = ss + gap * (ls + new_ls), goes_on * (rr + lr + new_lr)
        sr = goes_on * (sr + ls + gap * new_lr)
        su, ru = decay * (su + gap * lu), goes_on * decay * (ru + lu)
        ls, lr, lu, uu = new_ls, goes_on * new_lr, decay * lu, decay * decay * uu


@kernel(**LOOP)
def subtract_noise(
    y: Floats, weights: Floats, ar: float, white: float, smoothed: Floats
) -> None:
    """Take the noise's expected value, given all rows, off `y`."""
    u, scale = 0.0, 1.0
    for i in range(len(y)):
        decay, scale = smoothed[i, DECAY], 1 / weights[i] if weights[i] else scale
        u = decay * u + ar * scale * (1 - decay * decay) * smoothed[i, SCORE_U]
        y[i] -= u + white * scale * smoothed[i, SMOOTHED]


@kernel(fastmath=LOOP["fastmath"])
def whiten(matrix: Floats, time: Floats, filtered: Floats) -> Floats:
    """The columns of `matrix` as standardised errors, by `run_filter`'s gains."""
    n, width = matrix.shape
    out, state = np.empty((n, width)), np.zeros((4, width))
    for i in range(n):
        gap, row = time[i] - time[i - 1] if i else 0.0, filtered[i]
        a, b, c, d = row[GAIN_L], row[GAIN_S], row[GAIN_R], row[GAIN_U]
        root, decay, goes_on = math.sqrt(row[PRECISION]), row[DECAY], row[SCORE_L]
        for j in range(width):
            r, u = state[2, j] * goes_on, state[3, j] * decay
            level = state[0, j] + gap * state[1, j] + r
            error = matrix[i, j] - level - u
            state[0, j], state[1, j] = level + a * error, state[1, j] + b * error
            state[2, j], state[3, j] = r + c * error, u + d * error
            out[i, j] = error * root
    return out
