"""The rows that an action's dates select."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._core._chronology import local_times
from .._core._common import Floats
from .._core._timeline import index_kind
from ._counterfactual import FEWEST_ROWS, can_forecast


def judged_rows(index: pd.Index, values: Floats, at: Any, until: Any) -> slice:
    """The rows from `at` to `until`."""
    if at is None and until is not None:
        raise ValueError("until needs at, the date of the action.")
    start = len(index) if at is None else _locate(index, "at", at, "left")
    stop = len(index) if until is None else _locate(index, "until", until, "right")
    if at is not None and not 0 < start < len(index):
        raise ValueError(
            f"at={at!r} leaves no row {'after' if start else 'before'} the action: the "
            f"series runs from {index[0]} to {index[-1]}."
        )
    if at is not None and np.isnan(values[start:stop]).all():
        problem = "is before it" if stop <= start else "leaves only missing values"
        raise ValueError(
            f"There is no row to judge: after at={at!r}, until={until!r} {problem}."
        )
    if not can_forecast(values[:start]):
        count = np.count_nonzero(~np.isnan(values[:start]))
        problem = (
            f"has only {count} sample(s)" if count < FEWEST_ROWS else "is constant"
        )
        raise ValueError(
            f"Before the action the series {problem}. A forecast needs at least "
            f"{FEWEST_ROWS} observed rows that vary."
        )
    return slice(start, stop)


def _locate(index: pd.Index, name: str, label: Any, side: str) -> int:
    """The first row at `label` or after it, or for the right `side`, past it."""
    if index.dtype.kind in "iuf" and not isinstance(label, Real):
        # pandas would compare text with the numbers in the order of the alphabet.
        raise ValueError(
            f"{name}={label!r} is not a time of the series, whose rows are numbered "
            f"from {index[0]} to {index[-1]}. Pass a number, or give X a time index."
        )
    wanted = label
    try:
        if index_kind(index) == "date" and not isinstance(index, pd.PeriodIndex):
            zone = getattr(index, "tz", None)
            index = local_times(index)
            if isinstance(label, Real):
                raise TypeError
            if pd.Timestamp(label).tz is not None:
                wanted = local_times(pd.DatetimeIndex([label]), zone)[0]
            elif not hasattr(label, "hour"):
                wanted = str(label)  # as text, a date stands for its whole day
            # A clock that is put back does not make the rows earlier.
            index = pd.DatetimeIndex(np.maximum.accumulate(index.to_numpy()))
        if not pd.isna(label):
            return int(index.get_slice_bound(wanted, side))
    except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
        pass
    raise ValueError(
        f"{name}={label!r} is not a time of the series, whose rows are named like "
        f"{str(index[0])!r}."
    )
