"""What a short autoregression misses: slow memory, and calm and busy spells."""

import numpy as np

from ..._core._common import Bools, Floats
from ._baseline import middle, robust_deviation
from ._noise import Noise

# Blocks of a length must be this many to show how much their sums vary.
_FEWEST_BLOCKS = 8
# Their variance must exceed that of independent rows by this many standard errors.
_CLEAR_EXCESS = 2.5
# The autoregression would have taken up swings of the scores' mean wider than this.
_WIDEST_SWING = 0.5


def inflations(noise: Noise, normal: Bools) -> Floats:
    """How much too large the savings of a level and a spread come out, by doubling."""
    count = len(normal).bit_length()
    scores = np.clip(noise.scores, -3, 3)
    of_level = _excess(scores[normal], count, robust=False)
    # Where even the rows that are left show a long memory, the stretches set aside
    # may be its swings. They count too, as far as they are typical.
    if len(noise.weights) > 2 or of_level[-1] > 1:
        most = _WIDEST_SWING**2 * 1.5 * 2.0 ** np.arange(count)
        swings = np.minimum(_excess(scores, count, robust=True), most)
        of_level = np.maximum(of_level, swings)
    of_spread = _excess(scores[normal] ** 2 / np.sqrt(2), count, robust=False)
    return np.column_stack([of_level, of_spread])


def _excess(x: Floats, count: int, robust: bool) -> Floats:
    """The variance of blocks of 1, 2..3, 4..7 rows over that of independent rows."""
    ratios, growth = np.ones(count), 1.0
    x = x - x.mean()
    for doubling in range(1, count):
        x = (x[:-1:2] + x[1::2]) * 0.5**0.5
        if len(x) < _FEWEST_BLOCKS:
            # What grew at the last length that can be measured is taken to go on.
            ratios[doubling] = ratios[doubling - 1] * growth
            continue
        ratio = robust_deviation(x - middle(x)) ** 2 if robust else x @ x / len(x)
        # A median does the work of a mean on 37 % of the blocks.
        error = (2 / (len(x) * (0.37 if robust else 1.0))) ** 0.5
        # Once shorter blocks have shown an excess, longer ones need no proof.
        if ratio > 1 + _CLEAR_EXCESS * error or ratios[doubling - 1] > 1:
            ratios[doubling] = max(ratio, ratios[doubling - 1])
        growth = min((ratios[doubling] / ratios[max(doubling - 2, 0)]) ** 0.5, 2.0)
    return np.append(1.0, np.sqrt(ratios[1:] * np.append(ratios[2:], ratios[-1])))
