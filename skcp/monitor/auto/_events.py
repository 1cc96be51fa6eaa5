"""What `AutoMonitor` does between rows: alarms, verdicts on them, and refits."""

from typing import Any

import numpy as np
import pandas as pd

from ..._core._common import Floats
from ..._core._scale import from_scale
from .._log import COLUMN, KIND, KINDS, log_alarms
from .._stream import Stream
from ._columns import share_alarms
from ._learning import attributes, refit, resume
from ._loop import advance, chart_steps
from ._regression import effects
from ._state import (
    ALARM,
    CONFIRMED,
    DOWN,
    FAR_DOWN,
    FAR_UP,
    LASTED,
    LEVEL,
    MEMORY,
    NARROWER,
    REFIT,
    RESUMED,
    SPIKE,
    UP,
    VALUES,
    WIDER,
    State,
    has_regressors,
    past,
)
from ._trial import explains_alarm, open_trial, verdict

# An alarm that owes this share of its evidence to one row, whose score is beyond
# this, is called a spike.
_ONE_ROW, _EXTREME = 0.6, 3.5
# A change that stood for so many rows before the next one came was a level.
_NO_SPIKE = 15


def take_rows(
    stream: Stream,
    jitter: Floats,
    rows: Floats,
    index: pd.Index | None,
    start: int,
    unscale: bool,
) -> None:
    """Run `advance` over `rows`, which begin at `start` in the call, and heed it."""
    state, n = stream["state"], len(stream["names"])
    applied: list[Any] = [False] * n
    while len(rows):
        position = stream["seen"] + start
        for j in range(n if has_regressors(state) else 0):
            regression = state["baselines"][j]["regression"]
            if regression is not applied[j]:
                times = rows[:, n] + np.arange(position, position + len(rows))
                effect, width = effects(state, regression, times, rows[:, 3 * n + 2 :])
                rows[:, n + 2 + j], rows[:, 2 * n + 2 + j] = effect, width
                applied[j] = regression
        taken = advance(*kernel_arrays(state, jitter), rows, position)
        done, rows = (rows[:taken], rows[taken:]) if taken else (rows, rows[:0])
        start, position = start + len(done), position + len(done) - 1
        # Before a refit changes the scale.
        for j in range(n if unscale else 0):
            done[:, j] = in_own_unit(state, j, done[:, j])
        if taken:
            label = position if index is None else index[start - 1 : start].item()
            respond(stream, jitter, position, label)


def kernel_arrays(state: State, jitter: Floats) -> tuple[Any, Floats, Floats, Floats]:
    return state["columns"], state["history"], state["profiles"], jitter


def respond(stream: Stream, jitter: Floats, position: int, label: Any) -> bool:
    """Meet the columns' requests after the row at `position`; whether it alarms."""
    state: State = stream["state"]
    requests = state["columns"]["request"].tolist()
    due = [j for j, request in enumerate(requests) if request in (REFIT, LASTED)]
    for j in due:
        if requests[j] == LASTED:
            _accept(stream, j)
        refit(state, jitter, j)
    passed = [j for j, request in enumerate(requests) if request in (ALARM, RESUMED)]
    if ALARM in requests or CONFIRMED in requests:
        _count_alarm(state, ALARM in requests, requests.count(CONFIRMED))
    sounds = bool(passed) and _alarm(stream, passed, position, label)
    if RESUMED in requests:
        # The outage's alarm, and its confirmation, were no fault of the model.
        recent = state["columns"]["recent_alarms"]
        recent -= np.clip(recent - MEMORY, 0, 2)
    for j in passed:
        if requests[j] == RESUMED:
            resume(state, jitter, j)
    if due or RESUMED in requests:
        share_alarms(state, jitter)
        stream["attributes"] = attributes(state)
    return sounds


def in_own_unit(state: State, j: int, predicted: Any) -> Any:
    """Predictions for column `j`, off its scale and less the jitter's mean."""
    scale = state["baselines"][j]["scale"]
    return from_scale(scale, predicted) - state["columns"]["resolution"][j] / 2


def _count_alarm(state: State, alarmed: bool, n_confirmed: int) -> None:
    """Count an alarm, and count it again once a trial shows that it was no chance.

    Further columns that confirm it count less and less, since they share one change.
    """
    earlier = 0 if alarmed else state["n_confirmed"]
    state["n_confirmed"] = total = earlier + n_confirmed
    state["columns"]["recent_alarms"] += alarmed + total**0.5 - earlier**0.5


def _alarm(stream: Stream, passed: list[int], position: int, label: Any) -> bool:
    state: State = stream["state"]
    columns, side = state["columns"], state["side"]
    heard = [j for j in passed if columns[j]["margin"] >= 0]
    number = stream["n_alarms"] if heard else -1
    if heard:
        _write(stream, heard, position, label)
    # A change may show in any column, and shall not alarm again for each.
    for j in range(len(columns)) if heard else passed:
        column = columns[j]
        sums, chart = column["sums"], -1
        rises = sums[UP] + sums[FAR_UP] > sums[DOWN] + sums[FAR_DOWN]
        if j in passed:
            chart, rises = int(column["chart"]), column["error"] > 0
            if (
                column["on_trial"]
                and column["age"] > _NO_SPIKE
                and column["evidence"][LEVEL] > 0
            ):
                _correct(stream, j)
            column["held"] = state["history"][j, VALUES, column["slot"] - 1]
        if j in passed or (column["fitted"] and not column["on_trial"]):
            open_trial(column, 1 if rises else -1, chart, bool(heard) or not side)
            column["alarm"], column["opened"] = number, column["count"] - 1
        # A silent alarm leaves the evidence for a wider spread standing.
        sums[np.arange(len(sums)) != (-1 if heard else WIDER)] = 0.0
    return bool(heard)


def _write(stream: Stream, heard: list[int], position: int, label: Any) -> None:
    state: State = stream["state"]
    columns = state["columns"]
    entry = np.zeros((1, 2 + len(columns)), dtype=np.int64)
    for j in heard:
        chart, rises = columns[j]["chart"], columns[j]["score"] > 0
        entry[0, 2 + j] = 1 if chart == WIDER or (rises and chart != NARROWER) else -1
    lead = max(heard, key=lambda j: columns[j]["margin"])
    column = columns[lead]
    chart = int(column["chart"])
    if chart != SPIKE and abs(column["score"]) > _EXTREME:
        # The charts for small shifts gather chance evidence for long, and say little.
        quick = WIDER if chart == WIDER else FAR_UP if column["score"] > 0 else FAR_DOWN
        step = chart_steps(column["score"], state["side"])[quick]
        chart = SPIKE if step > _ONE_ROW * column["sums"][quick] else chart
    entry[0, :2] = position, position if chart == SPIKE else column["began"][chart]
    kind = "spike" if chart == SPIKE else "spread" if chart >= WIDER else "level"
    size = (column["error"] - column["assumed"]) / column["spread"]
    if (
        not np.isnan(column["usual"])
        and (past(state, lead)[0][VALUES, :-1] == column["usual"]).all()
    ):
        size *= np.inf  # its spread is only that of the jitter
    details = [
        lead,
        KINDS.index(kind),
        state["history"][lead, VALUES, column["slot"] - 1],
        in_own_unit(state, lead, column["predicted"]),
        size,
    ]
    log_alarms(stream, entry, np.array([details]), [label])


def _accept(stream: Stream, j: int) -> None:
    """Make the change that column `j` has been trying the new normal."""
    state: State = stream["state"]
    column, baseline = state["columns"][j], state["baselines"][j]
    starts = [*baseline["starts"], int(column["opened"])]
    # A season that has slipped looks like a change.
    search_at = 0 if baseline["season"] else baseline["search_at"]
    state["baselines"][j] = {**baseline, "starts": starts, "search_at": search_at}
    column["sums"] = 0.0
    _correct(stream, j)


def _correct(stream: Stream, j: int) -> None:
    """Write what the trial of column `j` has shown into the entry of its alarm."""
    column = stream["state"]["columns"][j]
    number, (kind, sign) = int(column["alarm"]), verdict(column)
    chart = ((DOWN, UP) if kind == "level" else (NARROWER, WIDER))[sign > 0]
    if number >= 0 and not column["muted"][chart]:
        # Copies of the stream share the log, and must keep what they know.
        log, details = stream["log"].copy(), stream["details"].copy()
        log[number, 2 + j] = sign
        if details[number, COLUMN] == j and explains_alarm(column):
            details[number, KIND] = KINDS.index(kind)
        stream["log"], stream["details"] = log, details
