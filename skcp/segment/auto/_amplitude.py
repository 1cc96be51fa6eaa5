"""The size of a season, cycle by cycle. It is a series too, and is searched as one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._background._candidates import Shapes
from ..._background._cleaning import clean
from ..._background._seasons import MovingMean, Season
from ..._background._window import smoothed_level
from ..._core._common import Floats
from ..._core._robust import robust_scale
from ._events import Event
from ._search import Search
from ._sweep import Rules

# Fewer rows measure a size poorly, and fewer blocks cannot show that it changed.
_BLOCK_ROWS, _FEWEST_BLOCKS = 4, 5


class Amplitude(NamedTuple):
    """The season's `factor` at each row, and its trough and peak at a factor of 1.

    The `events` are shifts of the factor.
    """

    factor: Floats
    swing: Floats
    events: list[Event]


def fit_amplitude(
    values: Floats, seasonal: Floats, time: Floats, season: Season, alpha: float
) -> Amplitude:
    period = min(cycle["period"] for cycle in season)
    length = period * np.ceil(_BLOCK_ROWS / period)
    n_blocks = int((time[-1] + 1 - time[0]) / length)
    swing = np.array([seasonal.min(), seasonal.max()])
    constant = Amplitude(np.ones(len(time)), swing, [])
    if n_blocks < _FEWEST_BLOCKS:
        return constant
    # In units of the season, whose squares are then within range.
    seen, size = ~np.isnan(values), float(np.ptp(swing)) or 1.0
    wildest = min(1e100 * size, 1e308)
    values, wave = np.clip(values, -wildest, wildest) / size, seasonal / size * seen
    around = MovingMean(time[seen], period)

    def misfit(factor: Floats | float) -> Floats:
        """What a season of size 1 leaves, about the level under this `factor`."""
        rest = np.zeros(len(time))
        rest[seen] = (values - wave)[seen] - around((values - factor * wave)[seen])
        # A spike says nothing of the season; but the season may have tripled.
        reach = 4 * robust_scale(rest[seen]) + 2 * np.abs(wave)
        return np.clip(rest, -reach, reach)

    blocks = np.minimum((time - time[0]) / length, n_blocks - 1).astype(np.int64)
    energy = np.bincount(blocks, wave * wave, n_blocks)
    # A block that lacks most of its season's swing is a gap.
    energy[energy <= np.median(energy) / 3] = np.nan
    sizes = np.ones(n_blocks)
    # A change of size leaks into the moving mean, the less the better it is known.
    for _ in range(3):
        rest = misfit(np.nan_to_num(sizes, nan=1.0)[blocks])
        sizes = 1 + np.bincount(blocks, wave * rest, n_blocks) / energy
    signal, centre, unit = clean(sizes, np.arange(float(n_blocks)), 2)
    if signal.n_free < _FEWEST_BLOCKS:
        return constant
    found = Search(signal, Rules(alpha, Shapes(2, bends=False))).run()
    background, changes = found.fits[0].background, found.fits[0].changes
    if not (changes or background.sloped or background.drifts):
        return constant
    level = centre + unit * smoothed_level(signal, background, changes)
    # A line goes on beyond the middles of the outer blocks.
    ends = 2 * level[[0, -1]] - level[[1, -2]]
    middles = time[0] + (np.arange(-1, n_blocks + 1) + 0.5) * length
    factor = np.interp(time, middles, [ends[0], *level, ends[1]])
    starts, events = np.searchsorted(blocks, np.arange(n_blocks + 1)), []
    for event in found.events:
        change = event.fitted or event.change
        first, last = int(starts[change.start]), int(starts[change.stop - 1])
        rows = slice(
            starts[max(change.start - 2, 0)], starts[min(change.stop + 1, n_blocks)]
        )
        sizes, errors = event.sizes * unit, event.errors * unit
        event = replace(event, kind="season", sizes=sizes, errors=errors)
        event.place, event.width = first, max(last - first, 1)
        event.relocate(rows.start, np.ones(rows.stop - rows.start))
        # A shift that falls within a cycle looks like one over two blocks.
        if change.width <= 2:
            sides = level[change.start - 1], level[change.stop - 1]
            for _ in range(2):
                _place(event, misfit(factor)[rows], wave[rows], rows.start, sides)
                factor[rows] = np.take(
                    sides, np.arange(rows.start, rows.stop) >= event.place
                )
        events.append(event)
    return Amplitude(factor, swing, events)


def _place(
    event: Event, rest: Floats, wave: Floats, first: int, sides: tuple[float, float]
) -> None:
    """Put a sudden shift between two factors at the best row from `first` on."""
    before, after = ((rest - (factor - 1) * wave) ** 2 for factor in sides)
    squares = np.cumsum(before - after)[:-1] + after.sum()
    squares = np.maximum(squares, 1e-12 * squares.max() + 1e-300)
    event.place, event.width = first + 1 + int(squares.argmin()), 1
    # A little flatter than the likelihood, since both factors are estimates.
    event.relocate(first + 1, (squares.min() / squares) ** (len(squares) / 2.5))
