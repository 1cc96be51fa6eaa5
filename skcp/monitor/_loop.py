"""What the monitors' compiled loops share.

A loop is called as ``advance(table, plan, state, margins, alarms, position)``. It runs
over `table`, whose first row is at `position` in the stream, with the constants of
`plan`, and updates `state`. Each row's statistic less the threshold goes to `margins`.
Each alarm restarts the statistic and fills a row of `alarms`: its position, that of
the change, and each column's direction (1, -1 or 0). The loop ends early when `alarms`
is full, and returns the number of alarms.

Each loop has a twin, ``step(packed, position)``, for one row. Its arrays lie in one
buffer, because handing an array to compiled code costs more than the row does.
"""

import numpy as np

from .._core._common import Floats, Ints
from .._core._jit import kernel

SIGNS = {"upper": (1,), "lower": (-1,), "both": (1, -1)}

# For kernels that allocate nothing. Counting references to their arrays would be half
# the cost of a call with one row.
in_place_kernel = kernel(_nrt=False)
step_kernel = kernel(_nrt=False, nogil=False)


@kernel(inline="always")
def has_missing(table: Floats, row: int) -> bool:
    missing = False
    for column in range(table.shape[1]):
        missing |= np.isnan(table[row, column])
    return missing


@kernel(inline="always")
def open_alarm(alarms: Ints, number: int, position: int, began: int) -> None:
    """Write an alarm's positions, with no column marked yet."""
    alarms[number, 0], alarms[number, 1] = position, began
    for cell in range(2, alarms.shape[1]):
        alarms[number, cell] = 0


def pack(n_columns: int, plan: Floats, state: Floats) -> Floats:
    """The buffer of a one-row step, with copies of `plan` and `state`."""
    sizes = [n_columns, len(plan), *state.shape]
    return np.concatenate([sizes, plan, state.ravel(), np.zeros(2 * n_columns + 3)])


@kernel(inline="always")
def unpack(packed: Floats) -> tuple[Floats, Floats, Floats, Floats, Ints]:
    """Views of the buffer: a loop's table, plan, state, margins and alarms."""
    n_columns, height, width = int(packed[0]), int(packed[2]), int(packed[3])
    state_at = 4 + int(packed[1])
    table_at = state_at + height * width
    margin_at = table_at + n_columns
    return (
        packed[table_at:margin_at].reshape(1, n_columns),
        packed[4:state_at],
        packed[state_at:table_at].reshape(height, width),
        packed[margin_at : margin_at + 1],
        packed[margin_at + 1 :].view(np.int64).reshape(1, 2 + n_columns),
    )
