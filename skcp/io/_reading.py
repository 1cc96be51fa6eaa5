"""The options and the limits of one reading."""

import codecs
import re
from argparse import Namespace
from dataclasses import dataclass, field, fields
from typing import Any, Self

from ._messages import Mistake

MAX_BYTES = 2**30
MAX_CELLS = 50_000_000
MAX_COLUMNS = 10_000
# The rows from which the separator and the layout are worked out.
HEAD_ROWS = 1000
# Fewer rows than this can rise, fall or look like dates throughout by chance.
TELLING_ROWS = 8

CHOICES = {
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "repeats": ("mean", "first", "last", "keep"),
}
_LISTS = ("column", "time", "by", "missing", "keep")
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_OPTION = re.compile(
    r"--(column|time-format|time|by|missing|keep|separator|decimal|encoding|sheet"
    r"|header|date-order|repeats|events)\b(?: (?:('[^']*'|-?\d+(?:\.\d+)?)"
    r"|((?:none|[dmy]{3}|mean|space|cp1252)\b|[.,])))?"
)


@dataclass
class Reading:
    """What the user has settled about a file, and the notes on what was guessed.

    `label` is a column that names the rows, and `covariates` are columns to be read
    beside the values. With `words`, columns of text are values too. `live` says that
    more rows will follow those at hand.
    """

    column: list[str] = field(default_factory=list)
    time: list[str] = field(default_factory=list)
    by: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    keep: list[str] = field(default_factory=list)
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header: int | None = None
    date_order: str | None = None
    time_format: str | None = None
    repeats: str | None = None
    events: bool = False
    label: str | None = None
    covariates: list[str] = field(default_factory=list)
    words: bool = False
    can_group: bool = True
    live: bool = False
    notes: list[str] = field(default_factory=list)

    @property
    def timeless(self) -> bool:
        return [choice.lower() for choice in self.time] == ["none"]

    @classmethod
    def from_arguments(cls, arguments: Namespace) -> Self:
        given = {f.name: getattr(arguments, f.name, None) for f in fields(cls)}
        given["can_group"] = hasattr(arguments, "by")
        return cls(**{key: value for key, value in given.items() if value is not None})

    @classmethod
    def from_python(cls, **options: Any) -> Self:
        """Check keyword arguments, and put them as the command would."""
        given = {}
        for name, value in options.items():
            if value is None:
                continue
            try:
                given[name] = checked_option(name, value)
            except ValueError as error:
                raise ValueError(f"{name} must be {error}, not {value!r}.") from None
        return cls(**given)


def checked_option(name: str, value: Any) -> Any:
    """An option in its one form. The text of a ValueError says what is expected."""
    if name in _LISTS:
        many = hasattr(value, "__iter__") and not isinstance(value, str)
        return [str(each) for each in (value if many else [value])]
    if name == "events":
        if value not in (True, False):
            raise ValueError("True or False")
        return value
    text = str(value)
    if name in CHOICES and text not in CHOICES[name]:
        raise ValueError(" or ".join(map(repr, CHOICES[name])))
    if name == "header":
        if not text.isdecimal():
            raise ValueError("a line number, or 0")
        return int(text)
    if name == "separator":
        text = _SEPARATORS.get(text, text)
        if len(text) != 1 or text in '"\r\n':
            raise ValueError("one character, 'tab' or 'space'")
    if name == "encoding":
        try:
            "skcp".encode(text)
        except (LookupError, ValueError):
            raise ValueError("an encoding, such as cp1252") from None
        return codecs.lookup(text).name
    return text


def in_python(message: str) -> str:
    """A message with the command's options written as keyword arguments."""

    def keyword(option: re.Match[str]) -> str:
        name, value = option[1].replace("-", "_"), option[2] or option[3]
        if value is None:
            return "events=True" if name == "events" else f"`{name}`"
        return f"{name}={value if option[2] else repr(value)}"

    return _OPTION.sub(keyword, message)


def check_bytes(count: int, subject: str) -> None:
    if count > MAX_BYTES:
        raise _too_large(f"{subject} more than the limit of {MAX_BYTES / 2**30:g} GiB")


def check_cells(count: int, n_columns: int = 1) -> None:
    if n_columns > MAX_COLUMNS:
        raise _too_large(
            f"The table has more than the limit of {MAX_COLUMNS:,} columns"
        )
    if count > MAX_CELLS:
        raise _too_large(f"The table has more than the limit of {MAX_CELLS:,} cells")


def _too_large(cause: str) -> Mistake:
    return Mistake(f"{cause}. Split the file, or load it with pandas.")
