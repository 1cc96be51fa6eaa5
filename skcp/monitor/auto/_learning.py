"""Refit a column of `AutoMonitor` on its history, and say when to do so again."""

from typing import Any

import numpy as np

from ..._background._seasons import Season
from ..._core._common import Floats
from ._baseline import (
    learn_baseline,
    looks_ahead,
    n_coefficients,
    sample_of,
    trend,
    usual_value,
)
from ._history import Sample
from ._innovations import filter_history
from ._loop import LARGEST
from ._noise import FAR, learn_law, predictor, quantile, value_range
from ._state import SCALES, State, has_regressors
from ._thresholds import (
    base_threshold,
    learn_rise,
    rows_per_alarm,
    set_thresholds,
    spike_chance,
)

# A refit is due when the rows since the last lasting change have grown by this share.
_GROWTH = 0.25
# In histories: the longest wait for a refit, and that for a steady column that is
# well known, where a refit would only cost time.
_LONGEST_WAIT, _PLAIN_WAIT = 0.5, 4
# From this many steady rows on, their number may double between refits.
_WELL_KNOWN = 2000
# The rows in which even persistent noise shows its range.
_SWINGS = 500
# Once holidays are allowed for, a day far out is news, though a blizzard was worse. So
# many such rows for each false alarm do not set the limit of a spike.
_EVENTS = 2 / 3


def refit(state: State, jitter: Floats, j: int) -> None:
    """Renew the model of column `j`, which stays as it was if this is interrupted."""
    draft, baseline = state["columns"][j : j + 1].copy(), dict(state["baselines"][j])
    column, length = draft[0], state["history"].shape[2]
    count, whole = int(column["count"]), sample_of(state, jitter, j, column)
    searching = count >= baseline["search_at"]
    sample, residuals, n_burst = learn_baseline(state, baseline, whole, searching)
    n, edges = len(residuals), sample.edges
    if searching:
        growth = _GROWTH * (1 if _slips(baseline, n) else 2)
        baseline["search_at"] = count + int(growth * n)
    if sample.counts[-1] == count - 1:
        column["held"], column["n_held"] = np.nan, 0  # this value is no outage
    column["usual"] = usual_value(sample.readings[edges[-2] :])
    deviations = _learn_level(column, baseline, sample, residuals)

    weights, column["drift"] = predictor(deviations)
    column["order"] = order = len(weights)
    errors = deviations
    if order:
        column["weights"][:order] = weights
        errors = _errors(draft, deviations, sample.times)[min(order, n // 4) :]
        column["last"] = sample.times[-1]
    # Errors on the rows that were fitted are smaller than those to come.
    used = min(order + n_coefficients(baseline["season"]), n / 2)
    errors = errors * np.sqrt((n + used) / (n - used))

    n_current = min(n - edges[-2], len(errors))
    rows = rows_per_alarm(state)
    events = _EVENTS / rows if state["holidays"] is not None else 0.0
    learn_law(column, errors, n_current, spike_chance(rows), events)
    _learn_range(column, baseline, sample.values, n - edges[-2], spike_chance(rows))
    n_new = max(count - int(column["fitted"]), 0)
    learn_rise(column, errors[-n_current:] - column["centre"], rows, n_new)
    set_thresholds(column, rows)

    # A regression is renewed as the rows grow, unless it has seen them already.
    grows = baseline["regression"] and not looks_ahead(baseline, whole)
    unchanged = len(edges) == 2 and not (n_burst or grows)
    wait = _wait(column, baseline, n_burst or n_current, unchanged, length)
    column["fitted"], column["due"] = count, count + int(wait) + 1
    _store_season(state, column, j, baseline["season"])
    state["columns"][j], state["baselines"][j] = column, baseline


def settle(state: State, jitter: Floats, j: int) -> None:
    """Make column `j`, which has taken a reference, ready for a stream of its own."""
    column, baseline = state["columns"][j], state["baselines"][j]
    column["sums"] = column["began"] = 0
    # A change near the end of the reference goes on to become normal, in silence.
    column["on_trial"], column["alarm"] = column["on_trial"] and column["confirmed"], -1
    state["baselines"][j] = {**baseline, "search_at": 0}
    if not column["on_trial"]:
        refit(state, jitter, j)


def resume(state: State, jitter: Floats, j: int) -> None:
    """Bring back the normal of column `j` from before its outage, without a trial."""
    column, baseline = state["columns"][j], state["baselines"][j]
    # A few rows after a long gap would mislead the search for a period.
    search_at = max(baseline["search_at"], int(column["count"]) + _SWINGS)
    column["on_trial"], state["baselines"][j] = 0, baseline | {"search_at": search_at}
    refit(state, jitter, j)


def attributes(state: State) -> dict[str, Any]:
    """The fitted attributes; none while every column is still warming up."""
    if not state["columns"]["fitted"].any():
        return {}
    seasons = [baseline["season"] for baseline in state["baselines"]]
    shares = [
        (each["regression"] or {}).get("share", 0.0) for each in state["baselines"]
    ]
    return ({"explained_": shares} if has_regressors(state) else {}) | {
        "threshold_": base_threshold(rows_per_alarm(state)),
        "periods_": [tuple(cycle["period"] for cycle in each) for each in seasons],
        "scales_": [baseline["scale"]["name"] for baseline in state["baselines"]],
    }


def _wait(
    column: Any, baseline: dict[str, Any], n_current: int, unchanged: bool, length: int
) -> float:
    """The rows until the next refit; `unchanged` if the history holds no change."""
    wait, count = min(_GROWTH * n_current, _LONGEST_WAIT * length), int(column["count"])
    # The error of a period or a slope grows with time, and a rise must fade.
    ages = (
        _slips(baseline, min(count, length))
        or column["slope"]
        or column["raised"].max() > _GROWTH
    )
    if ages or not unchanged:
        return wait
    return max(wait, min(count * min(count / _WELL_KNOWN, 1), _PLAIN_WAIT * length))


def _slips(baseline: dict[str, Any], n_rows: int) -> bool:
    """Whether a period may be a little off.

    Its error is about period**2 / n_rows**1.5, so a round one soon proves exact.
    """
    periods = (cycle["period"] for cycle in baseline["season"])
    return any(period % 1 or 4 * period**2 > n_rows**1.5 for period in periods)


def _learn_level(
    column: Any, baseline: dict[str, Any], sample: Sample, residuals: Floats
) -> Floats:
    """Set the column's scale, level and trend, and return the deviations from them.

    Each regime has its own level, which moves the history to the latest one.
    """
    scale, times = baseline["scale"], sample.times
    column["scale"], column["knee"] = SCALES.index(scale["name"]), scale["knee"]
    rest, column["level"] = sample.centred(residuals)
    unit = quantile(np.sort(np.abs(rest)), 0.68) or float(np.abs(rest).max()) or 1.0
    deviations = np.minimum(np.maximum(rest, -LARGEST * unit), LARGEST * unit) / unit
    slope, lag = trend(deviations, times, sample.edges)
    column["unit"], column["slope"] = unit, slope * unit
    column["anchor"] = times[-1] - lag[-1]
    return deviations - slope * lag if slope else deviations


def _learn_range(
    column: Any, baseline: dict[str, Any], values: Floats, n_current: int, chance: float
) -> None:
    """Set the range of usual values, where the errors alone could miss a record.

    A logarithm, or a rise over several rows, can make one look ordinary.
    """
    column["floor"], column["ceiling"] = -np.inf, np.inf
    wanders = column["slope"] or column["weights"][: column["order"]].sum() > 1 - 1e-9
    cycle = max((each["period"] for each in baseline["season"]), default=0)
    # After a change, the range is unknown until the new level has shown its swings.
    known = n_current >= min(len(values), max(_SWINGS, 2 * cycle))
    if (
        known
        and not (wanders or baseline["regression"])
        and (column["order"] or column["scale"])
    ):
        floor, ceiling = value_range(values[-n_current:], chance)
        column["floor"] = min(floor, values.min()) - column["resolution"]
        column["ceiling"] = max(ceiling, values.max())


def _errors(draft: Any, deviations: Floats, times: Floats) -> Floats:
    """The errors of the past rows. A first pass shows which of them are far out."""
    column, errors, gaps = draft[0], np.empty_like(deviations), np.abs(np.diff(times))
    gaps, column["outlier_limit"] = np.append(1.0, gaps), np.inf
    for _ in range(2):
        column["lags"], column["outlier"] = deviations[0], 0.0
        filter_history(draft, deviations, gaps, errors)
        column["outlier_limit"] = FAR * quantile(np.sort(np.abs(errors)), 0.8)
    return errors


def _store_season(state: State, column: Any, j: int, season: Season) -> None:
    sizes = [len(cycle["profile"]) for cycle in season]
    if (lacking := sum(sizes) - state["profiles"].shape[1]) > 0:
        state["profiles"] = np.pad(state["profiles"], ((0, 0), (0, lacking)))
    column["n_cycles"], start = len(season), 0
    for k, (cycle, size) in enumerate(zip(season, sizes, strict=True)):
        state["profiles"][j, start : start + size] = cycle["profile"]
        column["rates"][k], column["bins"][k] = size / cycle["period"], size
        start += size
