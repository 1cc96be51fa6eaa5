"""Changes of distribution, seen through a Gaussian kernel (Arlot et al.)."""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial.distance import cdist, pdist

from ...._core._common import Floats, Ints
from ...._core._scaling import segment_means, standardize
from .._interface import Cost, inlined
from .._sums import centered
from ._mean import MeanCost

_N_LANDMARKS = 200
_N_FEATURES = 8


class Similarities(NamedTuple):
    """`pairs[c, i]` sums the kernel over all pairs of rows from i up to `stops[c]`.

    The two cursors only move forwards, so two rows stand in for the kernel matrix.
    """

    points: Floats
    pairs: Floats
    stops: Ints

    def segment_cost(self, start: int, stop: int) -> float:
        cursor = 1 if stop == self.stops[1] else 0
        return stop - start - self.pairs[cursor, start] / (stop - start)

    def advance(self, oldest: int, anchor: int, stop: int) -> int:
        return _extend(self, 0, oldest, anchor) + _extend(self, 1, oldest, stop)

    def least_added(self, start: int, stop: int) -> float:
        return 0.0


@inlined
def _extend(model: Similarities, cursor: int, oldest: int, stop: int) -> int:
    points, steps = model.points, 0
    for new in range(max(model.stops[cursor], oldest), stop):
        with_new = -1.0
        for row in range(new, oldest - 1, -1):
            distance = 0.0
            for column in range(points.shape[1]):
                distance += (points[row, column] - points[new, column]) ** 2
            with_new += 2 * math.exp(-distance / 2)
            model.pairs[cursor, row] += with_new
        steps += (new - oldest) * (1 + points.shape[1] // 8)
    model.stops[cursor] = stop
    return steps


class KernelCost(Cost):
    """Each segment's scatter under exp(-|x - y|^2 / 2), with columns over `scale`."""

    takes_scale = True
    has_random_access = skips_rows = False
    tile = 1  # a cursor serves one end at a time

    def prepare(self) -> None:
        self.points = centered(self.values, self.scale)
        # The leading principal components at evenly spaced rows (Nystrom's method).
        landmarks = _spaced(self.points)
        gram = _similarity(landmarks, landmarks)
        means = gram.mean(axis=0)
        variances, axes = np.linalg.eigh(gram - means - means[:, None] + means.mean())
        variances = np.maximum(variances[::-1], 1e-12)
        leading = variances[:_N_FEATURES]
        axes = axes[:, ::-1][:, :_N_FEATURES]
        self.projection = (axes - axes.mean(axis=0)) / np.sqrt(leading)
        self.unit = leading[0] / max(len(landmarks) - 1, 1)
        self.n_parameters = variances.sum() / leading[0]

    def features(self) -> Floats:
        landmarks = _spaced(self.points)
        blocks = np.array_split(self.points, self.n_rows // 1000 + 1)
        parts = [_similarity(block, landmarks) @ self.projection for block in blocks]
        return np.concatenate(parts)

    def residuals(self, edges: Ints) -> Floats:
        features = self.features() / math.sqrt(self.unit)
        return features - segment_means(features, edges)

    def new_pass(self) -> Similarities:
        stops = np.zeros(2, dtype=np.int64)
        return Similarities(self.points, np.zeros((2, self.n_rows)), stops)

    def backwards(self) -> Self:
        return self._copy(points=self.points[::-1].copy())

    def with_random_access(self) -> Cost:
        features = self.features()
        cost = MeanCost(features, self.rows, np.ones(features.shape[1]))
        cost.unit, cost.n_parameters = self.unit, self.n_parameters
        left_out = self.unit * self.n_parameters - features.var(axis=0).sum()
        cost.constant = self.n_rows * max(left_out, 0.0)
        return cost

    @classmethod
    def default_scale(cls, values: Floats) -> Floats:
        """The median distance between unequal rows, with the columns made alike."""
        scores = standardize(values)
        distances = pdist(_spaced(scores))
        distances = distances[distances > 0]
        median = np.median(distances) if distances.size else 1.0
        return median * np.ptp(values, axis=0) / np.ptp(scores, axis=0)


def _spaced(points: Floats) -> Floats:
    # Steps of the golden ratio cover the series evenly and follow no season.
    if len(points) <= _N_LANDMARKS:
        return points
    shares = np.arange(_N_LANDMARKS) * (math.sqrt(5) - 1) / 2 % 1
    return points[(shares * len(points)).astype(np.int64)]


def _similarity(a: Floats, b: Floats) -> Floats:
    return np.exp(-cdist(a, b, "sqeuclidean") / 2)
