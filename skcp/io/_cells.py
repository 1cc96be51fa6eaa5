"""What one cell holds: a number, a date, a time of day, nothing, or text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from datetime import date, time, timedelta
from enum import Enum
from functools import lru_cache
from typing import Any

from ._dates import ORDERS, clock_of, day_of, split_clock

_GAPS = (
    {"", "na", "n/a", "n.a.", "<na>", "nan", "-nan", "nat", "null", "none", "nil"}
    | {"missing", "-", "--", "---", "***", ":", ".", "..", "?", "\\n"}
    | {"#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)
MISSING = {spell(gap) for gap in _GAPS for spell in (str, str.upper, str.title)} | {
    "NaN",
    "NaT",
}
# Signs alone, as in "--:--", and the colon with a flag of statistics offices.
_SIGNS = re.compile(r"[-*:./?\u2013\u2014\u2026]+|##+|: ?[a-z]{1,3}")
# A spreadsheet's #N/A, #DIV/0! and ### are gaps.
COMMENT = re.compile(r"\s*(#+(?=[^#])|#$|%+|//(?!/*$)|!)(?![A-Z/0]+[!?]|N/?[AV]\b)")
# A year that runs into the next, as in 2019/20.
SPLIT_YEAR = re.compile(r"(\d{4})[-/\u2013](?:\d\d)?(\d\d)")

_LOOKALIKES = str.maketrans(
    "\u00a0\u202f\u2009\u2019\u2212\u2013\uff0d\uff0e\uff0c", "   '---.,"
)
_UNIT = re.compile(r"\s*([$€£¥₹%])\s*")
_FLAGGED = re.compile(
    r"([<>≤≥]=?|[~≈*]|ca\.|about|approx\.?)?\s*(.*?\d)"
    r"(\s*[*?!†‡]+|\s*#.*|\s*[(\[][^\W\d].*|\s*°?[^\W\d_]{1,3}|°"
    r"|\s+(?!\w{1,3} \d)[^\W\d].*)?"  # but "10 to 12" is no number with a remark
)
# After a number these change its size, where other letters only remark on it.
_SCALE = re.compile(
    r"[kKM]|bn|mn|Mio|Mrd|(thousand|[mb]illion)s?|[kKMGT]i?B|[mµun]s|min|[kcm]m|[km]g"
    r"|°[CF]?|[kMG]Wh?|[hk]Pa|m[AVl]"
)
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|(?!0)\d{{1,3}}([{group} '])\d{{3}}(?:\1\d{{3}})*"
        rf"|(?!0)\d\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"  # lakhs and crores
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?|[+-]?inf(?:inity)?",
        re.IGNORECASE,
    )
    for mark, group in (".,", ",.")
}
# A line with a mark that is not just one group of three digits, as in 1,234.
_TELLING = re.compile(r"(?m)^(?![ +-]*[1-9]\d{0,2}[.,]\d{3} *$)[^.,\n]*[.,].*")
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
    text = text.strip()
    return text.lower() in MISSING or _SIGNS.fullmatch(text) is not None


def as_text(value: Any) -> str:
    """A stored value, in a spelling that can be read in one way only."""
    if value is None:
        return ""
    if isinstance(value, float):
        text = str(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(value).strip()


def unflag(text: str) -> tuple[str, str, str]:
    """A cell without its marks, the unit among them, and any other flag or remark."""
    parts = _FLAGGED.fullmatch(text.strip()[:200])
    if not parts or marks_of(text):
        return text, "", ""
    before, after = parts[1] or "", (parts[3] or "").strip()
    unit = after if _SCALE.fullmatch(after) else ""
    return parts[2], unit, before + after.removeprefix(unit)


def undress(text: str) -> tuple[str, str]:
    """The figure of a cell, and the currency or per cent sign beside it."""
    figure, unit = text.strip(), ""
    if not figure.isascii():
        figure = figure.translate(_LOOKALIKES)
    if sign := _UNIT.search(figure):
        before, after = figure[: sign.start()], figure[sign.end() :]
        if not (before[-1:].isdigit() and after[:1].isdigit()):
            figure, unit = before + after, sign[1]
    if figure[:1] == "(" and figure[-1:] == ")":  # how accounts write a loss, also 12-
        figure = "-" + figure[1:-1]
    elif figure[-1:] == "-":
        figure = "-" + figure[:-1]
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


def shown_mark(text: str) -> str | None:
    """The decimal mark, if one of these lines can be read in one way only."""
    if "." not in text and "," not in text:
        return None
    for line in _TELLING.finditer(text):
        if len(marks := marks_of(unflag(line[0])[0])) == 1:
            return marks.pop()
    gap_code = re.search(r"-999([.,])(000|900|990)\b", text)
    return gap_code[1] if gap_code else None


@lru_cache(maxsize=2**14)
def kind_of(text: str) -> Kind:
    if is_missing(text):
        return Kind.EMPTY
    if marks_of(text):
        return Kind.NUMBER
    day, clock = split_clock(text)
    if len(text) > 80 or (clock and clock_of(clock) is None):
        return Kind.TEXT
    if not day:
        return Kind.CLOCK
    if any(day_of(day, order) for order in ORDERS) or SPLIT_YEAR.fullmatch(day):
        return Kind.DATE
    # "12.3*" and "105 b" speak for a column of numbers; "5s" and "3 Main St" do not.
    wordy = re.fullmatch(r"\d+\w+|[^(\[#]*[^\W\d]{3}.*", text.strip())
    return Kind.NUMBER if not wordy and marks_of(unflag(text)[0]) else Kind.TEXT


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
