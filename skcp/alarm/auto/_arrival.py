"""The rows until the level is reached, and a check of them on the training series."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..._core._common import Floats
from .._track import Track
from .._words import FEW_CROSSINGS
from ..process._filter import Memory
from ..process._predictor import Rows
from ._spec import Fit, predictor_of

# The check starts from this many rows, two for each tail of a 90% interval, and looks
# at most this far ahead.
_ORIGINS, _CHECKED_ROWS = 40, 500
_LEAST_TAIL = 0.002  # two of the paths


def arrival(
    fit: Fit,
    memory: Memory,
    levels_ahead: Callable[[int], Floats],
    sign: float,
    sight: int,
    tails: Floats,
) -> Floats:
    """The median, earliest and latest rows, which leave out the shares `tails`."""
    shares = [0.5, tails[0], 1 - tails[1]]
    # Most crossings are near, and a far look is dear.
    for horizon in (sight // 64 + 1, sight // 8 + 1, sight):
        levels = levels_ahead(horizon) + fit["correction"]
        firsts = predictor_of(fit, horizon, sign).first_crossings(memory, levels)
        rows = np.quantile(firsts, shares, method="inverted_cdf")
        if np.isfinite(rows).all():
            break
    return np.asarray(rows)


def true_ranks(fit: Fit, scaled: Track) -> Floats:
    """From some training rows, the shares of paths that cross as early and as late.

    That is, as the series did. A model for the next rows may be too sure of far ones.
    """
    n_rows, beyond = len(scaled.table), scaled.beyond
    if scaled.events.sum() < FEW_CROSSINGS:
        return np.empty((0, 2))
    sight = min(_CHECKED_ROWS, n_rows // 3)
    predictor, memory, ranks = predictor_of(fit, sight, scaled.sign), None, []
    origins = np.linspace(n_rows // 4, n_rows - sight, _ORIGINS).astype(np.int64)
    for start, stop in pairwise(np.union1d(0, origins)):
        memory = predictor.remember(Rows(scaled.table[start:stop], memory))
        levels = scaled.levels[stop - 1 : stop + sight] + fit["correction"]
        firsts, ahead = predictor.first_crossings(memory, levels), beyond[stop:][:sight]
        true = ahead.argmax() + 1 if ahead.any() else np.inf
        if firsts.any():
            ranks.append([np.mean(firsts <= true), np.mean(firsts >= true)])
    return np.reshape(ranks, (-1, 2))


def widened_tails(ranks: Floats, coverage: float) -> Floats:
    """The shares of paths to leave out, so that the training series is covered too."""
    tail = (1 - coverage) / 2
    needed = np.quantile(ranks, tail, axis=0) if len(ranks) else np.ones(2)
    return np.minimum(np.maximum(needed, _LEAST_TAIL), tail)
