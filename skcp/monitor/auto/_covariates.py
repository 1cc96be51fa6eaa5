"""The covariates of a stream, kept as numbers."""

import numpy as np
import pandas as pd

from ..._background._covariates import _as_numbers, _holds_numbers
from ..._background._explained import Explained
from ..._core._common import Floats
from ..._core._input import Observations
from ._loop import LARGEST
from ._state import State

# Further categories count as missing, so that memory stays flat.
_MOST_CATEGORIES = 1000


def coded(state: State, series: Observations) -> Floats:
    """The covariates as numbers, with a code for each category.

    A covariate's first values settle which it holds. Until then it has None among the
    state's `categories`.
    """
    table = np.full((series.n_rows, len(state["categories"])), np.nan)
    if not isinstance(series, Explained):
        return table
    for place, (label, column) in enumerate(series.covariates.items()):
        known = state["categories"][place]
        if (seen := column.dropna()).empty:
            continue
        if known == [] or (known is None and _holds_numbers(seen)):
            known, table[:, place] = [], _as_numbers(column.to_numpy(), label)
        else:
            known = [*dict.fromkeys([*(known or ()), *map(str, seen)])]
            del known[_MOST_CATEGORIES:]
            codes = pd.Index(known).get_indexer(column.astype(object).map(str))
            table[:, place] = np.where((codes < 0) | column.isna(), np.nan, codes)
        if np.isinf(table[:, place]).any():
            raise ValueError(
                f"The covariate {label!r} is infinite in a row. Replace that with a "
                "number, or with NaN if it is not known."
            )
        state["categories"][place] = known
    return table.clip(-LARGEST, LARGEST)
