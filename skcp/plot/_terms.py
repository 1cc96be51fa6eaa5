"""The series behind a Pipeline's transformers, and the way back to its unit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._core._common import Floats, Ints
from .._core._input import Observations
from .._core._pipelines import Wrapped, agree, read_numbers, removes_season
from ._inverses import Lookup, Season

# Cells that are restored together lie this many apart, beyond a filter's memory.
_ROUNDS = 32


@dataclass(frozen=True)
class Terms:
    """A series as the user knows it, beside the table that an estimator has `seen`.

    `way_back` leads from the one to the other. Where there is none, `series` holds
    the values seen, with the user's times, and `lost_to` names the transformers.
    """

    series: Observations
    seen: Observations
    way_back: Wrapped
    lost_to: tuple[str, ...] = ()

    @cached_property
    def adjusted(self) -> Floats:
        """The user's values, less any season that a transformer took out."""
        if not self.way_back.removes_season:
            return self.series.table
        return self.restore(self.seen.table, seasons=False)

    @cached_property
    def lines(self) -> tuple[Floats, Floats] | None:
        """The offset and the factor of each column, if the unit alone differs."""
        seen, own = self.seen.table, self.adjusted
        if not self.way_back.steps:
            return np.zeros(seen.shape[1]), np.ones(seen.shape[1])
        if self.way_back.mixes or seen.shape != own.shape:
            return None
        both, each = np.isfinite(seen + own), np.arange(seen.shape[1])
        low = np.where(both, seen, np.inf).argmin(axis=0), each
        high = np.where(both, seen, -np.inf).argmax(axis=0), each
        run = seen[high] - seen[low]
        factor = (own[high] - own[low]) / np.where(run > 0, run, 1.0)
        offset = own[low] - factor * seen[low]
        return (offset, factor) if agree(own, offset + factor * seen) else None

    def restore(self, table: Floats, *, seasons: bool = True) -> Floats:
        """A whole series in the unit seen, in the user's."""
        restored = self.way_back.restore(table, self.seen.index, seasons=seasons)
        if restored is None:
            return np.full((len(table), self.series.n_columns), np.nan)
        return restored

    def restore_cells(self, rows: Ints, columns: Ints, values: Floats) -> Floats:
        """What the user's cells would be, had the estimator seen `values` there."""
        restored = np.array(values, dtype=np.float64)
        for first in range(min(_ROUNDS, len(rows)) if self.way_back.steps else 0):
            some = slice(first, None, _ROUNDS)
            table = self.seen.table.copy()
            table[rows[some], columns[some]] = values[some]
            restored[some] = self.restore(table)[rows[some], columns[some]]
        return restored


def own_terms(
    wrapped: Wrapped, seen: Observations, X: Any = None, *, mixing: bool = True
) -> Terms:
    """Get from what the estimator inside `wrapped` has `seen` to the user's series.

    Without `mixing`, components that blend the user's columns stay as they are.
    """
    # Rows that a Deseasonalizer has not seen show their phase only on the way in.
    traced = X is not None and wrapped.removes_season
    own = restored = None if traced else wrapped.original(seen)
    way_back = wrapped if restored is None else _with_seasons_pinned(wrapped, seen)
    if X is not None:
        own = wrapped.original(seen, X)
        if own is None or restored is None or not agree(own.table, restored.table):
            own, way_back = _trace_back(wrapped, seen, X)
        elif own.columns is None:
            own = replace(own, columns=restored.columns)
    if own is not None and (mixing or not way_back.mixes):
        return Terms(own, seen, way_back)
    given = None if X is None else wrapped.original(seen, X)
    index = seen.index if given is None else given.index
    names = wrapped.names_out(seen.n_columns) or seen.columns
    series = replace(seen, index=index, columns=names)
    lost_to = tuple(type(step).__name__ for step in wrapped.steps)
    return Terms(series, seen, Wrapped(None), lost_to)


def _with_seasons_pinned(wrapped: Wrapped, seen: Observations) -> Wrapped:
    """Put in each Deseasonalizer's place the season that it took from these rows."""
    steps, table = list(wrapped.steps), seen.table
    for i in reversed(range(len(steps) if wrapped.removes_season else 0)):
        earlier = Wrapped(None, (steps[i],)).restore(table, seen.index)
        assert earlier is not None
        if removes_season(steps[i]):
            steps[i] = Season(earlier - table)
        table = earlier
    return replace(wrapped, steps=tuple(steps))


def _trace_back(
    wrapped: Wrapped, seen: Observations, X: Any
) -> tuple[Observations | None, Wrapped]:
    """Pass `X` through the steps, and learn the inverse of those that have none."""
    stages = [read_numbers(X)]
    for step in wrapped.steps:
        X = Wrapped(None, (step,)).transform(X)
        stages.append(read_numbers(X))
    steps = list(wrapped.steps)
    if stages[-1] is None or not agree(stages[-1].table, seen.table):
        # The user may have picked columns, or taken logarithms, by hand.
        if Lookup.between(stages[-1], seen) is None:
            raise ValueError(
                f"X is not the series of {seen.n_rows:,} rows that this "
                f"{type(wrapped.estimator).__name__} was fitted on. Pass that series, "
                "or fit the estimator on this one first."
            )
        steps.append(None)
        stages.append(seen)

    chosen = list(range(seen.n_columns))
    for i in reversed(range(len(steps))):
        before, after = stages[i], stages[i + 1]
        if before is None or after is None or before.n_rows != after.n_rows:
            return None, wrapped
        whole = chosen == list(range(after.n_columns))
        alone = Wrapped(None, (steps[i],))
        if removes_season(steps[i]):
            steps[i] = Season((before.table - after.table)[:, chosen])
        elif whole and steps[i] is not None and alone.restore(after.table) is not None:
            chosen = list(range(before.n_columns))
        elif lookup := Lookup.between(before, _select(after, chosen)):
            steps[i], chosen = lookup, lookup.sources
        else:
            return None, wrapped
    assert stages[0] is not None
    own = _select(stages[0], chosen)
    if own.columns is None and len(wrapped.names or ()) == stages[0].n_columns:
        own = _select(replace(stages[0], columns=wrapped.names), chosen)
    index = seen.index if own.index is None else own.index
    return replace(own, index=index), Wrapped(None, tuple(steps))


def _select(series: Observations, chosen: list[int]) -> Observations:
    names = series.columns and tuple(series.columns[j] for j in chosen)
    return replace(series, table=series.table[:, chosen], columns=names)
