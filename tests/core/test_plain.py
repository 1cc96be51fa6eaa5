"""pandas objects and times come back whole from skops, which sees only plain data."""

import datetime as dt
import sys
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from dateutil import tz
from hypothesis import given
from hypothesis import strategies as st

from skcp._core._plain import from_plain, to_plain

io = pytest.importorskip("skops.io")
pytestmark = pytest.mark.filterwarnings("error")


def reopened(value):
    return from_plain(io.loads(io.dumps(to_plain(value))))  # no type needs trust


def dates(freq, **settings):
    return pd.date_range("2021-10-30 09:00", periods=30, freq=freq, **settings)


INDEXES = [
    pd.RangeIndex(5, 50, 3, name="row"),
    pd.Index([3, 1], dtype=np.uint8, name=("a", 1)),
    pd.Index([0.5, np.nan]),
    pd.Index(["a", None]),
    pd.Index(["a", "b"], dtype=object),
    pd.Index(["a", None], dtype="string"),
    pd.Index([2**60 + 1, None], dtype="Int64"),
    pd.Index([("a", 1), ("b", 2)], tupleize_cols=False),
    pd.Index([1, "a", pd.Timestamp("2020"), pd.NA, pd.NaT]),
    pd.Index(dates("D").date),
    pd.Index(pd.array(dates("h", tz="UTC"), "timestamp[us, tz=UTC][pyarrow]")),
    pd.Index(pd.array(dates("D").date, "date32[pyarrow]")),
    pd.DatetimeIndex([]),
    pd.DatetimeIndex(["2020", None], tz="UTC"),
    *(dates(freq) for freq in ("MS", "QE-NOV", "W-WED", "B", "15min", "ns", "SMS")),
    dates("D", unit="s", name="day"),
    dates(pd.DateOffset(months=2, days=1)),
    dates(pd.offsets.CDay(weekmask="1111110", holidays=["2021-11-03"])),
    dates(pd.offsets.BusinessHour(start="08:30", end="12:30")),
    *(
        dates("h", tz=zone)
        for zone in (
            "Europe/Oslo",
            "UTC",
            "+05:30",
            ZoneInfo("America/New_York"),
            tz.tzoffset(None, 3600),
        )
    ),
    pd.period_range("1200-03", periods=5, freq="M"),
    pd.period_range("1990", periods=5, freq="Q-MAR", name="quarter"),
    pd.period_range("1990", periods=5, freq="2h"),
    pd.timedelta_range(0, periods=5, freq="10min"),
    pd.interval_range(0, 3, closed="left"),
    pd.CategoricalIndex(["b", None, "a"], ["c", "b", "a"], ordered=True),
    pd.CategoricalIndex(dates("D", tz="Asia/Tokyo")),
    pd.MultiIndex.from_product([["a"], dates("h", tz="CET")], names=["site", None]),
]


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: str(index.dtype))
def test_an_index_comes_back_whole(index):
    back = reopened(index)
    pd.testing.assert_index_equal(back, index, exact=True)
    assert getattr(back, "freq", None) == getattr(index, "freq", None)
    labels = index.tolist()[:20]
    assert repr(reopened(labels)) == repr(labels)


def test_so_do_series_and_frames():
    index = dates("h", tz="CET")[:2]
    frame = pd.DataFrame({"a": [1, 2], 5: ["x", None], "t": index}, index)
    pd.testing.assert_frame_equal(reopened(frame), frame)
    pd.testing.assert_series_equal(reopened(frame["a"]), frame["a"])


def test_a_dateutil_zone_comes_back():
    time = dt.datetime(2021, 7, 1, tzinfo=tz.gettz("Europe/London"))
    assert reopened(time).tzinfo == time.tzinfo


def test_a_pytz_zone_keeps_its_offset():
    zone = pytest.importorskip("pytz").timezone("Europe/Oslo")
    time = zone.localize(dt.datetime(2021, 7, 1))
    assert repr(reopened(time)) == repr(time)
    pd.testing.assert_index_equal(reopened(dates("h", tz=zone)), dates("h", tz=zone))


TIMES = (
    st.datetimes(timezones=st.sampled_from([None, dt.UTC, ZoneInfo("Europe/Oslo")]))
    | st.dates()
    | st.times()
    | st.timedeltas()
    | st.integers(-(2**62), 2**62).map(pd.Timestamp)
)


@given(
    st.recursive(
        TIMES | st.integers() | st.text(),
        lambda inner: (
            st.lists(inner)
            | st.tuples(inner, inner)
            | st.builds(slice, inner, inner)
            | st.dictionaries(st.dates() | st.text(), inner)
        ),
        max_leaves=8,
    )
)
def test_times_come_back_from_any_nest_of_containers(value):
    assert repr(reopened(value)) == repr(value)


@dataclass(frozen=True)
class Record:
    when: object


def test_plain_data_is_shared_and_the_original_is_left_alone():
    plain = {"a": [np.arange(3), ("b", 2.0)], "r": Record(1)}
    assert to_plain(plain) is plain
    record = Record(pd.Timestamp("2020"))
    assert isinstance(to_plain(record).when, dict)
    assert from_plain(to_plain(record)) == record == Record(pd.Timestamp("2020"))


def test_a_zone_saved_from_pytz_opens_without_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pytz.tzinfo", None)
    zone = {"_skcp_plain": "pytz", "parts": ["Europe/Oslo", 2580, 0, "LMT"]}
    utc = np.array(["2021-07-01T10:00"], dtype="M8[ns]")
    times = from_plain({"_skcp_plain": "zoned", "parts": [utc, zone]})
    assert times[0].isoformat() == "2021-07-01T12:00:00+02:00"
