"""An alarm's chances and skill, for people."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from ..io._messages import counted

#: With fewer crossings than this, a series says next to nothing about its level.
FEW_CROSSINGS = 5
#: A Brier skill below this is within the luck of a back-test, and of no use if real.
LEAST_SKILL = 0.02
# The very row of a crossing is hard to name: the true model of Svensson and Holst's
# process has a skill of about 0.1 two rows ahead.
_CLEAR_SKILL = 0.05
TREND_GOES_ON = (
    "The chances assume that the trend goes on; there were too few crossings to test "
    "them."
)


def chance_in_words(chance: float) -> str:
    """A chance to two digits, however small."""
    if 0 < chance < 1e-6:
        return "under 1 in a million"
    if 0 < chance < 1e-3:
        return f"1 in {float(f'{1 / chance:.2g}'):,.0f}"
    if 0.995 <= chance < 1:
        return "over 99%"
    return f"{float(f'{100 * chance:.2g}'):g}%"


def skill_in_words(skill: float, crossings: int, ranks_well: bool = False) -> str:
    """What a back-test's Brier skill means, given the crossings that it rests on.

    `ranks_well` says that the log score shows a skill which the Brier score may hide.
    """
    if crossings < FEW_CROSSINGS or math.isnan(skill):
        return "too few crossings to judge its skill"
    if skill < LEAST_SKILL and ranks_well:
        return "slight skill: it picks out the likelier rows, but its chances were off"
    if skill < LEAST_SKILL:
        return "no skill: its chances are no better than the usual rate of crossings"
    if skill < _CLEAR_SKILL:
        return "slight skill: its chances are somewhat better than the usual rate"
    return "clear skill: its chances are better than the usual rate of crossings"


def threshold_in_words(threshold: float, usual: float, within: bool) -> str:
    """When the alarm sounds, after its subject; `usual` is the rate of crossings."""
    sounds = f"sounds at a chance above {chance_in_words(threshold)}"
    if within:
        sounds += (
            " within the horizon, and stays on until the series is short of the level "
            "and the chance is well below that"
        )
    return f"{sounds}; the usual chance in a row is {chance_in_words(usual)}."


def arrival_in_words(arrival: pd.Series, label: Callable[[Any], str]) -> str:
    """A `time_to_level` of 90% coverage; `label` writes a time."""

    def ahead(rows: str, time: str) -> str:
        dated = "" if pd.isna(arrival.get(time)) else f" ({label(arrival[time])})"
        return counted(int(arrival[rows]), "row") + dated

    if arrival["rows"] == 0:
        return "The series is beyond the level."
    if math.isinf(arrival["earliest"]):
        return "No crossing is in sight."
    earliest = ahead("earliest", "earliest_time")
    if math.isinf(arrival["rows"]):
        return f"No crossing is expected; the chance of one is 5% by {earliest}."
    span = f"with a chance of 95% not before {earliest}"
    if math.isfinite(arrival["latest"]):
        span = f"with a chance of 90% in {earliest} to {ahead('latest', 'latest_time')}"
    return f"The level should be reached in about {ahead('rows', 'time')}; {span}."


def nearness_in_words(within: float, horizon: int, sounds: bool) -> list[str]:
    """What to say first, if a crossing is likely and the alarm is silent on it."""
    if sounds or not within >= 0.5:
        return []
    return [
        f"A crossing is near: the chance within {counted(horizon, 'row')} is "
        f"{chance_in_words(within)}, though the alarm is only for the last of them."
    ]
