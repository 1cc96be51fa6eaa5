"""Which changes stand out in the picture, and which are minor.

People mark what they see. So a change of any kind is measured as a shift, of the level,
of the noise's size or of the season's, by the squares of the picture that it explains.
"""

import math

import numpy as np

from ..._background._model import BEND
from ..._core._common import Bools, Floats, Ints
from ._components import is_flat
from ._events import Event
from ._procedure import Findings

# A main change explains this many times ln n of the picture's variances, or 7 % of
# a short series. Plain noise hides less than structure does, so it counts for less.
# These and the two below were chosen on the marked collections.
_VISIBLE, _AMPLE_SHARE, _NOISE_WEIGHT = 4.0, 0.07, 0.7
# A shift of this many local standard deviations that lasts is never minor.
_SHARP, _LASTING = 4.0, 10
# The eye takes in this many changes at once. Among more, it takes more to stand out.
_TAKEN_IN, _VISIBLE_AMONG_MANY = 10, 7.0
_LOCAL_ROWS = 15  # on each side


def picture_of(findings: Findings) -> Floats:
    """The columns without regressors and outliers, and with the fit in their gaps."""
    return np.array(
        [
            np.where(fit.signal.weights > 0, fit.signal.y, level)
            for fit, level in zip(findings.fits, findings.levels, strict=True)
        ]
    )


def main_changes(findings: Findings, picture: Floats) -> list[Event]:
    time, main, faint = findings.fits[0].signal.time, findings.of_mean, []
    sloped = np.array(
        [
            fit.background.sloped or any(each.width == BEND for each in fit.changes)
            for fit in findings.fits
        ],
        dtype=np.bool_,
    )
    size = _visible_size(picture, time, sloped, len(main))
    if main:
        sharp = _sharp(findings, picture)
        # Any cut explains something of a drifting column, whether that moved or not.
        steady = [is_flat(fit) and fit.background.phi < 0.5 for fit in findings.fits]
        counted = (np.array([event.moved for event in main]) | steady).T

        edges = _middles(main, len(time))
        left = _standing(picture, time, sloped, edges, sharp, size, counted)
        # A slight shift of the mean may mark a great one of the spread.
        faint = [event for event, stays in zip(main, left, strict=True) if not stays]
        main = [event for event, stays in zip(main, left, strict=True) if stays]
    for kind, events, sizes in (
        ("spread", findings.of_spread + faint, _noise_sizes),
        ("season", findings.of_season, _season_sizes),
    ):
        if events:
            both = sorted(main + events, key=lambda event: event.place)
            kept = np.isin([e.place for e in both], [e.place for e in main])
            flat, edges = np.zeros_like(sloped), _middles(both, len(time))
            left = _standing(sizes(findings), time, flat, edges, kept, size)
            main = [event for event, stays in zip(both, left, strict=True) if stays]
            for k in np.flatnonzero(left & ~kept):
                both[k].kind = kind
    return main


def _middles(events: list[Event], n: int) -> Ints:
    """The edges of the pieces, which meet halfway through each shift."""
    places = np.array([0, *(event.place for event in events), n], dtype=np.int64)
    halves = np.array([0, *(event.width // 2 for event in events), 0])
    return places + np.minimum(halves, np.append(np.diff(places) - 1, 0))


def _noise_sizes(findings: Findings) -> Floats:
    """Their mean is a standard deviation."""
    sizes = np.abs(findings.noise) * math.sqrt(math.pi / 2)
    known = ~np.isnan(sizes)
    usual = np.where(known, sizes, 0.0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    return np.where(known, sizes, usual[:, None])


def _season_sizes(findings: Findings) -> Floats:
    sizes = np.zeros_like(findings.levels)
    for row, each in zip(sizes, findings.parts, strict=True):
        if each.amplitude is not None:
            row[:] = each.amplitude.factor * np.std(each.seasonal / each.unit)
    return sizes


def _visible_size(
    picture: Floats, time: Floats, sloped: Bools, n_changes: int
) -> Floats:
    """For each column, the squares that a change must explain to stand out."""
    n, lag = len(time), time - time.mean()
    centred = picture - picture.mean(axis=1, keepdims=True)
    total = np.einsum("ji,ji->j", centred, centred)
    total -= sloped * (centred @ lag) ** 2 / (lag @ lag)
    moves = np.diff(picture, axis=1)
    noise = np.minimum(np.einsum("ji,ji->j", moves, moves) / 2, total)
    variance = np.maximum(total - (1 - _NOISE_WEIGHT) * noise, 1e-200) / n
    # Where changes are many, each is seen among its neighbours, not in the whole.
    rows = n / max(n_changes / _TAKEN_IN, 1.0)
    visible = _VISIBLE_AMONG_MANY if n_changes > _TAKEN_IN else _VISIBLE
    return min(visible * math.log(rows), _AMPLE_SHARE * rows) * variance


def _standing(
    picture: Floats,
    time: Floats,
    sloped: Bools,
    edges: Ints,
    kept: Bools,
    size: Floats,
    counted: Bools | None = None,
) -> Bools:
    """Merge away, weakest first, the changes that explain less than `size`.

    Those marked as `kept` stay, and each is judged by the columns that are `counted`.
    Returns which of the inner `edges` are left.
    """
    left = np.ones(len(kept), dtype=np.bool_)
    if kept.all():
        return left
    starts, counts = edges[:-1], np.diff(edges)
    middles = np.add.reduceat(time, starts) / counts
    means = np.add.reduceat(picture, starts, axis=1) / counts
    lag = time - np.repeat(middles, counts)
    spreads = np.add.reduceat(lag * lag, starts)
    products = np.add.reduceat(picture * lag, starts, axis=1)
    while not kept[left].all():
        first = np.append(0, np.flatnonzero(left) + 1)
        count = np.add.reduceat(counts, first).astype(np.float64)
        middle = np.add.reduceat(counts * middles, first) / count
        mean = np.add.reduceat(counts * means, first, axis=1) / count
        away = middles - middle[np.append(0, np.cumsum(left))]
        spread = np.add.reduceat(spreads + counts * away**2, first) + 1e-300
        product = np.add.reduceat(products + counts * away * means, first, axis=1)

        both = count[:-1] * count[1:] / (count[:-1] + count[1:])
        rise, distance, own = np.diff(mean), np.diff(middle), product**2 / spread
        joint = (product[:, :-1] + product[:, 1:] + both * distance * rise) ** 2
        joint /= spread[:-1] + spread[1:] + both * distance**2
        by_slopes = sloped[:, None] * (own[:, :-1] + own[:, 1:] - joint)
        shares = (both * rise**2 + by_slopes) / size[:, None]
        shares *= counted[:, left] if counted is not None else 1.0
        # It may stand out in one column, or by showing in many.
        worth = np.maximum(shares.max(axis=0), shares.sum(axis=0) / len(size) ** 0.5)
        worth[kept[left]] = np.inf
        padded = np.concatenate([[np.inf], worth, [np.inf]])
        weakest = (worth < 1) & (worth < padded[:-2]) & (worth <= padded[2:])
        if not weakest.any():
            break
        left[np.flatnonzero(left)[weakest]] = False
    return left


def _sharp(findings: Findings, picture: Floats) -> Bools:
    """Which changes shift a column by several local standard deviations, and last."""
    events, n = findings.of_mean, picture.shape[1]
    places, widths = np.transpose([event.change for event in events])
    ends = places + np.maximum(widths - 1, 0)
    before, after = places - np.append(0, ends[:-1]), np.append(places[1:], n) - ends
    lags = np.arange(_LOCAL_ROWS)
    rows = (places[:, None] - 1 - lags).clip(0), (ends[:, None] + lags).clip(max=n - 1)
    sides = [lags < np.maximum(each, 1)[:, None] for each in (before, after)]
    counts = [side.sum(axis=1, keepdims=True) for side in sides]
    moved = np.array([event.moved for event in events])
    # A bend shifts by how far it has led within these rows.
    shifts = np.array([event.sizes for event in events])
    shifts *= np.where(widths[:, None] == BEND, counts[1] / 2, 1.0)
    sharp = np.zeros(len(events), dtype=np.bool_)
    for j in np.flatnonzero(moved.any(axis=0)):
        # A walk is part of the local spread; a line or a curve is not.
        rest = picture[j] - (not findings.fits[j].background.walk) * findings.levels[j]
        squares = 0.0
        for near, side, count in zip(rows, sides, counts, strict=True):
            mean = (rest[near] * side).sum(axis=1, keepdims=True) / count
            squares += ((rest[near] - mean) ** 2 * side).sum(axis=1)
        freedom = np.maximum(counts[0] + counts[1] - 2, 1)[:, 0]
        sharp |= moved[:, j] & (shifts[:, j] ** 2 * freedom > _SHARP**2 * squares)
    after[-1] = n  # the latest change has lasted for as long as anyone can know
    return sharp & (np.minimum(before, after) >= _LASTING)
