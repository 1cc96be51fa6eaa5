import numpy as np
import pandas as pd
import polars as pl
import pytest

from skcp import AutoSegmenter, detect_many, report

DETECTOR = AutoSegmenter(covariates=["heat", "shift"], holidays="US")


@pytest.fixture(scope="module")
def wide():
    """Both loads follow a step in the heat, and only one has a step of its own."""
    rng, rows = np.random.default_rng(0), np.arange(200)
    heat, shift = rng.normal(0, 3, 200) + 9 * (rows >= 60), rng.choice(["a", "b"], 200)
    shared = 4 * heat + 10 * (shift == "a")
    columns = {
        "day": pd.date_range("2024", periods=200).to_numpy(),
        "north": shared + rng.normal(size=200) + 4 * (rows >= 130),
        "heat": heat,
        "south": shared + rng.normal(size=200),
        "shift": shift,
    }
    return pd.DataFrame(columns)


def long(wide):
    rows = wide.melt(["day", "heat", "shift"], var_name="site")
    return rows.sample(frac=1, random_state=0)


def assert_as_alone(table, wide):
    alone = DETECTOR.fit(wide.drop(columns="south")).changes()
    assert table[["series", "position"]].to_numpy().tolist() == [["north", 130]]
    assert table.attrs["n_series"] == 2
    np.testing.assert_allclose(table["after"], alone["after"])


def test_each_series_gets_the_covariates_of_its_rows(wide):
    polars = pl.DataFrame({name: wide[name].to_numpy() for name in wide})
    by = {"by": "site", "time": "day"}
    for data, roles in [
        (wide, {}),
        (polars, {}),
        (wide[::-1], {"time": "day", "value": ["north", "south", "heat"]}),
        (long(wide), by),
        (long(wide), {**by, "value": "value"}),
    ]:
        table = detect_many(DETECTOR, data, details=True, **roles)
        assert_as_alone(table, wide)
        assert "north" in repr(report(table, data)).lower()


def test_dask_frames_too(wide):
    dd = pytest.importorskip("dask.dataframe")
    for data, by in ((wide, None), (long(wide), "site")):
        table = detect_many(DETECTOR, dd.from_pandas(data, 3), by=by, time="day")
        assert_as_alone(table, wide)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"covariates": "cold"}, "'cold' is not a column of data"),
        ({"covariates": ["north", "south", "heat", "shift"]}, "leave a series"),
        ({"holidays": "Narnia"}, "no country"),
    ],
)
def test_a_wrong_setting_is_one_error(wide, settings, message):
    with pytest.raises(ValueError, match=message):
        detect_many(AutoSegmenter(**settings), wide)
