"""Standard scores for the difference between neighbouring segments."""

import math

from ..._core._common import Floats, Ints
from ..._core._jit import kernel


@kernel
def fill_scores(
    summary: Floats,
    edges: Ints,
    time: Floats,
    lines: bool,
    floor: float,
    variance: float,
    long_run_factor: float,
    skewness: float,
    scores: Floats,
) -> None:
    """Score each change's jump and, for lines, what its change of slope adds.

    `summary` is one channel of `Fit.summary`, and the four numbers describe its noise.
    `scores` has a row for each of the two and a column a change.
    """
    mean, slope, middle, time_spread = summary[0], summary[1], summary[2], summary[3]
    squares, cubes = summary[4], summary[5]
    for k in range(len(edges) - 2):
        left, right = float(edges[k + 1] - edges[k]), float(edges[k + 2] - edges[k + 1])
        size = left + right
        spare = max(size - 2.0 - 2.0 * lines, 1.0)
        nearby = (squares[k] + squares[k + 1]) / spare + floor
        # The whole series' variance serves, unless the rows nearby have another.
        shared = min(max(variance, nearby), nearby * math.exp(6 / math.sqrt(spare)))

        jump = bend = jump_variance = bend_variance = covariance = 0.0
        for j in range(k, k + 2):
            rows, sign = float(edges[j + 1] - edges[j]), 2.0 * (j - k) - 1
            own = squares[j] / max(rows - 1.0 - lines, 1.0)
            long_run = max(own, shared) * long_run_factor
            lever = time[edges[k + 1]] - 0.5 - middle[j]
            slope_variance = long_run / time_spread[j] if lines else 0.0
            jump += sign * (mean[j] + slope[j] * lever)
            bend += sign * slope[j]
            jump_variance += long_run / rows + slope_variance * lever * lever
            bend_variance += slope_variance
            covariance += slope_variance * lever
        overlap = covariance / jump_variance
        remaining = bend_variance - overlap * covariance
        scores[1, k] = (bend - overlap * jump) / math.sqrt(remaining) if lines else 0.0

        # Skewed noise gives the jump a long tail: shrink it as for a Poisson count.
        score = jump / math.sqrt(jump_variance)
        skew = (cubes[k] + cubes[k + 1]) / (size * nearby * math.sqrt(nearby))
        skew = skew if abs(skew) > abs(skewness) else skewness
        tilt = score * skew * (left - right) / math.sqrt(left * right * size)
        if tilt > 1e-4:
            score *= math.sqrt(2 * ((1 + tilt) * math.log1p(tilt) - tilt)) / tilt
        scores[0, k] = score
