"""The best set of anomalies, in linear time.

The dynamic programme of CAPA runs twice: on a sparse system of stretches that comes
close to every stretch, and then on the exact edges that the first run points to.
"""

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._jit import kernel
from ._savings import Sums, evidence, weigh

# Of the first run's stretches, one overlaps any stretch by about this share or more.
_STEPS, _COVERED = 4, 0.8
# The second run tries all stretches over up to twice this many edges.
_EDGE_STEPS = 16
# One wild row pays the whole penalty of any short stretch around it. Of those, the best
# adds this much evidence by chance about once in a hundred.
_SHORT, _BEYOND_A_ROW = 16, 12.0


def search(sums: Sums, penalties: Floats, gap: int) -> Ints:
    """Starts and stops, as rows of an array, of anomalies at least `gap` rows apart.

    An anomaly upsets the innovations for `gap` rows more. Savings add up only if no
    other anomaly claims those.
    """
    n = len(sums.running) - 1
    rows = np.arange(n + 1, dtype=np.int64)
    rough = _best_set(sums, rows, _STEPS, _COVERED * penalties, gap)
    if not len(rough):
        return rough
    exact = _refine_edges(sums, rough.copy(), gap)
    # With a long memory, each edge of a stretch looks like a single odd row.
    edges = np.unique(np.concatenate([rough.ravel(), exact.ravel(), [0, n]]))
    found = _refine_edges(
        sums, _best_set(sums, edges, _EDGE_STEPS, penalties, gap), gap
    )
    return _lone_rows(sums, found, penalties[0])


def _lone_rows(sums: Sums, found: Ints, penalty: float) -> Ints:
    """Shrink to one row each stretch that is a wild row and little else."""
    strengths = weigh(sums, found)[0]
    for i in np.flatnonzero((sizes := np.diff(found)[:, 0]) > 1):
        if sizes[i] <= _SHORT:
            rows = np.arange(*found[i], dtype=np.int64)
            each = weigh(sums, np.column_stack([rows, rows + 1]))[0]
            if each.max() > max(penalty, strengths[i] - _BEYOND_A_ROW):
                found[i] = rows[each.argmax()] + np.arange(2)
    return found


@kernel
def _best_set(sums: Sums, edges: Ints, steps: int, penalties: Floats, gap: int) -> Ints:
    """The stretches between `edges` whose evidence most exceeds their penalties.

    A stretch spans under `2 * steps` strides, of 1, 2, 4... edges each.
    """
    longest = edges[-1] // 2
    best = np.zeros(len(edges))
    begins = np.full(len(edges), -1, dtype=np.int64)
    free = np.zeros(len(edges), dtype=np.int64)  # the last edge a gap before each
    for last in range(1, len(edges)):
        free[last] = free[last - 1]
        while free[last] < last and edges[free[last] + 1] + gap <= edges[last]:
            free[last] += 1
        best[last] = best[last - 1]
        span, stride, doubling = 1, 1, 0
        while span <= last:
            first = last - span
            size = edges[last] - edges[first]
            if size > longest:
                break
            while size >> (doubling + 1):
                doubling += 1
            strength = evidence(sums, edges[first], edges[last], doubling)
            if strength > penalties[doubling]:
                # Inflation must raise the penalty rather than shrink the saving, or a
                # long anomaly would gain more in pieces. One row has none.
                whole = evidence(sums, edges[first], edges[last], 0)
                total = best[free[first]] + whole * (1 - penalties[doubling] / strength)
                if total > best[last]:
                    best[last], begins[last] = total, first
            span += stride
            if span == 2 * steps * stride:
                stride *= 2
                if last & (stride - 1):
                    break
    found = np.empty((len(edges), 2), dtype=np.int64)
    count, last = len(edges), len(edges) - 1
    while last > 0:
        if begins[last] < 0:
            last -= 1
        else:
            count -= 1
            found[count, 0], found[count, 1] = edges[begins[last]], edges[last]
            last = free[begins[last]]
    return found[count:]


@kernel
def _refine_edges(sums: Sums, found: Ints, gap: int) -> Ints:
    """Move each edge of a stretch in turn to its best row, within half its length."""
    n = len(sums.running) - 1
    for i in range(len(found)):
        start, stop = found[i, 0], found[i, 1]
        size = stop - start
        if size == 1:
            continue
        reach = size // 2 + 1
        low = found[i - 1, 1] + gap if i else 0
        high = found[i + 1, 0] - gap if i + 1 < len(found) else n
        most = -np.inf
        for turn in range(4):
            at = stop if turn % 2 else start
            for row in range(max(at - reach, low), min(at + reach, high) + 1):
                a, b = (start, row) if turn % 2 else (row, stop)
                if 2 <= b - a <= n // 2:
                    gain = evidence(sums, a, b, 0)
                    if gain > most:
                        most, start, stop = gain, a, b
        found[i, 0], found[i, 1] = start, stop
    return found
