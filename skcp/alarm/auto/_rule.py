"""From a model's chances to the alarm: recalibration, the threshold and hysteresis."""

from typing import NamedTuple

import numpy as np

from ..._core._common import Bools, Floats
from ...metrics._alarms import window_max
from .._level import carry_forward
from .._track import Track
from ..process._threshold import threshold_for
from ._calibration import Line, fit_line, recalibrate

#: Nobody acts on a smaller chance at one row, so the alarm never sounds at one.
LEAST_THRESHOLD = 1e-3
# Within the horizon, a lower chance is a handful of simulated paths, and a higher one
# is likelier than not.
_LEAST_WITHIN, _MOST_WITHIN = 0.01, 0.5
# An alarm that is on goes off under this share of the threshold. On the benchmark's
# real series it then comes on about once an episode, and at a half nearly twice.
_RELEASE = 0.25


class Rule(NamedTuple):
    """The `lines` that recalibrate the chances at the horizon and within it."""

    lines: list[Line]
    threshold: float
    within: bool

    def chances(self, raw: Floats, blocked: Bools | bool) -> Floats:
        """The last line of the model's `raw` chances, and never less than the first."""
        pairs = zip(raw, self.lines, strict=False)
        chances = np.max([recalibrate(*pair) for pair in pairs], axis=0)
        return np.where(blocked, 0.0, chances)

    def states(self, chances: Floats, beyond: Bools, before: float = 0.0) -> Floats:
        """1 where the alarm is on and 0 where it is off, after the state `before`."""
        if not self.within:
            return (chances > self.threshold).astype(np.float64)
        states = np.where(chances < _RELEASE * self.threshold, 0.0, np.nan)
        states[beyond | (chances > self.threshold)] = 1
        return carry_forward(np.append(before, states))[1:]


def fit_rule(raw: Floats, track: Track, detection: float, within: bool) -> Rule:
    """The rule that warns of this share of the crossings in `track`."""
    lines = []
    for chances, soon in zip(raw, (False, track.horizon > 1), strict=False):
        known, event = open_outcomes(track, soon)
        # Two rows half a horizon apart share half of their outcome.
        overlap = track.horizon / 2 if soon else 1
        lines.append(fit_line(chances[known], event[known], overlap))
    rule, missed = Rule(lines, np.nan, within), 1 - detection
    chances = rule.chances(raw[: 1 + within], impossible(track))
    event = track.outcomes()[1]
    if within:
        # A new crossing's peak is under the k-th least of n with chance k / (n + 1).
        peaks = np.sort(window_max(chances, track.horizon)[event])
        k = int(missed * (len(peaks) + 1) + 1e-9)
        threshold = 0.999 * peaks[k - 1] if k else missed
        threshold = float(np.clip(threshold, _LEAST_WITHIN, _MOST_WITHIN))
    else:
        # Where the training crossings were easy to foresee, the detection alone would
        # put it so high that any later loss of regularity goes unwarned.
        threshold = min(threshold_for(detection, chances, event), missed)
    return rule._replace(threshold=max(threshold, LEAST_THRESHOLD))


def impossible(track: Track) -> Bools:
    """The rows whose event cannot come: the next row, when this is beyond the level."""
    return track.beyond & (track.horizon == 1)


def open_outcomes(track: Track, within: bool = False) -> tuple[Bools, Bools]:
    """The rows whose outcome is known and was not certain, and those of events."""
    known, event = track.outcomes(within)
    return known & ~impossible(track), event
