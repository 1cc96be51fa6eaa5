"""The choice between the exact search and seeded binary segmentation."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import numpy as np

from ._interface import Cost
from ._partition import OverBudget
from ._profile import seeded_splits
from ._solver import Solver, even_split

_Answer = TypeVar("_Answer")

# "auto" gives up a pass after a few seconds' steps, or this many segments a row.
_LEAST_BUDGET = 6e8
_SEGMENTS_PER_ROW = 400


def answer(
    question: Callable[[Solver], _Answer],
    cost: Cost,
    min_size: int,
    search: str,
    least_gain: float,
    n_changes: int = 0,
) -> tuple[_Answer, str, float]:
    """Put `question` to a solver; return its answer, its name and the cost's constant.

    A seeded search considers the splits that gain `least_gain`, and in any case
    enough of them for `n_changes`.
    """
    if search != "seeded":
        budget = max(_LEAST_BUDGET, _SEGMENTS_PER_ROW * cost.effort * cost.n_rows)
        if search == "exact":
            budget = np.inf
        with suppress(OverBudget):
            found = question(Solver(cost, min_size, budget=budget))
            return found, cost.search_name, cost.constant
    cost = cost.with_random_access()
    splits, gains = seeded_splits(cost, min_size)
    candidates = splits[: max((gains > least_gain).sum(), 20 * n_changes)]
    candidates = np.append(candidates, even_split(cost.n_rows, n_changes))
    return question(Solver(cost, min_size, candidates)), "seeded", cost.constant
