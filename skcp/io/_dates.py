"""The spellings of one date or time of day."""

import re
import unicodedata
from calendar import isleap
from datetime import date, timedelta
from typing import NamedTuple

ORDERS = ("dmy", "mdy", "ymd")

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLER = re.compile(
    r"st|nd|rd|th|of|de|at|[年月日]|mon(day)?|tue(s|sday)?|wed(nesday)?"
    r"|thu(rs?|rsday)?|fri(day)?|sat(urday)?|sun(day)?"
)
_TOKEN = re.compile(r"\d{1,9}|[^\s\d.,/'-]+")
_ZONE_NAME = r"z|utc?|[a-z]{1,4}[tz]|msk|uhr|[a-z]+/[\w/-]+"
_CLOCK = re.compile(
    r"(?P<hour>\d{1,4})(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d|60))?)?"
    r"(?P<fraction>[.,]\d+)?\s*(?:(?P<half>[ap])\.?m\.?)?"
    rf"\s*(?P<zone>{_ZONE_NAME})?"
    r"\s*(?:(?P<sign>[+-])(?P<ahead>[01]?\d|2[0-3]):?(?P<ahead_minutes>[0-5]\d)?)?"
    # A zone's name may follow its offset, and an interval is named by its start.
    rf"(?:\s*[(\[].*[)\]]|\s+(?:{_ZONE_NAME}))?(?:(?:/| - )[\dP].*)?",
    re.IGNORECASE,
)
# ISO 8601 without colons, and the order of C's asctime, which git and date print.
_BASIC = re.compile(r"\s*([\dW-]{7,10})T(\d\d)(\d\d)?(\d\d)?(?![\d:])(.*)")
_YEAR_LAST = re.compile(r"(\D+\d\d?) ([\d:]{5,8}(?: [A-Z]+)?) (\d{4})(.*)")


class Day(NamedTuple):
    """A calendar day; `year` is below 100 where the century was not written."""

    year: int
    month: int
    day: int


class TimeOfDay(NamedTuple):
    """Seconds since midnight, and any written seconds ahead of UTC and zone's name."""

    seconds: float
    offset: float | None
    zone: str


def split_clock(text: str) -> tuple[str, str]:
    """The date and the time of day of a cell; either may be empty."""
    if "T" in text and (basic := _BASIC.fullmatch(text)):
        day, *parts, rest = basic.groups()
        return day, ":".join(filter(None, parts)) + rest
    colon = text.find(":")
    if colon < 0:
        return text.strip(), ""
    if text[0].isalpha() and (moved := _YEAR_LAST.fullmatch(text)):
        return f"{moved[1]} {moved[3]}", moved[2] + moved[4]
    start = len(text[:colon].rstrip("0123456789"))
    return text[:start].rstrip("T_ ").lstrip(), text[start:]


def clock_of(text: str) -> TimeOfDay | None:
    match = _CLOCK.fullmatch(text.strip())
    if not match:
        return None
    hour, minute, second, fraction, half, zone, sign, *ahead = match.groups("")
    hours = int(hour)
    if half:
        if hours > 12:
            return None
        hours = hours % 12 + 12 * (half.lower() == "p")
    offset = 0.0 if zone.lower() in ("z", "ut", "utc", "gmt") else None
    if sign:
        offset = float(sign + "60") * (60 * int(ahead[0]) + int(ahead[1] or 0))
    # A fraction is one of the last unit that is written.
    seconds = float("0." + fraction[1:]) * (1 if second else 60 if minute else 3600)
    seconds += 3600 * hours + 60 * int(minute or 0) + int(second or 0)
    return TimeOfDay(seconds, offset, zone.upper())


def month_of(text: str) -> int | None:
    return _MONTHS.get(_plain(text).strip(". "))


def day_of(text: str, order: str) -> Day | None:
    """The day that `text` names; `order` settles what the text leaves open."""
    tokens = [t for t in _TOKEN.findall(_plain(text)) if not _FILLER.fullmatch(t)]
    shape = "".join(map(_shape, tokens))
    n = [int(t) if t.isdecimal() else _MONTHS.get(t, 0) for t in tokens]
    try:
        year, month, day = _arrange(shape, n, order)
        date(year if year >= 100 else 2000 + year, month, day)
    except ValueError:
        return None
    return Day(year, month, day)


def _plain(text: str) -> str:
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.lower())
    return "".join(c for c in letters if not unicodedata.combining(c))


def _shape(token: str) -> str:
    if token.isdecimal():
        return {1: "n", 2: "n", 3: "3", 4: "Y", 7: "7", 8: "8"}.get(len(token), "?")
    if token in _MONTHS:
        return "M"
    return token if token in ("q", "w", "m") else "?"


def _arrange(shape: str, n: list[int], order: str) -> tuple[int, int, int]:
    match shape, order:
        case "Ynn", _ if n[0] and not n[2]:  # old records leave the day unknown
            return n[0], n[1] or 1, 1
        case ("Ynn" | "YMn", _) | ("nnn" | "nMn", "ymd"):
            return n[0], n[1], n[2]
        case ("nMY" | "nMn", _) | ("nnY" | "nnn", "dmy"):
            return n[2], n[1], n[0]
        case ("MnY" | "Mnn", _) | ("nnY" | "nnn", "mdy"):
            return n[2], n[0], n[1]
        case "Yn" | "YM" | "Ymn", _:
            return n[0], n[-1], 1
        case "nY" | "MY" | "Mn", _:
            return n[1], n[0], 1
        case "Yqn", _:
            return n[0], 3 * n[2] - 2, 1
        case "qnY", _:
            return n[2], 3 * n[1] - 2, 1
        case "Ywn" | "Ywnn" | "Yw3", _:
            week, day = divmod(n[2], 10) if shape == "Yw3" else [*n, 1][2:4]
            return date.fromisocalendar(n[0], week, day).timetuple()[:3]
        case "Y3", _ if 1 <= n[1] <= 365 + isleap(n[0]):
            return (date(n[0], 1, 1) + timedelta(n[1] - 1)).timetuple()[:3]
        case "7", _:
            return _arrange("Y3", [*divmod(n[0], 1000)], order)
        case "8", _:
            return n[0] // 10_000, n[0] // 100 % 100, n[0] % 100
    raise ValueError(shape)
