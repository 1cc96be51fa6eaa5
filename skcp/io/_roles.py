"""Choose the time columns and the value columns."""

from collections import Counter

import numpy as np
import pandas as pd

from .._core._common import Ints
from ._calendar import FINER
from ._cells import Kind
from ._messages import Mistake, listed
from ._names import PARTS, Role, role_of
from ._reading import Reading
from ._table import Column, Table
from ._traits import Traits

# Scales of quality have ten grades or so.
_MOST_GRADES = 12


class Roles:
    """The columns of a table, sorted into time, values and the rest.

    `values` holds numbers and `words` text; either ends with its `covariates`.
    """

    def __init__(
        self,
        table: Table,
        by: list[Column],
        groups: Ints,
        reading: Reading,
        time: list[Column] | None = None,
    ) -> None:
        self._table, self._reading = table, reading
        self._traits = Traits(table, groups, reading)
        self._names = {column.name.casefold() for column in table.columns} - {""}
        self.numbers = self._traits.numbers
        self.left_out: dict[Column, str] = {}
        self.label = table.find([reading.label] if reading.label else [], "--label")
        self.covariates = table.find(reading.covariates, "--covariate")
        asked = table.find(reading.column, "--column")
        asked = [column for column in asked if column not in self.covariates]
        given = [] if reading.timeless else time or table.find(reading.time, "--time")
        taken = Counter([*asked, *given, *by, *self.covariates])
        if twice := [column for column, count in taken.items() if count > 1]:
            raise Mistake(f"{twice[0]} can be only one of --column, --time and --by.")

        free = [c for c in table.columns if c not in taken and c not in self.label]
        self.dates = list(filter(self._traits.holds_dates, free))
        texts = [c for c in free if reading.words and c.kind is Kind.TEXT]
        # What would be the time is no value either when the user wants none.
        found = given or self._find_time(free, bool(asked or texts) or reading.events)
        self.time = [] if reading.timeless else found
        self.free = free = [column for column in free if column not in self.time]
        texts = [column for column in texts if column in free]
        rest = [column for column in free if column not in texts]
        has_numbers = any(column.kind is Kind.NUMBER for column in rest)
        if not (asked or reading.events):
            asked = self._find_values(rest, found) if has_numbers or not texts else []
            asked += texts
        worded = [*asked * reading.words, *self.covariates]
        self.words = [column for column in worded if column.kind is Kind.TEXT]
        self.values = [c for c in (*asked, *self.covariates) if c not in self.words]

    def describe(self) -> str:
        time = " + ".join(map(str, self.time)) or "none, so the order of the rows"
        reasons = listed(f"{column} ({why})" for column, why in self.left_out.items())
        left_out = f" Left out: {reasons}. --column can take them." * bool(reasons)
        values = listed(map(str, self.values + self.words))
        return f"Time: {time}. Values: {values}.{left_out}"

    def _find_time(self, free: list[Column], has_values: bool) -> list[Column]:
        traits = self._traits
        named = {role_of(c.name): c for c in reversed(free) if c.kind is not Kind.EMPTY}
        numeric = [column for column in free if column.kind is Kind.NUMBER]
        # How many columns of numbers the time may take, and still leave a value.
        spare = len(numeric) - (not has_values)
        date, year = named.get(Role.DATE), named.get(Role.YEAR) if spare > 0 else None
        if self._reading.time_format:
            date = date or named.get(Role.ELAPSED)
        # A date of export, the same in every row, gives way to one that varies.
        dates = sorted(self.dates, key=lambda column: len(set(column.sample)) == 1)
        if date and (spare > 0 or date not in numeric):
            dates += [] if year and traits.repeats_year(date, year) else [date]
        for first in dates[:1]:
            time = [first]
            if not _has_clock(first):
                time = self._refine(first, Role.DATE, free, spare)
            varies = len(set(first.sample)) != 1 or len(pd.unique(first.cells)) > 1
            if varies or len(time) > 1 or self._reading.live:
                return time
        for first in [year] if year else filter(traits.rises_as_years, numeric[:3]):
            if len(time := self._refine(first, Role.YEAR, free, spare)) > 1 or year:
                return time
        clocks = [column for column in free if column.kind is Kind.CLOCK]
        if clocks or spare <= 0:
            return clocks[:1]
        # Month and day with no year make no date, and neither is the time by itself.
        parts = [named[role] for role in PARTS if role in named]
        alone = [c for c in numeric if len(parts) < 2 or c not in parts]
        by_name = list(filter(traits.is_named_time, alone))
        by_steps = [c for c in numeric if traits.counts(c) and traits.moves_on(c)]
        by_steps.sort(key=lambda c: not c.name or role_of(c.name) is Role.SERIAL)
        leading = [c for c in numeric[:1] if c is free[0] and traits.moves_on(c)]
        return [*by_name, *by_steps, *leading, *filter(traits.is_unix_time, alone)][:1]

    def _refine(
        self, first: Column, last: Role, free: list[Column], spare: int
    ) -> list[Column]:
        """A date or a year, and the columns that give its finer parts."""
        time, next_part = [first], self._traits.next_part
        clocks = [column for column in free if column.kind is Kind.CLOCK]
        while last in FINER:
            if clocks and FINER[last] == (Role.HOUR,):
                return [*time, clocks[0]]
            room = sum(column.kind is Kind.NUMBER for column in time) < spare
            others = (
                c for c in free if c not in time and (room or c.kind is Kind.TEXT)
            )
            found = {p: c for c in [*others][::-1] if (p := next_part(c, last, time))}
            if not found:
                break
            last = min(found, key=FINER[last].index)
            time.append(found[last])
        return time

    def _find_values(self, free: list[Column], time: list[Column]) -> list[Column]:
        numeric = [column for column in free if column.kind is Kind.NUMBER]
        if not numeric:
            events = " If each row is an event, give --events." * bool(time)
            raise Mistake(self._no_numbers(free) + events)
        for column in free:
            if column.kind is not Kind.NUMBER and (column.name or column.sample):
                self.left_out[column] = column.kind.value
        reasons = {c: why for c in numeric if (why := self._not_a_value(c, time))}
        values = [self.numbers(column) for column in numeric if column not in reasons]
        # A column with a fault is kept, so that the fault is reported.
        filled = {
            v.column: np.isfinite(v.measured).sum() for v in values if not v.fault
        }
        fullest = max(filled.values(), default=0)
        reasons |= {c: "mostly empty" for c, n in filled.items() if 2 * n < fullest}
        states = [c for c in filled if c not in reasons and self._traits.is_state(c)]
        if len(states) + len(reasons) < len(numeric) and not (
            self._reading.live or self._reading.words
        ):
            reasons |= dict.fromkeys(states, "code")
        if not values:  # a constant, a straight line or a state is a series too
            last = max(numeric[::-1], key=lambda c: role_of(c.name) is Role.OTHER)
            if role_of(last.name) in (Role.YEAR, Role.DATE, Role.SERIAL):
                raise Mistake(
                    f"No column holds values: {last} looks like a time or a "
                    "numbering. To use it all the same, name it with --column."
                )
            reasons.pop(last)
        self.left_out |= reasons
        return [column for column in numeric if column not in reasons]

    def _not_a_value(self, column: Column, time: list[Column]) -> str | None:
        traits, name = self._traits, column.name.casefold()
        values, role = traits.first(column), role_of(column.name)
        # With fractions, "NO" is a gas and "index" a price, and not a row's number.
        if (values % 1).any() and role is not Role.GRADE:
            listing = role is Role.CODE and any("," in cell for cell in column.sample)
            role = role if listing else Role.OTHER
        if column in self.dates or any(
            traits.repeats_year(column, t) for t in time[:1]
        ):
            return "time"
        if role is Role.SERIAL or traits.counts(column):
            return "numbering"
        low, high = PARTS.get(role, (1, 0))
        in_range = len(values) and low <= values.min() and values.max() <= high
        # Millimetres, minima and seconds are measured, too.
        if (in_range and name not in ("mm", "min", "sec")) or role is Role.DATE:
            return "time"
        clock = column.name and traits.is_unix_time(column)
        if column in time or traits.is_named_time(column) or clock:
            return "time"
        of_another = name[:1] == "q" and name[1:].lstrip("_ ") in self._names
        graded = role is Role.GRADE or of_another
        few = min(_MOST_GRADES, len(values) // 3 + 1)
        if role is Role.CODE or (graded and len({*values}) <= few):
            return "code"
        # What has been constant so far in a stream may be just what is to be watched.
        steady = not self._reading.live and traits.is_constant(column)
        return "constant" if steady else None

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
    if not column.sample:  # stored as times, or as numbers
        return not getattr(column.cells, "is_normalized", True)
    return any(":" in cell and not cell.endswith("00:00:00") for cell in column.sample)
