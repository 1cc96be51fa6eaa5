"""Crossings, and the skill of their forecasts."""

import numpy as np

from .._core._common import Bools, Floats
from .._core._sklearn import StrOptions

#: A fall through a level is a rise of the negated series through the negated level.
SIGNS = {"up": 1.0, "down": -1.0}
DIRECTION = [StrOptions(set(SIGNS))]


def find_upcrossings(values: Floats, levels: Floats) -> Bools:
    """Which rows lie above their level after a row at or below its own."""
    events = np.zeros(len(values), dtype=bool)
    events[1:] = (values[:-1] <= levels[:-1]) & (values[1:] > levels[1:])
    return events


def outcomes(values: Floats, levels: Floats, horizon: int) -> tuple[Bools, Bools]:
    """For each row, whether its outcome is known, and whether it is an event.

    The outcome of row t is known if rows t + `horizon` - 1 and t + `horizon` are.
    """
    seen = ~np.isnan(values)
    known, event = np.zeros((2, len(values)), dtype=bool)
    known[:-horizon] = seen[horizon:] & seen[horizon - 1 : -1]
    event[:-horizon] = find_upcrossings(values, levels)[horizon:]
    return known, event


def brier_skill(chances: Floats, events: Bools, usual_rate: float) -> float:
    """One less the Brier score over that of always forecasting the events' rate.

    Without an event that score is 0, and `usual_rate` sets the scale instead.
    """
    rate = events.mean()
    scale = rate if 0 < rate < 1 else usual_rate
    gain = rate * (1 - rate) - np.mean((chances - events) ** 2)
    return float(gain / (scale * (1 - scale)))
