"""Learn a column's season about its level shifts and trend, as a table or as waves."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._background._seasons import Season, find_season, fit_season, season_at
from .._core._common import Floats, Ints
from ._baseline import find_baseline

# Rounds of pulling outliers in; each takes about half of what is left of their effect.
_ROBUST_ROUNDS = 8
# A shift of a million noise levels takes four turns; most take one. A baseline that
# moves by less than this share of the noise has settled.
_MOST_TURNS, _SETTLED = 6, 0.02


class Waves(NamedTuple):
    """A season about its `level`, and the spread of the noise that is left."""

    season: Season
    level: float
    noise: float


def learn_table(
    values: Floats, rows: Ints, phases: Ints, period: int, statistic: str, steady: bool
) -> tuple[Floats, float]:
    """The statistic of each phase, and the spread of the noise.

    `steady` values are known to hold no shift.
    """
    flat = values - values[0]
    floor = 1e-6 * np.ptp(flat)
    if not steady:
        baseline = find_baseline(values, rows, phases)
        if baseline.sloped or len(baseline.starts) > 1:
            level = baseline.with_season(flat, rows, phases)[0]
            flat = flat - level + getattr(np, statistic)(level)
    by_phase = pd.Series(flat).groupby(phases).agg(statistic)
    profile = by_phase.reindex(range(period)).to_numpy()
    noise = np.hypot.reduce(flat - profile[phases])
    noise /= np.sqrt(max(len(flat) - len(by_phase), 1))
    return values[0] + profile, max(noise, floor) or 1.0


def learn_waves(
    values: Floats,
    time: Floats,
    period: Any,
    calendar: dict[str, float],
    statistic: str,
    steady: bool,
) -> Waves:
    """The season that `period` asks for, from the finder that all of skcp shares."""
    shifted = values - values[0]
    flat, season = shifted, find_season(shifted, time, period, calendar)
    # A large shift bends a season or hides it, and a season hides small shifts. So
    # each is found in turn, without the other.
    for _ in range(0 if steady else _MOST_TURNS):
        adjusted = shifted - season_at(season, time)
        baseline = find_baseline(adjusted, time)
        if len(baseline.starts) == 1 and flat is shifted:
            break
        before, flat = flat, shifted - baseline.fitted(adjusted, time)
        if (flat - before).std() <= _SETTLED * (flat - season_at(season, time)).std():
            break
        season = find_season(flat, time, period, calendar)
    for _ in range(_ROBUST_ROUNDS if season and statistic == "median" else 0):
        seasonal = season_at(season, time)
        errors = flat - seasonal - np.median(flat - seasonal)
        reach = 2 * np.median(np.abs(errors))  # Huber's 1.345 standard deviations
        clipped = seasonal + errors.clip(-reach, reach)
        season = fit_season(clipped, time, [cycle["period"] for cycle in season])
    seasonal = season_at(season, time)
    level = values[0] + getattr(np, statistic)(shifted - seasonal)
    errors = flat - seasonal
    errors = errors - find_baseline(errors, time).fitted(errors, time)
    noise = np.hypot.reduce(errors) / np.sqrt(len(errors))
    return Waves(season, float(level), max(noise, 1e-6 * np.ptp(shifted)) or 1.0)
