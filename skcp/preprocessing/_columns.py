"""Pick the rows and cells of a series from which a transformer learns."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._core._common import Floats, Ints
from .._core._input import Observations
from .._core._sklearn import POSITIVE_COUNT

REFERENCE = [POSITIVE_COUNT, slice, None]


def observed_columns(table: Floats) -> Iterator[tuple[Ints, Floats]]:
    """The positions and values of each column's observed cells."""
    for column in table.T:
        rows = np.flatnonzero(~np.isnan(column))
        yield rows, column[rows]


def reference_table(series: Observations, reference: Any) -> Floats:
    """The table with NaN outside the `reference` period, if there is one.

    A number counts leading rows. A slice holds index labels, or else positions.
    """
    if reference is None:
        return series.table
    table = np.full_like(series.table, np.nan)
    try:
        if not isinstance(reference, slice):
            rows = slice(reference)
        elif series.index is None:
            rows = reference
        else:
            rows = series.index.slice_indexer(reference.start, reference.stop)
        table[rows] = series.table[rows]
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"reference={reference!r} does not fit X. Give a slice of its index "
            "labels (of positions for a bare array), or a number of leading rows."
        ) from error
    if np.isnan(table).all(axis=0).any():
        raise ValueError(
            f"reference={reference!r} holds no observed row of X. Choose a period "
            "within the series; a slice holds index labels if X has an index."
        )
    return table
