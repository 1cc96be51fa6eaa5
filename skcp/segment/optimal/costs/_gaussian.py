"""Changes in a normal vector: its means, its covariance and its autoregression."""

import math
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc

from ...._core._common import Floats, Ints
from ...._core._scaling import standardize
from ..._pieces import Pieces
from .._dispersion import CHANCE, plain_penalty
from .._interface import Cost
from .._sums import centered
from ._determinant import Gaussian
from ._gaussian_pieces import GaussianPieces
from ._lags import best_order, whitened, with_lags
from ._moments import product_sums
from ._resolution import variance_floor

# Of a column whose range is 1. Below this, what is left of an exactly predictable
# column is the rounding of floats, whose size drifts.
_LEAST_VARIANCE = 1e-22
# A column is a blend of earlier ones if they leave less of its steps than this, which
# is a little above the rounding of 32-bit floats.
_BLEND = 1e-6


class CovarianceCost(Cost):
    """Normal rows with means and a covariance matrix per segment."""

    tile = 6

    def prepare(self) -> None:
        width, d = np.ptp(self.values, axis=0), self.n_columns
        self.scores = centered(self.values, width)
        # The first rows have no past. They serve as lags, and cost nothing themselves.
        table = np.zeros((self.n_rows, 1 + d * (self.order + 1)))
        table[self.order :, 0] = 1.0
        table[self.order :, 1:] = with_lags(self.scores, self.order)
        size, floors = table.shape[1], np.tile(_floors(self.scores), self.order + 1)
        room = np.empty((size, size)), np.empty((size, size, 2))
        self.model = Gaussian(product_sums(table), floors, d, *room)
        per_row = 2 * np.log(width) + math.log(math.tau) + 1
        self.constant = (self.n_rows - self.order) * float(per_row.sum())
        self.n_parameters = d * (d + 3) // 2 + self.order * d * d
        self.effort = size**3 // 20 + size**2 // 2 + 3

    def residuals(self, edges: Ints) -> Floats:
        """The score of each parameter: means, lags, variances and correlations."""
        table, d = with_lags(self.scores, self.order), self.n_columns
        edges = np.unique(np.maximum(edges - self.order, 0))
        parts = (whitened(table[a:b], self.model.floors) for a, b in pairwise(edges))
        white = np.concatenate(list(parts))
        errors = white[:, -d:]
        products = [white[:, :-j] * white[:, [-j]] for j in range(1, d + 1)]
        # A pilot clips the scores, which would hide the tails of the squares. So the
        # errors' sizes stand in for them, with the deviation that the squares have.
        spread = standardize(np.abs(errors)) * (errors**2).std(axis=0) / math.sqrt(2)
        return np.hstack([errors, spread, *products])

    def small_sample_factor(self, min_size: int) -> float:
        """Such that the chances of a needless change add up to `CHANCE` again.

        The gain of a segment of m rows, of which the fit uses up k, has the tail of
        m / (m - k) times a chi-squared variable.
        """
        sizes = np.unique(np.geomspace(min_size, self.n_rows / 2 + 1, 40).astype(int))
        counts = 2 * np.diff(sizes, append=self.n_rows // 2 + 2)
        shares = 1 - (self.least_min_size(self.n_columns) - 1) / sizes
        plain = plain_penalty(self.n_rows, self.n_parameters)

        def excess(factor: float) -> float:
            return counts @ chdtrc(self.n_parameters, factor * plain * shares) - CHANCE

        return brentq(excess, 1, 2 / shares[0], xtol=1e-6) if excess(1) > 0 else 1.0

    @classmethod
    def used_columns(cls, values: Floats) -> Ints:
        """Those that vary, and are no blend of earlier ones such as their total."""
        used = super().used_columns(values)
        if 1 < len(used) < len(values) - 2:
            steps = np.diff(standardize(values[:, used]), axis=0)
            left = np.abs(np.diag(np.linalg.qr(steps, mode="r")))
            return used[left > _BLEND * np.linalg.norm(steps, axis=0)]
        return used

    @classmethod
    def least_min_size(cls, n_columns: int) -> int:
        """Fewer rows are fitted perfectly in some direction, at the series' start."""
        return (n_columns + 1) * (cls.order + 1)

    @classmethod
    def default_min_size(cls, n_columns: int) -> int:
        # With less than half of its rows to spare, a segment would set the penalty.
        return 2 * cls.least_min_size(n_columns) + 1

    @classmethod
    def pieces(cls, scale: Floats) -> Pieces:
        return GaussianPieces(cls)


class AutoregressionCost(CovarianceCost):
    """The same, of what each segment's regression on the `order` rows before leaves."""

    order = 1

    @classmethod
    def of_order(cls, order: int) -> type[Cost]:
        return _of_order(order)

    @classmethod
    def for_series(cls, values: Floats, min_size: int | None, room: int) -> type[Cost]:
        def fits(order: int) -> bool:
            kind, n_columns = _of_order(order), values.shape[1]
            if min_size is None:
                return kind.default_min_size(n_columns) <= room
            return kind.least_min_size(n_columns) <= min_size

        used = values[:, cls.used_columns(values)]
        scores = centered(used, np.ptp(used, axis=0))
        return _of_order(best_order(scores, _floors(scores), fits))


def _floors(scores: Floats) -> Floats:
    return np.maximum(variance_floor(scores), _LEAST_VARIANCE)


@cache
def _of_order(order: int) -> type[Cost]:
    return type("AutoregressionCost", (AutoregressionCost,), {"order": order})
