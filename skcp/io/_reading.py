"""The options and the limits of one reading."""

from argparse import Namespace
from dataclasses import dataclass, field, fields
from typing import Self

from ._messages import Mistake

MAX_BYTES = 2**30
MAX_CELLS = 50_000_000
# The rows from which the separator and the layout are worked out.
HEAD_ROWS = 1000


@dataclass
class Reading:
    """What the user has settled about a file, and the notes on what was guessed."""

    column: list[str] = field(default_factory=list)
    time: list[str] = field(default_factory=list)
    by: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header: int | None = None
    date_order: str | None = None
    time_format: str | None = None
    repeats: str | None = None
    can_group: bool = True
    notes: list[str] = field(default_factory=list)

    @property
    def timeless(self) -> bool:
        return [choice.lower() for choice in self.time] == ["none"]

    @classmethod
    def from_arguments(cls, arguments: Namespace) -> Self:
        given = {f.name: getattr(arguments, f.name, None) for f in fields(cls)}
        given["can_group"] = hasattr(arguments, "by")
        return cls(**{key: value for key, value in given.items() if value is not None})


def check_bytes(count: int, subject: str) -> None:
    if count > MAX_BYTES:
        raise Mistake(
            f"{subject} more than the limit of {MAX_BYTES / 2**30:g} GiB. Split the "
            "file, or load it in Python and call skcp there."
        )


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise Mistake(
            f"The table has more than the limit of {MAX_CELLS:,} cells. Save fewer "
            "columns, or load it in Python and call skcp there."
        )
