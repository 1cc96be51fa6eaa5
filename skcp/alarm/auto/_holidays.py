"""The holidays' regressors at an alarm's rows, and their effects."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ..._background._holidays import Holidays, learn_holidays
from ..._background._ridge import FLAT, fit_ridge
from ..._core._chronology import local_times
from ..._core._common import Bools, Floats, Ints
from .._stream import as_dates
from ..process._fit_armax import fit_armax
from ._design import FilledDesign


def learn_calendar(
    holidays: Any, index: pd.Index | None, frequency: str | None
) -> dict[str, Any]:
    """What `regressors` needs, as plain data."""
    learned = learn_holidays(holidays, as_dates(index) if frequency else None)
    return {**asdict(learned), "frequency": frequency}


def regressors(calendar: dict[str, Any], dates: Any, n_more: int) -> Floats:
    """Those at `dates`, and at the `n_more` rows that follow the last."""
    if dates is None or pd.isna(dates[-1]):
        raise ValueError(
            "This alarm allows for holidays, so it needs the date of each row. Give X "
            "a time index or a column of dates."
        )
    fields, local = dict(calendar), local_times(dates, calendar["zone"])
    ahead = pd.date_range(local[-1], periods=n_more + 1, freq=fields.pop("frequency"))
    index = local.append(ahead[ahead > local[-1]][:n_more])
    return Holidays.from_dict(fields).design(index).matrix


def fit_effects(
    filled: Floats, missing: Bools, lags: list[int], holidays: Floats, groups: Ints
) -> tuple[Floats, Floats]:
    """The effects of `holidays` on the series, and the table without them.

    This is a ridge regression with autoregressive errors, by two rounds of Cochrane and
    Orcutt's iteration.
    """
    from scipy.signal import lfilter  # slow to import

    columns = np.column_stack([holidays, filled[:, 0] - filled[:, 0].mean()])
    adjusted, groups = filled.copy(), np.append(FLAT, groups)
    for _ in range(2):
        design = FilledDesign(adjusted[:, :1], missing)
        ar = fit_armax(design, lags, 0, [], None)[0].ar[0]
        white = lfilter(np.append(1.0, -ar), [1.0], columns, axis=0)
        white = np.c_[np.ones(len(white)), white][len(ar) :][~missing[len(ar) :]]
        gram = white.T @ white
        fit = fit_ridge(gram[:-1, :-1], gram[:-1, -1], gram[-1, -1], len(white), groups)
        adjusted[:, 0] = filled[:, 0] - holidays @ fit.coefficients[1:]
    return fit.coefficients[1:], adjusted
