"""A single row: the forms that it may take, and the short way to the compiled loop."""

from collections.abc import Sequence
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd
from numba import typeof

from .._core._common import Floats
from ._loop import pack, unpack
from ._stream import Stream, is_time

_NUMBERS = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.int32})


# A plain tuple, which unpacks fastest: the types of a bare number that need only be
# finite, the cells to write the row to, the compiled step, its buffer, the stream, and
# the part of the buffer that takes an alarm.
Shortcut = tuple[frozenset[type], Any, Any, Any, Any, Any]
NO_SHORTCUT: Shortcut = (frozenset(), (), None, None, None, None)


def shortcut(step: Any, plan: Floats, stream: Stream, any_number: bool) -> Shortcut:
    """Move the stream's state into a step's buffer; `any_number` if all are valid."""
    packed = pack(len(stream["names"]), plan, stream["state"])
    table, _, state, _, found = getattr(unpack, "py_func", unpack)(packed)
    stream["state"] = state
    bare, step = bare_types(any_number and table.size == 1), unchecked(step, packed, 0)
    return bare, table[0].data, step, packed, stream, found


def bare_types(allowed: bool) -> frozenset[type]:
    return _NUMBERS if allowed else frozenset()


def unchecked(kernel: Any, *arguments: Any) -> Any:
    """The machine code for such `arguments`, without a check of types at each call."""
    if not hasattr(kernel, "compile"):
        return kernel
    return kernel.compile(tuple(map(typeof, arguments)))


def plain_values(x: Any, n_columns: int) -> Sequence[float] | None:
    """The values of `x`, if it is a full row of finite numbers."""
    if type(x) in _NUMBERS:
        x = [x]
    elif type(x) is np.ndarray and x.ndim == 1:
        x = x.tolist()
    plain = (
        type(x) in (list, tuple)
        and len(x) == n_columns
        and all(type(value) in _NUMBERS and isfinite(value) for value in x)
    )
    return x if plain else None


def named_row(x: dict[Any, Any] | pd.Series, time: Any) -> tuple[dict[Any, Any], Any]:
    """The values by name, and the row's label: `time`, its one date, or its name."""
    row = dict(x.items())
    dated = [name for name, value in row.items() if is_time(value)]
    label = row.pop(dated[0]) if len(dated) == 1 else getattr(x, "name", None)
    return row, label if time is None else time


def as_chunk(x: Any) -> Any:
    """A chunk of one row."""
    if isinstance(x, dict):
        return pd.DataFrame([list(x.values())], columns=list(x))
    if np.ndim(x) > 1:
        raise ValueError("update takes one row. Pass a chunk to partial_fit.")
    return [x]
