"""The few turns that sum up the plot of a wandering series. They are not tested."""

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._scaling import lag_one, segment_means, standardize
from ._background import Background
from ._columns import Column
from ._describe import Change, describe, edges_of, smooth
from ._ends import Found
from ._procedure import Findings

_MOST_TURNS = 12
# A turn must remove about a sixth of what is unexplained, and all must remove half.
# Less than a fiftieth of the picture, or six rows' worth, cannot be seen. These were
# chosen on marked series of the Turing Change Point Dataset.
_TURN_COST, _STEP_COST, _MOST_LEFT = 0.2, 0.15, 0.5
_UNSEEN_SHARE, _UNSEEN_ROWS = 0.02, 6.0
# The exact search is quadratic, so it sees the picture at about a plot's resolution.
_BLOCKS = 100


def wandering_columns(findings: Findings, picture: Floats) -> list[int]:
    """Those in which drift makes more of the picture than noise does.

    There are none if most columns are steady: a few drifting sensors are background.
    """
    wanders = []
    for j, background in enumerate(findings.backgrounds):
        if background.drifts:
            rest = picture[j] - segment_means(picture[j], findings.edges)
            noise = picture[j] - findings.levels[j]
            if 2 * (noise @ noise) < rest @ rest:
                wanders.append(j)
    varying = sum(each.column.n_free > 0 for each in findings.parts)
    return wanders if 2 * len(wanders) >= varying else []


def with_turns(
    findings: Findings,
    picture: Floats,
    columns: list[int],
    time: Floats,
    main: list[Change],
    shapes: tuple[bool, ...],
    min_size: int,
    max_changes: int | None,
) -> tuple[list[Change], bool | None]:
    """`main` and the turns of `columns`, and whether lines join those turns."""
    n, most = len(time), _MOST_TURNS
    if max_changes is not None:
        most = min(most, max_changes - len(main))
    shown = np.array([findings.parts[j].in_data(picture[j]) for j in columns])
    shown = np.ascontiguousarray(standardize(shown.T).T)
    turns, lines = _visible_turns(
        shown, time, edges_of(main, n), shapes, min_size, most
    )
    changes = {change.place: change for change in main}
    tested = findings.of_mean + findings.of_spread + findings.of_season
    for turn in turns:
        moved = np.zeros(len(picture), dtype=np.bool_)
        moved[columns] = turn.moved
        turn.moved, turn.kind = moved, "trend" if lines else "level"
        # A turn at a minor change shows that this stands out after all.
        nearest = min(tested, key=lambda c: abs(c.place - turn.place), default=turn)
        if abs(nearest.place - turn.place) >= max(min_size, n // _BLOCKS):
            nearest = turn
        changes[nearest.place] = nearest
    return [changes[place] for place in sorted(changes)], lines


def _visible_turns(
    picture: Floats,
    time: Floats,
    fixed: Ints,
    shapes: tuple[bool, ...],
    min_size: int,
    most: int,
) -> tuple[list[Change], bool | None]:
    """The turns beside the `fixed` edges, and whether the pieces are lines.

    `picture` has columns of variance 1, without gaps. Each turn must remove a fixed
    share of what is unexplained in some column; fine detail counts as unexplainable.
    """
    n = len(time)
    grid = np.linspace(0, n, min(n, _BLOCKS) + 1).astype(np.int64)
    grid = np.union1d(grid, fixed)
    roughness = (np.diff(picture, axis=1) ** 2).mean(axis=1)
    unseen = _UNSEEN_SHARE + _UNSEEN_ROWS / n + roughness
    sums = _running_sums(picture, time, grid)
    whole = np.searchsorted(grid, fixed)
    without = _left(sums, whole, shapes[-1])
    best, most_gained = None, 0.0
    for lines in shapes:
        shortest = max(min_size, min(n // 8, 5), 3 * lines)
        for cuts in _best_cuts(sums, grid, whole, lines, shortest, most):
            left = _left(sums, cuts, lines)
            gains = np.log((without + unseen) / (left + unseen))
            # Pieces that leave most of the picture have only clipped one swing.
            gain = gains[left <= _MOST_LEFT * without].max(initial=0.0)
            gain -= (len(cuts) - len(whole)) * (_TURN_COST if lines else _STEP_COST)
            if gain > most_gained:
                best, most_gained = (grid[cuts], lines, shortest), gain
    if best is None:
        return [], None
    return _placed(picture, time, fixed, *best), best[1]


def _running_sums(picture: Floats, time: Floats, grid: Ints) -> tuple[Floats, ...]:
    """Of 1, t, t squared, y and ty, at the edges of the blocks; over the rows."""
    t = (time - time.mean()) / time.std()

    def running(terms: Floats) -> Floats:
        blocks = np.add.reduceat(terms.T, grid[:-1]) / len(t)
        return np.concatenate([np.zeros_like(blocks[:1]), blocks.cumsum(axis=0)]).T

    return tuple(map(running, (np.ones(len(t)), t, t * t, picture, picture * t)))


def _explained(sums: list[Floats], lines: bool) -> Floats:
    count, t, tt, y, ty = sums
    count = np.maximum(count, 1e-12)
    explained = y * y / count
    if lines:
        explained += (ty - t * y / count) ** 2 / np.maximum(tt - t * t / count, 1e-12)
    return explained


def _left(sums: tuple[Floats, ...], cuts: Ints, lines: bool) -> Floats:
    pieces = [np.diff(each[..., cuts]) for each in sums]
    return np.maximum(1 - _explained(pieces, lines).sum(axis=1), 0.0)


def _best_cuts(
    sums: tuple[Floats, ...],
    grid: Ints,
    whole: Ints,
    lines: bool,
    shortest: int,
    most: int,
) -> list[Ints]:
    """The least-squares edges with 1, 2 and more turns, by dynamic programming."""
    spans = [each - each[:, None] for each in sums[:3]]
    worth = np.zeros_like(spans[0])
    for y, ty in zip(*sums[3:], strict=True):
        worth += _explained([*spans, y - y[:, None], ty - ty[:, None]], lines)
    index = np.arange(len(grid))
    following = whole[
        np.minimum(np.searchsorted(whole, index, "right"), len(whole) - 1)
    ]
    given = np.isin(index, whole)
    long = (grid - grid[:, None] >= shortest) | (given & given[:, None])
    allowed = long & (index > index[:, None]) & (index <= following[:, None])
    worth = np.where(allowed, worth, -np.inf)
    best, origins, found = worth[0], [], []
    for count in range(2, len(whole) + most):
        totals = best[:, None] + worth
        origins.append(totals.argmax(axis=0))
        best = totals[origins[-1], index]
        if count >= len(whole) and best[-1] > -np.inf:
            cuts = [len(grid) - 1]
            for origin in origins[::-1]:
                cuts.append(origin[cuts[-1]])
            found.append(np.array([0, *cuts[::-1]], dtype=np.int64))
    return found


def _placed(
    picture: Floats, time: Floats, fixed: Ints, edges: Ints, lines: bool, shortest: int
) -> list[Change]:
    """Move the turns from the blocks' edges to rows, under noise of their misfit."""
    columns, backgrounds = [], []
    for y in picture:
        columns.append(Column(y, np.ones(len(y)), time, len(y), 0.0))
        plain = Background(0.0, 0.0, 0.0, float(lines))
        misfit = y - smooth(columns[-1], edges, plain)
        rho = min(max(float(lag_one(misfit)), 0.0), 0.95)
        variance = misfit @ misfit / len(y) * (1 + rho) / (1 - rho) + 1e-12
        backgrounds.append(plain._replace(variance=variance))
    found = Found(edges, np.full(len(edges) - 2, np.nan), backgrounds)
    return describe(columns, found, shortest, fixed)
