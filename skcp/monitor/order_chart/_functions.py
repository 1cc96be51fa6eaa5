"""The run lengths of the order-statistic chart."""

from typing import Any

import numpy as np
from scipy.special import betaln

from ..._core._common import Floats
from ..._core._parameters import validated


@validated()
def order_chart_run_length(n_reference: int, n_outside: int) -> float:
    """The mean wait for the first false alarm of limits that are order statistics.

    Parameters
    ----------
    n_reference : int
        The rows of the reference.
    n_outside : int
        How many of them lie at or beyond a limit: 4 for limits at the second lowest
        and the second highest. The false-alarm rate is this over ``n_reference + 1``.

    Examples
    --------
    >>> from skcp.stats import order_chart_run_length
    >>> round(order_chart_run_length(100, 4), 2), order_chart_run_length(100, 1)
    (33.33, inf)
    """
    _check_outside(n_reference, n_outside)
    return float(n_reference / (n_outside - 1)) if n_outside > 1 else float("inf")


@validated()
def order_chart_survival(
    n_reference: int, n_outside: int, n_rows: Any
) -> float | Floats:
    """The chance that limits that are order statistics give no false alarm.

    Parameters
    ----------
    n_reference, n_outside : int
        As in `order_chart_run_length`.
    n_rows : int or array-like of int
        The number of in-control rows watched.

    Examples
    --------
    >>> from skcp.stats import order_chart_survival
    >>> round(order_chart_survival(100, 4, 50), 5)
    0.19354
    """
    _check_outside(n_reference, n_outside)
    rows = np.asarray(n_rows)
    if rows.dtype.kind not in "iu" or (rows < 0).any():
        raise ValueError(f"n_rows must be whole and not negative, got {n_rows!r}.")
    inside = float(n_reference + 1 - n_outside)
    chance = np.exp(betaln(inside + rows, n_outside) - betaln(inside, n_outside))
    return chance if rows.ndim else float(chance)


def _check_outside(n_reference: int, n_outside: int) -> None:
    if n_outside > n_reference:
        raise ValueError(
            f"n_outside={n_outside} exceeds n_reference={n_reference}. It counts the "
            "reference rows at or beyond a limit."
        )
