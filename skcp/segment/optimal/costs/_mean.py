"""Changes of level."""

import math
from typing import NamedTuple

import numpy as np

from ...._core._common import Floats, Ints
from ...._core._jit import kernel
from ...._core._scaling import segment_means
from ..._pieces import LevelPieces, Pieces
from .._instructions import at
from .._interface import UNCOUNTED, VECTOR_TILE, Cost, inlined, segment_cost
from .._sums import centered, middle, moment_sums, scatter, thinned, total


class Levels(NamedTuple):
    sums: Floats

    def segment_cost(self, start: int, stop: int) -> float:
        cost = scatter(self.sums, start, stop, 0)
        for column in range(1, self.sums.shape[1] // 4):
            cost += scatter(self.sums, start, stop, column)
        return cost

    def is_covered(
        self, older: int, start: int, stop: int, lead: float, room: float
    ) -> bool:
        sums = total(self.sums, older, start, 0), total(self.sums, start, stop, 0)
        return _is_inside(start - older, stop - start, sums, lead, room)

    def least_added(self, start: int, stop: int) -> float:
        return 0.0


class PlainLevel(NamedTuple):
    """One column for which sums with 16 digits are enough: the common, fast case."""

    sums: Floats

    def segment_cost(self, start: int, stop: int) -> float:
        sums, a, b = self.sums, at(start), at(stop)
        return sums[b, 1] - sums[a, 1] - (sums[b, 0] - sums[a, 0]) ** 2 / (stop - start)

    def quick_cost(self, start: int, stop: int) -> float:
        return segment_cost(self, start, stop)

    def is_covered(
        self, older: int, start: int, stop: int, lead: float, room: float
    ) -> bool:
        shared = self.sums[start, 0]
        sums = shared - self.sums[older, 0], self.sums[stop, 0] - shared
        return _is_inside(start - older, stop - start, sums, lead, room)

    def least_added(self, start: int, stop: int) -> float:
        return 0.0


@inlined
def _is_inside(
    early: int, late: int, sums: tuple[float, float], lead: float, room: float
) -> bool:
    """The dual test for two adjacent stretches, given their lengths and sums.

    Both sets are intervals about a mean. Multiplied out, this asks whether the
    distance of the means plus the late radius is below the early radius.
    """
    apart = (sums[0] * late - sums[1] * early) ** 2
    inner = room * late * early * early
    spare = lead * early * late * late - inner - apart
    return (spare > 0) & (spare * spare > 4 * inner * apart)


@kernel(**UNCOUNTED)
def _plain_sums(values: Floats, center: float, scale: float, sums: Floats) -> None:
    linear = squares = sums[0, 0] = sums[0, 1] = 0.0
    for row in range(len(values)):
        score = (values[row, 0] - center) / scale
        linear, squares = linear + score, squares + score * score
        sums[row + 1, 0], sums[row + 1, 1] = linear, squares


class MeanCost(Cost):
    """The squared error about each segment's mean, over `scale` squared."""

    takes_scale = has_noise_scale = True

    def prepare(self) -> None:
        values = self.values
        self.has_dual, self.effort = self.n_columns == 1, self.n_columns
        if self.n_columns == 1:
            self.model = PlainLevel(np.empty((self.n_rows + 1, 2), order="F"))
            _plain_sums(values, middle(values)[0], self.scale[0], self.model.sums)
            steps = np.abs(thinned(values[1:]) - thinned(values[:-1])) / self.scale
            # Costs are then good to 1e-7 of a typical row's.
            if self.model.sums[-1, 1] <= 1e9 * middle(steps)[0] ** 2:
                self.tile = VECTOR_TILE
                return
            del self.model
        self.model = Levels(moment_sums(centered(values, self.scale)))

    def residuals(self, edges: Ints) -> Floats:
        scores = centered(self.values, self.scale)
        return scores - segment_means(scores, edges)

    def local_residuals(self) -> Floats:
        return np.diff(self.values, axis=0) / (self.scale * math.sqrt(2))

    @classmethod
    def pieces(cls, scale: Floats) -> Pieces:
        return LevelPieces()
