"""Tell corners from the bends of a smooth curve, which lines can trace too."""

import numpy as np

from ..._core._common import Floats, Ints
from ._background import Background
from ._columns import Column
from ._filter import BOTH_PRICE

# The deviance by which two lines must beat a cubic: a little, but clearly once another
# bend has shown that the series curves.
_CORNER, _CORNER_OF_A_CURVE = 3.0, 15.0
_FEWEST_ROWS = 10  # on each side; a cubic follows any bend through fewer
# More of these would only cost time.
_MOST_ROWS, _MOST_EDGES = 2000, 30


def count_corners(column: Column, edges: Ints, background: Background) -> int | None:
    """The `edges` that are bends; None if a curve explains most of those as well."""
    margins, stride = [], len(edges) // _MOST_EDGES + 1
    for k in range(1, len(edges) - 1, stride):
        reach = int(min(edges[k] - edges[k - 1], edges[k + 1] - edges[k]))
        if reach < _FEWEST_ROWS:
            continue
        curve, bend, jump, both = _deviances(column, background, int(edges[k]), reach)
        if bend <= min(jump, both + BOTH_PRICE):
            margins.append(curve - bend)
    doubtful = sum(margin < _CORNER_OF_A_CURVE for margin in margins)
    if min(margins, default=np.inf) < _CORNER and 2 * doubtful >= len(margins):
        return None
    return len(margins) * stride


def _deviances(
    column: Column, background: Background, place: int, reach: int
) -> Floats:
    """Of a cubic, and of a line with a bend, a jump and both, around `place`."""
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

    bend, jump = np.abs(lag), 1.0 * (lag >= 0)
    misfits = [misfit(lag**2, lag**3), misfit(bend), misfit(jump), misfit(bend, jump)]
    return np.array(misfits) * (1 - background.phi**stride) ** 2 / background.variance
