"""The table of a penalty path."""

from itertools import pairwise

import numpy as np
import pandas as pd

from ..._core._input import Observations
from ._solver import Solution, tie_penalty


def path_table(
    series: Observations,
    found: tuple[list[Solution], str, float] | None,
    low: float,
    high: float,
) -> pd.DataFrame:
    """`found` is the path, its search and its constant; None if nothing can change."""
    unsplit = Solution(np.empty(0, dtype=np.int64), np.nan)
    path, search, constant = found or ([unsplit], "none", 0.0)
    ties = [high, *(tie_penalty(*pair) for pair in pairwise(path)), low]
    bounds = np.minimum.accumulate(np.clip(ties, low, high))
    return pd.DataFrame(
        {
            "n_changes": [each.n_changes for each in path],
            "cost": [each.cost + constant for each in path],
            "min_penalty": bounds[1:],
            "max_penalty": bounds[:-1],
            "change_points": [series.to_caller(each.change_points) for each in path],
            "exact": search != "seeded",
        }
    )
