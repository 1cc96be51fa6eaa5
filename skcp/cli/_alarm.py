"""`skcp alarm`."""

import math
import warnings
from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..io._messages import Mistake, counted, listed, quoted
from ..metrics import operating_characteristics
from ._inputs import build_estimator, load_series
from ._messages import note
from ._output import Record, print_csv, print_json, show, spell_times
from ._parser import ALARMS

# Paths are simulated from every row, and only the last is wanted. A model has long
# forgotten what lies further back than this.
_RECENT_ROWS = 20_000
_FEW_CROSSINGS = 10
_MEASURES = ("crossings", "detection", "size", "correct", "brier_skill")


def run(arguments: Namespace) -> int:
    alarm = build_estimator(ALARMS, arguments, "level", "horizon", horizon=1)
    if alarm.target != 0:
        raise Mistake("Name the series as the first --column, not with --set target.")
    recording = load_series(arguments)
    X = recording.values
    if X.shape[1] > 1 and not arguments.column:
        raise Mistake(
            f"--level could belong to any of {listed(map(quoted, X))}. Name the series "
            "with --column, and then any inputs that drive it."
        )
    if alarm.horizon >= len(X):
        raise Mistake(
            f"--horizon {alarm.horizon} is beyond the {len(X):,} rows at hand."
        )

    alarm.fit(X)
    result = {
        "position": len(X) - 1,
        "time": spell_times(X.index, [-1])[0] if recording.timed else len(X) - 1,
        "value": float(X.iloc[-1, 0]),
        "level": alarm.level_,
        "horizon": alarm.horizon,
        **_outlook(alarm, X),
    }
    test = _back_test(clone(alarm), X, arguments.holdout)
    if result["value"] > alarm.level_:
        note("The series is above the level already, and must fall to cross it again.")
    if arguments.format == "table":
        _print_report(result, test, X.columns[0], recording.timed)
        return 0
    result |= {f"backtest_{name}": value for name, value in test.items()}
    if arguments.format == "json":
        print_json(result)
    else:
        print_csv([result.keys(), result.values()])
    return 0


def _outlook(alarm: Any, X: pd.DataFrame) -> Record:
    observed = np.flatnonzero(X.notna().all(axis=1))
    recent = X.iloc[observed[-_RECENT_ROWS] :] if len(observed) > _RECENT_ROWS else X
    chance = float(alarm.predict_proba(recent)[-1, 1])
    return {
        "chance": chance,
        "chance_within": float(alarm.predict_proba_within(recent)[-1, 1]),
        "threshold": alarm.threshold_,
        "alarm": bool(chance > alarm.threshold_),
    }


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
            late.iloc[:, 0], sounded, level=alarm.level_, horizon=horizon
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


def _print_report(result: Record, test: Record, name: str, timed: bool) -> None:
    steps = counted(result["horizon"], "row")
    when = show(result["time"], 15) if timed else f"position {result['position']}"
    print(
        f"The chance that {show(name)} rises above {show(result['level'], 15)}, from "
        f"{show(result['value'], 8)} at {when}:"
    )
    _line(f"within {steps}", _share(result["chance_within"]))
    if result["horizon"] > 1:
        _line(f"in exactly {steps}", _share(result["chance"]))
    _line("alarm", "ON" if result["alarm"] else "off")
    if not test["rows"]:
        return
    print(
        f"Back-test on the last {counted(test['rows'], 'row')}, fitted on the "
        f"{result['position'] + 1 - test['rows']:,} before:"
    )
    _line("crossings", f"{test['crossings']:,}")
    _line(f"warned of {steps} ahead", _share(test["detection"]))
    _line("rows with an alarm", _share(test["size"]))
    _line("alarms that came true", _share(test["correct"]))
    _line("Brier skill", f"{test['brier_skill']:.2f}")


def _line(label: str, value: str) -> None:
    print(f"  {label:<26}{value:>7}")


def _share(share: float) -> str:
    if math.isnan(share):
        return "-"
    return "<0.1%" if 0 < share < 0.001 else f"{share:.1%}"
