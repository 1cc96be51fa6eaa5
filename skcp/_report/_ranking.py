"""The series in a table of `detect_many`, each with its data and its size."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Floats, Ints
from .._core._input import Observations, read_input
from ..many._dask import is_dask_frame
from ..many._frames import cut, in_time_order, read_frame
from ..many._remarks import Remarks, kinds_of, remarks_of
from ..segment._details import measure, split_table
from ..segment._pieces import Piece


@dataclass(frozen=True)
class Entry:
    """One series that changed. `rows` are its rows of the table, in time order.

    `sides` holds before and after, by changes, by channels.
    """

    key: Any
    rows: Ints
    positions: Ints
    kinds: np.ndarray
    sides: Floats
    series: Observations | None = None

    @cached_property
    def pieces(self) -> list[Piece]:
        assert self.series is not None
        return split_table(self.series.table, self.positions)

    @cached_property
    def edges(self) -> Ints:
        """Without the data, the last segment is taken to be as long as the others."""
        last = self.positions[-1]
        guess = last + max(last // len(self.positions), 2)
        end = guess if self.series is None else self.series.n_rows
        return np.array([0, *self.positions, end], dtype=np.int64)

    @cached_property
    def shifts(self) -> Floats:
        """Changes by channels: how far the series moved, in its own unit."""
        lengths = np.diff(self.edges)
        reach = np.minimum(lengths[1:], lengths[:-1]) / 2
        factors = np.where(self.kinds == "trend", reach, 1.0)[:, None]
        return np.nan_to_num(np.abs(self.sides[1] - self.sides[0]) * factors)

    def sizes(self, usual_shift: float) -> Floats:
        """The shifts in a measure that suits series of different units."""
        if self.series is None:
            # Relative to the level, but in absolute terms where that is near zero.
            levels = np.abs(self.sides[0]) * (self.kinds != "trend")[:, None]
            return self.shifts / np.maximum(usual_shift + np.nan_to_num(levels), 1e-300)
        # Steps between rows show the noise, once the largest are left out as changes.
        steps = np.sort(np.nan_to_num(np.abs(np.diff(self.series.values, axis=0))), 0)
        quiet = steps[: max(len(steps) - len(self.rows), 1)].mean(axis=0)
        scatter = np.maximum(quiet, np.maximum(1e-9 * steps[-1], 1e-300))
        return self.shifts / scatter[: self.shifts.shape[1]]

    def measured_again(self) -> "Entry":
        """With the sides in the unit of the data, where transformers had another."""
        assert self.series is not None
        sides = np.full((2, len(self.rows), self.series.n_columns), np.nan)
        for i, pair in enumerate(pairwise(self.pieces)):
            if self.kinds[i] in ("level", "trend", "spread"):
                sides[:, i] = measure(
                    self.kinds[i], *pair, sloped="trend" in self.kinds
                )
        return replace(self, sides=sides)


def ranked_entries(table: pd.DataFrame, X: Any) -> list[tuple[Entry, int, int]]:
    """Each series with its largest change and channel, the largest first."""
    positions, kinds = table["position"].to_numpy(np.int64), kinds_of(table)
    keys, sides = (table["series"].tolist(), table[["before", "after"]].to_numpy())
    groups: dict[Any, list[int]] = {key: [] for key in keys}
    for row in np.argsort(positions, kind="stable").tolist():
        groups[keys[row]].append(row)
    remarks = remarks_of(table)
    data = {} if X is None else _read_series(X, remarks, groups)
    entries = []
    for key, rows in groups.items():
        series = data.get(key)
        if X is not None and (series is None or positions[rows[-1]] >= series.n_rows):
            raise ValueError(
                f"X does not hold the whole of series {key!r}. Pass the data that "
                "detect_many was given, and the table that it returned: a saved one "
                "has forgotten by, value and time."
            )
        own = np.array([kinds[row] for row in rows], dtype=object)
        numbers = _padded(sides[rows], None if series is None else series.n_columns)
        entry = Entry(key, np.array(rows), positions[rows], own, numbers, series)
        again = series is not None and remarks.transformers
        entries.append(entry.measured_again() if again else entry)
    usual = float(np.median([entry.shifts.max() for entry in entries] or [1.0]))
    sizes = [entry.sizes(usual) for entry in entries]
    order = np.argsort([-each.max() for each in sizes], kind="stable")
    # Of a move and its return, which are nearly equal, the move is told.
    firsts = [np.argwhere(each >= 0.95 * each.max())[0].tolist() for each in sizes]
    return [(entries[i], firsts[i][0], firsts[i][1]) for i in order]


def _padded(cells: np.ndarray, n_channels: int | None) -> Floats:
    """Cells of numbers or tuples as one array; NaN for those that suit no channel."""
    if cells.dtype != object:  # one number, such as a rate, may stand for all channels
        return cells.T[:, :, None].astype(np.float64)
    width = max(map(np.size, cells[:, 0]))
    width = width if n_channels is None or width == 1 else n_channels
    sides = np.full((2, len(cells), width), np.nan)
    for i, pair in enumerate(cells):
        if np.size(pair[0]) in (1, width):
            sides[0, i], sides[1, i] = pair
    return sides


def _read_series(X: Any, remarks: Remarks, keys: Any) -> dict[Any, Observations]:
    """The series of these `keys`, cut from `X` as `detect_many` cut them."""
    if is_dask_frame(X):
        raise TypeError(
            "X is a Dask frame, which report would have to load whole. Pass "
            "X.compute(), or the rows of the series in the table, or leave X out."
        )
    frame, known = read_frame(X, *remarks.roles)
    data = {}
    for batch in cut(frame, known, workers=1)[1]:
        for key, rows in zip(batch.keys, batch.series(), strict=True):
            if key in keys:
                ordered = rows if known.time is None else in_time_order(rows)
                if not remarks.transformers:  # a TableSegmenter takes words as they are
                    ordered = _words_as_shares(ordered)
                data[key] = read_input(ordered, own_gaps=True, allow_shuffled=True)
    return data


def _words_as_shares(rows: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """In each column of words, 1 for the commonest and 0 for the others."""
    if isinstance(rows, pd.DataFrame):
        return rows.apply(_words_as_shares)
    if pd.api.types.infer_dtype(rows) not in ("string", "categorical"):
        return rows
    try:
        return pd.to_numeric(rows.astype(object))
    except ValueError:
        return rows.isin(rows.mode()[:1]).astype(np.float64).mask(rows.isna())
