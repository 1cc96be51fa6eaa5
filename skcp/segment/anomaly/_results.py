"""The fitted attributes, and the model that gives each edge its interval."""

from typing import Any

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._input import Observations
from .._base import Segmentation
from .._pieces import Piece, Pieces
from ._procedure import Anomaly


class AboutBaseline(Pieces):
    """A model of the segments, applied to the rows without their season."""

    def __init__(self, model: Pieces, baseline: Floats, levels: Floats) -> None:
        self.model, self.baseline, self.levels = model, baseline, levels
        self.changing = model.changing

    def _adjusted(self, piece: Piece) -> Piece:
        season = self.baseline[piece.rows] - self.levels
        return Piece(piece.values - season, piece.rows)

    def estimates(self, piece: Piece) -> dict[str, Floats]:
        return self.model.estimates(self._adjusted(piece))

    def log_likelihoods(self, window: Piece, split: int) -> Floats:
        return self.model.log_likelihoods(self._adjusted(window), split)


def result(
    series: Observations,
    anomalies: list[Anomaly],
    sizes: list[float],
    expected: Floats,
    periods: set[float],
) -> Segmentation:
    edges, owners = _edges(anomalies, len(series.values))
    rows = series.rows.astype(np.int64)
    table: dict[str, Any] = {
        "start": rows[[each.start for each in anomalies]],
        "stop": rows[[each.stop - 1 for each in anomalies]] + 1,
        "kind": np.array([each.kind for each in anomalies], dtype=str),
        "size": np.array(sizes, dtype=float),
        "columns": [each.columns for each in anomalies],
        "p_value": np.array([each.p_value for each in anomalies], dtype=float),
    }
    anomalous = np.zeros(series.n_rows, dtype=bool)
    for start, stop in zip(table["start"], table["stop"], strict=True):
        anomalous[start:stop] = True
    baseline = np.full_like(series.table, np.nan)
    baseline[series.rows] = expected
    attributes = {
        "anomalous_": anomalous,
        "baseline_": baseline,
        "change_kinds_": np.where(table["kind"][owners] == "spread", "spread", "level"),
        "periods_": tuple(sorted(periods)),
        "_anomalies": table,
        "_levels": np.nanmean(baseline, axis=0),
        "_owners": owners,
    }
    return Segmentation(edges, table["p_value"][owners], attributes)


def _edges(anomalies: list[Anomaly], n_rows: int) -> tuple[Ints, Ints]:
    """The change points, and the number of the anomaly to which each belongs."""
    bounds = np.array([each[:2] for each in anomalies], dtype=np.int64).ravel()
    edges, firsts = np.unique(bounds, return_index=True)
    inside = (edges > 0) & (edges < n_rows)
    return edges[inside], firsts[inside].astype(np.int64) // 2
