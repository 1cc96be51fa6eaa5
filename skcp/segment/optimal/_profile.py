"""The gain of one split: for seeded binary segmentation, and to locate a change."""

import math
from typing import Any

import numpy as np

from ..._core._common import Bools, Floats, Ints
from ..._core._jit import kernel
from .._pieces import Piece, Pieces
from ._dispersion import dispersion
from ._interface import STEPS_PER_CALL, UNCOUNTED, Cost, segment_cost


@kernel(**UNCOUNTED)
def _split_costs(model: Any, spans: Ints, costs: Floats) -> None:
    """For each row (start, stop, first split) of `spans`, the cost at each split."""
    for i in range(len(spans)):
        start, stop, first = spans[i, 0], spans[i, 1], spans[i, 2]
        whole = segment_cost(model, start, stop)
        for j in range(costs.shape[1]):
            left = segment_cost(model, start, first + j)
            costs[i, j] = left + segment_cost(model, first + j, stop) - whole


def split_gains(cost: Cost, starts: Ints, length: int, min_size: int) -> Floats:
    """For intervals of one `length`, the gain of a split `min_size` or more rows in."""
    gains = np.empty((len(starts), length - 2 * min_size + 1))
    width = max(STEPS_PER_CALL // (cost.effort * len(starts)), 1)
    for first in range(0, gains.shape[1], width):
        part = np.empty(gains[:, first : first + width].shape)
        spans = starts[:, None] + np.array([0, length, min_size + first], np.int64)
        cost.run(_split_costs)(cost.new_pass(), spans, part)
        gains[:, first : first + width] = -part
    return gains


def seeded_splits(cost: Cost, min_size: int) -> tuple[Ints, Floats]:
    """The best split of each seeded interval, and its gain, the greatest first.

    Each layer's intervals are shorter than the last's by a factor of the root of 2,
    and overlap by half (Kovacs et al., "Seeded binary segmentation").
    """
    best = np.full(cost.n_rows, -np.inf)
    length = cost.n_rows
    while length >= 2 * min_size:
        count = 2 * math.ceil(cost.n_rows / length) - 1
        starts = np.linspace(0, cost.n_rows - length, count).astype(np.int64)
        gains = split_gains(cost, starts, length, min_size)
        np.maximum.at(best, starts + min_size + gains.argmax(axis=1), gains.max(axis=1))
        length = int(length / math.sqrt(2))
    splits = np.flatnonzero(best > -np.inf)
    splits = splits[np.argsort(-best[splits], kind="stable")]
    return splits, best[splits]


class CostPieces(Pieces):
    """Locates a change by the cost that found it."""

    def __init__(self, kind: type[Cost]) -> None:
        self.kind = kind

    def for_change(self, left: Piece, right: Piece) -> Pieces:
        """The model that describes the change between two pieces."""
        return self

    def moved(self, left: Piece, right: Piece) -> Bools | None:
        """Which columns take part, unless their means and spreads tell."""
        return None

    def log_likelihoods(self, window: Piece, split: int) -> Floats:
        values = window.values[:, self.kind.used_columns(window.values)]
        size = len(values)
        if not values.size:
            return np.zeros(size - 1)
        scale = self.kind.default_scale(values)
        cost = self.kind(values, window.rows, scale)
        residuals = cost.residuals(np.array([0, split, size]))
        noise = cost.unit * dispersion(residuals, 2, 1.0 - cost.has_noise_scale)[0]
        cost = cost.with_random_access()
        least = min(cost.least_min_size(cost.n_columns), split, size - split)
        gains = split_gains(cost, np.zeros(1, dtype=np.int64), size, least)[0]
        noise = max(noise, 1e-14 * gains.max(), 1e-300)
        return np.pad(gains / (2 * noise), least - 1, constant_values=-np.inf)
