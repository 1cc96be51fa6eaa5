"""Series with no stationary noise: telling them, and the turns that stand out."""

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._jit import kernel
from ..._core._scaling import lag_one
from ._noise import persistence
from ._path import Channels

# A unit-root test rejects at about 20 rows' worth of return to the mean.
_RETURNS_NEEDED, _RETURNS_PER_CHANGE = 20.0, 5.0
_LEAST_PERSISTENCE = 0.6
_SMOOTHING_WEIGHTS = (0.75, 0.5, 0.3, 0.15, 0.07)
_DOUBT_PER_CHANGE = 5.0
_CHANGES_OF_A_CURVE, _ROUGHEST_CURVE, _CURVE_DOUBT_PER_CHANGE = 5, 0.02, 10.0

_MOST_TURNS = 12
_MOST_LEFT = 0.5
_TURN_COST, _STEP_COST = 0.2, 0.15
_UNSEEN_SHARE, _UNSEEN_ROWS = 0.02, 6.0


def wanders(channels: Channels, edges: Ints, lines: bool) -> bool:
    """Whether what these pieces leave cannot be told from a random walk."""
    rho = persistence(channels, channels.fit(edges, lines))
    returns = _RETURNS_NEEDED + _RETURNS_PER_CHANGE * (len(edges) - 2)
    return rho > max(_LEAST_PERSISTENCE, 1 - returns / channels.n)


def walk_fits_better(
    channels: Channels, pieces: float, edges: Ints, lines: bool
) -> bool:
    """Whether a walk without changes beats pieces whose `information` is `pieces`.

    One rival is smooth, with AR(1) steps. The other is a random walk seen through
    noise, which exponential smoothing predicts best.
    """
    n, n_changes = channels.n, len(edges) - 2
    smooth = noisy = 2 * np.log(n) * channels.n_channels
    for channel, floor in zip(channels.y, channels.floor, strict=True):
        steps = np.diff(channel)
        steps -= steps.mean()
        rho = max(float(lag_one(steps)), 0.0)
        smooth += n * np.log(steps @ steps / (n - 1) * (1 - rho**2) + floor)
        error = min(_smoothing_error(steps, weight) for weight in _SMOOTHING_WEIGHTS)
        noisy += n * np.log(error + floor)
    # Short lines can trace any curve, so they must win clearly; and many small steps
    # look much like a walk, so there the walk must.
    doubt = _DOUBT_PER_CHANGE * n_changes
    return bool(smooth < pieces + lines * doubt or noisy < pieces - doubt / 2)


@kernel
def _smoothing_error(steps: Floats, weight: float) -> float:
    """The mean squared one-step error of exponential smoothing, from differences."""
    error = total = 0.0
    for step in steps:
        error = step + (1 - weight) * error
        total += error * error
    return total / len(steps)


def curve_fits_as_well(channels: Channels, pieces: float, edges: Ints) -> bool:
    """Whether many lines, whose `information` is `pieces`, only trace a smooth curve.

    With little noise every bend of a curve is significant. True corners differ in that
    they surprise double exponential smoothing, which follows a curve closely.
    """
    n, n_changes = channels.n, len(edges) - 2
    if n_changes < _CHANGES_OF_A_CURVE:
        return False
    curve = 2 * np.log(n) * channels.n_channels
    for channel, floor in zip(channels.y, channels.floor, strict=True):
        steps = np.diff(channel)
        if steps @ steps / n > _ROUGHEST_CURVE * channel.var():
            return False
        steps -= steps[:10].mean()  # the slope to start from
        error = min(_trend_error(steps, weight) for weight in _SMOOTHING_WEIGHTS)
        curve += n * np.log(error + floor)
    return bool(curve < pieces + _CURVE_DOUBT_PER_CHANGE * n_changes)


@kernel
def _trend_error(steps: Floats, weight: float) -> float:
    """As `_smoothing_error`, when the slope is smoothed too."""
    once = twice = total = 0.0
    for step in steps:
        move = step - weight * once
        once += move
        twice = move + (1 - weight) * twice
        total += twice * twice
    return total / len(steps)


def visible_turns(
    picture: Channels, shapes: list[bool], max_changes: int | None
) -> tuple[Ints, bool]:
    """The edges of the few pieces that sum up a plot, and whether they are lines.

    `picture` has channels of variance 1. Each change must remove a fixed share of what
    is still unexplained in some channel, and fine detail counts as unexplainable.
    """
    most = _MOST_TURNS if max_changes is None else min(max_changes, _MOST_TURNS)
    roughness = (np.diff(picture.y, axis=1) ** 2).mean(axis=1)
    unseen = _UNSEEN_SHARE + _UNSEEN_ROWS / picture.n + roughness

    def squares(edges: Ints, lines: bool) -> Floats:
        return picture.fit(edges, lines).totals[0] / picture.n

    best, most_gained = (np.array([0, picture.n]), shapes[-1]), 0.0
    without = squares(*best)
    for lines in shapes:
        for edges in picture.path(lines, first=1e-4 * picture.n):
            if len(edges) - 2 <= most:
                left = squares(edges, lines)
                gains = np.log((without + unseen) / (left + unseen))
                # Pieces that leave most of the picture have only clipped one swing.
                gain = gains[left <= _MOST_LEFT * without].max(initial=0.0)
                gain -= (len(edges) - 2) * (_TURN_COST if lines else _STEP_COST)
                if gain > most_gained:
                    best, most_gained = (edges, lines), gain
    return best
