"""Which changes stand out in the picture, and which are minor.

People mark what they see. So a change of any kind is measured as a shift, of the level,
of the noise's size or of the season's, by the squares of the picture that it explains.
"""

import math
from functools import partial

import numpy as np

from ..._core._common import Bools, Floats, Ints
from ..._core._scaling import segment_means
from ._describe import Change, edges_of
from ._procedure import Findings

# A main change explains this many times ln n of the picture's variances, or a tenth
# of a short series. Plain noise hides less than structure does, so it counts for less.
# These and the two below were chosen on half of each marked collection.
_VISIBLE, _AMPLE_SHARE, _NOISE_WEIGHT = 4.0, 0.1, 0.7
# A shift of this many local standard deviations that lasts is never minor.
_SHARP, _LASTING = 3.0, 10
_STAIRS, _PEER = 4, 0.5  # a staircase has four jumps of half its largest or more
_TAKEN_IN = 10  # changes that the eye takes in at once
_LOCAL_ROWS = 15  # on each side


def picture_of(findings: Findings) -> Floats:
    """The columns without their season and outliers, and with the fit in their gaps."""
    columns = [each.column for each in findings.parts]
    return np.array(
        [
            np.where(column.weights > 0, column.y, level)
            for column, level in zip(columns, findings.levels, strict=True)
        ]
    )


def main_changes(findings: Findings, picture: Floats, time: Floats) -> list[Change]:
    sloped = np.array([each.sloped > 0 for each in findings.backgrounds])
    main, n, faint = findings.of_mean, len(time), []
    size = _visible_size(picture, time, sloped, len(main))
    if main:
        stand = partial(_standing, picture, time, sloped, findings.edges, size=size)
        left = stand(np.zeros(len(main), dtype=np.bool_))
        if not left.all():
            kept = _sharp(findings, picture) | _peers(findings, picture, time)
            left = stand(kept) if kept.any() else left
        # A slight shift of the mean may mark a great one of the spread.
        faint = [change for change, stays in zip(main, left, strict=True) if not stays]
        main = [change for change, stays in zip(main, left, strict=True) if stays]
    for kind, changes, sizes in (
        ("spread", findings.of_spread + faint, _noise_sizes),
        ("season", findings.of_season, _season_sizes),
    ):
        if changes:
            both = sorted(main + changes, key=lambda change: change.place)
            kept = np.isin([c.place for c in both], [c.place for c in main])
            flat, edges = np.zeros_like(sloped), edges_of(both, n)
            left = _standing(sizes(findings), time, flat, edges, kept, size)
            main = [change for change, stays in zip(both, left, strict=True) if stays]
            for k in np.flatnonzero(left & ~kept):
                both[k].kind = kind
    return main


def _peers(findings: Findings, picture: Floats, time: Floats) -> Bools:
    """The jumps that rival a column's largest, and stand out from what pieces leave.

    No stair explains much of a staircase, yet none is minor.
    """
    edges, changes = findings.edges, findings.of_mean
    jumps = np.abs([c.jumps * c.moved * (c.kind == "level") for c in changes])
    rest = picture - segment_means(picture.T, edges).T
    sizes = np.diff(edges)
    explained = jumps**2 * (sizes[1:] * sizes[:-1] / (sizes[1:] + sizes[:-1]))[:, None]
    least = _VISIBLE * math.log(len(time)) * (rest * rest).mean(axis=1)
    peers = (jumps > _PEER * jumps.max(axis=0)) & (explained > least)
    return np.asarray((peers & (peers.sum(axis=0) >= _STAIRS)).any(axis=1))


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
    return min(_VISIBLE * math.log(rows), _AMPLE_SHARE * n) * variance


def _standing(
    picture: Floats, time: Floats, sloped: Bools, edges: Ints, kept: Bools, size: Floats
) -> Bools:
    """Merge away, weakest first, the changes that explain less than `size`.

    Those marked as `kept` stay. Returns which of the inner `edges` are left.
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
    edges, levels = findings.edges, findings.levels
    places, before, after = edges[1:-1], np.diff(edges)[:-1], np.diff(edges)[1:]
    lags = np.arange(-_LOCAL_ROWS, _LOCAL_ROWS)
    rows = (places[:, None] + lags).clip(0, edges[-1] - 1)
    sides = [
        (-before[:, None] <= lags) & (lags < 0),
        (lags >= 0) & (lags < after[:, None]),
    ]
    counts = [side.sum(axis=1) for side in sides]
    jumps = np.array([change.jumps for change in findings.of_mean])
    moved = np.array([change.moved for change in findings.of_mean])
    bends = np.array([change.kind == "trend" for change in findings.of_mean])
    sharp = np.zeros(len(places), dtype=np.bool_)
    for j in np.flatnonzero(moved.any(axis=0)):
        # A walk is part of the local spread; a line or a curve is not.
        near = picture[j, rows] - (not findings.backgrounds[j].walk) * levels[j, rows]
        squares = sum(
            (
                (near - (near * side).sum(axis=1, keepdims=True) / count[:, None]) ** 2
                * side
            ).sum(axis=1)
            for side, count in zip(sides, counts, strict=True)
        )
        # A bend shifts by how far it has led within these rows.
        slopes = np.diff(
            levels[
                j,
                rows[
                    :, [_LOCAL_ROWS - 2, _LOCAL_ROWS - 1, _LOCAL_ROWS, _LOCAL_ROWS + 1]
                ],
            ]
        )
        shifts = np.where(
            bends, (slopes[:, 2] - slopes[:, 0]) * counts[1] / 2, jumps[:, j]
        )
        freedom = np.maximum(counts[0] + counts[1] - 2, 1)
        sharp |= moved[:, j] & (shifts**2 * freedom > _SHARP**2 * squares)
    lasts = np.minimum(before, after) >= _LASTING
    lasts[-1] = True  # the latest change has lasted for as long as anyone can know
    return sharp & lasts
