"""Take a column apart: its scale, its season, and what is left for the search."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._core._common import Floats
from ..._core._input import Observations
from ..._core._scale import Scale, choose_scale, from_scale, to_scale
from ..._core._seasons import Season, find_season, season_at
from ..._core._timeline import row_times
from ._amplitude import Amplitude, fit_amplitude
from ._cleaning import clean
from ._columns import Column

# Rows that share a time are put this many steps apart, in their order.
_LEAST_GAP = 0.01


@dataclass(frozen=True)
class Clock:
    """The rows' times for seasons, rising times for the filter, and the periods."""

    time: Floats
    rising: Floats
    calendar: dict[str, float]
    period: Any
    counts_rows: bool


@dataclass
class Parts:
    """On its `scale`, a column is `seasonal` + `centre` + `unit` * `column.y`."""

    values: Floats
    scale: Scale
    column: Column
    centre: float
    unit: float
    season: Season = field(default_factory=list)
    seasonal: Floats | float = 0.0
    amplitude: Amplitude | None = None

    def in_data(self, y: Any, seasonal: Any = 0.0) -> Any:
        """Values of the search in the data's unit."""
        return from_scale(self.scale, self.centre + self.unit * y + seasonal)


def clock_of(series: Observations, period: Any) -> Clock:
    time, calendar = row_times(series.index, series.n_rows)
    counts_rows = series.index is None or (time[1:] - time[:-1] == 1).all()
    time = rising = time if series.complete else time[series.rows]
    if counts_rows:
        return Clock(time, rising, calendar, period, True)
    if (np.diff(time) < _LEAST_GAP).any():
        least = np.arange(len(time)) * _LEAST_GAP
        rising = np.maximum.accumulate(time - least) + least
    if not isinstance(period, str) and period is not None:
        # Whoever says 5 of a series of working days has counted its rows.
        rows, column = series.rows.astype(np.float64), series.values[:, 0]
        fits = [season_at(find_season(column, t, period), t) for t in (time, rows)]
        if _size(fits[1]) > 1.5 * _size(fits[0]):
            time, calendar = rows, {}
    return Clock(time, rising, calendar, period, False)


def take_apart(values: Floats, clock: Clock, min_size: int, alpha: float) -> Parts:
    """`alpha` is that of the changes in the season's size."""
    scale = choose_scale(values)
    scaled = to_scale(scale, values)
    season = find_season(scaled, clock.time, clock.period, clock.calendar)
    return _assemble(values, scale, scaled, season, 0.0, clock, min_size, alpha)


def without_steps(
    parts: Parts, steps: Floats, clock: Clock, min_size: int, alpha: float
) -> Parts:
    """Look for the season again without `steps`, which can hide it or bend it.

    Returns `parts` itself if that makes no difference.
    """
    scaled, steps = to_scale(parts.scale, parts.values), steps * parts.unit
    season = find_season(scaled - steps, clock.time, clock.period, clock.calendar)
    if not season and not parts.season:
        return parts
    moved = season_at(season, clock.time) - season_at(parts.season, clock.time)
    if _size(moved) < 0.05 * parts.unit:
        return parts
    return _assemble(
        parts.values, parts.scale, scaled, season, steps, clock, min_size, alpha
    )


def _assemble(
    values: Floats,
    scale: Scale,
    scaled: Floats,
    season: Season,
    steps: Floats | float,
    clock: Clock,
    min_size: int,
    alpha: float,
) -> Parts:
    if not season:
        return Parts(values, scale, *clean(scaled, clock.rising, min_size))
    seasonal = season_at(season, clock.time)
    amplitude = fit_amplitude(scaled - steps, seasonal, clock.rising, season, alpha)
    seasonal *= amplitude.factor
    column, centre, unit = clean(scaled - seasonal, clock.rising, min_size)
    # What the season leaves of a series without noise is the error of its own fit.
    column.floor += 1e-5 * min(_size(seasonal) / unit, 1e50) ** 2
    fitted = sum(2 * cycle["harmonics"] for cycle in season)
    column.n_free = max(column.n_free - fitted, column.n_free / 2)
    return Parts(values, scale, column, centre, unit, season, seasonal, amplitude)


def _size(wave: Floats) -> float:
    """The root mean square, also where the squares themselves are out of range."""
    largest = float(np.abs(wave).max()) or 1.0
    return largest * math.sqrt(np.mean((wave / largest) ** 2))
