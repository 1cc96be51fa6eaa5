"""Changes of level in the ranks, whatever the distribution."""

import numpy as np

from ...._core._common import Floats
from ...._core._robust import midranks
from ..._pieces import Piece, Pieces
from .._profile import CostPieces
from ._mean import MeanCost


class RankCost(MeanCost):
    """The squared error of the ranks, over their variance in the whole series."""

    takes_scale = has_noise_scale = False

    def prepare(self) -> None:
        ranks = midranks(self.values)
        self.values = np.ascontiguousarray(ranks / ranks.std(axis=0))
        super().prepare()

    @classmethod
    def pieces(cls, scale: Floats) -> Pieces:
        return _MedianPieces(cls)


class _MedianPieces(CostPieces):
    changing = "median"

    def estimates(self, piece: Piece) -> dict[str, Floats]:
        return {**super().estimates(piece), "median": np.median(piece.values, axis=0)}
