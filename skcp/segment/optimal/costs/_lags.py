"""Tables of a series beside its own past, and how much of the past to take."""

from collections.abc import Callable

import numpy as np

from ...._core._common import Floats

# A year of months; with several columns, fewer, since time grows with the cube.
_MOST_ORDER, _MOST_LAGS = 12, 16
# A lag that so many rows do not show adds little to any segment.
_MOST_ROWS, _N_BLOCKS = 32_000, 32


def with_lags(values: Floats, order: int) -> Floats:
    """For each row that has a past: the last row, the one before, ..., and itself."""
    size = max(len(values) - order, 0)
    lags = [*range(1, order + 1), 0]
    return np.hstack([values[order - lag :][:size] for lag in lags])


def triangle(table: Floats, floors: Floats) -> Floats:
    """The upper Cholesky factor of the columns' covariance plus `floors`."""
    deviations = (table - table.mean(axis=0)) / np.sqrt(len(table))
    blurred = np.vstack([deviations, np.diag(np.sqrt(floors))])
    return np.asarray(np.linalg.qr(blurred, mode="r"))


def whitened(table: Floats, floors: Floats) -> Floats:
    """What the earlier columns leave of each, with variance 1."""
    return (table - table.mean(axis=0)) @ np.linalg.inv(triangle(table, floors))


def best_order(scores: Floats, floors: Floats, fits: Callable[[int], bool]) -> int:
    """The order of least BIC among those that `fits` admits, and at least 1.

    Each order may halve the series, and the halves again, as far as BIC favours. So a
    change neither hides a lag, as one that flips its sign would, nor feigns one.
    """
    n_rows, d = scores.shape
    most = min(_MOST_ORDER, _MOST_LAGS // d)
    most = max((order for order in range(2, most + 1) if fits(order)), default=1)
    if most == 1:
        return 1
    blocks = [scores]
    if n_rows > _MOST_ROWS:
        blocks = [
            b[: _MOST_ROWS // _N_BLOCKS] for b in np.array_split(scores, _N_BLOCKS)
        ]
    table = np.concatenate([with_lags(block, most) for block in blocks])
    orders, floors = np.arange(1, most + 1), np.tile(floors, most + 1)
    penalties = (d * (d + 3) / 2 + orders * d * d + 1) * np.log(len(table))

    def criterion(part: Floats, n_parts: int) -> Floats:
        factor = triangle(part, floors)[:, -d:]
        left = (np.linalg.qr(factor[order * d :], mode="r") for order in orders)
        logs = np.array([np.log(np.diag(each) ** 2).sum() for each in left])
        # A fit to few rows leaves too little; this is the expected amount.
        spare = len(part) - orders * d - d - 1
        whole = len(part) * logs + penalties * len(part) / np.maximum(spare, 1e-9)
        if n_parts == _N_BLOCKS or len(part) < 6 * table.shape[1]:
            return whole
        halves = (criterion(half, 2 * n_parts) for half in np.array_split(part, 2))
        return np.minimum(whole, sum(halves))

    return int(orders[criterion(table, 1).argmin()])
