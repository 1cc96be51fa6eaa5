"""What the name of a column says about its part in the table."""

import re
from enum import Enum
from functools import lru_cache


class Role(Enum):
    """Each value is a pattern for the whole name, as words in lower case."""

    YEAR = r"(water |fiscal )?(year|yr|yy|yyyy)|jahr|ann[ée]e|a[ñn]n?o|jaar|år|rok"
    MONTH = r"month|mon?|mm|monat|mois|m[eê]se?|maand|må(nad|ned)"
    QUARTER = r"quarter|qtr|quartal|trimestre"
    WEEK = r"(iso )?week|wk|woche|semaine|semana"
    DAY = r"day|d[dy]|tag|jour|d[ií]a|giorno|dag"
    DAY_OF_YEAR = r"doy|day of (the )?year|j(ulian )?day"
    HOUR = r"hour( ending| of day)?|hr|he|hh( ?mm)?|stunde|heure|h?ora|uur"
    MINUTE = r"minute|m[in]|min"
    SECOND = r"second|sec|ss"
    DATE = (
        r"(.* )?(date|datetime|timestamp|datum|fecha)( time| utc)?"
        r"|time stamp|zeitstempel|ds|yyyy ?mm ?(dd)?|日期|日付|дата"
    )
    ELAPSED = (
        r"(elapsed |unix )?time( m?s| utc)?|t|ts|zeit|temps|tiempo|epoch|step"
        r"|(time )?period|seconds|minutes|hours|days"
    )
    SERIAL = (
        r"(.* )?(id|no|nr)|index|idx|row|rownames|unnamed 0|weekday|record|seq|stn|pid"
    )
    CODE = r"(.* )?(\w*code|cd|\w*flags?|flg)( \d+)?"
    # These also name measurements, such as air quality, which then take many values.
    GRADE = (
        r"(.* )?(q[acfn]|[kq][uv]ali?(t\w+|fiers?)?|flags?|code|status|grade|approval"
        r"|station|site|sensor|source|version|provisional|lat(itude)?|lon(gitude)?)"
        r"( .*)?|\w+(id|nr)"
    )
    OTHER = r".*"


# The least and the greatest value of each part of a date.
PARTS = {
    Role.YEAR: (0, 9999),
    Role.MONTH: (1, 12),
    Role.QUARTER: (1, 4),
    Role.WEEK: (1, 53),
    Role.DAY: (1, 31),
    Role.DAY_OF_YEAR: (1, 366),
    Role.HOUR: (0, 24),
    Role.MINUTE: (0, 59),
    Role.SECOND: (0, 60),
}


@lru_cache(maxsize=2**14)
def role_of(name: str) -> Role:
    return next(role for role in Role if re.fullmatch(role.value, _words(name)))


def may_name_time(name: str) -> bool:
    """Whether numbers of the right size are times: under "wall time", or no name."""
    loose = r".*\b(time\w*|ts|dt|epoch|created|updated)\b.*|.* at|index|column \d+|"
    named = role_of(name) in (Role.DATE, Role.ELAPSED)
    return named or re.fullmatch(loose, _words(name)) is not None


def _words(name: str) -> str:
    without_unit = re.sub(r"[(\[].*", "", name[:200])
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", without_unit)  # StationId
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))
