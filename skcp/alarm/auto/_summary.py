"""What the automatic alarm chose, and how well it did, in sentences."""

from itertools import groupby

from ..._core._common import Floats
from .._review import is_off
from .._words import FEW_CROSSINGS, chance_in_words, skill_in_words
from ._backtest import Verdict
from ._rule import LEAST_THRESHOLD
from ._spec import Specification

_SCALES = {
    "values": "the values",
    "root": "the square root of the values",
    "log": "the logarithm of the values",
}
_NOISES = {
    "normal": "normal noise",
    "empirical": "noise like its training errors",
    "adaptive": "noise like its training errors, whose spread follows the recent ones",
}
_DRIFT = 2.0  # a factor on the crossings, beyond what a calm or a wild year explains
_SHORTFALL = 0.1  # of the detection; less is within the luck of a few dozen crossings


def describe_model(spec: Specification, holidays: bool) -> str:
    scale = _SCALES[spec.scale["name"]]
    trend = "a trend and " * spec.trend
    parts = [f"The alarm forecasts {scale} from {trend}{_lags(spec.lags)}"]
    if spec.periods:
        periods = " and ".join(f"{round(period, 1):g}" for period in spec.periods)
        seasons = "seasons" if len(spec.periods) > 1 else "a season"
        parts.append(f"which follow {seasons} of {periods} rows")
    if spec.input_lags:
        parts.append(f"and from the inputs at {_lags(spec.input_lags)}")
    parts += ["allowing for holidays"] * holidays
    regimes = "one regime" if spec.n_regimes == 1 else "two regimes"
    return ", ".join([*parts, f"with {regimes} and {_NOISES[spec.noise]}."])


def describe_verdict(verdict: Verdict, horizon: int, within: bool) -> str:
    if not verdict["rows"]:
        return "The training series is too short, or too flat, for a back-test."
    words = skill_in_words(verdict["skill"], verdict["crossings"], verdict["has_skill"])
    start = (
        f"A back-test on the last {verdict['rows']:,} training rows, "
        f"{'up to ' * within}{horizon} ahead, shows {words}."
    )
    if verdict["crossings"] < FEW_CROSSINGS:
        return start
    return (
        f"{start} The Brier skill was {verdict['skill']:z.2f}. It expected "
        f"{verdict['expected']:,.0f} crossings and {verdict['crossings']:,} came; it "
        f"warned of {verdict['detection']:.0%} of them, and sounded on "
        f"{chance_in_words(verdict['size'])} of the rows."
    )


def skill_warnings(verdict: Verdict, told: str, horizon: int) -> list[str]:
    """A warning unless the back-test shows skill, and about the right crossings."""
    if verdict["has_skill"]:
        if not is_off(verdict["crossings"], verdict["expected"], _DRIFT):
            return []
        return [
            f"{told} So the series changes its ways, and "
            "later chances may be as far off. Fit the alarm again from time to time."
        ]
    if verdict["crossings"] < FEW_CROSSINGS:
        remedy = (
            "Train on a longer series, or choose a level that is crossed more often."
        )
        return [f"{told} {remedy}"]
    shorter = "a shorter horizon, or " if horizon > 1 else ""
    return [
        f"{told} Do not rely on this alarm. Try {shorter}"
        "inputs that move before the series does."
    ]


def shortfall(threshold: float, at_events: Floats, wanted: float) -> list[str]:
    """A warning if the least threshold costs much of the detection."""
    reached = (at_events > threshold).sum() / max(len(at_events), 1)
    if threshold > LEAST_THRESHOLD or reached >= wanted - _SHORTFALL:
        return []
    return [
        f"The alarm warns of only {reached:.0%} of the training crossings, not of "
        f"{wanted:.0%}: the others came at chances under "
        f"{chance_in_words(LEAST_THRESHOLD)}, at which it never sounds."
    ]


def _lags(lags: list[int]) -> str:
    """Such as "lags 1-3, 23-26"."""
    groups = groupby(enumerate(lags), lambda pair: pair[1] - pair[0])
    runs = [[lag for _, lag in group] for _, group in groups]
    spans = [f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
    return f"{'lags' if len(lags) > 1 else 'lag'} {', '.join(spans)}"
