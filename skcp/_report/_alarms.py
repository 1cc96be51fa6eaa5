"""The story of a crossing alarm: where it stands, and how far it can be trusted."""

from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core._pipelines import Wrapped, agree, read_numbers, unwrap
from ..alarm._review import is_off
from ..alarm._stream import time_after
from ..alarm._words import (
    FEW_CROSSINGS,
    TREND_GOES_ON,
    arrival_in_words,
    chance_in_words,
    nearness_in_words,
    skill_in_words,
    threshold_in_words,
)
from ..alarm.auto._alarm import AutoCrossingAlarm
from ..io._messages import counted
from ..plot import AlarmDisplay
from ..plot._forecast import Forecast, forecast
from ._background import allowances
from ._calendar import Calendar
from ._charts import Chart, Gallery
from ._story import Story
from ._words import in_other_unit, number, numbers, sentence, subjects

# Chances are called wrong if they miss by this factor, and luck cannot explain it.
_OFF, _IMPLAUSIBLE = 1.5, 1e-3
_CROSSES = {"up": "rises above", "down": "falls below"}


def alarm_story(fitted: Any, X: Any) -> Story:
    wrapped = unwrap(fitted)
    check_is_fitted(wrapped.estimator)
    if X is None:
        return _live_story(wrapped)
    made = forecast(fitted, X, "report")
    alarm, series = made.alarm, made.series
    when = Calendar(series.index)
    lost = bool(wrapped.steps) and not _is_own(series, X)
    name = subjects([0 if series.name == "value" else series.name], lost)[0]
    display = AlarmDisplay(**made.display())
    drawn, warned, _ = display._marks()
    table = pd.DataFrame(
        {
            "position": np.arange(len(series), dtype=np.int64),
            "time": series.index.to_flat_index(),
            "value": series.to_numpy(),
            "level": made.levels,
            "chance": made.chances,
            "alarm": made.sounds > 0,
            "crossing": made.events > 0,
            "warned": warned,
        }
    )
    last, moved = table.iloc[-1].to_dict(), copy(alarm)
    moved._restart(made.X)
    told = _state(moved, name, last, made.direction, when, when.at(last["time"]))
    told += _record(made, table, name, when) + _back_test(alarm)
    told += allowances(wrapped, when)
    if lost:
        told.append(in_other_unit([type(s).__name__ for s in wrapped.steps], True))
    # A page lists the crossings, each with the chance that was given for it.
    given = pd.Series(drawn).shift(int(alarm.when == "within"))
    given = given.map(chance_in_words, "ignore")
    listed = table.assign(chance_given=given).loc[table["crossing"]]
    listed = listed[["time", "value", "level", "chance_given", "warned"]]
    latest_first = np.arange(len(listed))[::-1]
    title, method = f"Crossings of {name}", type(alarm).__name__
    return Story(title, method, told, table, display, when, latest_first, [], listed)


def _live_story(wrapped: Wrapped) -> Story:
    alarm = wrapped.estimator
    names = (None if wrapped.mixes else wrapped.names) or ()
    own = len(names) == alarm.n_features_in_
    stream = alarm._stream or {}
    level = stream.get("level", np.ravel(alarm.level_)[-1])
    direction, lost = alarm.direction, bool(wrapped.steps)
    # Two values tell whether the way back turns the series over.
    probe = np.tile([[level], [level + 1e-3 * (abs(level) or 1)]], alarm.n_features_in_)
    if lost and (back := wrapped.restore_values(probe)) is not None:
        level, higher = back[:, alarm._target]
        direction = "up" if (higher > level) == (direction == "up") else "down"
        lost = False
    name = subjects([names[alarm._target] if own else 0], lost)[0]
    time = time_after(stream["times"], 0) if stream else pd.NaT
    when = Calendar(pd.DatetimeIndex([time]).dropna(), whole=False)
    chance = alarm._latest(within=alarm.when == "within") if stream else np.nan
    row = {"time": time, "level": level, "chance": chance}
    row["alarm"] = bool(stream) and alarm.alarm_
    if stream:
        at = "at the latest row" if pd.isna(time) else when.at(time)
        told = _state(alarm, name, row, direction, when, at)
    else:
        told = [
            f"The alarm warns {counted(alarm.horizon, 'row')} before {name} "
            f"{_CROSSES[direction]} {number(level)}.",
            _threshold(alarm),
        ]
    told += _back_test(alarm) or ["Pass X to report to see how it does on a record."]
    told += allowances(wrapped, when)
    if lost:
        told.append(in_other_unit([type(s).__name__ for s in wrapped.steps], False))
    chart = Chart(
        "chance of a crossing, in %",
        Calendar(pd.Index(["latest row"])),
        lines=[
            ("grid", "", np.zeros(1)),
            ("limit", "threshold", np.array([100 * alarm.threshold_])),
        ],
        dots=[
            ("good", "usual chance", [0], np.array([100 * alarm.event_rate_])),
            ("bad", "chance", [0], np.array([100 * chance])),
        ],
    )
    table, method = pd.DataFrame([row]), type(alarm).__name__
    return Story(f"Crossings of {name}", method, told, table, Gallery([chart]), when)


def _state(
    alarm: Any, name: str, row: dict, direction: str, when: Calendar, at: str
) -> list[str]:
    """How things stand at the latest row of the alarm's stream."""
    value = row.get("value", np.nan)
    # A level that the user typed is given as it was typed.
    level, standing = f"{row['level']:,.8g}", ""
    level = (
        level if row["level"] == float(f"{row['level']:.8g}") else number(row["level"])
    )
    if np.isfinite(value):
        shown = numbers(value, row["level"])[0]
        beyond = (value - row["level"]) * (1 if direction == "up" else -1) > 0
        standing = f"{name} stands at {shown}"
        if beyond:
            side = _CROSSES[direction].split()[1]
            standing += f", already {side} the level"
            standing += ": the alarm is for new crossings" * (alarm.when == "at")
    rows = counted(alarm.horizon, "row")
    text = (
        f"the alarm is {'ON' if row['alarm'] else 'off'} {at}: the chance that {name} "
        f"{_CROSSES[direction]} {level} "
    )
    within = chance_in_words(alarm.chance_within_)
    if alarm.horizon == 1:
        text += f"in the next row is {within}"
    elif alarm.when == "within":
        text += f"within {rows} is {within}"
    else:
        chance = chance_in_words(alarm.chance_)
        text += f"exactly {rows} later is {chance}, and within {rows} {within}"
    told = nearness_in_words(alarm.chance_within_, alarm.horizon, row["alarm"])
    told += [sentence(text), *[sentence(standing)] * bool(standing)]
    if isinstance(alarm, AutoCrossingAlarm):
        arrival = alarm.time_to_level()
        if arrival["rows"] or not standing:
            told.append(arrival_in_words(arrival, when.label))
    return [*told, _threshold(alarm)]


def _threshold(alarm: Any) -> str:
    within = alarm.when == "within"
    return (
        f"The alarm {threshold_in_words(alarm.threshold_, alarm.event_rate_, within)}"
    )


def _record(
    made: Forecast, table: pd.DataFrame, name: str, when: Calendar
) -> list[str]:
    """How the alarm did on the rows given."""
    alarm = made.alarm
    known, event = alarm._read_track(made.X).outcomes()
    count, share = int(event.sum()), chance_in_words(float(made.sounds.mean()))
    scope = counted(len(table), "row")
    scope += "" if when.counts_rows else f" ({when.extent()})"
    if not count:
        return [f"In {scope} no crossing came, and it sounded on {share} of the rows."]
    within = alarm.when == "within"
    chances = alarm.predict_proba(made.X)[:, 1] if within else made.chances
    warned, expected = table["warned"][alarm.horizon :].sum(), chances[known].sum()
    told = [
        f"In {scope} {name} crossed {counted(count, 'time')}; the alarm warned of "
        f"{warned:,} ({warned / count:.0%}), and sounded on {share} of the rows.",
        f"Those rows show {skill_in_words(alarm.score(made.X), count)}.",
    ]
    if (
        is_off(count, expected, _OFF, _IMPLAUSIBLE)
        and max(count, expected) >= FEW_CROSSINGS
    ):
        checks = isinstance(alarm, AutoCrossingAlarm)
        remedy = "" if checks else " AutoCrossingAlarm checks its own."
        told.append(
            f"Take care: its chances are too {'low' if count > expected else 'high'}. "
            f"They add up to {number(round(expected, 1))} crossings, and {count:,} "
            f"came.{remedy}"
        )
    return told


def _back_test(alarm: Any) -> list[str]:
    if not isinstance(alarm, AutoCrossingAlarm):
        return []
    test = alarm.backtest_
    if alarm.has_trend_ and test["crossings"] < FEW_CROSSINGS:
        return [TREND_GOES_ON]
    if not test["rows"]:
        return ["The training series was too short, or too flat, to try the alarm on."]
    skill = skill_in_words(alarm.skill_, test["crossings"], alarm.has_skill_)
    told = (
        f"A trial on the last {counted(test['rows'], 'training row')} showed {skill}."
    )
    if test["crossings"] >= FEW_CROSSINGS:
        told += (
            f" It warned of {test['detection']:.0%} of {test['crossings']:,} "
            f"crossings, and sounded on {chance_in_words(test['size'])} of the rows."
        )
    return [told if alarm.has_skill_ else f"{told} Do not rely on it."]


def _is_own(series: pd.Series, X: Any) -> bool:
    given, values = read_numbers(X), series.to_numpy()[:, None]
    return given is not None and any(agree(x[:, None], values) for x in given.table.T)
