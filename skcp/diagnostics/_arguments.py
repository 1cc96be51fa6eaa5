"""Read the one column that a diagnostic takes."""

from typing import Any

import numpy as np

from .._core._common import Floats
from .._core._input import read_input


def read_column(x: Any, name: str = "x", least: int = 1) -> Floats:
    """`x` as a 1-D array with NaN kept, of which `least` values must be observed."""
    series = read_input(x)
    if series.n_columns != 1:
        raise ValueError(
            f"{name} has {series.n_columns} columns. Pass one column at a time."
        )
    if len(series.values) < least:
        raise ValueError(
            f"{name} has {len(series.values)} observed values. Pass at least {least}."
        )
    return series.table[:, 0]


def read_sample(x: Any, name: str = "x", least: int = 1) -> Floats:
    """The observed values of `x`, as a 1-D array."""
    column = read_column(x, name, least)
    return column[~np.isnan(column)]
