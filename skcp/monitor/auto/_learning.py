"""Refit a column of `AutoMonitor` on its history, and say when to do so again."""

from typing import Any

import numpy as np

from ..._core._common import Floats
from ..._core._scale import to_scale
from ..._core._seasons import Season, season_at
from ..._core._timeline import calendar_periods
from ._baseline import centred, n_coefficients, quantum, search, trend, usual_value
from ._innovations import filter_history
from ._loop import LARGEST
from ._noise import FAR, learn_law, predictor, quantile, value_range
from ._state import SCALES, SPIKE, State, past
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
# A heat that false alarms at the promised rate seldom reach.
_HOT = 4.5


def refit(state: State, dice: Floats, j: int) -> None:
    """Renew the model of column `j`, which stays as it was if this is interrupted."""
    draft, lesson = state["columns"][j : j + 1].copy(), dict(state["lessons"][j])
    column, length = draft[0], state["history"].shape[2]
    values, times, slots = past(state, j)
    count, n = int(column["count"]), len(values)
    lesson["starts"] = [start for start in lesson["starts"] if start > count - n]
    edges = [0, *(start - count + n for start in lesson["starts"]), n]

    values, column["quantum"], column["usual"] = _untied(
        values, dice[slots + column["first_die"]], edges[-2]
    )
    if count >= lesson["search_at"]:
        lesson.update(_searched(state, lesson, values, times, edges))
        lesson["search_at"] = count + int(_GROWTH * n * (1 if _slips(lesson, n) else 2))
    deviations = _learn_baseline(column, lesson, values, times, edges)

    weights, column["drift"] = predictor(deviations)
    column["order"] = order = len(weights)
    errors = deviations
    if order:
        column["weights"][:order] = weights
        errors = _errors(draft, deviations, times)[min(order, n // 4) :]
    # Errors on the rows that were fitted are smaller than those to come.
    used = min(order + lesson["n_coefficients"], n / 2)
    errors = errors * np.sqrt((n + used) / (n - used))

    n_current = min(n - edges[-2], len(errors))
    rows = rows_per_alarm(state)
    learn_law(column, errors, n_current, spike_chance(rows))
    _learn_range(column, lesson, values, n - edges[-2], spike_chance(rows))
    n_new = max(count - int(column["fitted"]), 0)
    learn_rise(column, errors[-n_current:] - column["centre"], rows, n_new)
    set_thresholds(column, rows)

    wait = _wait(column, lesson, n_current, len(edges) == 2, length)
    column["fitted"], column["due"] = count, count + int(wait) + 1
    _store_season(state, column, j, lesson["season"])
    state["columns"][j], state["lessons"][j] = column, lesson


def preview(state: State, dice: Floats, j: int, values: Floats, times: Floats) -> None:
    """Give column `j` the scale and season of a reference that it is about to take."""
    rows = np.flatnonzero(~np.isnan(values))[-state["history"].shape[2] :]
    if len(rows) > state["warmup"]:
        lesson, values = (
            state["lessons"][j],
            _untied(values[rows], dice[: len(rows)], 0)[0],
        )
        found = _searched(state, lesson, values, times[rows], [0, len(rows)])
        state["lessons"][j] = {**lesson, **found, "search_at": len(times) + 1}


def settle(state: State, dice: Floats, j: int) -> None:
    """Make column `j`, which has taken a reference, ready for a stream of its own."""
    column, lesson = state["columns"][j], state["lessons"][j]
    column["sums"] = column["began"] = 0
    # A change near the end of the reference goes on to become normal, in silence.
    column["on_trial"], column["alarm"] = column["on_trial"] and column["confirmed"], -1
    state["lessons"][j] = {**lesson, "search_at": 0}
    if not column["on_trial"]:
        refit(state, dice, j)


def hurry(column: Any, length: int) -> None:
    """After an alarm, bring the refit forward if the model may be out of date."""
    if column["heat"] > _HOT:
        column["due"] = min(column["due"], column["fitted"] + int(_GROWTH * length))
    # One spike tells much about the tails of a short history.
    if column["chart"] == SPIKE and column["fitted"] <= column["count"] < length / 2:
        column["due"] = column["count"]


def attributes(state: State) -> dict[str, Any]:
    """The fitted attributes; none while every column is still warming up."""
    if not state["columns"]["fitted"].any():
        return {}
    seasons = [lesson["season"] for lesson in state["lessons"]]
    return {
        "threshold_": base_threshold(rows_per_alarm(state)),
        "periods_": [tuple(cycle["period"] for cycle in each) for each in seasons],
        "scales_": [lesson["scale"]["name"] for lesson in state["lessons"]],
    }


def _wait(
    column: Any, lesson: dict[str, Any], n_current: int, unchanged: bool, length: int
) -> float:
    """The rows until the next refit; `unchanged` if the history holds no change."""
    wait, count = min(_GROWTH * n_current, _LONGEST_WAIT * length), int(column["count"])
    # The error of a period or a slope grows with time, and a rise must fade.
    ages = (
        _slips(lesson, min(count, length))
        or column["slope"]
        or column["raised"].max() > _GROWTH
    )
    if ages or not unchanged:
        return wait
    return max(wait, min(count * min(count / _WELL_KNOWN, 1), _PLAIN_WAIT * length))


def _slips(lesson: dict[str, Any], n_rows: int) -> bool:
    """Whether a period may be a little off.

    Its error is about period**2 / n_rows**1.5, so a round one soon proves exact.
    """
    periods = (cycle["period"] for cycle in lesson["season"])
    return any(period % 1 or 4 * period**2 > n_rows**1.5 for period in periods)


def _searched(
    state: State, known: dict[str, Any], values: Floats, times: Floats, edges: list[int]
) -> dict[str, Any]:
    calendar = calendar_periods(state["timeline"])
    scale, season = search(values, times, edges, known, state["period"], calendar)
    return {"scale": scale, "season": season, "n_coefficients": n_coefficients(season)}


def _untied(values: Floats, dice: Floats, start: int) -> tuple[Floats, float, float]:
    """The values spread over their quantum, that quantum, and the usual value."""
    ordered = np.sort(values)
    width = quantum(ordered)
    # Sums of squares must stay in range after a reading like 1e300.
    middle = quantile(ordered, 0.5)
    reach = 1e30 * max(quantile(ordered, 0.9) - quantile(ordered, 0.1), width)
    tame = np.minimum(np.maximum(values, middle - reach), middle + reach)
    return tame + width * dice, width, usual_value(values[start:])


def _learn_baseline(
    column: Any, lesson: dict[str, Any], values: Floats, times: Floats, edges: list[int]
) -> Floats:
    """Set the column's baseline, and return the rows' deviations from it.

    Each stretch between lasting changes has its own level, which moves the history to
    the latest one.
    """
    scale = lesson["scale"]
    column["scale"], column["knee"] = SCALES.index(scale["name"]), scale["knee"]
    rest = to_scale(scale, values)
    if lesson["season"]:
        rest = rest - season_at(lesson["season"], times)
    rest, column["level"] = centred(rest, edges)
    unit = quantile(np.sort(np.abs(rest)), 0.68) or float(np.abs(rest).max()) or 1.0
    deviations = np.minimum(np.maximum(rest, -LARGEST * unit), LARGEST * unit) / unit
    slope, lag = trend(deviations, times, edges)
    column["unit"], column["slope"] = unit, slope * unit
    column["anchor"] = times[-1] - lag[-1]
    return deviations - slope * lag if slope else deviations


def _learn_range(
    column: Any, lesson: dict[str, Any], values: Floats, n_current: int, chance: float
) -> None:
    """Set the range of usual values, where the errors alone could miss a record.

    A logarithm, or a rise over several rows, can make one look ordinary.
    """
    column["floor"], column["ceiling"] = -np.inf, np.inf
    wanders = column["slope"] or column["weights"][: column["order"]].sum() > 1 - 1e-9
    cycle = max((each["period"] for each in lesson["season"]), default=0)
    # After a change, the range is unknown until the new level has shown its swings.
    known = n_current >= min(len(values), max(_SWINGS, 2 * cycle))
    if known and not wanders and (column["order"] or column["scale"]):
        floor, ceiling = value_range(values[-n_current:], chance)
        column["floor"] = min(floor, values.min()) - column["quantum"]
        column["ceiling"] = max(ceiling, values.max())


def _errors(draft: Any, deviations: Floats, times: Floats) -> Floats:
    """The errors of the past rows. A first pass shows which of them are far out."""
    column, errors, gaps = draft[0], np.empty_like(deviations), np.abs(np.diff(times))
    gaps, column["far"] = np.append(1.0, gaps), np.inf
    for _ in range(2):
        column["lags"], column["wild"] = deviations[0], 0.0
        filter_history(draft, deviations, gaps, errors)
        column["far"] = FAR * quantile(np.sort(np.abs(errors)), 0.8)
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
