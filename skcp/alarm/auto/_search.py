"""Choose the lags, the scale, the noise and the regimes, one after another."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._background._seasons import find_season, named_periods
from ..._core._scale import Scale, choose_scale, plain_scale, to_scale
from ..._core._timeline import Clock
from .._track import Track
from ._backtest import BackTest
from ._design import (
    LONGEST_LAG,
    MOST_WORK,
    FilledDesign,
    count_pairs_seen,
    input_lags,
    recent_lags,
    seasonal_lags,
)
from ._spec import Specification
from ._trend import has_trend

# Empirical noise and two regimes can mimic the simpler model, and then only add error.
# So they must gain this much log-likelihood in the back-test, as luck seldom does.
_CLEAR_GAIN = 2.0
_PATH_STEPS = 128  # lags times rows ahead, which two regimes pay for in every path


def choose_spec(test: BackTest, period: Any) -> tuple[Specification, list[str]]:
    """The spec that the back-test favours, and any warnings."""
    track = test.despiked
    scale = choose_scale(track.values)
    periods = _periods(track, scale, period)
    seasons = _season_sets(periods, track)
    given = not isinstance(period, str)
    best = _linear_spec(test, scale, seasons[-1])
    trend = _with_trend(test, best)
    # A trend crosses any level about once, so the back-test seldom has a say.
    if trend is not None and not test.has_power:
        return trend, _unused(periods, trend.periods) if given else []
    least = test.loss(best)

    def select(
        best: Specification, others: Iterable[Specification], margin: float = 0
    ) -> Specification:
        nonlocal least
        for other in others:
            if (loss := test.loss(other)) < least - margin:
                best, least = other, loss
        return best

    if not given:
        fewer = (_linear_spec(test, scale, each) for each in seasons[-2::-1])
        best = select(best, fewer)
    if scale["name"] != "values":
        best = select(best, [_linear_spec(test, plain_scale(), best.periods)])
    best = select(best, [replace(best, noise="empirical")], _CLEAR_GAIN)
    best = select(best, [replace(best, noise="adaptive")])
    if not (given and best.periods) and 2 * track.horizon <= _PATH_STEPS:
        best = select(best, _with_two_regimes(test, best), _CLEAR_GAIN)
    if trend is not None and test.loss(trend) <= least + _CLEAR_GAIN:
        best = trend
    return best, _unused(periods, best.periods) if given else []


def _periods(track: Track, scale: Scale, period: Any) -> list[float]:
    """Those that `period` names or the series shows, in rows, shortest first."""
    rows = np.arange(float(len(track.table)))
    clock = Clock.of(track.index, len(rows))
    # Where rows are absent, the calendar does not count in rows.
    calendar = clock.calendar if abs(np.ptp(clock.rising) - rows[-1]) <= 1 else {}
    season = find_season(to_scale(scale, track.values), rows, period, calendar)
    if isinstance(period, str):
        return list(named_periods(season, calendar))
    return [] if period is None else np.unique(np.array(period, np.float64)).tolist()


def _season_sets(periods: list[float], track: Track) -> list[list[float]]:
    """No period, the shortest, the two shortest and so on, while lags reach them."""
    sets = [periods[:count] for count in range(1, len(periods) + 1)]
    return [[], *(each for each in sets if seasonal_lags([1], each, track.table))]


def _linear_spec(test: BackTest, scale: Scale, periods: list[float]) -> Specification:
    track, filled = test.despiked, test.filled(scale)
    n_rows = count_pairs_seen(track.values)
    recent = recent_lags(filled[:, 0], n_rows)
    design = FilledDesign(filled, np.isnan(track.values))
    # In a short series, the recent lags make room for the seasonal ones.
    kept = (recent[:count] for count in range(len(recent), 0, -1))
    lags = next(
        filter(None, (seasonal_lags(k, periods, track.table) for k in kept)), []
    )
    return Specification(
        scale, lags or recent, input_lags(design, recent, n_rows), periods
    )


def _with_trend(test: BackTest, plain: Specification) -> Specification | None:
    lags = plain.lags if plain.periods else [1]
    # A trend's filter never settles, so it pays in each row as others do after a gap.
    if len(test.track.table) * max(lags) ** 2 > MOST_WORK:
        return None
    found = has_trend(test.filled(plain.scale)[:, 0], plain.periods)
    return replace(plain, lags=lags, input_lags=[], trend=True) if found else None


def _with_two_regimes(test: BackTest, best: Specification) -> list[Specification]:
    """With two lags as well, since one regime needs extra lags to mimic two."""
    two = replace(_linear_spec(test, best.scale, []), n_regimes=2)
    most = min(len(two.lags), _PATH_STEPS // test.track.horizon)
    trials = [(min(most, 2), "normal"), (most, "normal"), (most, best.noise)]
    return [
        replace(two, lags=two.lags[:count], noise=noise)
        for count, noise in dict.fromkeys(trials)
    ]


def _unused(periods: list[float], used: list[float]) -> list[str]:
    unused = [f"{each:g}" for each in periods if each not in used]
    if not unused:
        return []
    return [
        f"The period {' and '.join(unused)} is left out. Its lags need over three "
        f"cycles of training rows, and reach back at most {LONGEST_LAG} rows, or fewer "
        "if gaps are many. Train on a longer series, or on coarser steps of time."
    ]
