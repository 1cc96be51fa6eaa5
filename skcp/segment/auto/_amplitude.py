"""The size of a season, cycle by cycle. It is a series too, and is searched as one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core._common import Floats
from ..._core._seasons import MovingMean, Season
from ._cleaning import clean
from ._describe import smooth
from ._search import Search

# Fewer rows measure a size poorly, and fewer blocks cannot show that it changed.
_BLOCK_ROWS, _FEWEST_BLOCKS = 8, 5
_REPLACINGS = 2  # a third seldom moves a place
_STEP_MOVES = 6.0  # in median moves between blocks: four of their standard deviations


class Amplitude(NamedTuple):
    """The season's `factor` at each row, and its trough and peak at a factor of 1."""

    factor: Floats
    swing: Floats
    #: For each step its p-value, a first row, and its log-likelihood from there on.
    steps: list[tuple[float, int, Floats]]

    def swing_at(self, row: int) -> Floats:
        return self.factor[row] * self.swing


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
    values, seasonal = np.clip(values, -wildest, wildest) / size, seasonal / size
    wave, around = seasonal * seen, MovingMean(time[seen], period)

    def misfit(factor: Floats | float) -> Floats:
        """What a season of size 1 leaves, about the level under this `factor`."""
        rest = np.zeros(len(time))
        level = around((values - factor * seasonal)[seen])
        rest[seen] = (values - seasonal)[seen] - level
        # A spike says nothing of the season; but the season may have tripled.
        reach = 4 * np.median(np.abs(rest[seen])) / 0.67 + 2 * np.abs(wave)
        return np.clip(rest, -reach, reach)

    rest = misfit(1.0)
    blocks = np.minimum((time - time[0]) / length, n_blocks - 1).astype(np.int64)
    energy = np.bincount(blocks, wave * wave, n_blocks)
    # A block that lacks most of its season's swing is a gap.
    energy[energy <= np.median(energy) / 3] = np.nan
    sizes = 1 + np.bincount(blocks, wave * rest, n_blocks) / energy
    column, centre, unit = clean(
        _without_mixtures(sizes), np.arange(float(n_blocks)), 2
    )
    if column.n_free < _FEWEST_BLOCKS:
        return constant
    found = Search(alpha, 2).run([column])
    background = found.backgrounds[0]
    if len(found.edges) == 2 and not any(background.shape):
        return constant
    level = centre + unit * smooth(column, found.edges, background)
    middles = time[0] + (np.arange(n_blocks) + 0.5) * length

    def piece(k: int, rows: slice) -> Floats:
        own = slice(found.edges[k], found.edges[k + 1])
        at, factors = middles[own], level[own]
        if len(at) > 1:  # a line goes on beyond the middle of its outer blocks
            at = np.concatenate([[at[0] - length], at, [at[-1] + length]])
            ends = 2 * factors[[0, -1]] - factors[[1, -2]]
            factors = np.concatenate([ends[:1], factors, ends[1:]])
        return np.interp(time[rows], at, factors)

    starts = np.searchsorted(blocks, np.arange(n_blocks + 1))
    windows = [
        slice(starts[max(edge - 2, 0)], starts[min(edge + 2, n_blocks)])
        for edge in found.edges[1:-1]
    ]
    factor, profiles = _placed(piece, windows, rest, wave)
    # A step in the season's size has leaked into the moving mean around it.
    for _ in range(_REPLACINGS * bool(windows)):
        factor, profiles = _placed(piece, windows, misfit(factor), wave)
    # A bend in the season's growth is no step in its size.
    jumps = np.abs(np.diff(level))[found.edges[1:-1] - 1] / unit
    sharp = jumps > 3 * background.variance**0.5 * background.sloped
    steps = [
        (float(found.p_values[k]), first, profile)
        for k, (first, profile) in profiles.items()
        if sharp[k]
    ]
    return Amplitude(factor, swing, steps)


def _placed(
    piece: Callable[[int, slice], Floats],
    windows: list[slice],
    rest: Floats,
    wave: Floats,
) -> tuple[Floats, dict[int, tuple[int, Floats]]]:
    """Join the pieces of the factor at the best row of each window.

    Returns the factor, and for each joint a first row and the log-likelihoods.
    """
    places, profiles = [0], {}
    for k, window in enumerate(windows):
        first = max(int(window.start), places[-1])
        rows = slice(first, window.stop)
        errors = [
            (rest[rows] - (piece(i, rows) - 1) * wave[rows]) ** 2 for i in (k, k + 1)
        ]
        squares = np.cumsum(errors[0] - errors[1])[:-1] + errors[1].sum()
        if len(squares):
            least = 1e-12 * squares.max() + 1e-300
            # A little flatter than the likelihood, since both sizes are estimates.
            profile = -len(squares) / 2.5 * np.log(np.maximum(squares, least))
            profiles[k] = first + 1, profile
            first += 1 + int(profile.argmax())
        places.append(first)
    spans = map(slice, places, [*places[1:], len(rest)])
    return np.concatenate([piece(k, rows) for k, rows in enumerate(spans)]), profiles


def _without_mixtures(sizes: Floats) -> Floats:
    """Blank each block that lies midway in a step, and so holds rows of both sides."""
    moves = np.diff(sizes)
    known = np.abs(moves[~np.isnan(moves)])
    if len(known) == 0:
        return sizes
    usual, across = np.median(known), np.abs(moves[1:] + moves[:-1])
    lesser = np.minimum(np.abs(moves[1:]), np.abs(moves[:-1]))
    mixed = (
        (moves[1:] * moves[:-1] > 0) & (across > _STEP_MOVES * usual) & (lesser > usual)
    )
    # Growth goes on for longer than that.
    mixed[1:] &= np.abs(moves[:-2]) < across[1:] / 3
    mixed[:-1] &= np.abs(moves[2:]) < across[:-1] / 3
    sizes[1:-1][mixed] = np.nan
    return sizes
