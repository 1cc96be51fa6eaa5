"""A panel for each column of a series."""

import warnings
from typing import Any

import pandas as pd

from .._core._common import Floats
from .._core._input import Observations
from ._canvas import GREY, name_axis
from ._trace import trace

_MOST_PANELS = 12


def choose_columns(names: list[Any], columns: Any) -> list[int]:
    """The positions of the columns to draw."""
    if columns is None:
        if len(names) > _MOST_PANELS:
            warnings.warn(
                f"Only the first {_MOST_PANELS} of {len(names)} columns are drawn.",
                stacklevel=3,
            )
        return list(range(min(len(names), _MOST_PANELS)))
    wanted = list(columns) if pd.api.types.is_list_like(columns) else [columns]
    known = all(each in names or each in range(len(names)) for each in wanted)
    if not wanted or not known:
        raise ValueError(
            f"columns={columns!r} must name or number some of the columns {names}."
        )
    return [names.index(each) if each in names else int(each) for each in wanted]


def as_frame(series: Observations, chosen: list[int]) -> pd.DataFrame:
    names = ["value"] if series.names == [0] else [series.names[j] for j in chosen]
    return pd.DataFrame(series.table[:, chosen], series.index, names)


def draw_columns(axes: Any, x: Floats, data: pd.DataFrame) -> None:
    for ax, (name, values) in zip(axes, data.items(), strict=True):
        trace(ax, x, values.to_numpy(), color=GREY, linewidth=0.8, label="data")
        name_axis(ax.yaxis, name)
