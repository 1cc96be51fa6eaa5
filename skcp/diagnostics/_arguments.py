"""Read a sample, whose order and gaps do not matter."""

from typing import Any

import numpy as np

from .._core._common import Floats
from .._core._input import read_column


def read_sample(x: Any, name: str = "x", least: int = 1) -> Floats:
    """The observed values of `x`, as a 1-D array."""
    column = read_column(x, name, least, allow_shuffled=True)
    return column[~np.isnan(column)]
