"""`level` as a number, a column or a Series, and the signs of a wrong unit."""

from math import isclose
from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Floats, Ints
from .._core._input import Observations, read_input
from .._core._provenance import earlier_range
from ._track import Track

RIGHT_WAY = (
    "To state a level in your own unit, give the alarm the series as it is: "
    "AutoCrossingAlarm chooses a scale itself, and the other alarms take one as "
    "transformer=BoxCox()."
)
# Box-Cox and robust scalers centre on a typical value, which lies within this many
# standard deviations of the mean. A level worth warning of lies further out.
_CENTRED = 0.5
_ROUNDING = 1e-9


def find_column(series: Observations, parameter: str, which: int | str) -> int:
    if not isinstance(which, str) and which < series.n_columns:
        return int(which)
    if isinstance(which, str) and which in series.names:
        return series.names.index(which)
    raise ValueError(
        f"{parameter}={which!r} is not a column of X, which has {series.names}. Give "
        "the name of one of its columns."
    )


def read_level(level: pd.Series) -> pd.Series:
    try:
        series = read_input(level)
    except ValueError as error:
        raise ValueError(f"level cannot be read as a series X. {error}") from None
    level = pd.Series(series.table[:, 0], series.index, name=level.name)
    if not level.index.is_unique:
        twice = level.index[level.index.duplicated()][0]
        raise ValueError(f"level has two values for {twice}. Keep one for each time.")
    return level.ffill().bfill()


def positions_in(level: pd.Series, series: Observations, latest: int | None) -> Ints:
    """Where `level` has each row: by index, or else after the position `latest`."""
    if series.index is None and latest is not None:
        following = latest + 1 + np.arange(series.n_rows, dtype=np.int64)
        return following.clip(max=len(level) - 1)
    if series.index is None:
        raise ValueError(
            "level is a Series, which is matched to X by index, but X has no index. "
            "Pass X as pandas data, or make the level a column of X and name it."
        )
    positions = level.index.get_indexer(series.index)
    if (positions < 0).any():
        raise ValueError(
            f"level has no value for {series.index[np.argmax(positions < 0)]}, a time "
            "of X. Give a Series that covers every row, or make the level a column of "
            "X."
        )
    return positions.astype(np.int64)


def carry_forward(values: Floats) -> Floats:
    """Each NaN replaced by the last value before it, if there is one."""
    rows = np.where(np.isnan(values), 0, np.arange(len(values)))
    return values[np.maximum.accumulate(rows)]


def wrong_unit(level: Any, track: Track, X: Any, target: Any) -> list[str]:
    """A warning if `level` seems to have missed a transformation of the series."""
    before = earlier_range(X, target)
    if isinstance(level, str):
        column = earlier_range(X, level)
        if _scaled_apart(track):
            sign = "it is centred or scaled just as the series is"
        elif before and column and _was_moved_apart(track, before[1:], column[1:]):
            sign = f"{column[0]} has changed the two in different ways"
        else:
            return []
        return [
            f"The level in column {level!r} seems to have been transformed apart from "
            f"the series: {sign}. It then marks other crossings than yours. {RIGHT_WAY}"
        ]
    # A counter's level is meant for its rate.
    if level is None or before is None or before[0] == "CounterRate":
        return []
    (by, low, high), typical = before, float(np.median(track.levels))
    now = np.nanmin(track.values), np.nanmax(track.values)
    # A level with the season taken off it varies, and keeps the user's unit.
    adjusted = by == "Deseasonalizer" and np.ptp(track.levels) > 0
    if adjusted or not low <= typical <= high or now == (low, high):
        return []
    return [
        f"X has been through {by}, so the level ({typical:g}) is read on that scale, "
        f"where the series lies between {now[0]:g} and {now[1]:g}, and not in the unit "
        f"in which it lay between {low:g} and {high:g}. {RIGHT_WAY}"
    ]


def _scaled_apart(track: Track) -> bool:
    """Whether the level and the series each bear the mark of a scaler of its own."""
    values, levels = track.values[~np.isnan(track.values)], track.row_levels
    rounding = _ROUNDING * values.std()
    centred = all(
        abs(each.mean()) <= _CENTRED * each.std() + rounding
        for each in (values, levels)
    )
    # Scaled by its extremes, a level reaches 1 as the series does, or is constant at 0.
    to_one = np.isclose(values.max(), 1) and (
        np.isclose(levels.max(), 1) or (values.min() == 0 and not levels.any())
    )
    return bool(centred or to_one)


def _was_moved_apart(
    track: Track, series: tuple[float, ...], level: tuple[float, ...]
) -> bool:
    """Whether no increasing function takes both earlier ranges to the present ones."""
    before = np.array([*series, *level])
    values, levels = track.values, track.row_levels
    now = np.array([np.nanmin(values), np.nanmax(values), levels.min(), levels.max()])
    reordered = np.sign(before[:2, None] - before[2:]) != np.sign(
        now[:2, None] - now[2:]
    )
    kept = [np.allclose(before[i : i + 2], now[i : i + 2], atol=0) for i in (0, 2)]
    flattened = isclose(now[2], now[3]) and not isclose(level[0], level[1])
    return bool(reordered.any() or kept[0] != kept[1] or flattened)
