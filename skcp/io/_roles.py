"""Choose the time column and the value columns."""

from itertools import takewhile

import numpy as np

from .._core._common import Floats, Ints
from ._cells import Kind
from ._messages import Mistake, listed
from ._names import CALENDAR_PARTS, Role, role_of
from ._numbers import read_numbers
from ._reading import Reading
from ._table import Column, Table

# Fewer rows than this can rise or fall throughout by chance.
_TELLING_ROWS = 8


class Roles:
    """The columns of a table, sorted into time, values and the rest."""

    def __init__(self, table: Table, groups: Ints, reading: Reading) -> None:
        self._table, self._groups, self._reading = table, groups, reading
        self._numbers: dict[Column, Floats] = {}
        self._known_steps: dict[Column, Floats] = {}
        self.left_out: dict[Column, str] = {}
        asked = table.find(reading.column, "--column")
        self.time = [] if reading.timeless else table.find(reading.time, "--time")
        taken = [*asked, *self.time, *table.find(reading.by, "--by")]
        if twice := [column for column in taken if taken.count(column) > 1]:
            raise Mistake(f"{twice[0]} can be only one of --column, --time and --by.")

        free = [column for column in table.columns if column not in taken]
        if not reading.time:
            self.time = self._find_time(free, has_values=bool(asked))
        self.other_dates = [
            c for c in free if c.kind is Kind.DATE and c not in self.time
        ]
        self.values = asked or self._find_values(
            [c for c in free if c not in self.time]
        )

    def numbers(self, column: Column) -> Floats:
        if column not in self._numbers:
            self._numbers[column] = read_numbers(column, self._table, self._reading)
        return self._numbers[column]

    def _find_time(self, free: list[Column], has_values: bool) -> list[Column]:
        named = {role_of(c.name): c for c in reversed(free) if c.kind is not Kind.EMPTY}
        clocks = [column for column in free if column.kind is Kind.CLOCK][:1]
        dates = [column for column in free if column.kind is Kind.DATE]
        # A date of export, the same in every row, gives way to one that varies.
        dates.sort(key=lambda column: len(set(column.sample)) == 1)
        numeric = [column for column in free if column.kind is Kind.NUMBER]
        spare = has_values or len(numeric) > 1
        if (
            not dates
            and Role.DATE in named
            and (spare or named[Role.DATE] not in numeric)
        ):
            dates = [named[Role.DATE]]
        if dates:
            if not dates[0].is_text or _has_clock(dates[0]):
                return dates[:1]
            hours = [c for c in numeric if role_of(c.name) is Role.HOUR and spare]
            return [dates[0], *clocks, *hours][:2]
        if Role.YEAR in named and spare:
            if Role.QUARTER in named and Role.MONTH not in named:
                return [named[Role.YEAR], named[Role.QUARTER]]
            return [named[p] for p in takewhile(named.__contains__, CALENDAR_PARTS)]
        if clocks or not spare:
            return clocks
        # Month and day with no year make no date, and neither is the time by itself.
        parts = [named[role] for role in CALENDAR_PARTS if role in named]
        alone = [c for c in numeric if len(parts) < 2 or c not in parts]
        by_name = [c for c in alone if self._is_named_time(c)]
        by_steps = [c for c in numeric if self._counts(c) and self._moves_on(c)]
        by_steps.sort(key=lambda c: not c.name or role_of(c.name) is Role.SERIAL)
        leading = [c for c in numeric[:1] if c is free[0] and self._moves_on(c)]
        return [*by_name, *by_steps, *leading][:1]

    def _find_values(self, free: list[Column]) -> list[Column]:
        numeric = [column for column in free if column.kind is Kind.NUMBER]
        if not numeric:
            raise Mistake(self._no_numbers(free))
        filled = {c: np.count_nonzero(~np.isnan(self._peek(c))) for c in numeric}
        reasons = {}
        for column in free:
            if column.kind is not Kind.NUMBER:
                if column.name or column.kind is not Kind.EMPTY:
                    self.left_out[column] = column.kind.value
            elif reason := self._not_a_value(column):
                reasons[column] = reason
        values = [column for column in numeric if column not in reasons]
        fullest = max((filled[column] for column in values), default=0)
        reasons |= {c: "mostly empty" for c in values if 2 * filled[c] < fullest}
        if not values:  # a constant or a straight line is a series too
            if role_of(numeric[-1].name) in (Role.YEAR, Role.DATE, Role.SERIAL):
                raise Mistake(
                    f"No column holds values: {numeric[-1]} looks like a time or a "
                    "numbering. To use it all the same, name it with --column."
                )
            reasons.pop(numeric[-1])
        self.left_out |= reasons
        return [column for column in numeric if column not in reasons]

    def _not_a_value(self, column: Column) -> str | None:
        # With fractions, "NO" is a gas and "index" a price, and not a row's number.
        values = self._peek(column)
        whole = not (values[np.isfinite(values)] % 1).any()
        role = role_of(column.name) if whole else Role.OTHER
        if role is Role.SERIAL or self._counts(column):
            return "numbering"
        if role in (*CALENDAR_PARTS, Role.QUARTER, Role.DATE) or self._is_named_time(
            column
        ):
            return "time"
        steps = self._steps(column)
        return "constant" if len(steps) and not steps.any() else None

    def _peek(self, column: Column) -> Floats:
        """The numbers of a column whose faults matter only if it is chosen."""
        try:
            return self.numbers(column)
        except Mistake:
            return np.full(len(column.lines), np.inf)

    def _steps(self, column: Column) -> Floats:
        """The differences between a group's successive values."""
        if column not in self._known_steps:
            order = np.argsort(self._groups, kind="stable")
            values = self._peek(column)[order]
            known = np.isfinite(values)
            same_group = np.diff(self._groups[order][known]) == 0
            halves = values[known] / 2  # whose differences cannot overflow
            self._known_steps[column] = np.diff(halves)[same_group]
        return self._known_steps[column]

    def _counts(self, column: Column) -> bool:
        """Whether a column goes in equal steps, give or take a few absent rows."""
        steps = self._steps(column)
        if len(steps) < _TELLING_ROWS or not (usual := np.median(steps)):
            return False
        return bool(np.isclose(steps, usual, rtol=1e-6, atol=0).mean() > 0.9)

    def _moves_on(self, column: Column) -> bool:
        """Whether a column keeps its way as a time does, whatever its name."""
        steps = self._steps(column)
        if len(steps) < _TELLING_ROWS:
            return False
        if self._counts(column):
            return steps.min() >= 0 or steps.max() <= 0
        # A battery's charge only falls too, and must not turn the rows round.
        return steps.min() > 0 or (steps.max() < 0 and not column.name)

    def _is_named_time(self, column: Column) -> bool:
        """A column named `time` or `t` may be a measurement; a time keeps its way."""
        if role_of(column.name) not in (Role.ELAPSED, Role.QUARTER, *CALENDAR_PARTS):
            return False
        steps = self._steps(column)
        moves = np.sign(steps[steps != 0])
        return len(moves) > 0 and abs(moves.mean()) > 0.8

    def _no_numbers(self, free: list[Column]) -> str:
        filled = [column for column in free if column.kind is not Kind.EMPTY]
        if filled:
            return (
                f"No column holds numbers. {filled[-1].cell(0)}. Check --separator "
                "and --header, or name the column with --column."
            )
        message = (
            "No column but the time holds numbers."
            if self.time
            else "No column holds numbers."
        )
        if empty := listed(str(column) for column in free if column.name):
            message += f" Nothing is in {empty}."
        if self._table.separator is None:
            message += (
                " A workbook's formulas have values only once Excel has saved it."
            )
        return message


def _has_clock(column: Column) -> bool:
    return any(":" in cell and not cell.endswith("00:00:00") for cell in column.sample)
