"""What the displays of a crossing alarm read from it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core._common import Floats, Ints
from .._core._input import read_input
from .._core._pipelines import unwrap
from ..alarm._base import BaseAlarm
from ._columns import as_frame
from ._terms import Terms, own_terms

_OPPOSITE = {"up": "down", "down": "up"}


class Forecast(NamedTuple):
    """An alarm's chances on `X`, which is as the alarm itself receives it.

    `series`, `levels` and `direction` are in the user's terms, unless the steps before
    the alarm cannot be undone. `chances` are those that the alarm sounds on.
    """

    alarm: BaseAlarm
    X: Any
    series: pd.Series
    levels: Floats
    direction: str
    chances: Floats
    events: Ints
    sounds: Ints

    def measure(self, metric: Any, scores: Any, **options: Any) -> Any:
        """Apply one of the alarm metrics to these chances or alarms."""
        # On the alarm's own scale, where no rounding moves a value across the level.
        alarm, track = self.alarm, self.alarm._read_track(self.X)
        aim = {"horizon": alarm.horizon, "direction": alarm.direction}
        return metric(track.values, scores, level=track.row_levels, **aim, **options)

    def display(self) -> dict[str, Any]:
        """The arguments of `AlarmDisplay`."""
        names = ("series", "levels", "chances", "events", "direction")
        return {name: getattr(self, name) for name in names} | {
            "horizon": self.alarm.horizon,
            "threshold": self.alarm.threshold_,
            "sounds": self.sounds if self.alarm.when == "within" else None,
        }


def forecast(estimator: Any, X: Any, user: str) -> Forecast:
    wrapped = unwrap(estimator, BaseAlarm, user)
    alarm, received = wrapped.estimator, wrapped.transform(X)
    track, within = alarm._on_scale(alarm._read_track(received)), alarm.when == "within"
    chances = alarm._chances(track, within=within)
    sounds = alarm._sounds(chances, track).astype(np.int64)
    shown, levels = read_input(received), alarm.levels(received)
    direction = alarm.direction
    if wrapped.steps:
        terms = own_terms(wrapped, shown, X, mixing=False)
        restored, turn = _restore(terms, alarm._target, levels)
        shown = terms.series if turn else replace(shown, index=terms.series.index)
        if turn:
            levels = restored
            direction = direction if turn > 0 else _OPPOSITE[direction]
    series = as_frame(shown, [alarm._target]).iloc[:, 0]
    events = alarm.events(received)
    return Forecast(alarm, received, series, levels, direction, chances, events, sounds)


def _restore(terms: Terms, target: int, levels: Floats) -> tuple[Floats, int]:
    """The levels in the user's unit, and 1, or -1 if the steps turn the series over.

    It is 0 if there are no such levels, with each row on its right side of them.
    """
    seen, given, table = terms.seen, terms.series, terms.seen.table.copy()
    table[:, target] = levels
    back = terms.restore(table)
    if not back.shape == table.shape == given.table.shape:
        return levels, 0
    restored, room = back[:, target], levels - seen.table[:, target]
    sides = np.sign(room) * np.sign(restored - given.table[:, target])
    sides = sides[(np.abs(room) > 1e-6 * np.nanmax(np.abs(room))) & ~np.isnan(sides)]
    if not sides.size or np.ptp(sides) or not np.isfinite(restored).all():
        return levels, 0
    return restored, int(sides[0])
