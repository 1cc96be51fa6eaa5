"""The order of the steps, from a series to its tested changes."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..._background._candidates import Shapes
from ..._background._fit import Fit
from ..._background._model import BEND, Signal, course_of
from ..._background._window import smoothed_level
from ..._core._common import Floats
from ._events import Event, Found, apart
from ._parts import Parts, Setting, refitted, take_apart
from ._pooling import find_shared
from ._spread import noise_of, spread_changes
from ._sweep import Rules

# The shares of alpha. Changes of the mean get the rest, as the commonest kind.
_SEASON_SHARE, _SPREAD_SHARE = 0.1, 0.25
_SEASON_REFITS = 2
# A step bends a season's fit by about its own size over the number of cycles, at most
# a third. So the shifts of over that share of the largest are real.
_REAL_SHARE = 0.4
# A season that was missed leaves at least this autocorrelation in the noise.
_TRACE = 0.1


@dataclass
class Findings:
    """The model of each column, and the changes that passed their tests."""

    parts: list[Parts]
    fits: list[Fit]
    #: The smoothed levels, a column a row, and the noise; in each signal's unit.
    levels: Floats
    noise: list[Floats]
    of_mean: list[Event] = field(default_factory=list)
    of_spread: list[Event] = field(default_factory=list)
    of_season: list[Event] = field(default_factory=list)
    #: Each row's probability of a change that did not pass.
    elsewhere: Floats | float = 0.0
    line_fits_as_well: bool = False

    @property
    def tested(self) -> list[Event]:
        return self.of_mean + self.of_spread + self.of_season


def find_changes(values: Floats, setting: Setting, change: str) -> Findings:
    """Segment `values`, which hold a column a row and NaN where one is missing."""
    # A kind that is asked for alone gets all of alpha.
    alpha, min_size, auto = setting.alpha, setting.min_size, change == "auto"
    of_season, of_spread = (_SEASON_SHARE, _SPREAD_SHARE) if auto else (1, 1)
    setting = replace(setting, alpha=alpha * of_season / len(values))
    parts = [take_apart(column, setting) for column in values]
    shapes, last = Shapes(min_size, bends=change != "level"), None
    for refits in range(_SEASON_REFITS + 1):
        seasonal = any(each.season for each in parts)
        of_mean = 1 - of_spread - seasonal * of_season if auto else 1
        rules = Rules(alpha * of_mean, shapes, flat=change != "trend")
        designs = [each.design for each in parts]
        found = find_shared([each.signal for each in parts], rules, designs, last)
        if refits == _SEASON_REFITS or setting.period is None:
            break
        again = [
            _with_steps(j, each, found, setting, not refits)
            for j, each in enumerate(parts)
        ]
        if all(new is old for new, old in zip(again, parts, strict=True)):
            break
        parts, last = again, found

    levels = [smoothed_level(f.signal, f.background, f.changes) for f in found.fits]
    noise = list(map(noise_of, found.fits, levels))
    findings = Findings(parts, found.fits, np.array(levels), noise)
    events = _one_a_place(found.events, min_size)
    if change not in ("spread", "season"):
        findings.of_mean, findings.elsewhere = (
            _of_alpha(events, of_mean),
            found.elsewhere,
        )
        findings.line_fits_as_well = auto and found.line_fits_as_well
    if change in ("auto", "season") and seasonal:
        resized = _season_changes(parts, events, min_size)
        findings.of_season = _of_alpha(resized, of_season / len(parts))
    if change in ("auto", "spread"):
        spreads = spread_changes(noise, parts, events, setting, alpha * of_spread)
        own = apart(spreads.events, findings.of_season + events, min_size)
        findings.of_spread = _of_alpha(own, of_spread)
        findings.elsewhere = findings.elsewhere + of_spread * spreads.elsewhere
    return findings


def _with_steps(
    j: int, parts: Parts, found: Found, setting: Setting, first: bool
) -> Parts:
    """Column `j`, with its season fitted to what its large shifts leave."""
    fit = found.fits[j]
    if not (parts.season or fit.background.drifts or fit.background.phi > _TRACE):
        return parts
    shifts = [each for each in found.events if each.width != BEND and each.moved[j]]
    changes = tuple(each.change for each in shifts)
    sizes = np.array([each.sizes[j] for each in shifts])
    if shifts:
        sizes *= np.abs(sizes) > _REAL_SHARE * np.abs(sizes).max()
    elif parts.season or fit.signal.n_free == 0:
        return parts
    else:  # a step and a season can hide each other
        return refitted(parts, fit, _best_step(fit.signal), setting, first)
    steps = course_of(changes, sizes, fit.signal.time)
    return refitted(parts, fit, steps, setting, first)


def _best_step(signal: Signal) -> Floats:
    """The least-squares step among the few largest moves from row to row."""
    y, weights = signal.y, signal.weights
    before, total = weights.cumsum()[:-1], weights.sum()
    sums = (weights * (y - weights @ y / total)).cumsum()[:-1]
    jumps = -sums * total / np.maximum(before * (total - before), 1e-9)
    places = np.argsort(np.diff(y) * np.sign(jumps))[-3:]
    place = places[(-jumps * sums)[places].argmax()]
    return jumps[place] * (np.arange(len(y)) > place)


def _one_a_place(events: list[Event], min_size: int) -> list[Event]:
    """A bend during a shift, or next to it, is a part of that shift."""
    events, kept = sorted(events, key=lambda event: event.place), list[Event]()
    for event in events:
        last = kept[-1] if kept else None
        if (
            last is None
            or (last.width and event.width and event.place > last.place)
            or event.place >= max(last.stop - 1, last.place) + min_size
        ):
            kept.append(event)
        else:
            kept[-1], other = (event, last) if event.width else (last, event)
            kept[-1].p_value = min(kept[-1].p_value, other.p_value)
            kept[-1].probability = max(kept[-1].probability, other.probability)
    return kept


def _of_alpha(events: list[Event], share: float) -> list[Event]:
    """Let each p-value allow for the other kinds that were searched for."""
    for each in events:
        each.p_value = min(each.p_value / share, 1.0)
    return events


def _season_changes(
    parts: list[Parts], others: list[Event], min_size: int
) -> list[Event]:
    """The shifts in each column's season, unless they come with another change."""
    found: list[Event] = []
    for j, each in enumerate(parts):
        moved, n = np.arange(len(parts)) == j, len(each.values)
        for own in each.amplitude.events if each.amplitude else ():
            distance = max(min(cycle["period"] for cycle in each.season), min_size)
            event = replace(
                own, moved=moved, sizes=own.sizes * moved, errors=own.errors * moved
            )
            for twin in found:
                if abs(twin.place - event.place) < distance and not twin.moved[j]:
                    twin.moved = twin.moved | moved
                    twin.sizes[j], twin.errors[j] = own.sizes[0], own.errors[0]
            if min_size <= event.place <= n - min_size:
                found += apart([event], others + found, distance)
    return sorted(found, key=lambda event: event.place)
