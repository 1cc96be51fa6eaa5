"""What the segmenters of tables and of models share."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._core._common import Bools, Floats, Ints
from ..._core._input import Observations
from ..._core._sklearn import COUNT, POSITIVE_COUNT, PROBABILITY
from ...metrics._segmentation import change_points_to_labels
from .._base import BaseSegmenter
from .._details import detail_columns
from .._pieces import LevelPieces, Piece, Pieces
from ._search import Split

#: The chance that a change names any column that had no part in it.
FALSELY_NAMED = 0.01
# A position whose log-likelihood lies so far below the best is in no interval.
_NEGLIGIBLE = 40.0


class EveryRow(Observations):
    """A table in which a row of gaps counts like any other."""

    complete = True


class _GappyLevels(LevelPieces):
    def estimates(self, piece: Piece) -> dict[str, Floats]:
        frame = pd.DataFrame(piece.values)
        return {"mean": frame.mean().to_numpy(), "std": frame.std().to_numpy()}


class SplitSegmenter(BaseSegmenter):
    """A segmenter that reads its own input, and describes each change as it fits."""

    max_changes: int | None

    _parameter_constraints: dict[str, list[Any]] = {
        "alpha": [PROBABILITY],
        "min_size": [POSITIVE_COUNT],
        "max_changes": [COUNT, None],
    }
    _own_gaps = True

    def _strongest(self, splits: list[Split]) -> list[Split]:
        ranked = sorted(splits, key=lambda each: (each.p_value, -each.deviances.max()))
        return sorted(ranked[: self.max_changes], key=lambda each: each.position)

    @staticmethod
    def _edges(splits: list[Split], n_rows: int) -> Ints:
        return np.array([0, *(each.position for each in splits), n_rows], np.int64)

    def _keep(
        self,
        series: Observations,
        splits: list[Split],
        involved: Sequence[Iterable[Any]],
        summaries: list[Any],
    ) -> None:
        """Store a fit. Each summary is a change's kind, `before` and `after`."""
        self.change_points_ = self._edges(splits, series.n_rows)[1:-1]
        self.labels_ = change_points_to_labels(self.change_points_, series.n_rows)
        self._p_values = np.array([each.p_value for each in splits])
        self._table, self._index = series.table, series.index
        self._n_rows = series.n_rows
        self._columns, self._summaries = series.columns, summaries
        self._involved = [tuple(names) for names in involved]
        self._masses = []
        for each in splits:
            likelihood = each.profile - each.profile.max()
            rows = np.flatnonzero(likelihood > -_NEGLIGIBLE)
            mass = np.exp(likelihood[rows]).cumsum()
            self._masses.append((each.start + 1 + rows, mass / mass[-1]))

    def _particulars(self, level: float) -> tuple[Ints, Any, Any]:
        tails, at = [(1 - level) / 2, (1 + level) / 2], self.change_points_
        ends = [rows[np.searchsorted(mass, tails)] for rows, mass in self._masses]
        lower, upper = np.array(ends, dtype=np.int64).reshape(-1, 2).T
        before, after = np.reshape([each[1:] for each in self._summaries], (-1, 2)).T
        return np.array([np.minimum(lower, at), np.maximum(upper, at)]), before, after

    def _change_columns(self, level: float) -> dict[str, Any]:
        columns = super()._change_columns(level)
        return columns | {k: columns[k].astype(np.float64) for k in ("before", "after")}

    def _fitted_series(self) -> Observations:
        return EveryRow(self._table, self._index, self._columns, own_gaps=True)

    def _pieces(self) -> Pieces:
        return _GappyLevels()

    def _moved(self) -> Bools:
        names = self._fitted_series().names
        moved = [[name in each for name in names] for each in self._involved]
        return np.array(moved, dtype=bool).reshape(-1, len(names))

    def _kinds(self) -> list[str]:
        return [each[0] for each in self._summaries]

    def _with_details(self, columns: dict[str, Any]) -> dict[str, Any]:
        details = detail_columns(columns, self._fitted_series(), self._kinds(), None)
        return columns | details | {"columns": np.fromiter(self._involved, object)}
