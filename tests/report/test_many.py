"""The report of a table of detect_many."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcp import OptimalSegmenter, TableSegmenter, detect_many, report
from tests.many.frames import long_frame

DAYS = pd.date_range("2024-01-01", periods=80, name="day")
NOISE = 0.01 * np.random.default_rng(0).normal(size=(80, 4))
LATE = (np.arange(80) >= 40)[:, None]
WIDE = pd.DataFrame(NOISE + LATE * [2, 0, -9, 5], DAYS, ["a", "b", "c", "d"])
DETECTOR = OptimalSegmenter()


@pytest.mark.parametrize("X", [None, WIDE], ids=["alone", "with data"])
def test_series_are_ranked_with_a_picture_each(X):
    found = report(detect_many(DETECTOR, WIDE), X)
    assert found.sentences[0] == "c fell from 0.00 to -9.00 on 2024-02-10."
    assert found.sentences[3] == "3 of 4 series changed, with 3 changes in all."
    assert found.table["series"].tolist() == ["c", "d", "a"]
    assert found._repr_html_().count("<svg") == 3


def test_a_long_frame_behind_a_scaler_gives_the_users_unit():
    long = long_frame(WIDE + 10).sample(frac=1, random_state=0)
    pipeline = make_pipeline(StandardScaler(), DETECTOR)
    table = detect_many(pipeline, long, by="key", time="day", details=True)
    assert "pass X to have them in yours" in str(report(table))
    found = report(table, long)
    assert found.sentences[0] == "c fell from 10.0 to 1.0 (-90 %) on 2024-02-10."
    assert_allclose(found.table["difference"], [-9, 5, 2], atol=0.01)
    with pytest.raises(ValueError, match="whole of series 'c'"):
        report(table, long[long["key"] != "c"])


def test_slopes_are_not_told_as_levels_even_without_details():
    table = detect_many(OptimalSegmenter("linear"), WIDE + WIDE.round().cumsum())
    table = table[::-1].reset_index(drop=True)
    assert "from steady to falling by 9 a row" in report(table).sentences[0]
    assert json.dumps(table.attrs) == '{"n_series": 4, "errors": {}}'
    saved = pickle.dumps(table)
    assert b"skcp" not in saved
    table = pickle.loads(saved)
    assert "does not say whether these are levels" in str(report(table))


def test_channels_failures_and_nothing():
    long = pd.DataFrame({"id": 7, "calm": WIDE["b"], "load": WIDE["d"]})
    table = detect_many(DETECTOR, long, by="id", value=["calm", "load"])
    assert report(table, long).sentences[0].startswith("Series 7 (load) rose from 0.00")
    with pytest.warns(UserWarning, match="failed"):
        table = detect_many(DETECTOR, WIDE[["b"]].assign(shut="closed"))
    first, second = report(table, WIDE).sentences
    assert first.startswith("No change was found")
    assert second.startswith("1 series could not be analysed: shut.")


@pytest.mark.parametrize("with_data", [False, True])
def test_a_column_of_words_is_told_by_its_shares(with_data):
    words = pd.DataFrame({"range": ["old"] * 50 + ["new"] * 30}, DAYS)
    found = report(detect_many(TableSegmenter(), words), words if with_data else None)
    assert found.sentences[0] == (
        "The share of one category in range fell from 100 % to 0 % on 2024-02-20."
    )
    assert found._repr_html_().count("<svg") == 1


def test_a_table_with_a_failed_series_under_a_tuple_key_is_saved_as_parquet(tmp_path):
    long = long_frame(WIDE.assign(b=np.nan)).assign(site="x")
    with pytest.warns(UserWarning, match="1 of 4 series failed"):
        table = detect_many(DETECTOR, long, by=["site", "key"], time="day")
    assert list(table.attrs["errors"]) == [("x", "b")]
    table.to_parquet(tmp_path / "changes.parquet")
    assert len(pd.read_parquet(tmp_path / "changes.parquet")) == 3
