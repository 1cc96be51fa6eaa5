"""What one cell holds: a number, a date, a time of day, nothing, or text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from enum import Enum
from functools import lru_cache

from ._dates import ORDERS, clock_of, day_of, split_clock

_GAPS = (
    {"", "na", "n/a", "n.a.", "<na>", "nan", "-nan", "nat", "null", "none", "nil"}
    | {"missing", "-", "--", "---", "\u2013", "\u2014", ".", "..", "?", "\\n"}
    | {"#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)
MISSING = {spell(gap) for gap in _GAPS for spell in (str, str.upper, str.title)} | {
    "NaN",
    "NaT",
}

_LOOKALIKES = str.maketrans(
    "\u00a0\u202f\u2009\u2019\u2212\u2013\uff0d\uff0e\uff0c", "   '---.,"
)
_UNIT = re.compile(r"\s*([$€£¥₹%])\s*")
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|(?!0)\d{{1,3}}([{group} '])\d{{3}}(?:\1\d{{3}})*"
        rf"|(?!0)\d\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"  # lakhs and crores
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?|[+-]?inf(?:inity)?",
        re.IGNORECASE,
    )
    for mark, group in (".,", ",.")
}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


class Kind(Enum):
    EMPTY = "empty"
    NUMBER = "numbers"
    DATE = "dates"
    CLOCK = "times of day"
    TEXT = "text"


def label_of(text: str) -> str:
    """A name, in one spelling however it was spaced or its accents were stored."""
    return unicodedata.normalize("NFC", " ".join(text.split()))


def is_missing(text: str) -> bool:
    return text.strip().lower() in MISSING


def undress(text: str) -> tuple[str, str]:
    """The figure of a cell, and the currency or per cent sign beside it."""
    figure, unit = text.strip(), ""
    if not figure.isascii():
        figure = figure.translate(_LOOKALIKES)
    if sign := _UNIT.search(figure):
        before, after = figure[: sign.start()], figure[sign.end() :]
        if not (before[-1:].isdigit() and after[:1].isdigit()):
            figure, unit = before + after, sign[1]
    if figure[:1] == "(" and figure[-1:] == ")":  # how accounts write a loss
        figure = "-" + figure[1:-1]
    return figure, unit


def number_of(figure: str, mark: str) -> float | None:
    """The value of a figure whose decimal mark is `mark`, if it is well formed."""
    if _NUMBERS[mark].fullmatch(figure):
        return float(figure.translate(_TO_PYTHON[mark]))
    return None


def marks_of(text: str) -> set[str]:
    """The decimal marks with which a cell is a number."""
    figure = undress(text)[0]
    return {mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(figure)}


@lru_cache(maxsize=2**14)
def kind_of(text: str) -> Kind:
    if is_missing(text):
        return Kind.EMPTY
    if marks_of(text):
        return Kind.NUMBER
    day, clock = split_clock(text)
    if len(text) > 60 or (clock and clock_of(clock) is None):
        return Kind.TEXT
    if not day:
        return Kind.CLOCK
    return Kind.DATE if any(day_of(day, order) for order in ORDERS) else Kind.TEXT


def usual_kind(cells: Iterable[str], missing: Iterable[str] = ()) -> Kind:
    """The commonest kind among the cells that hold something; text loses a tie."""
    skipped = set(missing)
    counts = Counter(kind_of(cell) for cell in cells if cell.strip() not in skipped)
    del counts[Kind.EMPTY]
    return max(Kind, key=counts.__getitem__)


def tally(row: Iterable[str], kinds: list[Kind]) -> tuple[list[Kind], int]:
    """In the columns of numbers and times: the kinds that fit, and how many do not."""
    pairs = [
        (kind_of(cell), kind)
        for cell, kind in zip(row, kinds, strict=True)
        if kind not in (Kind.TEXT, Kind.EMPTY)
    ]
    suited: list[Kind] = [kind for found, kind in pairs if found is kind]
    return suited, sum(found not in (kind, Kind.EMPTY) for found, kind in pairs)
