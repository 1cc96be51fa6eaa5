"""A note on a transformer's output, by which an alarm knows that the unit changed."""

from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ._common import Floats

_KEY = "skcp_transformed"
_Output = TypeVar("_Output")


def mark_transformed(output: _Output, X: Any, table: Floats, by: str) -> _Output:
    """Note in the `attrs` of `output` the range that each column had in `X`.

    `table` holds the values of `X`. In a chain of transformers the first note is
    kept, for that is in the user's unit.
    """
    if isinstance(output, pd.DataFrame) and output.shape[1] == table.shape[1]:
        lows, highs = np.fmin.reduce(table).tolist(), np.fmax.reduce(table).tolist()
        columns = zip(output.columns, lows, highs, strict=True)
        ranges = {str(name): [low, high] for name, low, high in columns if low <= high}
        output.attrs[_KEY] = _note(X) or {"by": by, "ranges": ranges}
    return output


def earlier_range(X: Any, column: Any) -> tuple[str, float, float] | None:
    """The transformer that a column has been through, and its range before."""
    note = _note(X)
    if note is None or str(column) not in note["ranges"]:
        return None
    low, high = note["ranges"][str(column)]
    return note["by"], low, high


def _note(X: Any) -> dict[str, Any] | None:
    return X.attrs.get(_KEY) if isinstance(X, pd.Series | pd.DataFrame) else None
