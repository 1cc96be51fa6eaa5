"""Prepare a column for the search: its scale, its regressors and its weights."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._background._cleaning import clean
from ..._background._fit import Fit, fit_model
from ..._background._model import Signal
from ..._background._ridge import FLAT, Design
from ..._core._common import Bools, Floats
from ..._core._input import Observations
from ..._core._robust import clip_outliers, robust_scale
from ..._core._scale import Scale, choose_scale, from_scale, to_scale
from ..._core._seasons import Season, find_season, season_at
from ..._core._timeline import Clock
from ._amplitude import Amplitude, fit_amplitude
from ._context import Context

# A season of more harmonics than this, or a longer series, is fitted in turns with the
# changes and not as regressors: their work grows as the rows times their number squared.
_MOST_HARMONICS, _MOST_ROWS = 12, 5000


@dataclass(frozen=True)
class Setting:
    """What all columns share. `alpha` is that of the changes in a season's size."""

    clock: Clock
    calendar: dict[str, float]
    period: Any
    context: Context
    min_size: int
    alpha: float


@dataclass
class Parts:
    """On its `scale`, a column is `seasonal` + `centre` + `unit` * `signal.y`.

    That holds but for outliers, which the signal has clipped. The `design` has the
    context's `n_context` regressors, and then any harmonics that correct `seasonal`.
    """

    values: Floats
    scale: Scale
    signal: Signal
    centre: float
    unit: float
    design: Design | None = None
    n_context: int = 0
    season: Season = field(default_factory=list)
    seasonal: Floats | float = 0.0
    amplitude: Amplitude | None = None

    def in_data(self, y: Any, seasonal: Any = 0.0) -> Any:
        """Values of the search in the data's unit."""
        return from_scale(self.scale, self.centre + self.unit * y + seasonal)

    def effect(self, fit: Fit, columns: slice) -> Floats | float:
        """What some columns of the design add, on the `scale`."""
        if self.design is None or fit.ridge is None:
            return 0.0
        return (
            self.design.matrix[:, columns] @ fit.ridge.coefficients[columns] * self.unit
        )


def clock_of(series: Observations, period: Any) -> tuple[Clock, dict[str, float]]:
    """The times of the observed rows, and the periods of the calendar."""
    clock = Clock.of(series.index, series.n_rows)
    calendar, uneven = (
        clock.calendar,
        series.index is not None and not clock.counts_rows,
    )
    if not series.complete:
        time, rising = clock.time[series.rows], clock.rising[series.rows]
        clock = replace(clock, time=time, rising=rising)
    if uneven and not isinstance(period, str) and period is not None:
        # Whoever says 5 of a series of working days has counted its rows.
        rows, column = series.rows.astype(np.float64), series.values[:, 0]
        by_time, by_rows = (
            _size(season_at(find_season(column, time, period), time))
            for time in (clock.time, rows)
        )
        if by_rows > 1.5 * by_time:
            return replace(clock, time=rows), {}
    return clock, calendar


def take_apart(values: Floats, setting: Setting) -> Parts:
    scale = choose_scale(values)
    scaled = to_scale(scale, values)
    design, _ = setting.context.design(scale)
    explained = _regressed(scaled, setting, design)[0]
    season = _season(scaled - explained, setting)
    if season and design is not None:
        seasonal = season_at(season, setting.clock.time)
        explained = _regressed(scaled - seasonal, setting, design)[0]
    return _assemble(values, scale, season, explained, 0.0, setting)


def refitted(parts: Parts, fit: Fit, steps: Floats, setting: Setting) -> Parts:
    """Look for the season again without `steps`, which can hide it or bend it.

    Returns `parts` itself if that makes no difference.
    """
    explained, steps = parts.effect(fit, slice(parts.n_context)), steps * parts.unit
    season = _season(to_scale(parts.scale, parts.values) - steps - explained, setting)
    if not season and not parts.season:
        return parts
    time = setting.clock.time
    moved = _size(season_at(season, time) - season_at(parts.season, time))
    if moved < 0.2 * parts.unit and bool(season) == bool(parts.season):
        return parts
    return _assemble(parts.values, parts.scale, season, explained, steps, setting)


def _season(values: Floats, setting: Setting) -> Season:
    return find_season(values, setting.clock.time, setting.period, setting.calendar)


def _regressed(
    scaled: Floats, setting: Setting, design: Design | None
) -> tuple[Floats | float, Fit | None]:
    """A first estimate of what the context explains, before any row is clipped."""
    if design is None:
        return 0.0, None
    # Even a holiday lies within a few times the whole column's scatter.
    scaled = clip_outliers(scaled, 30.0)
    signal = Signal.of(scaled, setting.clock.rising)
    if signal.n_free < 4:
        return 0.0, None
    fit = fit_model(signal, (), design)
    return fit.explained() * np.ptp(scaled[signal.weights > 0]) / np.ptp(
        signal.observed
    ), fit


def _assemble(
    values: Floats,
    scale: Scale,
    season: Season,
    explained: Floats | float,
    steps: Floats | float,
    setting: Setting,
) -> Parts:
    clock, scaled = setting.clock, to_scale(scale, values)
    seasonal: Floats | float = 0.0
    amplitude = None
    if season:
        wave = season_at(season, clock.time)
        rest = scaled - steps - explained
        amplitude = fit_amplitude(rest, wave, clock.rising, season, setting.alpha)
        seasonal = wave * amplitude.factor
    rest = scaled - seasonal - explained if season or np.any(explained) else scaled
    signal, centre, unit = clean(rest, clock.rising, setting.min_size)
    design, gaps = setting.context.design(scale)
    n_context = 0 if design is None else len(design.groups)
    if signal.n_free == 0:
        design, n_context = None, 0
    elif design is not None:
        if gaps is not None:
            _weigh_gaps(signal, gaps)
        # The search fits the context anew, together with the changes.
        signal = signal.less(-explained / unit)
    if amplitude is not None and signal.n_free:
        # What the season leaves of a series without noise is the error of its own fit.
        signal.floor += 1e-5 * min(_size(np.asarray(seasonal)) / unit, 1e50) ** 2
        count = sum(cycle["harmonics"] for cycle in season)
        signal.n_free = max(signal.n_free - 2 * count, signal.n_free / 2)
        if count <= _MOST_HARMONICS and len(values) <= _MOST_ROWS:
            waves = _harmonics(season, clock.time) * amplitude.factor[:, None]
            designs = [design, Design.of(waves, "season", FLAT)]
            design = Design.join(*filter(None, designs))
    return Parts(
        values,
        scale,
        signal,
        centre,
        unit,
        design,
        n_context,
        season,
        seasonal,
        amplitude,
    )


def _weigh_gaps(signal: Signal, gaps: Bools) -> None:
    """A row that lacks a covariate counts for as much less as such rows scatter more."""
    seen = signal.weights > 0
    whole, lacking = signal.y[seen & ~gaps], signal.y[seen & gaps]
    if len(whole) and len(lacking):
        level = np.interp(
            np.flatnonzero(seen & gaps), np.flatnonzero(seen & ~gaps), whole
        )
        usual = max(robust_scale(np.diff(whole)), 1.0)
        signal.weights[gaps] /= max(np.mean((lacking - level) ** 2) / usual**2, 1.0)


def _harmonics(season: Season, time: Floats) -> Floats:
    frequencies = {
        round(k / cycle["period"], 12)
        for cycle in season
        for k in range(1, cycle["harmonics"] + 1)
    }
    angles = 2 * np.pi * time[:, None] * sorted(frequencies)
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    # The sine of two steps is zero at every whole step.
    return waves[:, np.abs(waves).max(axis=0) > 1e-3]


def _size(wave: Floats) -> float:
    """The root mean square, also where the squares themselves are out of range."""
    largest = float(np.abs(wave).max()) or 1.0
    return largest * math.sqrt(np.mean((wave / largest) ** 2))
