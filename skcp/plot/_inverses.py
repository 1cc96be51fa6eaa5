"""Stand-ins for the inverse of a step, learned from what went in and came out."""

from dataclasses import dataclass

import numpy as np

from .._core._common import Floats
from .._core._input import Observations

# Enough rows to rule out, cheaply, nearly every column that is not the source.
_GLANCE = 50


@dataclass
class Season:
    """What a Deseasonalizer took from each row."""

    removed: Floats
    _removes_season = True

    def inverse_transform(self, table: Floats) -> Floats:
        return table + self.removed


@dataclass
class Lookup:
    """The inverse of a step that picks columns and keeps the order of their values."""

    sources: list[int]
    knots: list[tuple[Floats, Floats]]

    @classmethod
    def between(
        cls, before: Observations | None, after: Observations
    ) -> "Lookup | None":
        if before is None or before.n_rows != after.n_rows:
            return None
        lookup = cls([], [])
        for j, out in enumerate(after.table.T):
            candidates = (np.arange(before.n_columns) + j) % before.n_columns
            inputs = ((int(k), before.table[:, k]) for k in candidates)
            found = (k for k, x in inputs if _in_step(x[:_GLANCE], out[:_GLANCE]))
            source = next((k for k in found if _in_step(before.table[:, k], out)), None)
            if source is None:
                return None
            lookup.sources.append(source)
            lookup.knots.append(_knots(out, before.table[:, source]))
        return lookup

    def inverse_transform(self, table: Floats) -> Floats:
        columns = zip(table.T, self.knots, strict=True)
        return np.column_stack([np.interp(x, *knots) for x, knots in columns])


def _in_step(source: Floats, out: Floats) -> bool:
    """Whether `out` is a rising or a falling function of `source`."""
    both = np.isfinite(source + out)
    order = np.argsort(source[both])
    steps, ties = np.diff(out[both][order]), np.diff(source[both][order]) == 0
    return not steps[ties].any() and bool((steps >= 0).all() or (steps <= 0).all())


def _knots(out: Floats, source: Floats) -> tuple[Floats, Floats]:
    both = np.isfinite(source + out)
    if not both.any():
        return np.zeros(1), np.full(1, np.nan)
    x, group = np.unique(out[both], return_inverse=True)
    y = np.bincount(group, source[both]) / np.bincount(group)
    # A fitted line may pass the extreme values, so the table goes on beyond them.
    x, y = (np.r_[2 * v[0] - v[-1], v, 2 * v[-1] - v[0]] for v in (x, y))
    return x, y
