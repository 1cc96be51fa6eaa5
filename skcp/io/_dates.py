"""The spellings of one date or time of day."""

import re
import unicodedata
from datetime import date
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
_CLOCK = re.compile(
    r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*"
    r"(?:(z|utc|gmt)?\s*(?:([+-])(\d\d):?(\d\d)?)?|[a-z]{1,3}t|uhr)",
    re.IGNORECASE,
)


class Day(NamedTuple):
    """A calendar day; `year` is below 100 where the century was not written."""

    year: int
    month: int
    day: int


class Clock(NamedTuple):
    """Seconds since midnight, and seconds ahead of UTC where a zone was written."""

    seconds: float
    offset: float | None


def split_clock(text: str) -> tuple[str, str]:
    """The date and the time of day of a cell; either may be empty."""
    colon = text.find(":")
    if colon < 0:
        return text.strip(), ""
    start = len(text[:colon].rstrip("0123456789"))
    return text[:start].rstrip("T_ ").lstrip(), text[start:]


def clock_of(text: str) -> Clock | None:
    match = _CLOCK.fullmatch(text.strip())
    if not match:
        return None
    hour, minute, second, half, utc, sign, zone_hours, zone_minutes = match.groups()
    hours = int(hour)
    if half:
        if hours > 12:
            return None
        hours = hours % 12 + 12 * (half.lower() == "p")
    offset = 0.0 if utc else None
    if sign:
        offset = float(sign + "60") * (60 * int(zone_hours) + int(zone_minutes or 0))
    seconds = float((second or "0").replace(",", "."))
    return Clock(3600 * hours + 60 * int(minute) + seconds, offset)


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
        return {1: "n", 2: "n", 4: "Y", 8: "8"}.get(len(token), "?")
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
        case "Ywn", _:
            return date.fromisocalendar(n[0], n[2], 1).timetuple()[:3]
        case "8", _:
            return n[0] // 10_000, n[0] // 100 % 100, n[0] % 100
    raise ValueError(shape)
