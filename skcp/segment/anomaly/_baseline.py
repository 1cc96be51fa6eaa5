"""What a column does when nothing is wrong: its level, its season and its spread."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._background._seasons import Season, find_season, fit_season, season_at
from ..._core._common import Bools, Floats, Ints
from ..._core._robust import robust_scale

# A phase whose median is this many standard errors off has been fitted wrongly.
_CLEARLY_OFF = 4.0
# A spread that follows the season by less than this ratio does no harm, and one that
# falls below this share of its mean is not believed.
_UNEVEN, _QUIETEST = 1.5, 0.25


class Baseline(NamedTuple):
    """The season of each row, the relative size of its noise, and their periods."""

    seasonal: Floats
    spread: Floats
    season: Season


def fit_baseline(
    x: Floats, normal: Bools, time: Floats, period: Any, calendar: dict[str, float]
) -> Baseline:
    """Fit the season to the `normal` rows, among which anomalies may still hide."""
    season = find_season(np.where(normal, x, np.nan), time, period, calendar)
    if not season:
        return Baseline(np.zeros(len(x)), np.ones(len(x)), season)
    periods = [cycle["period"] for cycle in season]
    # A fit runs wild at phases that it has not seen. What recurs there is the season.
    phases = _phases(time, max(periods))
    lonely = ~normal & (np.bincount(phases, normal)[phases] < 2)
    if lonely.any():
        normal = normal | lonely
        season = fit_season(np.where(normal, x, np.nan), time, periods)
    seasonal = season_at(season, time)
    rest = x - seasonal
    rest -= np.median(rest[normal])
    # A least-squares season echoes a large anomaly in every cycle, and cuts the top
    # off a tall peak. The medians of the phases do neither.
    for each in periods:
        missed = _phase_medians(rest, time, each)
        seasonal, rest = seasonal + missed, rest - missed
    bound = _CLEARLY_OFF * robust_scale(rest[normal])
    sizes = np.where(normal, np.minimum(np.abs(rest), bound), np.nan)
    spread = np.ones(len(x))
    if typical := np.nanmean(sizes):
        wave = season_at(fit_season(sizes, time, periods), time)
        uneven = np.maximum(1 + wave / typical, _QUIETEST)
        spread = uneven if uneven.max() > _UNEVEN * uneven.min() else spread
    return Baseline(seasonal, spread, season)


def _phases(time: Floats, period: float) -> Ints:
    return np.rint(time % period).astype(np.int64) % round(period)


def _phase_medians(rest: Floats, time: Floats, period: float) -> Floats:
    """The median of each row's phase where it clearly is not 0, and else 0."""
    phases = _phases(time, period)
    by_phase = pd.Series(rest).groupby(phases)
    medians = by_phase.transform("median").to_numpy()
    counts = np.bincount(phases)[phases]
    error = np.sqrt(np.pi / 2 / counts) * robust_scale(rest - medians)
    # The median of a few rows is hardly safer than their mean.
    return np.where((np.abs(medians) > _CLEARLY_OFF * error) & (counts > 4), medians, 0)
