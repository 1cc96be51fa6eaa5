"""Which periods a column has."""

from numbers import Real
from typing import Any

import numpy as np
from scipy.fft import fft

from ..._core._common import Floats
from ..._core._sklearn import Interval, StrOptions
from ._profile import (
    Cycle,
    Season,
    bins_for,
    fit_cycle,
    fit_season,
    phase_bins,
    prepared,
    season_at,
)
from ._spectrum import LEAST_CYCLES, Spectrum, search_penalty
from ._steps import begins_as_steps, is_steps

#: The constraint of a `period` parameter, which counts in steps.
PERIOD = [
    StrOptions({"auto"}),
    Interval(Real, 2, None, closed="left"),
    "array-like",
    None,
]

_MOST_PERIODS = 2
_FEWEST_ROWS = 12
# A peak this far below its penalty is still tried, since harmonics may make up for it.
_SLACK = 3.0
# A period of the calendar is not searched for: this is a test at about 0.1 %.
_CALENDAR_PENALTY = 14.0
# With whole periods this many standard errors apart, a tenth of all lie within three.
_CROWDED = 60.0


def find_season(
    values: Floats,
    time: Floats,
    period: Any = "auto",
    calendar: dict[str, float] | None = None,
    *,
    step_cycles: float = np.inf,
) -> Season:
    """The season of one column, as a `period` parameter asks for it.

    "auto" finds up to two periods, of which three cycles must be seen. Flat stretches
    that alternate are left as steps, unless they follow a period of the `calendar`
    or have done so for `step_cycles` cycles.
    """
    if not isinstance(period, str):
        return fit_season(values, time, given_periods(period))
    if (missing := np.isnan(values)).any():
        values, time = values[~missing], time[~missing]
    rest, unit = prepared(values, time)
    if unit == 0 or len(values) < _FEWEST_ROWS:
        return []
    periods: list[float] = []
    # Even stairs are a sawtooth once their line is taken out.
    line = np.clip((values - np.median(values)) / unit, -4, 4) - rest
    likely = list((calendar or {}).values())
    left, season = rest, list[dict[str, Any]]()
    # One more round than periods, since a week takes the place of its day.
    for _ in range(_MOST_PERIODS + 1):
        cycle = _strongest_cycle(left, time, likely, periods, step_cycles)
        if cycle is None:
            break
        certain = cycle.period in likely or np.ptp(time) >= step_cycles * cycle.period
        if not certain and is_steps(left, time, cycle, line):
            break
        others = [each for each in periods if not _holds(cycle.period, each, time)]
        if len(others) == _MOST_PERIODS:
            break
        periods = [*others, cycle.period]
        season.append(cycle.plain())
        left = left - season_at(season[-1:], time)
    if len(season) > 1:
        return fit_season(values, time, periods)
    return [{**cycle, "profile": cycle["profile"] * unit} for cycle in season]


def named_periods(
    season: Season, calendar: dict[str, float] | None = None
) -> dict[float, str]:
    """The periods for people, shortest first, each with its calendar name or "".

    A week whose days are much alike is fitted as one period, and named as two.
    """
    periods = [cycle["period"] for cycle in season]
    if len(season) == 1:
        power = np.abs(fft(season[0]["profile"])[1 : len(season[0]["profile"]) // 2])
        power /= power.max(initial=1e-300)
        repeats = int(power.argmax()) + 1 if len(power) else 1
        inner = periods[0] / repeats
        # Two or three humps a cycle are its shape, not a cycle of their own.
        alike = 2 * (power[repeats - 1 :: repeats] ** 2).sum() > power @ power
        if repeats > 3 and abs(inner - round(inner)) < 0.01 and alike:
            periods.append(float(round(inner)))
    names = {period: name for name, period in (calendar or {}).items()}
    return {period: names.get(period, "") for period in sorted(periods)}


def given_periods(period: Any) -> list[float]:
    """The periods that a parameter names, checked."""
    try:
        periods = np.ravel(np.array([] if period is None else period, dtype=float))
    except (TypeError, ValueError):
        periods = np.zeros(1)
    if not (np.isfinite(periods) & (periods >= 2)).all():
        raise ValueError(
            f"Each period must be a number of rows, at least 2, got {period!r}."
        )
    return sorted(set(periods.tolist()))


def _holds(long: float, short: float, time: Floats) -> bool:
    """Whether a harmonic of `long` stays within a tenth of a cycle of `short`."""
    ratio = long / short
    return bool(ratio > 1.5 and abs(ratio - round(ratio)) * np.ptp(time) / long < 0.2)


def _strongest_cycle(
    values: Floats,
    time: Floats,
    calendar: list[float],
    known: list[float],
    step_cycles: float,
) -> Cycle | None:
    spectrum = Spectrum(values, time)
    span = spectrum.span

    def is_new(period: float) -> bool:
        # What a season leaves beside its own harmonics is the change of its size.
        turns = [(each / period, span / each) for each in known]
        return 2 <= period <= span / (LEAST_CYCLES - 0.1) and not any(
            abs(ratio - round(ratio)) * cycles < 2.5 and ratio > 0.6
            for ratio, cycles in turns
        )

    for period in filter(is_new, calendar):
        if _has_power(spectrum, period):
            cycle = fit_cycle(values, time, period)
            if cycle.evidence > _CALENDAR_PENALTY:
                return cycle
    frequencies, margins = spectrum.peaks(_SLACK)
    fresh = [is_new(1 / each) for each in frequencies]
    frequencies = frequencies[fresh]
    if len(frequencies) == 0:
        return None
    heights = spectrum.power[np.rint(frequencies * spectrum.duration).astype(np.int64)]
    # The largest of the clear peaks, or else the clearest.
    top = np.lexsort([heights, np.minimum(margins[fresh], _SLACK)])[-1]
    peers = np.append(frequencies, [1 / each for each in known])
    period = _fundamental(frequencies[top], peers, span)
    if span < step_cycles * period and begins_as_steps(values, time, period):
        return None
    cycle = _refined(values, time, period, [*calendar, *known])
    if not is_new(cycle.period) or cycle.evidence < search_penalty(span / cycle.period):
        return None
    return cycle


def _has_power(spectrum: Spectrum, period: float) -> bool:
    """A cheap look, which spares most series the fit of a calendar's period."""
    cycles = spectrum.duration / period
    count = min(int(period / 2), 12, int((len(spectrum.power) - 1) / cycles))
    if count == 0:
        return False
    harmonics = np.arange(1, count + 1)
    below = (harmonics * cycles).astype(np.int64)
    above = np.minimum(np.ceil(harmonics * cycles), len(spectrum.power) - 1).astype(int)
    power = np.maximum(spectrum.power[below], spectrum.power[above])
    noise = spectrum.around(harmonics / period)[0]
    return bool(np.cumsum(power / (noise + 1e-300) - 1.5).max() > 1)


def _fundamental(top: float, peaks: Floats, span: float) -> float:
    """The period of which the peak `top` and the most peaks near it are harmonics."""
    ratios = peaks[peaks < 4.5 * top] / top
    cycles = top * span
    multiples = np.arange(1, min(int(cycles / (LEAST_CYCLES - 0.2)), 64) + 1)[:, None]
    if len(multiples) < 2:
        return 1 / top
    teeth = ratios * multiples
    misses = np.abs(teeth - np.rint(teeth)) * cycles / multiples  # in bins
    hits = (misses < 0.4) & (teeth > 0.5)
    added = (hits & ~hits[0]).sum(axis=1)
    # A fine comb would catch peaks by chance, so one tooth in four must hold one.
    return (int((added - multiples[:, 0] / 4.001).clip(0).argmax()) + 1) / top


def _refined(values: Floats, time: Floats, period: float, likely: list[float]) -> Cycle:
    """The cycle near `period` that fits best; a round period if it fits as well."""
    lag = time - time.mean()
    spread = lag @ lag / len(lag)
    for _ in range(4):
        cycle = fit_cycle(values, time, period)
        # Newton's step: how the phase of each harmonic creeps over the series.
        harmonics = np.arange(1, len(cycle.coefficients) + 1)
        rest = values - season_at([cycle.plain()], time)
        creep = _waves(rest * lag, time, period, len(harmonics))
        weights = cycle.weights * 2 * np.pi * harmonics
        sizes = np.abs(cycle.coefficients) ** 2
        information = spread * 2 * np.pi * (weights * harmonics) @ sizes + 1e-300
        step = weights @ (creep * cycle.coefficients.conj()).imag / information
        frequency = min(
            1 / period + np.clip(step, -0.1 / spread**0.5, 0.1 / spread**0.5), 0.5
        )
        # Three standard errors, or an error too small to show in the season.
        unseen = 1e-3 * cycle.weights @ sizes
        doubt = np.sqrt((9 + unseen) / information)
        multiples = [each * max(round(1 / frequency / each), 1) for each in likely]
        reaches = dict.fromkeys([*likely, *multiples], doubt)
        # Where they are crowded, being near a whole number is weaker evidence.
        crowded = information * frequency**4 < _CROWDED**2
        reach = np.sqrt(max(4, unseen) / information) if crowded else doubt
        reaches.setdefault(round(1 / frequency), reach)
        for whole, reach in reaches.items():
            if abs(1 / whole - frequency) < reach and abs(step) < 5 * doubt:
                return cycle if whole == period else fit_cycle(values, time, whole)
        if abs(step) < doubt / 3 or frequency <= 0:
            break
        period = 1 / frequency
    return cycle


def _waves(values: Floats, time: Floats, period: float, count: int) -> np.ndarray:
    n_bins = bins_for(period, count, time)
    sums = np.bincount(phase_bins(time, period, n_bins), values, n_bins)
    return fft(sums)[1 : count + 1] / len(values)
