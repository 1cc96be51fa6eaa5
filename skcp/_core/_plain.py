"""Turn the pandas objects and times in a state into plain data, and back.

skops saves numbers, text, arrays and their containers, but no index or timestamp.
Each of those becomes a dict with the name of its kind and the arguments from which
`_BUILDERS` makes it again. Loading calls nothing but these builders, so a file can
run no code through them. What is not known here is left for pickle to save.
"""

import copy
import datetime as dt
from collections.abc import Callable
from contextlib import suppress
from dataclasses import is_dataclass
from importlib import import_module
from operator import is_
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from dateutil import tz

_TAG = "_skcp_plain"
_ATOMS = frozenset({type(None), bool, int, float, str, bytes})
_Recipe = tuple[Any, ...]


def to_plain(value: Any) -> Any:
    """`value` as plain data; the very same object if it is that already."""
    if type(value) in _ATOMS:
        return value
    if recipe := _container(value) or _column(value) or _time(value) or _zone(value):
        return {_TAG: recipe[0], "parts": [to_plain(part) for part in recipe[1:]]}
    return _map_items(to_plain, value)


def from_plain(value: Any) -> Any:
    """The inverse of `to_plain`."""
    if type(value) in _ATOMS:
        return value
    if type(value) is dict and _TAG in value:
        return _BUILDERS[value[_TAG]](*map(from_plain, value["parts"]))
    return _map_items(from_plain, value)


def _map_items(convert: Callable[[Any], Any], value: Any) -> Any:
    """A container with its items converted; itself if none of them changes."""
    is_record = is_dataclass(value) and not isinstance(value, type)
    if isinstance(value, dict):
        old = list(value.values())
    elif isinstance(value, list | tuple):
        old = list(value)
    elif isinstance(value, np.ndarray) and value.dtype == object:
        old = value.ravel().tolist()
    elif is_record and hasattr(value, "__dict__"):
        old = [vars(value)]
    else:
        return value
    new = [convert(item) for item in old]
    if all(map(is_, new, old)):
        return value
    if isinstance(value, np.ndarray):
        return np.fromiter(new, object, len(new)).reshape(value.shape)
    if isinstance(value, list | tuple):
        return getattr(value, "_make", type(value))(new)
    twin = copy.copy(value)
    if is_record:
        vars(twin).update(new[0])
    else:
        twin.update(zip(value, new, strict=True))
    return twin


def _container(value: Any) -> _Recipe | None:
    if type(value) is dict and not all(type(key) in (str, int) for key in value):
        return "dict", list(value), list(value.values())
    if isinstance(value, slice):
        return "slice", value.start, value.stop, value.step
    if isinstance(value, pd.RangeIndex):
        return "range", value.start, value.stop, value.step, value.name
    if isinstance(value, pd.MultiIndex):
        codes = [np.asarray(level) for level in value.codes]
        return "levels", list(value.levels), codes, list(value.names)
    if isinstance(value, pd.Index):
        has_freq = isinstance(value, pd.DatetimeIndex | pd.TimedeltaIndex)
        return "index", _cells(value), value.name, value.freq if has_freq else None
    if isinstance(value, pd.Series):
        return "series", _cells(value), value.index, value.name
    if isinstance(value, pd.DataFrame):
        columns = [_cells(column) for _, column in value.items()]
        return "frame", columns, value.index, value.columns
    return None


def _cells(column: pd.Index | pd.Series) -> Any:
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array


def _column(value: Any) -> _Recipe | None:
    if not isinstance(value, pd.api.extensions.ExtensionArray):
        return None
    if isinstance(value.dtype, pd.DatetimeTZDtype):
        return "zoned", np.asarray(value.tz_convert(None)), value.tz
    if isinstance(value.dtype, pd.PeriodDtype):
        return "periods", value.asi8, value.freq
    if isinstance(value, pd.Categorical):
        return "categories", value.codes, value.categories, value.ordered
    if isinstance(value.dtype, pd.IntervalDtype):
        return "intervals", value.left, value.right, value.closed
    try:
        pd.api.types.pandas_dtype(str(value.dtype))
    except (TypeError, NotImplementedError):
        return None  # a type that its name does not describe
    cells = np.asarray(value, dtype=object if value.isna().any() else None)
    return "array", cells, str(value.dtype)


def _time(value: Any) -> _Recipe | None:
    if value is pd.NaT or value is pd.NA:
        return "missing", value is pd.NaT
    if isinstance(value, pd.Timestamp):
        return "timestamp", int(value.asm8.view(np.int64)), value.unit, value.tz
    if isinstance(value, pd.Timedelta):
        return "duration", int(value.asm8.view(np.int64)), value.unit
    if isinstance(value, pd.Period):
        return "period", value.ordinal, value.freq
    if isinstance(value, pd.Interval):
        return "interval", value.left, value.right, value.closed
    if isinstance(value, dt.datetime):
        return "datetime", value.date(), value.timetz()
    if isinstance(value, dt.date):
        return "date", value.toordinal()
    if isinstance(value, dt.time):
        return "time", value.replace(tzinfo=None).isoformat(), value.tzinfo, value.fold
    if isinstance(value, dt.timedelta):
        return "timedelta", value.days, value.seconds, value.microseconds
    if isinstance(value, np.busdaycalendar):
        return "calendar", value.weekmask.tolist(), value.holidays
    name = type(value).__name__
    if isinstance(value, pd.offsets.BaseOffset) and hasattr(pd.offsets, name):
        return "offset", name, value.n, value.normalize, value.kwds
    return None


def _zone(value: Any) -> _Recipe | None:
    if not isinstance(value, dt.tzinfo):
        return None
    if isinstance(value, ZoneInfo):
        return ("zone", value.key) if value.key else None
    if isinstance(value, tz.tzfile):
        key = getattr(value, "_filename", "").rpartition("zoneinfo/")[2]
        return ("dateutil", key) if tz.gettz(key) == value else None
    if isinstance(value, tz.tzoffset):
        return "dateutil offset", value.tzname(None), value.utcoffset(None)
    if type(value).__module__.startswith("pytz."):
        # Its name, and which of its offsets this instance stands for.
        return "pytz", *value.__reduce__()[1]
    offset = value.utcoffset(None)
    return None if offset is None else ("fixed zone", offset)


def _pytz(name: str, *offset: Any) -> dt.tzinfo:
    try:
        return import_module("pytz.tzinfo").unpickler(name, *offset)
    except ImportError:  # pandas 2 brings pytz along, and pandas 3 does not
        return ZoneInfo(name)


def _index(cells: Any, name: Any, freq: Any) -> pd.Index:
    index = pd.Index(cells, dtype=cells.dtype, name=name, tupleize_cols=False)
    if freq is not None:
        # Another version of pandas may step otherwise; the times are what counts.
        with suppress(ValueError):
            index.freq = freq
    return index


def _series(cells: Any, index: pd.Index | None, name: Any) -> pd.Series:
    return pd.Series(cells, index, cells.dtype, name)


def _frame(cells: list[Any], index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    by_number = {j: _series(column, None, j) for j, column in enumerate(cells)}
    frame = pd.DataFrame(by_number, pd.RangeIndex(len(index)))
    return frame.set_axis(index).set_axis(columns, axis=1)


def _timestamp(ticks: int, unit: Any, zone: Any) -> pd.Timestamp:
    time = pd.Timestamp(np.datetime64(ticks, unit))
    return time if zone is None else time.tz_localize("UTC").tz_convert(zone)


def _offset(name: str, n: int, normalize: bool, settings: dict[str, Any]) -> Any:
    kind = getattr(pd.offsets, name)
    if not issubclass(kind, pd.offsets.BaseOffset):
        raise ValueError(f"The saved state names {name!r}, which is no frequency.")
    return kind(n, normalize, **settings)


_BUILDERS: dict[str, Callable[..., Any]] = {
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "slice": slice,
    "range": lambda start, stop, step, name: pd.RangeIndex(
        start, stop, step, name=name
    ),
    "levels": lambda levels, codes, names: pd.MultiIndex(levels, codes, names=names),
    "index": _index,
    "series": _series,
    "frame": _frame,
    "zoned": lambda utc, zone: pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone).array,
    "periods": lambda ticks, freq: pd.PeriodIndex.from_ordinals(ticks, freq=freq).array,
    "categories": pd.Categorical.from_codes,
    "intervals": pd.arrays.IntervalArray.from_arrays,
    "array": pd.array,
    "missing": lambda is_time: pd.NaT if is_time else pd.NA,
    "timestamp": _timestamp,
    "duration": lambda ticks, unit: pd.Timedelta(np.timedelta64(ticks, unit)),
    "period": lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    "interval": pd.Interval,
    "datetime": dt.datetime.combine,
    "date": dt.date.fromordinal,
    "time": lambda text, zone, fold: dt.time.fromisoformat(text).replace(
        tzinfo=zone, fold=fold
    ),
    "timedelta": dt.timedelta,
    "calendar": np.busdaycalendar,
    "offset": _offset,
    "zone": ZoneInfo,
    "dateutil": tz.gettz,
    "dateutil offset": tz.tzoffset,
    "pytz": _pytz,
    "fixed zone": dt.timezone,
}
