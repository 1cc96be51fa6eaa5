"""After an alarm: did the change last?

Until that is known, a row must surprise both the old normal and the rows since the
alarm. So one change gives one alarm, and a second one is still seen.
"""

from typing import Any

import numpy as np

from .._loop import in_place_kernel
from ._state import CONFIRMED, LASTED, LEVEL, NARROW, NARROWER, WIDE

# The rows after which a change counts as lasting: enough to rank the next among.
LASTING = 50
# Each reading of the alarm is a sequential test. One at the floor is ruled out, some
# 15 rows after a false alarm. The ceiling lets even a huge burst be ruled out soon.
_FLOOR, _CEILING = -3.5, 5.0
# The shift that is tested: less than the charts', which catch smaller ones too.
_SHIFT = 0.7
# The part of a change's transient that is left after each row.
_TRANSIENT = 0.7
# The variance is taken as larger by this many parts in the rows that it comes from.
_DOUBT = 6
# In standard deviations of the few rows since the alarm, whose tails are not known.
TRIAL_SPIKE = 6.0
# Less than this after a spike is another, and smaller, change.
_FAIR_PART = 0.05
LOG_2 = float(np.log(2.0))


def open_trial(column: Any, sign: int, chart: int, spread_too: bool) -> None:
    """Start to follow the rows after an alarm of `chart` in the direction `sign`."""
    narrow = chart == NARROWER
    followed = [not narrow, spread_too and not narrow, narrow]
    column["evidence"] = np.where(followed, 0.0, -np.inf)
    column["on_trial"], column["sign"], column["age"] = 1, sign, 0
    column["confirmed"] = 0
    column["total"], column["squares"] = column["error"], column["error"] ** 2
    column["new_spread"], column["first_error"] = 0.0, column["error"]
    column["new_level"], column["slack"] = column["error"], abs(column["error"])


@in_place_kernel
def trial_score(column: Any, error: float, score: float) -> float:
    """The row's distance from the new normal, after which the trial takes it in."""
    evidence, sign = column["evidence"], column["sign"]
    shifted = evidence[LEVEL] > _FLOOR and column["new_level"] * sign > 0
    level = column["new_level"] if shifted else 0.0
    column["assumed"] = level
    column["slack"] *= _TRANSIENT
    spread = max(column["spread"], 1e-9 * abs(level))
    if evidence[WIDE] > _FLOOR:
        spread = max(spread, column["new_spread"])
    column["age"] = age = column["age"] + 1
    distance = (error - level) / np.sqrt(
        spread**2 * (1 + _DOUBT / age) + column["slack"] ** 2
    )

    column["total"] += error
    column["squares"] += error**2
    # Renewed only as the rows double, so as not to swallow a second change.
    if age & (age - 1) == 0:
        column["new_level"] = mean = column["total"] / (age + 1)
        scatter = column["squares"] - (age + 1) * mean**2
        column["new_spread"] = np.sqrt(max(scatter, 0.0) / age)

    steps = (
        _SHIFT * (sign * score - _SHIFT / 2),
        0.375 * score**2 - LOG_2,
        LOG_2 - 1.5 * score**2,
    )
    best = -np.inf
    for reading in range(3):
        total = min(evidence[reading] + steps[reading], _CEILING)
        evidence[reading] = total if total > _FLOOR else -np.inf
        best = max(best, evidence[reading])
    lasted = age >= LASTING and best == _CEILING
    if best == _CEILING and (lasted or not column["confirmed"]):
        column["request"], column["confirmed"] = LASTED if lasted else CONFIRMED, 1
    column["on_trial"] = best > _FLOOR and not lasted
    return distance


def explains_alarm(column: Any) -> bool:
    """Whether what has lasted is a fair part of the error that raised the alarm."""
    # Of a step, the errors keep only the part that the autoregression cannot follow.
    kept = 1 - column["weights"][: column["order"]].sum()
    shift = abs(column["total"] - column["first_error"]) / column["age"]
    lasting = shift if column["evidence"][LEVEL] > 0 else column["new_spread"]
    return bool(lasting >= _FAIR_PART * abs(kept * column["first_error"]))


def verdict(column: Any) -> tuple[str, int]:
    """The kind and the direction of a change that has lasted."""
    evidence = column["evidence"]
    if evidence[LEVEL] > 0:
        return "level", int(column["sign"])
    return "spread", 1 if evidence[WIDE] > evidence[NARROW] else -1
