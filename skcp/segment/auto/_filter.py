"""The Kalman filter of one column: a level and a slope that may drift, and AR(1) noise.

With u = y - level, the model is u[t] = phi * u[t-1] + e[t]. Each row's `weight` divides
the variance of its noise and of its drift, and is 0 where the row is missing.

What some rows say of (level, slope) is held as information: the matrix (a, b; b, d)
and the vector (h, k). No knowledge is then exactly zero, and the knowledge from the
rows on the two sides of a place simply adds.
"""

import math
from typing import Any, TypeAlias

from ..._core._common import Floats, Ints
from ..._core._jit import kernel

Information: TypeAlias = tuple[float, float, float, float, float]
Row: TypeAlias = tuple[float, float, float, float]

#: The entries of a background, as kernels take it.
PHI, WALK, CURVE, SLOPED, VARIANCE, SKEWNESS, FREEDOM, TAILS = range(8)
#: The rows of a scan's result. Only the first two need be there.
GAIN, FULL_GAIN, BEND_GAIN, JUMP, LEVEL = range(5)

#: What a jump and a bend together must gain over either alone.
BOTH_PRICE = 8.0
_BEYOND_DOUBT = 80.0
#: Options of kernels that allocate nothing, and of the steps inside their loops.
LOOP: dict[str, Any] = {"_nrt": False, "fastmath": {"contract", "arcp", "nsz"}}
INLINE = {**LOOP, "forceinline": True}
_NOTHING = (0.0, 0.0, 0.0, 0.0, 0.0)


@kernel(**INLINE)
def _row(value: float, last: float, gap: float, weight: float, phi: float) -> Row:
    """A row less what the last one predicts: it, its two loadings, and its weight."""
    if gap < 0:  # there is no last row
        return value, 1.0, 0.0, weight * (1 - phi * phi)
    kept = phi
    if gap > 1 and phi > 0:
        kept = phi**gap
        weight *= (1 - phi * phi) / (1 - kept * kept)
    return value - kept * last, 1 - kept, kept * gap, weight


@kernel(**INLINE)
def _observe(known: Information, row: Row) -> Information:
    (a, b, d, h, k), (z, u, v, w) = known, row
    return a + w * u * u, b + w * u * v, d + w * v * v, h + w * u * z, k + w * v * z


@kernel(**INLINE)
def _move(known: Information, gap: float) -> Information:
    a, b, d, h, k = known
    return a, b - gap * a, d - gap * (2 * b - gap * a), h, k - gap * h


@kernel(**INLINE)
def _forget(known: Information, walk: float, curve: float) -> Information:
    """Add these variances to the level and to the slope."""
    a, b, d, h, k = known
    if walk > 0:
        kept = 1 / (1 + walk * a)
        lost = walk * kept * b
        a, b, d, h, k = a * kept, b * kept, d - lost * b, h * kept, k - lost * h
    if curve > 0:
        kept = 1 / (1 + curve * d)
        lost = curve * kept * b
        a, b, d, h, k = a - lost * b, b * kept, d * kept, h - lost * k, k * kept
    return a, b, d, h, k


@kernel(**LOOP)
def innovate(
    y: Floats, weights: Floats, time: Floats, edges: Ints, model: Floats, out: Floats
) -> tuple[float, float, int, int]:
    """Predict each row from the earlier ones, starting afresh at each edge.

    Returns the sum of squared standard errors, that of their log variances, and the
    numbers of levels and of slopes that had to be learned. `out` gets the errors, and
    NaN where there is none.
    """
    phi, walk, curve, sloped = model[PHI], model[WALK], model[CURVE], model[SLOPED] > 0
    drifts = walk > 0 or curve > 0
    known, unknown, last = _NOTHING, 1 + sloped, -1
    squares, logs, product, n_levels, n_slopes = 0.0, 0.0, 1.0, 0, 0
    for piece in range(len(edges) - 1):
        first = -1
        for i in range(edges[piece], edges[piece + 1]):
            out[i] = math.nan
            if weights[i] == 0:
                continue
            gap = time[i] - time[last] if last >= 0 else 0.0
            if sloped:
                known = _move(known, gap)
            if drifts:
                spread = max(gap, 1.0) / weights[i]
                known = _forget(known, walk * spread, curve * spread)
            if first < 0:
                first, gap, (a, b, d, h, k) = i, -1.0, known
                if sloped and drifts and unknown == 0:
                    # A drifting slope goes on through a jump.
                    known, unknown = (0.0, 0.0, d - b * b / a, 0.0, k - b * h / a), 1
                else:
                    known, unknown = _NOTHING, 1 + sloped
            row = _row(y[i] - y[first], y[last] - y[first], gap, weights[i], phi)
            (a, b, d, h, k), (z, u, v, w) = known, row
            if unknown:
                unknown, n_levels = unknown - 1, n_levels + (i == first)
                if i != first:
                    n_slopes, product = n_slopes + 1, product * gap * gap
            else:
                if not sloped:
                    b, d, k, v = 0.0, 1.0, 0.0, 0.0
                inverse = 1 / (a * d - b * b)
                on_level, on_slope = (
                    (d * u - b * v) * inverse,
                    (a * v - b * u) * inverse,
                )
                variance = max(u * on_level + v * on_slope, 0.0) + 1 / w
                out[i] = (z - on_level * h - on_slope * k) / math.sqrt(variance)
                squares += out[i] * out[i]
                product *= variance
                if not 1e-100 < product < 1e100:
                    logs, product = logs + math.log(product), 1.0
            known, last = _observe(known, row), i
    return squares, logs + math.log(product), n_levels, n_slopes


@kernel(**LOOP)
def scan(
    y: Floats,
    weights: Floats,
    time: Floats,
    start: int,
    stop: int,
    model: Floats,
    later: Floats,
    out: Floats,
) -> None:
    """What one change at each row of a window would gain, in units of chi-squared.

    A missing row gets the results of the next one. `later` is working space.
    """
    phi, walk, curve, sloped = model[PHI], model[WALK], model[CURVE], model[SLOPED] > 0
    drifts, precision = walk > 0 or curve > 0, 1 / model[VARIANCE]
    bends, skewness = sloped and not drifts, model[SKEWNESS]
    while stop > start and weights[stop - 1] == 0:
        stop -= 1
        for entry in range(len(out)):
            out[entry, stop] = 0.0 if entry < LEVEL else math.nan
    first = start
    while first < stop and weights[first] == 0:
        first += 1
    if first == stop:
        return
    # Measuring from the window's chord keeps the sums small.
    y0, t0, rise = y[first], time[first], 0.0
    if sloped and stop - 1 > first:
        rise = (y[stop - 1] - y0) / (time[stop - 1] - t0)

    known, i, n_seen = _NOTHING, stop - 1, 1
    while True:
        later[0, i], later[1, i] = known[0], known[3]
        if sloped:
            later[2, i], later[3, i], later[4, i] = known[1], known[2], known[4]
        if i == first:
            break
        last = i - 1
        while weights[last] == 0:
            last -= 1
        gap, value = time[i] - time[last], y[i] - y0 - rise * (time[i] - t0)
        before = y[last] - y0 - rise * (time[last] - t0)
        known = _observe(known, _row(value, before, gap, weights[i], phi))
        if drifts:
            spread = max(gap, 1.0) / weights[i]
            known = _forget(known, walk * spread, curve * spread)
        if sloped:
            known = _move(known, -gap)
        i, n_seen = last, n_seen + 1

    known, last, before, n_left = _NOTHING, start - 1, 0.0, 0
    for i in range(first, stop):
        if weights[i] == 0:
            continue
        gap, value = -1.0, y[i] - y0 - rise * (time[i] - t0)
        if n_left:
            gap = time[i] - time[last]
            if sloped:
                known = _move(known, gap)
            if drifts:
                spread = max(gap, 1.0) / weights[i]
                known = _forget(known, walk * spread, curve * spread)
        row = _row(value, before, gap, weights[i], phi)
        if sloped and n_seen > 1:
            right = later[0, i], later[2, i], later[3, i], later[1, i], later[4, i]
            jump, by_jump, by_bend, by_both, level = _sloped(known, row, right)
        else:
            jump, by_jump, level = _flat(known, row, later[0, i], later[1, i])
            by_bend = by_both = 0.0
        if min(n_left, n_seen - n_left) < 1 + sloped:
            jump = by_jump = by_bend = by_both = 0.0
        gain = (
            max(by_jump, by_bend, by_both - BOTH_PRICE / precision)
            if bends
            else by_jump
        )
        scale = precision
        if skewness != 0 and gain * precision > 2:
            here = later[0, i] + row[3] * row[1] * row[1]
            # A line's weights have both signs, so it meets the long tail either way.
            side = (known[0] - here) * skewness if sloped else jump
            discount = _skew_discount(side, gain * precision, skewness, known[0], here)
            # Beyond doubt, it would only draw the change toward the window's middle.
            scale *= discount if gain * precision * discount < _BEYOND_DOUBT else 1.0
        gain, full = gain * scale, (by_both if bends else by_jump) * scale
        out[GAIN, i], out[FULL_GAIN, i] = gain, full
        if len(out) > 2:
            out[JUMP, i], out[BEND_GAIN, i] = jump, by_bend * scale if bends else 0.0
            out[LEVEL, i] = level + y0 + rise * (time[i] - t0)
        known, last, before, n_left = _observe(known, row), i, value, n_left + 1
    for i in range(stop - 2 if n_seen < stop - start else start - 1, start - 1, -1):
        if weights[i] == 0:
            for entry in range(len(out)):
                out[entry, i] = out[entry, i + 1]


@kernel(**INLINE)
def _flat(
    left: Information, row: Row, a: float, h: float
) -> tuple[float, float, float]:
    """The jump at a row, its gain, and the level without it."""
    z, u, _, w = row
    inverse = 1 / (left[0] + a + w * u * u)
    level, shared = (left[3] + h + w * u * z) * inverse, a + w * u
    score = h + w * z - shared * level
    jump = score / (
        w * (1 - u) + shared * (left[0] + w * (u - 1) * u) * inverse + 1e-300
    )
    return jump, jump * score, level


@kernel(**INLINE)
def _sloped(
    left: Information, row: Row, right: Information
) -> tuple[float, float, float, float, float]:
    """The jump, the gains of a jump, a bend and both, and the level without them.

    The information on the change is written as a product of the two sides' matrices,
    not as a difference, which would cancel where one side is short.
    """
    (la, lb, ld, lh, lk), (z, u, v, w), (ra, rb, rd, rh, rk) = left, row, right
    a, b, d = la + ra + w * u * u, lb + rb + w * u * v, ld + rd + w * v * v
    h, k, inverse = lh + rh + w * u * z, lk + rk + w * v * z, 1 / (a * d - b * b)
    level, slope = (d * h - b * k) * inverse, (a * k - b * h) * inverse
    c11, c12 = ra + w * u, rb + w * v
    of_jump = rh + w * z - c11 * level - c12 * slope
    of_bend = rk - rb * level - rd * slope
    m11, m12 = (c11 * d - c12 * b) * inverse, (c12 * a - c11 * b) * inverse
    m21, m22 = (rb * d - rd * b) * inverse, (rd * a - rb * b) * inverse
    d11, d12 = la + w * (u - 1) * u, lb + w * (u - 1) * v
    jumps = w * (1 - u) + m11 * d11 + m12 * d12 + 1e-300
    mixed = m21 * d11 + m22 * d12
    bends = m21 * (lb + w * u * v) + m22 * (ld + w * v * v) + 1e-300
    jump, rest = of_jump / jumps, max(bends - mixed * mixed / jumps, 1e-9 * bends)
    both = jump * of_jump + (of_bend - mixed * jump) ** 2 / rest
    return jump, jump * of_jump, of_bend * of_bend / bends, both, level


@kernel(**LOOP)
def _skew_discount(
    jump: float, gain: float, skewness: float, left: float, right: float
) -> float:
    """Skewed noise gives a short side a long tail: shrink as for a Poisson count."""
    tilt = math.copysign(math.sqrt(gain), jump) * skewness * (left - right)
    tilt /= math.sqrt(left * right * (left + right)) + 1e-300
    if tilt < 1e-3:
        return 1.0
    return 2 * ((1 + tilt) * math.log1p(tilt) - tilt) / (tilt * tilt)
