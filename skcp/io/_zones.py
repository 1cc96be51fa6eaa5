"""Give times the zone that their offsets or zone names describe."""

import zoneinfo
from datetime import datetime, timedelta, timezone
from functools import cache

import numpy as np
import pandas as pd

from .._core._common import Floats

# Many zones keep the same time. Tried first, these give it a well-known name.
_WELL_KNOWN = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "Australia/Sydney"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
)
_SAMPLE = 100


def with_offsets(written: pd.DatetimeIndex, offsets: Floats) -> pd.Index:
    """Times that show the day and hour as written, and are true instants.

    `offsets` are in seconds ahead of UTC. Where they vary as in no one zone, each time
    keeps its own, in an index of objects.
    """
    rows = np.flatnonzero(~written.isna())
    if not np.ptp(offsets[rows]):
        return written.tz_localize(_fixed(offsets[rows[0]]))
    instants = (written - np.nan_to_num(offsets).astype("m8[s]")).tz_localize("UTC")
    sample = rows[:: len(rows) // _SAMPLE + 1]
    for zone in _zones():
        if all(
            instants[part].tz_convert(zone).tz_localize(None).equals(written[part])
            for part in (rows[:1], sample, rows)
        ):
            return instants.tz_convert(zone)
    times = np.full(len(written), pd.NaT, dtype=object)
    for offset in np.unique(offsets[rows]):
        same = offsets == offset
        times[same] = written[same].tz_localize(_fixed(offset)).astype(object)
    return pd.Index(times, dtype=object)


def named_offsets(names: set[str], year: int) -> dict[str, float]:
    """The offsets of names such as CET and CEST, if one zone has them that year."""
    for zone in map(zoneinfo.ZoneInfo, _zones()):
        seasons = (datetime(year, month, 15, tzinfo=zone) for month in (1, 7))
        known = {f"{t:%Z}": t.utcoffset() or timedelta() for t in seasons}
        if names <= known.keys():
            return {name: known[name].total_seconds() for name in names}
    return {}


@cache
def _zones() -> list[str]:
    names = zoneinfo.available_timezones()
    return sorted(names, key=lambda name: (name not in _WELL_KNOWN, name))


def _fixed(seconds: float) -> timezone:
    return timezone(timedelta(seconds=seconds))
