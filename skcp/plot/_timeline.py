"""The horizontal axis of a series: dates, numbers or labels."""

from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Floats
from ._canvas import name_axis, shorten

_DURATIONS = {"days": 86400.0, "hours": 3600.0, "minutes": 60.0, "seconds": 1.0}


def lay_out_time(axes: Any, index: pd.Index) -> Floats:
    """Give the panels a time axis, and return each row's place on it."""
    name, n_rows = index.name, len(index)
    x, kind = np.arange(n_rows, dtype=np.float64), ""
    if (dates := as_dates(index)) is not None:
        x = _date_axis(axes, dates)
    elif index.inferred_type in ("timedelta", "timedelta64"):
        seconds = pd.TimedeltaIndex(index).total_seconds().to_numpy()
        long_enough = (k for k, v in _DURATIONS.items() if np.ptp(seconds) >= 3 * v)
        kind = next(long_enough, "seconds")
        x, name = seconds / _DURATIONS[kind], name and f"{name} ({kind})"
    elif index.dtype.kind in "iuf" and index.is_monotonic_increasing:
        x = index.to_numpy(dtype=np.float64)
        kind = "row" if index.equals(pd.RangeIndex(n_rows)) else ""
        if index.dtype.kind != "f":
            _whole_ticks(axes)
    else:
        _label_ticks(axes, index)
    name_axis(axes[-1].xaxis, kind if name is None else name)
    for ax in axes:
        ax.margins(x=0.01)
        # The axis spans every row, though the first and last may be missing.
        ax.update_datalim([(x[0], 0), (x[-1], 0)], updatey=False)
    return x


def as_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    try:
        if isinstance(index, pd.PeriodIndex):
            return index.to_timestamp()
        if index.inferred_type in ("date", "datetime", "datetime64"):
            return pd.DatetimeIndex(index)
    except ValueError:
        # Mixed time zones, or years that pandas cannot hold, are shown as labels.
        pass
    return None


def _date_axis(axes: Any, dates: pd.DatetimeIndex) -> Floats:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

    for ax in axes:
        ax.xaxis_date(dates.tz)
        locator = AutoDateLocator(dates.tz)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, dates.tz))
    return date2num((dates.tz_convert(None) if dates.tz else dates).to_numpy())


def _whole_ticks(axes: Any, n_ticks: Any = "auto") -> None:
    from matplotlib.ticker import MaxNLocator, ScalarFormatter

    for ax in axes:
        locator = MaxNLocator(n_ticks, integer=True, steps=[1, 2, 5, 10])
        formatter = ScalarFormatter(useOffset=False)
        formatter.set_powerlimits((-9, 9))
        ax.xaxis.set(major_locator=locator, major_formatter=formatter)


def _label_ticks(axes: Any, index: pd.Index) -> None:
    from matplotlib.ticker import FuncFormatter

    def label(row: float, _: Any) -> str:
        if not 0 <= row < len(index):
            return ""
        # Ticks are made anew at each drawing, so the text itself must be escaped.
        return shorten(index[int(row)]).replace("$", r"\$")

    _whole_ticks(axes, n_ticks=6)
    for ax in axes:
        ax.xaxis.set_major_formatter(FuncFormatter(label))
