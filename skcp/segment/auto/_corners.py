"""Tell corners from the bends of a smooth curve, which lines can trace too."""

import numpy as np

from ..._core._common import Floats
from ._background import Background
from ._columns import Column
from ._describe import Change, edges_of

# The deviance by which two lines must beat a cubic: a little, but clearly once another
# bend has shown that the series curves.
_CORNER, _CORNER_OF_A_CURVE = 3.0, 15.0
_MOST_ROWS = 2000


def untest_smooth_bends(
    changes: list[Change], columns: list[Column], backgrounds: list[Background]
) -> None:
    """Take the p-value from each bend that a curve explains as well."""
    edges, margins = edges_of(changes, len(columns[0].y)), {}
    for k, change in enumerate(changes):
        if change.kind == "trend":
            reach = int(min(change.place - edges[k], edges[k + 2] - change.place))
            margins[k] = max(
                _corner_margin(columns[j], backgrounds[j], change.place, reach)
                for j in np.flatnonzero(change.moved).tolist()
            )
    if margins and min(margins.values()) < _CORNER:
        for k, margin in margins.items():
            if margin < _CORNER_OF_A_CURVE:
                changes[k].p_value = np.nan


def _corner_margin(
    column: Column, background: Background, place: int, reach: int
) -> float:
    stride = reach // _MOST_ROWS + 1
    rows = slice(place - reach, place + reach, stride)
    lag = column.time[rows] - column.time[place]
    lag /= np.abs(lag).max()
    roots = np.sqrt(column.weights[rows])
    y = (column.y[rows] - column.y[place]) * roots

    def misfit(*terms: Floats) -> float:
        design = np.column_stack([roots, *(term * roots for term in (lag, *terms))])
        rest = y - design @ np.linalg.lstsq(design, y, rcond=None)[0]
        return float(rest @ rest)

    gain = misfit(lag**2, lag**3) - misfit(np.abs(lag))
    return gain * (1 - background.phi**stride) ** 2 / background.variance
