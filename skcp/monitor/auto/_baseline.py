"""Learn what a column's rows vary about: a scale, a season, effects and a trend."""

from itertools import pairwise
from typing import Any

import numpy as np

from ..._background._seasons import Season, find_season, season_at
from ..._core._common import Floats
from ..._core._scale import choose_scale, to_scale
from ..._core._timeline import calendar_periods
from ._history import (
    FEWEST_ROWS,
    RECURRING,
    Sample,
    episodes,
    marked,
    misdated,
    without_detour,
)
from ._loop import UNSURE
from ._noise import autoregression, clipped, quantile
from ._regression import effects, fit_regression, likelier_scale
from ._state import COVARIATES, TIMES, VALUES, State, has_regressors, past

# A value that this share of the rows have is no news, whatever its jitter.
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


def sample_of(state: State, jitter: Floats, j: int, column: Any = None) -> Sample:
    """The history of column `j`. A `column` that is given takes its resolution."""
    rows, slots = past(state, j)
    count, first = state["columns"][["count", "jitter_start"]][j].item()
    values, width = _untied(rows[VALUES], jitter[slots + first])
    if column is not None:
        column["resolution"] = width
    counts = np.arange(count - len(slots), count)
    starts = [each for each in state["baselines"][j]["starts"] if each > counts[0]]
    return Sample(
        rows[VALUES], values, rows[TIMES], counts, rows[COVARIATES:].T, starts
    )


def residuals_of(
    state: State, baseline: dict[str, Any], sample: Sample
) -> tuple[Floats, Any]:
    """The scaled values less season and regression, and the widths of `effects`."""
    rest, widths = to_scale(baseline["scale"], sample.values), None
    if baseline["season"]:
        rest = rest - season_at(baseline["season"], sample.times)
    if regression := baseline["regression"]:
        effect, widths = effects(state, regression, sample.times, sample.covariates)
        rest = rest - effect
    return rest, widths


def preview(state: State, jitter: Floats, j: int, table: Floats) -> None:
    """Give column `j` the baseline of a reference that it is about to take.

    `table` has the columns of a history: the values, the times and the covariates.
    """
    seen = table[~np.isnan(table[:, VALUES])]
    rows = seen[-state["history"].shape[2] :]
    if (n := len(rows)) > state["warmup"]:
        readings, times = rows[:, VALUES], rows[:, TIMES]
        values = _untied(readings, jitter[:n])[0]
        counts = np.arange(len(seen) - n, len(seen))
        sample = Sample(readings, values, times, counts, rows[:, COVARIATES:], [])
        baseline = {**state["baselines"][j], "search_at": len(table) + 1}
        learn_baseline(state, baseline, sample, True)
        state["baselines"][j] = baseline


def learn_baseline(
    state: State, baseline: dict[str, Any], sample: Sample, searching: bool
) -> tuple[Sample, Floats, int]:
    """Renew the `baseline` on the rows outside episodes; return those and residuals.

    A burst that has not ended may be the new normal. Its rows stay, and their number
    comes third.
    """
    whole = sample.without(misdated(sample))
    residuals, widths = residuals_of(state, baseline, whole)
    outages, bursts = episodes(whole, baseline["scale"], residuals)
    if searching and len(outages) + len(bursts) >= RECURRING:
        # They may belong to a season that is not yet known.
        _fit_baseline(state, baseline, whole, searching)
        residuals = residuals_of(state, baseline, whole)[0]
        outages, bursts = episodes(whole, baseline["scale"], residuals)
    n = len(residuals)
    stuck, wild = marked(outages, n), marked(bursts, n)
    sample = whole.without_outages(stuck)
    baseline["starts"] = sample.starts
    if searching or (has_regressors(state) and not looks_ahead(baseline, whole)):
        _fit_baseline(state, baseline, sample.without(wild[~stuck]), searching)
        residuals, widths = residuals_of(state, baseline, whole)
    ongoing = min((b.start for b in bursts if b.stop > n - FEWEST_ROWS), default=n)
    wild[ongoing:] = False

    def part(values: np.ndarray) -> np.ndarray:
        if len(sample.counts) == n:
            return values
        return values[whole.counts.searchsorted(sample.counts)]

    sample = sample.without(part(wild))
    sample = without_detour(sample, part(residuals))
    if widths is not None:
        sample = sample.without(part(widths) > UNSURE)
    return sample, part(residuals), n - ongoing


def looks_ahead(baseline: dict[str, Any], sample: Sample) -> bool:
    """Whether the regression is a preview's, and rests on rows after the `sample`."""
    regression = baseline["regression"]
    return bool(regression and sample.counts[-1] < regression["last_count"])


def _fit_baseline(
    state: State, baseline: dict[str, Any], sample: Sample, searching: bool
) -> None:
    """Renew the regression and, if `searching`, the scale and the season."""
    if searching:
        scale = choose_scale(sample.values)
        if has_regressors(state):
            scale = likelier_scale(state, baseline | {"scale": scale}, sample)
        if scale["name"] != baseline["scale"]["name"]:
            baseline["season"] = []
        baseline["scale"] = scale
    settings = state["period"], calendar_periods(state["timeline"])
    # A covariate may have a season too, so a new season takes two rounds.
    for _ in range(1 + (searching and has_regressors(state))):
        if has_regressors(state):
            baseline["regression"] = fit_regression(state, baseline, sample)
        if searching:
            scaled = residuals_of(state, baseline | {"season": []}, sample)[0]
            season = _search_season(sample, scaled, baseline["season"], *settings)
            baseline["season"] = season


def _untied(values: Floats, jitter: Floats) -> tuple[Floats, float]:
    """The values spread over their resolution, and that resolution."""
    ordered = np.sort(values)
    width = resolution(ordered)
    # Sums of squares must stay in range after a reading like 1e300.
    middle = quantile(ordered, 0.5)
    reach = 1e30 * max(quantile(ordered, 0.9) - quantile(ordered, 0.1), width)
    tame = np.minimum(np.maximum(values, middle - reach), middle + reach)
    return tame + width * jitter, width


def resolution(ordered: Floats) -> float:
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


def _search_season(
    sample: Sample,
    scaled: Floats,
    known: Season,
    period: Any,
    calendar: dict[str, float],
) -> Season:
    """The season of the `scaled` values, given the one `known` on their scale."""
    times = sample.times
    if not isinstance(period, str):
        period = [each for each in period if _GIVEN_CYCLES * each <= np.ptp(times) + 1]

    def found_in(rows: Floats) -> Season:
        return find_season(rows, times, period, calendar, step_cycles=_DUTY_CYCLES)

    if len(sample.edges) == 2:
        return found_in(scaled)
    # Changes hide a season, but the edges of an unknown season pass for changes.
    seasonal = season_at(known or found_in(scaled), times)
    return found_in(sample.centred(scaled - seasonal)[0] + seasonal)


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
