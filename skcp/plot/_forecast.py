"""What the displays of a crossing alarm read from it."""

from typing import Any, NamedTuple

import pandas as pd

from .._core._common import Floats
from .._core._input import read_input
from .._core._pipelines import final_input, require_kind
from ..alarm._base import BaseAlarm
from ._columns import as_frame


class Forecast(NamedTuple):
    alarm: BaseAlarm
    X: Any
    series: pd.Series
    levels: Floats
    chances: Floats

    def measure(self, metric: Any, **options: Any) -> pd.DataFrame:
        """Apply one of the alarm metrics that take chances."""
        aim = {"level": self.levels, "horizon": self.alarm.horizon}
        return metric(self.series, self.chances, **aim, **options)


def forecast(estimator: Any, X: Any, user: str) -> Forecast:
    alarm = require_kind(estimator, BaseAlarm, user)
    X = final_input(estimator, X)
    chances = alarm.predict_proba(X)[:, 1]
    series = as_frame(read_input(X), [alarm._target]).iloc[:, 0]
    return Forecast(alarm, X, series, alarm.levels(X), chances)
