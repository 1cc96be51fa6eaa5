"""From a test for one change to all the changes of a series.

The whole series is tested first, which sets the false-alarm rate. Binary
segmentation then proposes changes freely. Each is moved to the best place between
its neighbours, and is kept only if it is significant there.
"""

import heapq
from collections.abc import Callable, Iterator, Sequence
from itertools import compress, pairwise
from typing import NamedTuple

from ._scans import Scan, Split

# The part of alpha that evidence other than the whole-series test may spend.
_SIDE_SHARE = 0.05
_ROUNDS = 4
_SWEEPS = 8
# A proposal may be this many times less significant than a reported change.
_LENIENCE = 30

WindowTest = Callable[[int, int], float]


class Changes(NamedTuple):
    positions: list[int]
    p_values: list[float]


def find_changes(
    scan: Scan,
    alpha: float,
    max_changes: int | None,
    seeds: Sequence[int] = (),
    seeds_p_value: float = 1.0,
) -> Changes:
    """Segment the series of `scan`.

    `seeds` are changes proposed by another search, and `seeds_p_value` is their
    joint evidence.
    """
    if max_changes == 0:
        return Changes([], [])
    whole = scan.p_value(0, scan.n_rows)
    if max_changes == 1 and whole <= alpha:
        return Changes([scan.best(0, scan.n_rows).position], [whole])
    overall = any_change_p_value(scan, seeds_p_value)
    if overall > alpha:
        return Changes([], [])
    positions, p_values = search(scan, alpha, seeds)
    # So the smallest p-value also tests whether the series changed at all.
    found = Changes(positions, [max(p, overall) for p in p_values])
    return keep_strongest(scan, found, max_changes)


def any_change_p_value(scan: Scan, seeds_p_value: float = 1.0) -> float:
    """Test the whole series for one change, and for what one change cannot show."""
    side = min(scan.stretch(0, scan.n_rows).p_value, seeds_p_value)
    return min(scan.p_value(0, scan.n_rows), side / _SIDE_SHARE)


def confirm_seeds(scan: Scan, seeds: Sequence[int], alpha: float) -> list[int]:
    """Re-estimate proposed changes, and keep those that are beyond doubt."""
    n = scan.n_rows
    edges = _prune(scan, _spaced(seeds, n, scan.min_size), scan.rough_p_value, alpha)
    # Seeds were picked from all places at once, so they face a stricter test.
    strong = (p <= alpha / n for p in _adjusted(scan.cautious_p_value, edges))
    return list(compress(edges[1:-1], strong))


def search(scan: Scan, alpha: float, seeds: Sequence[int] = ()) -> Changes:
    """The changes of a series that is known to have some."""
    n = scan.n_rows
    edges = [0, *confirm_seeds(scan, seeds, alpha), n]
    for _ in range(_ROUNDS):
        previous = edges
        edges = _prune(scan, _propose(scan, edges, alpha), scan.rough_p_value, alpha)
        if len(edges) <= len(previous):
            break
    edges = _prune(scan, edges, scan.p_value, alpha)
    found = dict(zip(edges[1:-1], _adjusted(scan.p_value, edges), strict=True))
    # Two changes can take turns to push each other out. No segment may be left
    # with a significant change in it.
    for start, stop in pairwise(edges):
        size = stop - start
        if size == n or (
            size >= 2 * scan.min_size and scan.rough_p_value(start, stop) <= alpha
        ):
            p_value = scan.p_value(start, stop) * (n / size)
            if p_value <= alpha:
                found[scan.best(start, stop).position] = p_value
    return Changes(sorted(found), [found[position] for position in sorted(found)])


def keep_strongest(scan: Scan, found: Changes, max_changes: int | None) -> Changes:
    """Drop the change that is weakest between its neighbours until few enough stay."""
    if max_changes is None or len(found.positions) <= max_changes:
        return found
    edges = [0, *found.positions, scan.n_rows]
    before = {right: left for left, right in pairwise(edges)}
    after = dict(pairwise(edges))
    kept = dict(zip(*found, strict=True))

    def entry(position: int) -> tuple[float, int, int, int]:
        start, stop = before[position], after[position]
        strength = scan.profile(start, stop)[position - start - 1]
        return float(strength), position, start, stop

    queue = sorted(map(entry, kept))
    while len(kept) > max_changes:
        _, position, start, stop = heapq.heappop(queue)
        if position in kept and (before[position], after[position]) == (start, stop):
            del kept[position]
            after[start], before[stop] = stop, start
            for neighbour in (start, stop):
                if neighbour in kept:
                    heapq.heappush(queue, entry(neighbour))
    return Changes(list(kept), list(kept.values()))


def best_first(
    best: Callable[[int, int], Split], n: int, passes: Callable[[int, float], bool]
) -> Iterator[Split]:
    """Split the segment with the largest statistic; node i has children 2i+1, 2i+2."""
    queue: list[tuple[float, int, int, int, int]] = []

    def offer(start: int, stop: int, node: int) -> None:
        if stop - start > 1:
            position, statistic = best(start, stop)
            if passes(node, statistic):
                heapq.heappush(queue, (-statistic, position, start, stop, node))

    offer(0, n, 0)
    while queue:
        negated, position, start, stop, node = heapq.heappop(queue)
        yield Split(position, -negated)
        offer(start, position, 2 * node + 1)
        offer(position, stop, 2 * node + 2)


def _spaced(seeds: Sequence[int], n: int, min_size: int) -> list[int]:
    edges = [0]
    for seed in seeds:
        if edges[-1] + min_size <= seed <= n - min_size:
            edges.append(int(seed))
    return [*edges, n]


def _propose(scan: Scan, edges: list[int], alpha: float) -> list[int]:
    """Split the segments until none shows a change or an unusual stretch."""
    edges, todo = list(edges), [(a, b, 0) for a, b in pairwise(edges)]
    while todo:
        start, stop, n_lopsided = todo.pop()
        size = stop - start
        if size < 2 * scan.min_size:
            continue
        level = alpha * size / scan.n_rows
        if scan.rough_p_value(start, stop) <= min(alpha, _LENIENCE * level):
            cuts = [scan.best(start, stop).position]
        else:
            stretch = scan.stretch(start, stop)
            if stretch.p_value > level / 2:
                continue
            cuts = [stretch.start, stretch.stop]
        parts = list(pairwise([start, *cuts, stop]))
        a, b = max(parts, key=lambda part: part[1] - part[0])
        n_lopsided = n_lopsided + 1 if b - a > 0.9 * size else 0
        if n_lopsided > 3 and b - a > 64 * scan.min_size:
            # Peeling changes off one end takes quadratic time. A cut that turns
            # out to be no change is dropped later.
            third = (b - a) // 3
            cuts = sorted([*cuts, scan.best(a + third, b - third).position])
            parts, n_lopsided = list(pairwise([start, *cuts, stop])), 0
        edges += cuts
        todo += [(a, b, n_lopsided) for a, b in parts]
    return sorted(edges)


def _prune(scan: Scan, edges: list[int], test: WindowTest, alpha: float) -> list[int]:
    """Re-estimate each change and drop the weak ones, until all are significant."""
    while True:
        edges = _relocate(scan, edges)
        p_values = [0.0, *_adjusted(test, edges), 0.0]
        if max(p_values) <= alpha:
            return edges
        kept, dropped = [0], False
        for i in range(1, len(edges) - 1):
            # Two changes near one true one hide each other, so only one may go.
            weakest = p_values[i] >= max(p_values[i - 1], p_values[i + 1])
            dropped = not dropped and weakest and p_values[i] > alpha
            if not dropped:
                kept.append(edges[i])
        edges = [*kept, edges[-1]]


def _relocate(scan: Scan, edges: list[int]) -> list[int]:
    edges = list(edges)
    for _ in range(_SWEEPS):
        previous = list(edges)
        for i in range(1, len(edges) - 1):
            edges[i] = scan.best(edges[i - 1], edges[i + 1]).position
        if edges == previous:
            break
    return edges


def _adjusted(test: WindowTest, edges: list[int]) -> list[float]:
    """Each change's p-value between its neighbours, over its share of the rows.

    The segments then share alpha, so spurious changes do not multiply with true ones.
    """
    windows = zip(edges, edges[2:], strict=False)
    return [test(a, b) * (edges[-1] / (b - a)) for a, b in windows]
