"""Read columns of any type as numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._core._common import Floats
from ..._core._index import TIME_KINDS, as_pandas

_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal", "empty", "complex")
#: In fewer rows, true categories too may all differ, and numbers rise by chance.
FEW_ROWS = 20


@dataclass(frozen=True)
class Feature:
    """`values` are NaN at gaps. Words are numbered in `categories`, commonest first.

    `unusable` says what the column holds, if that can be no feature.
    """

    name: Any
    values: Floats
    categories: tuple[Any, ...] = ()
    unusable: str = ""


def as_frame(X: Any) -> pd.DataFrame:
    """Any dense table as pandas has it."""
    X = as_pandas(X)
    # NumPy would turn the numbers in a list into text, if one item is text.
    if not isinstance(X, pd.Series | pd.DataFrame | list):
        X = np.asarray(X)
        X = X.reshape(len(X), -1) if X.ndim > 2 else X
    return pd.DataFrame(X, copy=False)


def read_columns(frame: pd.DataFrame) -> list[Feature]:
    return [_read(name, cells) for name, cells in frame.items()]


def _read(name: Any, cells: pd.Series) -> Feature:
    kind, nothing = pd.api.types.infer_dtype(cells), np.broadcast_to(0.0, len(cells))
    if kind == "complex":
        raise ValueError(f"Complex data not supported (column {name!r}).")
    if kind in TIME_KINDS:
        return Feature(name, nothing, unusable="times")
    if kind in _NUMBERS:
        if cells.dtype == object:
            cells = cells.mask(cells.isna(), np.nan)
        return Feature(name, cells.to_numpy(np.float64, na_value=np.nan))
    try:
        codes, found = pd.factorize(cells)
    except TypeError:
        return Feature(name, nothing, unusable="lists or other containers")
    if len(found) > max((codes >= 0).sum() / 2, FEW_ROWS):
        return Feature(name, nothing, unusable="an identifier or free text")
    order = np.argsort(-np.bincount(codes[codes >= 0]), kind="stable")
    values = np.append(np.argsort(order), np.nan)[codes]
    return Feature(name, values, tuple(found[order].tolist()))
