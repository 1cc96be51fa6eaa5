"""Workbooks and Parquet."""

import io
import sys
import zipfile
from datetime import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skcp.io import _reading
from skcp.io._messages import Mistake
from tests.io.samples import CELLS, DAYS, FLOW, FRAME, german, workbook

HEADER, *ROWS = CELLS
NOTES = [["About"], ["Version", 2]]


def repacked(content, change):
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return packed.getvalue()


SAME_TABLE = {
    "workbook": lambda: workbook(CELLS),
    "1904 dates": lambda: workbook(CELLS, epoch=datetime(1904, 1, 1)),
    "title": lambda: workbook([["Flow"], [], *CELLS]),
    "offset": lambda: workbook([[], *([None, *row] for row in CELLS)]),
    "notes first": lambda: workbook(NOTES, CELLS),
    "notes last": lambda: workbook(CELLS, NOTES),
    "total": lambda: workbook([*CELLS, ["Total", None, "=SUM(C2:C41)"]]),
    "newest first": lambda: workbook([HEADER, *ROWS[::-1]]),
    "all as text": lambda: workbook(
        [HEADER, *([f"{day:%d.%m.%Y}", site, german(x)] for day, site, x in ROWS)]
    ),
    "range declared too small": lambda: repacked(
        workbook(CELLS), lambda part: part.replace(b"A1:C41", b"A1:B5")
    ),
    "parquet": FRAME.to_parquet,
    "time as index": FRAME.set_index("date").to_parquet,
    "reversed index": FRAME[::-1].to_parquet,
    "periods": FRAME.set_index("date").to_period("D").to_parquet,
    "plain dates": FRAME.assign(date=DAYS.date).to_parquet,
    "decimals": FRAME.assign(flow=[Decimal(str(x)) for x in FLOW]).to_parquet,
    "nullable": FRAME.convert_dtypes().to_parquet,
    "arrow times": FRAME.convert_dtypes(dtype_backend="pyarrow").to_parquet,
    "arrow dates": FRAME.astype({"date": "date32[pyarrow]"}).to_parquet,
    "arrow index": FRAME.astype({"date": "timestamp[s][pyarrow]"})
    .set_index("date")
    .to_parquet,
    "strings": FRAME.astype(str).to_parquet,
    "lists": FRAME.assign(tags=[[1, 2]] * 40).to_parquet,
}


@pytest.mark.parametrize("kind", SAME_TABLE)
def test_variant(read, kind):
    values = read(SAME_TABLE[kind]()).values
    assert list(values) == ["flow"]
    assert_array_equal(values["flow"], FLOW)
    assert list(values.index) == list(DAYS)


def test_stored_numbers_are_never_in_doubt(read):
    numbers = [987, 1.012, 1.234, 1e-7, 1 / 3]
    content = workbook([["x"], *([x] for x in numbers)])
    assert read(content).values["x"].tolist() == pytest.approx(numbers, rel=1e-15)


def test_errors_of_cells_are_gaps_and_rows_are_named(read):
    recording = read(workbook([["x"], [1.5], ["#DIV/0!"], [2.5]]))
    assert_array_equal(recording.values["x"], [1.5, np.nan, 2.5])
    with pytest.raises(Mistake, match="Row 4 has 'oops'"):
        read(workbook([["x"], [1.5], [2], ["oops"], [2.5], [1]]))


def test_sheets(read):
    content = workbook(CELLS, [["x"], *([x] for x in FLOW[::-1])])
    assert "Took sheet 'Tab 1'; --sheet chooses another: 'Tab 2'" in read(content).notes
    assert_array_equal(read(content, sheet="tab 2").values["x"], FLOW[::-1])
    with pytest.raises(Mistake, match="--sheet 'x' is not in the file"):
        read(content, sheet="x")


def test_formulas_without_results(read):
    with pytest.raises(Mistake, match="formulas"):
        read(workbook([["date", "x"], *([day, "=1+1"] for day in DAYS)]))


def test_parquet_keeps_its_zone_and_is_not_changed_by_missing(read):
    zoned = DAYS.tz_localize("Asia/Tokyo")
    content = FRAME.assign(date=zoned).to_parquet()
    values = read(content, missing=[str(FLOW[3])]).values
    assert str(values.index.tz) == "Asia/Tokyo"
    assert values["flow"].isna().tolist() == [row == 3 for row in range(40)]


@pytest.mark.parametrize("kind", ["workbook", "parquet"])
def test_a_cut_file(read, kind):
    with pytest.raises(Mistake, match="damaged"):
        read(SAME_TABLE[kind]()[:-50])


@pytest.mark.parametrize(
    ("kind", "library"), [("workbook", "openpyxl"), ("parquet", "pyarrow")]
)
def test_missing_library(read, monkeypatch, kind, library):
    content = SAME_TABLE[kind]()
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(Mistake, match=f"pip install {library}$"):
        read(content)


def test_the_limit_holds_for_what_a_workbook_unpacks_to(read, monkeypatch):
    content = repacked(workbook(CELLS), lambda part: part + b" " * 50_000)
    monkeypatch.setattr(_reading, "MAX_BYTES", 10 * len(content))
    with pytest.raises(Mistake, match="workbook unpacks to more than the limit"):
        read(content)


def test_the_limit_on_cells_holds(read, monkeypatch):
    monkeypatch.setattr(_reading, "MAX_CELLS", 1000)
    far_corner = workbook([*CELLS, {"ZZ": 1}])
    for content in (far_corner, pd.DataFrame({"x": np.zeros(2000)}).to_parquet()):
        with pytest.raises(Mistake, match="1,000 cells"):
            read(content)
