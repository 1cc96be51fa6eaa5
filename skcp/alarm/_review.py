"""The warnings that the training series gives cause for."""

import numpy as np
from scipy.stats import poisson

from .._core._common import Floats
from ._level import RIGHT_WAY
from ._track import Track
from ._words import FEW_CROSSINGS, chance_in_words

_DISTANT = 2.0  # standard deviations of the series
# A count contradicts the chances if luck all but cannot explain it, and if it is off
# by enough to matter: a long series shows up the slightest fault of any model.
_UNLIKELY = 1e-4
_OFF_IN_ALL, _OFF_IN_PART = 4 / 3, 2.0
_PART = 0.25  # of the expected crossings, in the rows with the least or most chance


def scarce_crossings(track: Track, remedy: str) -> list[str]:
    """A warning if the training series says little about crossings of the level."""
    count = int(track.events.sum())
    if count >= FEW_CROSSINGS:
        return []
    found, hint = f"crosses the level only {count} time(s)", ""
    if count == 0:
        low, high = track.row_levels.min(), track.row_levels.max()
        level = f"{low:g}" if low == high else f"{low:g} to {high:g}"
        found = (
            f"never crosses the level ({level}) from "
            f"{'below' if track.sign > 0 else 'above'}: it lies between "
            f"{np.nanmin(track.values):g} and {np.nanmax(track.values):g}"
        )
        if (track.values == track.row_levels).any():
            hint = " Touching the level is no crossing, so set it a little short."
        elif _is_distant(track):
            hint = (
                f" If X has been through a transformer, the level has not. {RIGHT_WAY}"
            )
    return [
        f"The training series {found}. So the alarm's detection cannot be "
        f"relied on. Check the level, train on a longer series, or {remedy}.{hint}"
    ]


def distant_level(track: Track) -> list[str]:
    if track.events.any() or not _is_distant(track):
        return []
    return [
        f"The training series never nears the level: it stays {_nearest(track):g} or "
        "more away, so the chances rest on the model's far tails. Check the level's "
        f"unit. {RIGHT_WAY}"
    ]


def contradicted_chances(track: Track, chances: Floats, threshold: float) -> list[str]:
    """A warning if crossings came far more or less often than the chances said.

    Faults at the two ends can cancel in the total, so each end is counted too.
    """
    known, event = track.outcomes()
    if not known.any():
        return []
    order = np.argsort(chances[known])
    chances, event = chances[known][order], event[known][order]
    running = np.cumsum(chances)
    low, high = chances[np.searchsorted(running, running[-1] * np.r_[_PART, 1 - _PART])]
    for rows, where, off in (
        (chances >= 0, "", _OFF_IN_ALL),
        (chances <= low, f" at chances up to {chance_in_words(low)}", _OFF_IN_PART),
        (chances >= high, f" at chances from {chance_in_words(high)}", _OFF_IN_PART),
    ):
        seen, expected = int(event[rows].sum()), float(chances[rows].sum())
        if is_off(seen, expected, off):
            return [
                f"The training series contradicts the alarm's chances: it has {seen:,} "
                f"crossing(s){where} where they expect {expected:,.1f}. So they cannot "
                "be taken at their word, nor can the threshold of "
                f"{chance_in_words(threshold)}. AutoCrossingAlarm chooses a model that "
                "suits the series, and recalibrates its chances."
            ]
    return []


def is_off(seen: int, expected: float, factor: float, alpha: float = _UNLIKELY) -> bool:
    """Whether a count is beyond luck, and beyond this factor, from the expected."""
    luck = min(poisson.cdf(seen, expected), poisson.sf(seen - 1, expected))
    return bool(luck < alpha and not expected / factor <= seen <= expected * factor)


def _nearest(track: Track) -> float:
    return float(np.nanmin(np.abs(track.row_levels - track.values)))


def _is_distant(track: Track) -> bool:
    return bool(_nearest(track) > _DISTANT * np.nanstd(track.values))
