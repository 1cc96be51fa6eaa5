"""How the numbers of a column move, which says more of its part than a name can."""

from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Floats, Ints
from ._calendar import FINER, digit_times, part_after, part_numbers, unix_rate
from ._cells import Kind
from ._names import PARTS, Role, may_name_time, role_of
from ._numbers import Numbers, numbers_of
from ._reading import TELLING_ROWS, Reading
from ._table import Column, Table

_JUDGED_ROWS = 20_000


class Traits:
    """Judges the columns of a table by their first rows, group after group."""

    def __init__(self, table: Table, groups: Ints, reading: Reading) -> None:
        self._table, self._groups, self._reading = table, groups, reading
        grouped = groups.any()
        order: Any = np.argsort(groups, kind="stable") if grouped else slice(None)
        first = np.arange(min(len(groups), _JUDGED_ROWS))
        self._order, self._rows = order, order[first] if grouped else first

    def numbers(self, column: Column) -> Numbers:
        return numbers_of(column, self._table, self._reading)

    def first(self, column: Column) -> Floats:
        """The first measurements, without their gaps."""
        values = self.numbers(column).measured[self._rows]
        return values[~np.isnan(values)]

    def holds_dates(self, column: Column) -> bool:
        if column.kind is not Kind.NUMBER:
            return column.kind is Kind.DATE
        values = self.numbers(column).values
        telling = len(values) >= TELLING_ROWS and values[0] != values[-1]
        named = role_of(column.name) is Role.DATE
        return (telling or named) and digit_times(values) is not None

    def rises_as_years(self, column: Column) -> bool:
        values = self.first(column)
        years = len(values) > 1 and np.isin(values, range(1500, 2200)).all()
        return bool(years and np.mean(np.diff(values) >= 0) > 0.9)

    def repeats_year(self, column: Column, year: Column) -> bool:
        """Whether a column gives the year of another with a fraction, as 2001.04."""
        if not column.kind is year.kind is Kind.NUMBER:
            return False
        years = self.first(year)
        return np.array_equal(self.first(column) // 1, years) and all(years > 1000)

    def counts(self, column: Column) -> bool:
        """Whether a column goes in equal steps, give or take a few absent rows."""
        steps = self._steps(column, self._rows)
        if len(steps) < TELLING_ROWS or not (usual := np.median(steps)):
            return False
        return bool(np.mean(np.abs(steps - usual) <= 1e-6 * abs(usual)) > 0.9)

    def moves_on(self, column: Column) -> bool:
        """Whether a column keeps its way as a time does, whatever its name."""
        steps = self._steps(column, self._rows)
        if len(steps) < TELLING_ROWS:
            return False
        if self.counts(column):
            return steps.min() >= 0 or steps.max() <= 0
        # A battery's charge only falls too, and must not turn the rows round.
        return steps.min() > 0 or (steps.max() < 0 and not column.name)

    def is_named_time(self, column: Column) -> bool:
        """A column named `time` or `t` may be a measurement; a time keeps its way."""
        named = role_of(column.name) in (Role.ELAPSED, *PARTS)
        return named and self._keeps_its_way(column)

    def is_unix_time(self, column: Column) -> bool:
        sized = may_name_time(column.name) and unix_rate(self.first(column))
        return bool(sized) and self._keeps_its_way(column)

    def _keeps_its_way(self, column: Column) -> bool:
        steps = self._steps(column, self._rows)
        moves = np.sign(steps[steps != 0])
        return abs(moves.mean()) > 0.8 if len(moves) else len(self._rows) == 1

    def is_constant(self, column: Column) -> bool:
        steps = (self._steps(column, rows) for rows in (self._rows, self._order))
        return all(len(each) and not each.any() for each in steps)

    def is_state(self, column: Column) -> bool:
        """Whether a few whole numbers each hold for long, as no measurement does."""
        values = self.first(column)
        levels = pd.unique(values)
        if len(levels) > 4 or (levels % 1).any() or column.name.endswith((")", "]")):
            return False
        ends = np.flatnonzero(values[1:] != values[:-1])
        runs = np.diff([-1, *ends, len(values) - 1])
        return bool(runs.min() > 2 and runs.mean() >= 20)

    def next_part(self, column: Column, last: Role, time: list[Column]) -> Role | None:
        """The part that a column adds to a `time`, whose finest part is `last`."""
        named = part_after(last, column)
        part = named or FINER[last][0]
        # Where names say nothing, the next column may, if it cycles through the range.
        nameless = not column.name or role_of(time[0].name) is Role.OTHER
        beside = nameless and column.number == time[-1].number + 1
        if not (named or beside) or column.kind not in (Kind.NUMBER, Kind.TEXT):
            return None
        values = part_numbers(column, self._table, self._reading)[self._rows]
        if part is Role.HOUR and (values >= 100).any():
            values = np.where(values % 100 < 60, values // 100, np.nan)
        low, high = PARTS[part]
        # A slip in a part is reported later; a rainfall named "mm" is no month.
        if np.isin(values, range(low, high + 1)).mean() < 0.9:
            return None
        if role_of(column.name) is part and part not in (Role.MINUTE, Role.SECOND):
            return part
        if named and last is Role.HOUR and column.name in ("mm", "MM", "mn", "minute"):
            return part
        # Where the time so far never repeats, "min" or "time" is a measurement.
        keys = pd.DataFrame({c: np.asarray(c.cells[self._rows]) for c in time})
        if not keys.assign(group=self._groups[self._rows]).duplicated().any():
            return None
        spans = np.nanmax(values) - np.nanmin(values) >= 0.75 * (high - low)
        # A few months of daily rows do not span the year, but each month holds.
        holds = part is Role.MONTH and np.mean(np.diff(values) == 0) > 0.9
        cycles = holds or (spans and np.mean(np.diff(values) >= 0) > 0.7)
        return part if named or cycles else None

    def _steps(self, column: Column, rows: Any) -> Floats:
        """The differences within each group, scaled so as not to overflow."""
        values = self.numbers(column).measured[rows]
        known = ~np.isnan(values)
        return np.diff(values[known] / 8)[np.diff(self._groups[rows][known]) == 0]
