"""What the name of a column says about its part in the table."""

import re
from enum import Enum


class Role(Enum):
    """Each value is a pattern for the whole name, in lower case."""

    YEAR = r"(water |fiscal )?(year|yr|yyyy)|jahr|année|annee|año|ano|anno|jaar"
    MONTH = r"month|mon|mo|monat|mois|mes|mês|mese|maand"
    QUARTER = r"quarter|qtr|quartal|trimestre"
    DAY = r"day|dy|tag|jour|día|dia|giorno|dag"
    HOUR = r"hour|hr|stunde|heure"
    MINUTE = r"minute"
    SECOND = r"second"
    DATE = (
        r"(.* )?(date|datetime|timestamp|datum|fecha)( time| utc)?"
        r"|time stamp|zeitstempel|ds|日期|日付|дата"
    )
    ELAPSED = (
        r"(elapsed |unix )?time( m?s| utc)?|t|ts|zeit|temps|tiempo|epoch|step"
        r"|week|period|seconds|minutes|hours|days"
    )
    SERIAL = r"(.* )?id|index|idx|no|nr|row|rownames|unnamed 0|weekday|doy"
    OTHER = r".*"


CALENDAR_PARTS = (Role.YEAR, Role.MONTH, Role.DAY, Role.HOUR, Role.MINUTE, Role.SECOND)


def role_of(name: str) -> Role:
    without_unit = re.sub(r"[(\[].*", "", name.lower())
    words = " ".join(re.findall(r"[^\W_]+", without_unit))
    return next(role for role in Role if re.fullmatch(role.value, words))
