"""Changes in the regression of the first column on the others and a constant."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...._core._common import Floats, Ints
from ...._core._scaling import standardize
from ..._pieces import Piece, Pieces
from .._interface import Cost
from .._profile import CostPieces
from .._sums import centered
from ._moments import eliminate, load, product_sums


class Regression(NamedTuple):
    """The terms are the upper triangle of the moments of 1, the inputs and y."""

    sums: Floats
    moments: Floats

    def segment_cost(self, start: int, stop: int) -> float:
        sums, moments, size, term = self.sums, self.moments, len(self.moments), 0
        load(sums, start, stop, moments)
        for k in range(size - 1):
            rounding = 1e-28 * max(
                abs(sums[start, 2 * term]), abs(sums[stop, 2 * term])
            )
            # Within this segment, the earlier inputs may explain this one.
            if moments[k, k, 0] > rounding:
                eliminate(moments, k)
            term += size - k
        return moments[size - 1, size - 1, 0]

    def least_added(self, start: int, stop: int) -> float:
        return 0.0


class RegressionCost(Cost):
    """The squared error of each segment's regression, over `scale` squared."""

    takes_scale = has_noise_scale = True

    def prepare(self) -> None:
        response = centered(self.values[:, :1], self.scale)
        inputs = standardize(self.values[:, 1:])
        self.table = np.column_stack([np.ones(self.n_rows), inputs, response])
        size = self.n_columns + 1
        self.model = Regression(product_sums(self.table), np.empty((size, size, 2)))
        self.effort = size**3 // 2 + size**2

    def residuals(self, edges: Ints) -> Floats:
        table = self.table[:, :0:-1]
        return np.concatenate([_fit(table[a:b])[1] for a, b in pairwise(edges)])

    def local_residuals(self) -> Floats:
        """The last row of each short block, less the fit to the block."""
        size = min(self.n_columns + 1, self.n_rows)
        blocks = np.lib.stride_tricks.sliding_window_view(self.table, size, axis=0)
        blocks = blocks[:: max(len(blocks) // 2000, 1)].transpose(0, 2, 1)
        # The last column of Q is orthogonal to the inputs, whatever their rank.
        contrast = np.linalg.qr(blocks[:, :, :-1], mode="complete")[0][:, :, -1]
        return np.einsum("ij,ij->i", contrast, blocks[:, :, -1])[:, None]

    @classmethod
    def n_responses(cls, n_columns: int) -> int:
        return 1

    @classmethod
    def default_min_size(cls, n_columns: int) -> int:
        return n_columns + 1

    @classmethod
    def pieces(cls, scale: Floats) -> Pieces:
        return _RegressionPieces(cls)


def _fit(values: Floats) -> tuple[Floats, Floats]:
    """The coefficients and residuals of the first column on the others."""
    shifted = values - values[0]
    shifted -= shifted.mean(axis=0)
    sizes = np.abs(shifted[:, 1:]).max(axis=0)
    sizes[sizes == 0] = 1.0
    inputs = shifted[:, 1:] / sizes
    weights = np.linalg.lstsq(inputs, shifted[:, :1], rcond=1e-12)[0]
    return weights[:, 0] / sizes, shifted[:, :1] - inputs @ weights


class _RegressionPieces(CostPieces):
    """`before` and `after` hold the intercept and then each input's coefficient."""

    changing = "coefficients"

    def estimates(self, piece: Piece) -> dict[str, Floats]:
        slopes, means = _fit(piece.values)[0], piece.values.mean(axis=0)
        return {"coefficients": np.append(means[0] - means[1:] @ slopes, slopes)}

    def fitted(self, piece: Piece) -> Floats:
        fitted = piece.values.copy()
        fitted[:, :1] -= _fit(piece.values)[1]
        return fitted

    def describe(self, piece: Piece, names: list[Any]) -> dict[str, float]:
        keys = ["intercept", *(f"coef_{name}" for name in names[1:]), "std"]
        spare = len(piece.rows) - len(names)
        error = (_fit(piece.values)[1] ** 2).sum()
        std = np.sqrt(error / spare) if spare > 0 else np.nan
        numbers = [*self.estimates(piece)["coefficients"], std]
        return dict(zip(keys, map(float, numbers), strict=True))
