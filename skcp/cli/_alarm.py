"""`skcp alarm`."""

import math
import warnings
from argparse import Namespace
from typing import Any

import pandas as pd
from sklearn.base import clone

from .. import report
from ..alarm._words import (
    arrival_in_words,
    chance_in_words,
    nearness_in_words,
    skill_in_words,
)
from ..alarm.auto._alarm import AutoCrossingAlarm
from ..io._messages import Mistake, counted, listed, quoted
from ..metrics import operating_characteristics
from ..preprocessing._counter_rate import CounterRate
from ._inputs import build_estimator, load_series
from ._messages import note
from ._options import ALARMS
from ._output import Record, print_record, show, spell_times
from ._saving import check_targets, save_report

_FEW_CROSSINGS = 10
_SIDES = {"up": (1, "above", "fall"), "down": (-1, "below", "rise")}
_MEASURES = ("crossings", "detection", "size", "correct", "brier_skill")
_ARRIVAL = ("rows", "earliest", "latest", "time", "earliest_time", "latest_time")


def run(arguments: Namespace) -> int:
    options = ("level", "horizon", "direction", "when", "holidays")
    alarm = build_estimator(ALARMS, arguments, *options, horizon=1)
    if alarm.target != 0:
        raise Mistake("Name the series as the first --column, not with --set target.")
    check_targets(arguments)
    recording = load_series(arguments)
    X = recording.values
    if X.shape[1] > 1 and not arguments.column:
        raise Mistake(
            f"--level could belong to any of {listed(map(quoted, X))}. Name the series "
            "with --column, and then any inputs that drive it."
        )
    if arguments.counter:
        X = X.copy()
        X.isetitem(0, CounterRate().fit_transform(X.iloc[:, 0]).iloc[:, 0].to_numpy())
        note("The series is taken as a running total, and --level is for its rate.")
    if alarm.horizon >= len(X):
        raise Mistake(
            f"--horizon {alarm.horizon} is beyond the {len(X):,} rows at hand."
        )

    alarm.fit(X)
    arrival = pd.Series(dtype=object)
    if isinstance(alarm, AutoCrossingAlarm):
        note(alarm.summary().splitlines()[0])
        arrival = alarm.time_to_level()
    result = {
        "position": len(X) - 1,
        "time": spell_times(X.index, [-1])[0] if recording.timed else len(X) - 1,
        "value": float(X.iloc[-1, 0]),
        "level": alarm.level_,
        "horizon": alarm.horizon,
        "chance": alarm.chance_,
        "chance_within": alarm.chance_within_,
        "threshold": alarm.threshold_,
        "alarm": alarm.alarm_,
    }
    test = _back_test(clone(alarm), X, arguments.holdout)
    result |= {f"backtest_{name}": value for name, value in test.items()}
    skill = math.nan if test["brier_skill"] is None else test["brier_skill"]
    details = {
        "direction": alarm.direction,
        "usual_chance": alarm.event_rate_,
        "skill": skill_in_words(skill, test["crossings"] or 0),
        "when": alarm.when,
    }
    for name in _ARRIVAL:
        ahead = arrival.get(name)
        if isinstance(ahead, pd.Timestamp):
            ahead = _spell(ahead, X.index)
        details[f"crossing_{name}"] = None if ahead is pd.NaT else ahead
    sign, side, back = _SIDES[alarm.direction]
    if sign * (result["value"] - alarm.level_) > 0:
        note(f"The series is {side} the level already, and must {back} to cross it.")
    near = nearness_in_words(alarm.chance_within_, alarm.horizon, alarm.alarm_)
    if arguments.report is not None:
        save_report(report(alarm, X), arguments.report)
    if arguments.format == "table":
        for line in near:
            print(line)
        _print_chances(result | details, X.columns[0], recording.timed)
        if len(arrival):
            print(arrival_in_words(arrival, lambda time: _spell(time, X.index)))
        _print_back_test(result | details, test)
        return 0
    for line in near:
        note(line)
    print_record(result, details, arguments)
    return 0


def _spell(time: pd.Timestamp, times: pd.Index) -> str:
    return str(spell_times(times.insert(0, time), [0])[0])


def _back_test(alarm: Any, X: pd.DataFrame, holdout: float) -> Record:
    """Fit on the early rows alone, and measure on the rest."""
    start = len(X) - math.ceil(holdout * len(X))
    late, horizon = X.iloc[start:], alarm.horizon
    try:
        if len(late) <= horizon:
            raise ValueError("--holdout leaves no more rows than --horizon.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the fit on all rows has said as much
            alarm.fit(X.iloc[:start])
            sounded = alarm.predict(X)[start:]
        measures = operating_characteristics(
            late.iloc[:, 0],
            sounded,
            level=alarm.level_,
            horizon=horizon,
            direction=alarm.direction,
            counting="within" if alarm.when == "within" else "strict",
        )
    except ValueError as error:
        note(f"There is no back-test: {error}")
        return {"rows": 0, **dict.fromkeys(_MEASURES)}
    # A crossing in the first rows is one that no alarm of this period is aimed at.
    measures["crossings"] = int(alarm.events(late)[horizon:].sum())
    measures["brier_skill"] = alarm.score(late)
    if measures["crossings"] < _FEW_CROSSINGS:
        note(
            f"The back-test has {counted(int(measures['crossings']), 'crossing')}, too "
            "few to judge the alarm by."
        )
    return {"rows": len(late), **{name: measures[name] for name in _MEASURES}}


def _print_chances(result: Record, name: str, timed: bool) -> None:
    steps = counted(result["horizon"], "row")
    when = show(result["time"], 15) if timed else f"position {result['position']}"
    crosses = "rises above" if result["direction"] == "up" else "falls below"
    print(
        f"The chance that {show(name)} {crosses} {show(result['level'], 15)}, from "
        f"{show(result['value'], 8)} at {when}:"
    )
    _line(f"within {steps}", _share(result["chance_within"]))
    if result["horizon"] > 1:
        _line(f"in exactly {steps}", _share(result["chance"]))
    _line(
        "alarm",
        "ON" if result["alarm"] else "off",
        f"  (its threshold is {_share(result['threshold'])}, and the usual chance "
        f"{'in a row ' * (result['when'] == 'within')}"
        f"{_share(result['usual_chance'])})",
    )


def _print_back_test(result: Record, test: Record) -> None:
    ahead = f" {counted(result['horizon'], 'row')} ahead" * (result["when"] == "at")
    if not test["rows"]:
        print("There is no back-test, so its skill is unknown.")
        return
    print(
        f"Back-test on the last {counted(test['rows'], 'row')}, fitted on the "
        f"{result['position'] + 1 - test['rows']:,} before:"
    )
    _line("crossings", f"{test['crossings']:,}")
    _line(f"warned of{ahead}", _share(test["detection"]))
    _line("rows with an alarm", _share(test["size"]))
    _line("alarms that came true", _share(test["correct"]))
    _line("Brier skill", f"{test['brier_skill']:z.2f}")
    print(f"The back-test shows {result['skill']}.")


def _line(label: str, value: str, remark: str = "") -> None:
    print(f"  {label:<23}{value:>10}{remark}")


def _share(share: float) -> str:
    if math.isnan(share):
        return "-"
    return chance_in_words(share) if 0 < share < 0.001 else f"{share:.1%}"
