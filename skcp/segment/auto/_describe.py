"""Read the fit and each change's particulars off the filter."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import chdtri

from ..._core._common import Bools, Floats, Ints
from .._pieces import Piece, SpreadPieces
from ._background import Background
from ._columns import Column
from ._ends import Found
from ._filter import BEND_GAIN, GAIN, JUMP, LEVEL, scan

# Places whose log-likelihood is this far below the best have no chance worth keeping.
_RULED_OUT = 16.0
# What two variances must gain over one, in deviance, to have a say in the place.
_OWN_SPREADS = 10.0
_VAGUE = 3.0  # a profile is, if its peak holds less than a third of the chances
_MEMORIES = 10  # of a drift; by then a row's weight has fallen 20,000-fold
_NEARBY = 2000  # rows on each side; a change of spread is placed by the rows near it


@dataclass
class Change:
    """`chances` add up over the places from `first` on; the rest is one a column."""

    place: int
    kind: str
    p_value: float
    first: int
    chances: Floats
    moved: Bools
    jumps: Floats

    @classmethod
    def from_profile(
        cls,
        kind: str,
        p_value: float,
        first: int,
        profile: Floats,
        moved: Bools,
        jumps: Floats,
    ) -> "Change":
        """The change whose log-likelihood at the places from `first` is `profile`."""
        profile = profile - profile.max()
        likely = np.flatnonzero(profile > -_RULED_OUT)
        profile = profile[likely[0] : likely[-1] + 1]
        first += int(likely[0])
        # Of equal places the last is the observed row, and the first of a new segment.
        place = first + len(profile) - 1 - int((profile[::-1] > -1e-4).argmax())
        chances = np.cumsum(np.exp(profile))
        if chances[-1] > _VAGUE:
            # The middle of a vague profile misses by less than its peak does.
            place = first + int(chances.searchsorted(chances[-1] / 2))
        return cls(place, kind, p_value, first, chances / chances[-1], moved, jumps)


def edges_of(changes: list[Change], n: int) -> Ints:
    return np.array([0, *(change.place for change in changes), n], dtype=np.int64)


def apart(changes: list[Change], others: list[Change], distance: float) -> list[Change]:
    """Those of `changes` that keep their `distance` from all `others`."""
    places = np.array([other.place for other in others], dtype=np.int64)
    return [c for c in changes if (np.abs(places - c.place) >= distance).all()]


def smooth(column: Column, edges: Ints, background: Background) -> Floats:
    """The level at each row, given all rows of its segment."""
    if not any(background.shape):
        weights = np.add.reduceat(column.weights, edges[:-1])
        sums = np.add.reduceat(column.weights * column.y, edges[:-1])
        return np.repeat(sums / (weights + 1e-300), edges[1:] - edges[:-1])
    if background.drifts:
        # Such a level runs ahead of autocorrelated rows; white noise keeps it on them.
        kept = (1 - background.phi) ** 2
        background = Background(
            0.0, background.walk * kept, background.curve * kept, background.sloped
        )
    later, out = np.empty((5, len(column.y))), np.empty((LEVEL + 1, len(column.y)))
    for start, stop in pairwise(edges.tolist()):
        _scan(column, start, stop, background, later, out)
    known = column.weights > 0
    if not known.all() and known.any():
        return np.interp(column.time, column.time[known], out[LEVEL, known])
    return out[LEVEL].copy()


def describe(
    columns: list[Column], found: Found, min_size: int, skip: Ints | None = None
) -> list[Change]:
    """Each change with its kind, its likeliest place and the columns that moved.

    The edges in `skip` are left out.
    """
    if len(found.edges) == 2:
        return []
    edges, n, changes = found.edges.tolist(), len(columns[0].y), []
    later, out = np.empty((5, n)), np.empty((LEVEL + 1, n))
    skipped = set() if skip is None else set(skip.tolist())
    for k in range(1, len(edges) - 1):
        start, place, stop = edges[k - 1 : k + 2]
        if place in skipped:
            continue
        low, high = min(start + min_size, place), max(stop - min_size, place) + 1
        at = np.empty((len(columns), 3))
        for j, column in enumerate(columns):
            _scan(column, start, stop, found.backgrounds[j], later, out)
            corner = max(out[BEND_GAIN, place - 1], out[BEND_GAIN, place])
            at[j] = out[GAIN, place], corner, out[JUMP, place]
        gains, lead = at[:, 0], int(at[:, 0].argmax())
        # A jump that adds little to a bend is the bend's misplacement.
        bends = gains[lead] <= at[lead, 1] * (1 + 1e-9)
        # A corner's own row lies on both lines; the next is the first to differ.
        of_jump, of_bend = np.s_[GAIN, low:high], np.s_[BEND_GAIN, low - 1 : high - 1]
        moved, deviances = _movers(gains), out[of_bend if bends else of_jump]
        if len(columns) > 1:
            deviances = np.zeros(high - low)
            for j in _witnesses(gains, moved):
                _scan(columns[j], start, stop, found.backgrounds[j], later, out)
                bent = bends and found.backgrounds[j].bends
                deviances += out[of_bend if bent else of_jump]
            deviances /= min(found.dependence, moved.sum())
        # The variance is estimated, which makes the likelihood's tails Student's.
        freedom = found.backgrounds[lead].freedom
        profile = -freedom / 2 * np.log1p((deviances.max() - deviances) / freedom)
        # Far beyond a drift's memory, another peak is another event.
        reach = _MEMORIES * (1 + found.backgrounds[lead].memory)
        if reach < high - low:
            profile[np.abs(np.arange(low, high) - place) > reach] = -np.inf
        if moved.sum() == 1 and not any(found.backgrounds[lead].shape):
            own = _with_own_spreads(columns[lead], (start, place, stop), low, profile)
            # In skewed noise two normal laws claim too much, and one too little.
            profile = (own + profile) / 2 if found.backgrounds[lead].skewness else own
        kind, p_value = "trend" if bends else "level", float(found.p_values[k - 1])
        changes.append(
            Change.from_profile(kind, p_value, low, profile, moved, at[:, 2])
        )
        edges[k] = changes[-1].place
    return changes


def spread_profile(
    errors: Floats, around: tuple[int, int, int], own_mean: bool = False
) -> tuple[int, Floats] | None:
    """A first place, and the log-likelihood of two variances from it on."""
    start, place, stop = around
    start, stop = max(start, place - _NEARBY), min(stop, place + _NEARBY)
    rows = np.flatnonzero(~np.isnan(errors[start:stop])) + start
    split = int(np.searchsorted(rows, place))
    if min(split, len(rows) - split) < 5 or np.ptp(errors[rows]) == 0:
        return None
    window = Piece(errors[rows, None], rows)
    profile = SpreadPieces(own_mean).log_likelihoods(window, split)
    return int(rows[0]) + 1, np.repeat(profile, np.diff(rows))


def _with_own_spreads(
    column: Column, around: tuple[int, int, int], low: int, plain: Floats
) -> Floats:
    """The profile of a shift whose two sides clearly differ in their spread too."""
    start, place, stop = around
    start, stop = max(start, place - _NEARBY), min(stop, place + _NEARBY)
    y, seen = column.y[start:stop], column.weights[start:stop] > 0
    sides = (
        y[: place - start][seen[: place - start]],
        y[place - start :][seen[place - start :]],
    )
    if min(map(len, sides)) < 5:
        return plain
    (a, b), (m, n) = (float(side.var()) + 1e-300 for side in sides), map(len, sides)
    pooled = (m * a + n * b) / (m + n)
    if m * math.log(pooled / a) + n * math.log(pooled / b) < _OWN_SPREADS:
        return plain
    values = np.where(seen, y, np.nan)
    joint = spread_profile(values, (0, place - start, stop - start), own_mean=True)
    if joint is None:
        return plain
    places = np.arange(len(plain)) + low - start - joint[0]
    # A change of spread elsewhere must not draw the shift away.
    allowed = (places >= 0) & (places < len(joint[1])) & (plain > -_RULED_OUT)
    if not allowed.any():
        return plain
    return np.where(allowed, joint[1][places.clip(0, len(joint[1]) - 1)], -np.inf)


def _movers(gains: Floats) -> Bools:
    """The columns that took part, at a false discovery rate of 5 %; at least one."""
    if len(gains) == 1:
        return np.ones(1, dtype=np.bool_)
    ordered = np.sort(gains)[::-1]
    ranks = np.arange(1, len(gains) + 1)
    passing = np.flatnonzero(ordered >= chdtri(1, 0.05 * ranks / len(gains)))
    return np.asarray(gains >= ordered[passing[-1] if len(passing) else 0])


def _witnesses(gains: Floats, moved: Bools) -> list[int]:
    """The columns that place a change: all of them, if the rest moved a little too."""
    still = ~moved
    faint = gains[still].sum() > still.sum() + 4 * len(gains) ** 0.5
    return list(np.flatnonzero(moved | faint).tolist())


def _scan(
    column: Column,
    start: int,
    stop: int,
    background: Background,
    later: Floats,
    out: Floats,
) -> None:
    model = np.array(background)
    scan(column.y, column.weights, column.time, start, stop, model, later, out)
