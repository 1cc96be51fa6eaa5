"""The compiled loop of `AutoMonitor`: from a row's values to its charts."""

from typing import Any

import numpy as np

from ..._core._common import Floats
from ..._core._jit import kernel
from .._loop import in_place_kernel
from ._innovations import innovation, normal_score
from ._state import (
    ALARM,
    COVARIATES,
    DOWN,
    N_CHARTS,
    NARROWER,
    NOTHING,
    REFIT,
    RESUMED,
    SPIKE,
    TIMES,
    UP,
    VALUES,
)
from ._trial import LASTING, LOG_2, TRIAL_SPIKE, trial_score

# Keeps the squares of errors, and their sums, within range.
LARGEST = 1e100
# Each recent alarm beyond what is tolerated adds a share to the charts' thresholds, but
# a run of true changes must not blind them.
_CAUTION, _MOST_CAUTION = 0.28, 5.0
# A value outside the usual range counts as a spike, and widens it by this share.
_JUST_BEYOND, _ROOM = 1.01, 0.1
# A score beyond this shows that the old normal is not back.
_STRANGE = 2.5
# So as not to learn a change that is under way, a refit waits until the charts are
# below this share of their thresholds, or for so many rows.
_CALM, _LONGEST_WAIT = 1 / 3, 100
# A row that comes so many steps after the last may have a wrong date.
_LEAP = 10
# A row whose prediction widens its error by more than this says little of the spread.
UNSURE = 1.5


@kernel(inline="always")
def chart_steps(z: float, side: int) -> tuple[float, float, float, float, float, float]:
    """Each chart's log-likelihood ratio for the normal score `z`."""
    wider = 0.375 * z * z - LOG_2 if z * side >= 0 else 0.0
    far = 2.5 * z
    return z - 0.5, -z - 0.5, far - 3.125, -far - 3.125, wider, LOG_2 - 1.5 * z * z


@kernel(inline="always")
def _scaled(column: Any, value: float) -> float:
    """`to_scale` of one value."""
    knee = column["knee"]
    if column["scale"] == 0:
        return value
    above, below = max(value, knee), min(value, knee) - knee
    if column["scale"] == 1:
        return np.sqrt(above) + below / (2 * np.sqrt(knee))
    return np.log(above) + below / knee


@kernel(inline="always")
def _baseline(column: Any, profiles: Floats, j: int, time: float) -> float:
    total = column["level"] + column["slope"] * (time - column["anchor"])
    start = 0
    for k in range(column["n_cycles"]):
        n_bins = column["bins"][k]
        total += profiles[
            j, start + np.int64(np.rint(time * column["rates"][k])) % n_bins
        ]
        start += n_bins
    return total


@kernel(inline="always")
def _is_record(column: Any, value: float) -> int:
    """1 above the usual range and -1 below, after which that is widened; else 0."""
    floor, ceiling = column["floor"], column["ceiling"]
    if value > ceiling:
        column["ceiling"] = value + _ROOM * (ceiling - floor)
        return 1
    if value < floor:
        column["floor"] = value - _ROOM * (ceiling - floor)
        return -1
    return 0


@kernel(inline="always")
def _watch(column: Any, value: float, error: float, idle: bool, position: int) -> None:
    """Add one error to the column's charts. An `idle` row cannot alarm."""
    top, side, on_trial = column["top_score"], column["side"], column["on_trial"]
    z = min(max(normal_score(column["knots"], error), -top), top)
    caution = min(
        1 + _CAUTION * max(column["recent_alarms"] - column["tolerated"], 0.0),
        _MOST_CAUTION,
    )
    reach = max(error * column["per_highest"], error * column["per_lowest"])
    if _is_record(column, value) * z > 0:
        reach = max(reach, _JUST_BEYOND)
    column["assumed"] = 0.0
    if on_trial:
        distance = trial_score(column, error, z)
        if abs(distance) < abs(z) or abs(z) > _STRANGE:
            z = min(max(distance, -abs(z)), abs(z))
        if 2 * abs(error) < abs(column["assumed"]):
            column["assumed"] = 0.0  # nearer to the old normal
        reach = min(reach, abs(distance) / TRIAL_SPIKE)
    steps, sums = chart_steps(z, side), column["sums"]
    # Free of branches, which chance would keep the processor from foreseeing.
    highest = margin = -np.inf
    for chart in range(N_CHARTS):
        began = max(column["began"][chart], position - sums[chart] * 1e300)
        column["began"][chart] = began
        sums[chart] = max(sums[chart] + steps[chart], 0.0)
    if on_trial:
        sums[NARROWER] = 0.0
    for chart in range(N_CHARTS):
        excess = sums[chart] - column["thresholds"][chart] * caution
        if idle and excess >= 0:
            excess, sums[chart] = excess - sums[chart], 0.0
        highest = max(highest, excess)
        margin = max(margin, excess + column["muted"][chart])
    column["chart"] = -1
    if reach > 1 and not idle:
        highest, column["chart"] = np.log(reach), SPIKE
        margin = max(margin, highest) if z * side >= 0 else margin
    elif highest >= 0:
        for chart in range(N_CHARTS):
            if sums[chart] - column["thresholds"][chart] * caution == highest:
                column["chart"] = chart
    column["error"], column["score"], column["margin"] = error, z, margin
    late = column["count"] - column["due"]
    if highest >= 0:
        column["request"] = ALARM
    elif late >= 0 and not column["on_trial"]:
        calm = True
        for chart in range(N_CHARTS):
            calm &= sums[chart] < _CALM * column["thresholds"][chart]
        if calm or late >= _LONGEST_WAIT:
            column["request"] = max(column["request"], REFIT)


@kernel(inline="always")
def _weigh_lag(column: Any, error: float, width: float) -> float:
    """Give the first lag only its share of the `error` of a row whose effect is unsure.

    This is the Kalman filter of an AR(1). It returns the error's whole width.
    """
    persistence = 0.0
    for lag in range(column["order"]):
        persistence += column["weights"][lag]
    prior = 1 + persistence**2 * column["lag_variance"]
    variance = prior + width**2 - 1
    column["lags"][0] -= error * (1 - prior / variance)
    column["lag_variance"] = prior * (1 - prior / variance)
    if variance > UNSURE**2:
        column["outlier"] = column["sums"][NARROWER] = 0.0
    return np.sqrt(variance)


@kernel(inline="always")
def _end_outage(column: Any, value: float, position: int) -> None:
    """Alarm for the first value that differs from a long run of a stuck sensor."""
    rises = value > column["held"]
    column["score"], column["chart"] = (1.0, UP) if rises else (-1.0, DOWN)
    error = (_scaled(column, value) - column["predicted"]) / column["unit"]
    column["error"] = min(max(error, -LARGEST), LARGEST)
    column["began"][column["chart"]], column["assumed"] = position, 0.0
    column["margin"] = 0.0 if column["score"] * column["side"] >= 0 else -1.0
    column["request"] = RESUMED


@in_place_kernel
def advance(
    columns: Any,
    history: Floats,
    profiles: Floats,
    jitter: Floats,
    rows: Floats,
    position: int,
) -> int:
    """Take rows until a column has a request: their number then, and otherwise 0.

    Each of `rows` holds a value for each column, then its time less its position, and
    a cell for its margin. With regressors there follow each column's effect, each one's
    width, and the covariates. The values are replaced by their predictions.
    """
    n_columns, length = len(columns), history.shape[2]
    for row in range(len(rows)):
        time = rows[row, n_columns] + (position + row)
        margin, requests = -np.inf, NOTHING
        for j in range(n_columns):
            column, value = columns[j], rows[row, j]
            column["request"], column["margin"] = NOTHING, -np.inf
            column["recent_alarms"] = max(
                column["recent_alarms"] * column["decay"], 1e-9
            )
            if np.isnan(value):
                column["error"] = 0.0
                continue
            held = value == column["held"]
            stuck = column["n_held"] > LASTING
            column["n_held"] = column["n_held"] + 1 if held else 0
            slot, elapsed = column["slot"], time - column["last"]
            # A long outage shall not push all the normal rows out of the history.
            if 2 * column["n_held"] < length:
                history[j, VALUES, slot], history[j, TIMES, slot] = value, time
                for k in range(history.shape[1] - COVARIATES):
                    history[j, COVARIATES + k, slot] = rows[row, 3 * n_columns + 2 + k]
                column["slot"] = slot + 1 if slot + 1 < length else 0
                column["count"] += 1
            if stuck:
                rows[row, j] = column["predicted"] = _scaled(column, column["held"])
                column["margin"] = -column["thresholds"][0]
                if not held:
                    _end_outage(column, value, position + row)
            elif column["fitted"]:
                untied = (
                    value + column["resolution"] * jitter[slot + column["jitter_start"]]
                )
                scaled, effect, width = _scaled(column, untied), 0.0, 1.0
                if rows.shape[1] > n_columns + 2:
                    effect = rows[row, n_columns + 2 + j]
                    width = rows[row, 2 * n_columns + 2 + j]
                baseline = effect + _baseline(column, profiles, j, time)
                if elapsed > _LEAP:
                    other = effect + _baseline(column, profiles, j, column["last"] + 1)
                    if abs(scaled - other) < abs(scaled - baseline):
                        baseline = other
                deviation = (scaled - baseline) / column["unit"]
                deviation = min(max(deviation, -LARGEST), LARGEST)
                error, predicted = innovation(column, deviation, abs(elapsed))
                if rows.shape[1] > n_columns + 2:
                    width = _weigh_lag(column, deviation - predicted, width)
                idle = held or value == column["usual"]
                error = (error - column["centre"]) / width
                _watch(column, value, error, idle, position + row)
                predicted += column["centre"] + column["assumed"]
                column["predicted"] = baseline + predicted * column["unit"]
                rows[row, j], column["last"] = column["predicted"], time
            else:
                rows[row, j], column["last"] = np.nan, time
                column["request"] = REFIT * (column["count"] >= column["due"])
            if not held:
                column["held"] = np.nan
            if elapsed > _LEAP and column["request"] == REFIT:
                column["request"] *= column["count"] > column["due"] + _LONGEST_WAIT
            margin = max(margin, column["margin"])
            requests |= column["request"]
        rows[row, n_columns + 1] = margin if margin > -np.inf else np.nan
        if requests:
            return row + 1
    return 0


@in_place_kernel
def chart_paths(
    knots: Floats,
    errors: Floats,
    top: float,
    least: Floats,
    scores: Floats,
    peaks: Floats,
    work: Floats,
) -> None:
    """Write the scores of past errors, and each chart's peaks above its `least`.

    A peak is the top of one excursion from 0 of a chart that is never restarted. The
    rows of `work` start at 0, and the last one counts the peaks.
    """
    for row in range(len(errors)):
        scores[row] = min(max(normal_score(knots, errors[row]), -top), top)
    totals, tops, counts = work[0], work[1], work[2]
    for row in range(len(scores)):
        steps = chart_steps(scores[row], 0)
        for chart in range(N_CHARTS):
            totals[chart] = total = max(totals[chart] + steps[chart], 0.0)
            tops[chart] = peak = max(tops[chart], total)
            if peak > least[chart] and (total == 0 or row == len(scores) - 1):
                peaks[chart, int(counts[chart])], tops[chart] = peak, 0.0
                counts[chart] += 1
