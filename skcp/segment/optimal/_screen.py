"""Where the changes of an optimum with few changes cannot lie.

Let F be the least penalised cost up to each row, at any one penalty. A segment's
excess is its cost and penalty, less the rise of F over it. No excess is negative, and
those of a segmentation add up to what it loses to the optimum at that penalty.

Now cut the rows into cells. A segment from one cell to another has at least the excess
of the rows between the cells, less two penalties, however wide the cells are. A cell
is dropped if every way through it loses more than a known segmentation does, and the
others are cut finer.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._jit import kernel
from ._interface import UNCOUNTED, Cost, segment_cost

# A round takes time in the square of this, and leaves some ten cells for each change.
N_CELLS = 384


def is_useful(cost: Cost, n_changes: int) -> bool:
    """Whether a round can drop most cells, and takes less time than a pass."""
    few = 10 * n_changes < N_CELLS
    return cost.has_random_access and few and 8 * cost.n_rows > N_CELLS**2


def screen(
    cost: Cost,
    min_size: int,
    penalty: float,
    least: Floats,
    n_changes: int,
    loss_among: Callable[[Ints], float],
) -> Ints | None:
    """The rows where a change of the optimum with up to `n_changes` may lie.

    `least` is F. `loss_among` gives what some segmentation at given rows loses. The
    result is None if most rows remain.
    """
    lows = np.array([min_size], dtype=np.int64)
    sizes = np.array([cost.n_rows - 2 * min_size + 1], dtype=np.int64)
    # Sums of so many terms differ by this much when they are equal.
    rounding = 1e-9 * (abs(least[-1]) + abs(cost.total(lows[:0])))
    loss = np.inf
    while sizes.max() > 1 and 2 * len(lows) <= N_CELLS:
        lows, sizes = _cut(lows, sizes, N_CELLS // len(lows))
        loss = min(loss, loss_among(lows + sizes // 2))
        cells = np.column_stack([lows, lows + sizes - 1])
        cells = np.vstack([[0, 0], cells, [cost.n_rows] * 2], dtype=np.int64)
        excess = np.zeros((len(cells), len(cells)))
        cost.run(_least_excess)(cost.model, least, cells, min_size, penalty, excess)
        kept = _least_loss(excess, n_changes)[1:-1] <= loss + rounding
        if not kept.any():
            return lows[:0]
        lows, sizes = lows[kept], sizes[kept]
    if 2 * sizes.sum() > cost.n_rows:
        return None
    return _cut(lows, sizes, int(sizes.max()))[0]


def _cut(lows: Ints, sizes: Ints, most: int) -> tuple[Ints, Ints]:
    """Cut each cell into `most` parts, or into single rows if it has fewer."""
    counts = np.minimum(sizes, most)
    part = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    lows, sizes, counts = (np.repeat(each, counts) for each in (lows, sizes, counts))
    first = part * sizes // counts
    return lows + first, (part + 1) * sizes // counts - first


@kernel(**UNCOUNTED)
def _least_excess(
    model: Any,
    least: Floats,
    cells: Ints,
    min_size: int,
    penalty: float,
    excess: Floats,
) -> None:
    for i in range(len(cells)):
        # The parts that are cut off must be long enough to be segments themselves.
        start = cells[i, 1] + min_size
        for j in range(len(cells)):
            stop = cells[j, 0] - min_size
            if j < i:
                excess[i, j] = np.inf
            elif stop - start >= min_size:
                inner = segment_cost(model, start, stop) - (least[stop] - least[start])
                excess[i, j] = max(inner - penalty, 0.0)


def _least_loss(excess: Floats, n_changes: int) -> Floats:
    """For each cell, the least excess of a way through it, from first to last."""
    ahead, behind = [excess[0]], [excess[:, -1]]
    for _ in range(n_changes - 1):
        ahead.append((ahead[-1][:, None] + excess).min(axis=0))
        behind.append((excess + behind[-1]).min(axis=1))
    return np.add(ahead, behind[::-1]).min(axis=0)
