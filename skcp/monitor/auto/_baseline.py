"""Learn what a column's rows vary about: a scale, a season, levels and a trend."""

from itertools import pairwise
from typing import Any

import numpy as np

from ..._core._common import Floats
from ..._core._scale import Scale, choose_scale, to_scale
from ..._core._seasons import Season, find_season, season_at
from ._noise import autoregression, clipped, quantile

# A value that this share of the rows have is no news, whatever the dice say.
_USUAL = 0.9
# A given period is used once the history spans this many cycles.
_GIVEN_CYCLES = 1.5
# Steps that come and go are changes until they have kept time for this many cycles.
_DUTY_CYCLES = 6
# A trend is carried forward, so it must be beyond doubt: this many standard errors.
_CLEAR_TREND = 5.0
# In fewer rows a slope is as often one swing of a level that wanders.
_TREND_ROWS = 500
# Any finer width could give a unit whose inverse overflows.
_TINY = 1e-290


def quantum(ordered: Floats) -> float:
    """The width over which to spread each value, so that ties get random ranks.

    For counts and rounded readings it is their resolution. Ties broken by less would
    be undone by any season or autoregression.
    """
    gaps = ordered[1:] - ordered[:-1]
    # Values that differ by rounding error alone are the same.
    apart = gaps > 1e-14 * np.abs(ordered[1:])
    size = abs(quantile(ordered, 0.5))
    if not apart.any():
        return max(1e-12 * size or 1e-30, _TINY)
    repeated = ordered[1:][~apart]
    gap = float(gaps[apart].min())
    on_grid = repeated.size and repeated[-1] - repeated[0] >= gap
    width = gap if on_grid else min(1e-3 * gap, 1e-9 * size or np.inf)
    return max(width, 1e-13 * size * (not on_grid), _TINY)


def usual_value(values: Floats) -> float:
    """The value of nearly all rows, or NaN."""
    for value in values[:: max(len(values) // 3, 1)]:
        if np.count_nonzero(values == value) >= _USUAL * len(values):
            return float(value)
    return np.nan


def centred(values: Floats, edges: list[int]) -> tuple[Floats, float]:
    """`values` less the median of their stretch, and the last such median."""
    result = np.empty_like(values)
    for start, stop in pairwise(edges):
        level = quantile(np.sort(values[start:stop]), 0.5)
        result[start:stop] = values[start:stop] - level
    return result, level


def search(
    values: Floats,
    times: Floats,
    edges: list[int],
    known: dict[str, Any],
    period: Any,
    calendar: dict[str, float],
) -> tuple[Scale, Season]:
    """The scale and season, given the `known` ones and lasting changes at `edges`."""
    scale = choose_scale(values)
    scaled = to_scale(scale, values)
    if not isinstance(period, str):
        period = [each for each in period if _GIVEN_CYCLES * each <= np.ptp(times) + 1]

    def found_in(rows: Floats) -> Season:
        return find_season(rows, times, period, calendar, step_cycles=_DUTY_CYCLES)

    if len(edges) == 2:
        return scale, found_in(scaled)
    # Changes hide a season, but the edges of an unknown season pass for changes.
    season = known["season"] if scale["name"] == known["scale"]["name"] else []
    season = season or found_in(scaled)
    seasonal = season_at(season, times)
    level = centred(scaled - seasonal, edges)[0] + seasonal
    return scale, found_in(level)


def n_coefficients(season: Season) -> int:
    waves = (np.abs(np.fft.rfft(cycle["profile"])) for cycle in season)
    return sum(2 * int(np.count_nonzero(each > 1e-9 * each.max())) for each in waves)


def trend(deviations: Floats, times: Floats, edges: list[int]) -> tuple[float, Floats]:
    """The slope that the stretches share, or 0; and each row's time from its middle."""
    lag = times.copy()
    for start, stop in pairwise(edges):
        lag[start:stop] -= lag[start:stop].sum() / (stop - start)
    values, n, squares = clipped(deviations), len(lag), float(lag @ lag) or np.inf
    slope = float(lag @ values) / squares
    rest = values - slope * lag
    evidence = slope**2 * squares * n / max(float(rest @ rest), 1e-300)
    if n >= _TREND_ROWS and evidence > _CLEAR_TREND**2:
        # Slow noise makes slopes of its own. `distance` measures its memory.
        distance = autoregression(rest)[1]
        if evidence * distance**2 / n > _CLEAR_TREND**2 and distance > _CLEAR_TREND:
            return slope, lag
    return 0.0, lag
