"""Prepare a column for the search: its scale, its regressors and its weights."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._background._cleaning import clean
from ..._background._fit import Fit, fit_model
from ..._background._model import Signal, as_signal
from ..._background._ridge import FLAT, Design
from ..._background._seasons import Season, find_season, season_at
from ..._core._common import Bools, Floats
from ..._core._input import Observations
from ..._core._robust import clip_outliers, robust_scale
from ..._core._scale import Scale, choose_scale, from_scale, to_scale
from ..._core._timeline import Clock
from ._amplitude import Amplitude, fit_amplitude
from ._context import Context

# A season of more harmonics than this, or a longer series, is fitted in turns with the
# changes and not as regressors, whose work is the rows times their number squared.
_MOST_HARMONICS, _MOST_ROWS = 12, 5000
# More runs of equal values than this, and one a thousand rows, are not outages.
_MOST_OUTAGES = 5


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
    regressors of the `context`, and then any harmonics that correct `seasonal`.
    """

    values: Floats
    scale: Scale
    signal: Signal
    centre: float
    unit: float
    context: Design | None = None
    #: NaN in an outage, which has no season, and 1 elsewhere.
    running: Floats | float = 1.0
    #: The rows that lack a covariate.
    gaps: Bools | None = None
    design: Design | None = None
    season: Season = field(default_factory=list)
    seasonal: Floats | float = 0.0
    amplitude: Amplitude | None = None

    @property
    def n_context(self) -> int:
        return 0 if self.context is None else len(self.context.groups)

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
    running = _running(values)
    scale = choose_scale(values * running)
    scaled = to_scale(scale, values)
    context, gaps = setting.context.design(scale)
    explained: Floats | float = 0.0
    if context is not None:
        # Until the regressors are fitted, no row can be told for an outlier; but even a
        # holiday lies within so many times the whole column's scatter.
        signal, _, unit = as_signal(clip_outliers(scaled, 30.0), setting.clock.rising)
        if signal.n_free < 4:
            context = None
        else:
            fit = fit_model(signal, (), context)
            assert fit.ridge is not None
            lagged = setting.context.with_lags(context, fit.ridge.coefficients)
            if len(lagged.groups) > len(context.groups):
                context, fit = lagged, fit_model(signal, (), lagged)
            explained = fit.explained() * unit
    empty = Signal.empty(setting.clock.rising)
    bare = Parts(values, scale, empty, 0.0, 1.0, context, running, gaps)
    season = _season((scaled - explained) * running, setting)
    return _assemble(bare, season, explained, 0.0, setting)


def _running(values: Floats) -> Floats | float:
    """An outage is three or more equal values in a series that seldom repeats one."""
    ties = np.flatnonzero(values[1:] == values[:-1])
    if not 0 < 4 * len(ties) < len(values):
        return 1.0
    runs = np.split(ties, np.flatnonzero(np.diff(ties) > 1) + 1)
    if len(runs) > _MOST_OUTAGES + len(values) // 1000:
        return 1.0
    running = np.ones(len(values))
    for run in runs:
        running[run[0] : run[-1] + 2] = np.nan if len(run) > 1 else 1.0
    return running


def refitted(
    parts: Parts, fit: Fit, steps: Floats, setting: Setting, first: bool
) -> Parts:
    """Look for the season again without `steps`, which can hide it or bend it.

    Returns `parts` itself if that makes no difference. `first` is whether the season
    was fitted with no steps taken out.
    """
    explained, steps = parts.effect(fit, slice(parts.n_context)), steps * parts.unit
    rest = to_scale(parts.scale, parts.values) - steps - explained
    season = _season(rest * parts.running, setting)
    if not season and not parts.season:
        return parts
    time = setting.clock.time
    moved = _size(season_at(season, time) - season_at(parts.season, time))
    # A step leaks into the season's size too.
    resized = parts.amplitude is not None and np.ptp(parts.amplitude.factor) > 0
    if (
        moved < 0.2 * parts.unit
        and bool(season) == bool(parts.season)
        and not (resized and first)
    ):
        return parts
    return _assemble(parts, season, explained, steps, setting)


def _season(values: Floats, setting: Setting) -> Season:
    return find_season(values, setting.clock.time, setting.period, setting.calendar)


def _assemble(
    parts: Parts,
    season: Season,
    explained: Floats | float,
    steps: Floats | float,
    setting: Setting,
) -> Parts:
    """Clean what the season and the context leave, and make the design."""
    clock, rest = setting.clock, to_scale(parts.scale, parts.values) - explained
    parts = replace(parts, season=season, seasonal=0.0, amplitude=None, design=None)
    if season:
        wave = season_at(season, clock.time)
        known = (rest - steps) * parts.running
        size = fit_amplitude(known, wave, clock.rising, season, setting.alpha)
        size.factor[np.isnan(parts.running)] = 0.0
        parts.amplitude, parts.seasonal = size, wave * size.factor
        rest -= parts.seasonal
    parts.signal, parts.centre, parts.unit = clean(rest, clock.rising, setting.min_size)
    if parts.signal.n_free == 0:
        return parts
    if parts.context is not None:
        if parts.gaps is not None:
            _weigh_gaps(parts.signal, parts.gaps)
        # The search fits the context anew, together with the changes.
        parts.signal = parts.signal.less(-explained / parts.unit)
        parts.design = parts.context
    if parts.amplitude is not None:
        signal, count = parts.signal, sum(cycle["harmonics"] for cycle in season)
        # What the season leaves of a series without noise is the error of its own fit.
        signal.floor += 1e-5 * min(_size(parts.seasonal) / parts.unit, 1e50) ** 2
        signal.n_free = max(signal.n_free - 2 * count, signal.n_free / 2)
        if count <= _MOST_HARMONICS and len(rest) <= _MOST_ROWS:
            waves = _harmonics(season, clock.time) * parts.amplitude.factor[:, None]
            designs = [parts.design, Design.of(waves, "season", FLAT)]
            parts.design = Design.join(*filter(None, designs))
    return parts


def _weigh_gaps(signal: Signal, gaps: Bools) -> None:
    """A row that lacks a covariate weighs less, as far as such rows scatter more."""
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


def _size(wave: Floats | float) -> float:
    """The root mean square, also where the squares themselves are out of range."""
    largest = float(np.abs(wave).max()) or 1.0
    return largest * math.sqrt(np.mean((wave / largest) ** 2))
