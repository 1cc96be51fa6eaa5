import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skcp import AutoSegmenter, OptimalSegmenter, detect_many
from skcp.segment._base import BaseSegmenter, Segmentation
from tests.many.frames import COLUMNS, by_loop, long_frame, wide_frame
from tests.simulation import STANDARD_ERRORS

AUTO = AutoSegmenter()
LONG = {"by": "key", "value": "flow", "time": "day"}


@pytest.fixture(scope="module")
def wide():
    return wide_frame()


@pytest.fixture(scope="module")
def expected(wide):
    return by_loop(wide.items())


def test_a_wide_frame_gives_the_table_of_the_loop(wide, expected):
    before = wide.copy()
    table = detect_many(AUTO, wide)
    assert list(table) == COLUMNS
    assert len(table) >= 6
    assert_frame_equal(table, expected)
    assert table.attrs == {"n_series": 6, "errors": {}}
    assert_frame_equal(wide, before)
    assert not hasattr(AUTO, "change_points_")


def test_level_sets_the_intervals():
    weak = wide_frame() + 3 * np.random.default_rng(1).normal(size=(90, 6))
    table = detect_many(AUTO, weak, level=0.5)
    assert_frame_equal(table, by_loop(weak.items(), level=0.5))
    assert not table.equals(detect_many(AUTO, weak))


@pytest.mark.parametrize(
    "reshape",
    [
        lambda wide: (wide.reset_index()[::-1], {"time": "day"}),
        lambda wide: (wide.assign(note="x"), {"value": list(wide)}),
        lambda wide: (pl.from_pandas(wide.reset_index()), {"time": "day"}),
        lambda wide: (long_frame(wide), LONG),
        lambda wide: (long_frame(wide).assign(note="x"), {"by": "key", "time": "day"}),
        lambda wide: (long_frame(wide).sample(frac=1, random_state=0), LONG),
        lambda wide: (long_frame(wide).set_index("day").sort_index(), {"by": "key"}),
        lambda wide: (long_frame(wide).set_index(["key", "day"])["flow"], LONG),
        lambda wide: (long_frame(wide).astype({"key": "category"}), LONG),
        lambda wide: (long_frame(wide).convert_dtypes(), LONG),
        lambda wide: (pl.from_pandas(long_frame(wide)), LONG),
    ],
)
def test_every_layout_gives_the_same_table(wide, expected, reshape):
    data, roles = reshape(wide)
    assert_frame_equal(detect_many(AUTO, data, **roles), expected)


def test_the_columns_of_an_array_are_numbered(wide):
    table = detect_many(AUTO, wide.to_numpy())
    assert_frame_equal(table, by_loop(enumerate(wide.to_numpy().T)))


def test_polars_keeps_its_time_zone(wide):
    zoned = wide.tz_localize("Asia/Tokyo")
    table = detect_many(AUTO, pl.from_pandas(long_frame(zoned)), **LONG)
    assert_frame_equal(table, by_loop(zoned.items()))


def test_several_keys_and_several_channels(wide):
    long = long_frame(wide).assign(site=1)
    long["depth"] = long["flow"] + np.random.default_rng(0).normal(size=len(long))
    table = detect_many(AUTO, long, ["site", "key"], ["flow", "depth"], "day")
    groups = long.set_index("day").groupby(["site", "key"])[["flow", "depth"]]
    assert_frame_equal(table, by_loop(groups))


@given(st.lists(st.integers(1, 50), min_size=1, max_size=40), st.integers(0, 99))
def test_interleaved_series_of_any_lengths_stay_apart(sizes, seed):
    rng = np.random.default_rng(seed)
    keys = rng.permutation(np.repeat(np.arange(len(sizes) + 1), [40, *sizes]))
    long = pd.DataFrame({"key": keys, "flow": rng.normal(size=len(keys))})
    long["flow"] += 50 * (long.groupby("key").cumcount() >= 20)
    table = detect_many(AUTO, long, by="key")
    assert_frame_equal(table, by_loop(long.groupby("key")["flow"]))
    assert table.attrs["n_series"] == len(sizes) + 1


@pytest.mark.parametrize("fdr", [None, 0.1])
def test_no_change_gives_an_empty_table_with_the_same_columns(wide, expected, fdr):
    table = detect_many(AUTO, wide * 0, fdr=fdr)
    assert table.empty
    assert table.dtypes[1:].equals(expected.dtypes[1:])
    assert list(detect_many(AUTO, long_frame(wide)[:0], **LONG, fdr=fdr)) == COLUMNS


def test_a_pipeline_keeps_the_times_that_its_transformer_drops(wide, expected):
    table = detect_many(make_pipeline(StandardScaler(), AUTO), wide)
    assert_frame_equal(table[COLUMNS[:5]], expected[COLUMNS[:5]])
    shorter = make_pipeline(FunctionTransformer(lambda X: X[1:]), AUTO)
    with pytest.raises(ValueError, match="turned 90 rows into 89"):
        detect_many(shorter, wide, errors="raise")


class Guesser(BaseSegmenter):
    def __init__(self, random_state=None):
        self.random_state = random_state

    def _search(self, series, seed):
        return Segmentation([1 + seed % 80])


def test_a_generator_gives_each_series_the_draws_of_a_fresh_copy():
    wide, detector = wide_frame(40), Guesser(np.random.RandomState(0))
    assert_frame_equal(detect_many(detector, wide), by_loop(wide.items(), detector))


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_give_the_serial_table(wide, expected, backend):
    with joblib.parallel_config(backend=backend):
        table = detect_many(AUTO, long_frame(wide), **LONG, n_jobs=2)
    assert_frame_equal(table, expected)


def test_bad_series_are_reported_and_the_rest_go_on(wide, expected):
    spoilt = wide.assign(gone=np.nan, words="high", huge=np.inf)
    with pytest.warns(UserWarning, match=r"(?s)3 of 9 series failed.*'words'.*text"):
        table = detect_many(AUTO, spoilt)
    assert_frame_equal(table, expected)
    assert list(table.attrs["errors"]) == ["gone", "words", "huge"]
    assert "infinity" in table.attrs["errors"]["huge"]
    with pytest.raises(ValueError, match=r"Series 'gone' failed.*no observed row"):
        detect_many(AUTO, spoilt, errors="raise")


def test_rows_without_a_key_or_a_time_are_reported(wide, expected):
    stray = pd.DataFrame(
        {"day": [wide.index[0], pd.NaT, wide.index[0]], "key": [None, "z", "z"]}
    )
    long = pd.concat([long_frame(wide), stray.assign(flow=1.0)])
    with pytest.warns(UserWarning, match="2 of 8"):
        table = detect_many(AUTO, long, **LONG)
    assert_frame_equal(table, expected)
    assert "lack a key" in table.attrs["errors"][None]
    assert "'day' is empty in 1 row" in table.attrs["errors"]["z"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"by": "name"}, "by='name' is not a column"),
        ({"value": "key"}, "different columns"),
        ({"value": None}, "Say which column"),
        ({"time": "note"}, "holds text"),
        ({"time": ["day"]}, "must name a column"),
        ({"errors": "skip"}, "'errors' parameter"),
        ({"fdr": 5}, "'fdr' parameter"),
        ({"detector": AutoSegmenter(alpha=2)}, "'alpha' parameter"),
        ({"detector": make_pipeline(AutoSegmenter(alpha=2))}, "'alpha' parameter"),
        ({"detector": AutoSegmenter}, "the class AutoSegmenter"),
        ({"detector": StandardScaler()}, "segmenter"),
        ({"data": "flows.csv"}, "got a str"),
    ],
)
def test_a_mistake_in_the_call_is_one_error(wide, change, message):
    data = long_frame(wide).assign(note="1/2/2024", depth=0.0)
    with pytest.raises((ValueError, TypeError), match=message):
        detect_many(**{"detector": AUTO, "data": data, **LONG, **change})


def test_a_fault_of_a_whole_wide_frame_is_one_error(wide):
    with pytest.raises(ValueError, match="out of order"):
        detect_many(AUTO, wide[::-1])
    with pytest.raises(ValueError, match="several columns named 's000'"):
        detect_many(AUTO, wide.iloc[:, [0, 0]])


def test_progress_goes_to_standard_error(wide, capsys):
    detect_many(AUTO, wide)
    assert capsys.readouterr() == ("", "")
    detect_many(AUTO, wide, verbose=True)
    assert "/6" in capsys.readouterr().err


class Told(BaseSegmenter):
    """Reads its p-values from the first two rows: 1 is no change, 2 is no p-value."""

    def _search(self, series, seed):
        told = series.values[:2, 0]
        changes = np.flatnonzero(told != 1)
        return Segmentation(2 + changes, np.where(told == 2, np.nan, told)[changes])


def told(**p_values):
    return pd.DataFrame({key: [*pair, 5, 6, 7] for key, pair in p_values.items()})


def test_fdr_is_the_step_up_procedure_over_all_series():
    # Against 0.02, 0.04, ..., 0.1 the second fails and the third rescues it.
    data = told(a=(0.07, 0.001), b=(0.045, 1), c=(0.05, 0.055), d=(0.09, 1), e=(1, 1))
    table = detect_many(Told(), data, fdr=0.1)
    assert list(table["p_value"]) == [0.001, 0.045, 0.05, 0.055]
    quiet = data.assign(f=data["e"], g=data["e"])
    assert list(detect_many(Told(), quiet, fdr=0.1)["p_value"]) == [0.001]


def test_fdr_names_the_series_whose_changes_have_no_p_value():
    data = told(a=(0.001, 2), b=(2, 2), c=(0.04, 1))
    with pytest.warns(UserWarning, match="2 series .* no p-value"):
        table = detect_many(Told(), data, fdr=0.05)
    assert list(table["p_value"]) == [0.001]
    assert table.attrs["untested"] == ["a", "b"]


@pytest.mark.filterwarnings("ignore:Changes in")
def test_fdr_holds_where_alpha_alone_gives_many_false_discoveries():
    rng, shares, plain, found = np.random.default_rng(0), [], [], []
    for _ in range(16):
        values = rng.normal(size=(80, 60))
        values[40:, :5] += 1.8
        detector = AutoSegmenter(alpha=0.1)
        named = detect_many(detector, values, fdr=0.1)["series"].unique()
        shares.append((named >= 5).sum() / max(len(named), 1))
        found.append((named < 5).sum() / 5)
        if len(plain) < 4:
            plain.append(np.mean(detect_many(detector, values)["series"].unique() >= 5))
    error = np.std(shares, ddof=1) / np.sqrt(len(shares))
    assert np.mean(shares) <= 0.1 + STANDARD_ERRORS * error < np.mean(plain)
    assert np.mean(found) > 0.7


def test_details_are_those_of_each_series(wide):
    table = detect_many(AUTO, wide, details=True)
    own = clone(AUTO).fit(wide["s002"]).changes(details=True)
    rows = table[table["series"] == "s002"].drop(columns="series")
    assert_frame_equal(rows.reset_index(drop=True), own)
    for nothing in (wide[:1], wide[[]]):
        assert list(detect_many(AUTO, nothing, details=True)) == list(table)


def test_details_of_channels_behind_a_scaler_keep_times_and_names(wide):
    long = wide[["s000", "s001"]].assign(key="a")
    pipeline = make_pipeline(StandardScaler(), OptimalSegmenter())
    table = detect_many(pipeline, long, "key", ["s000", "s001"], details=True)
    assert table["columns"].tolist() == [("s001",)]
    assert table["earliest"].tolist() == wide.index[table["lower"]].tolist()


def test_one_date_column_names_the_times_of_a_wide_frame(wide, expected):
    assert_frame_equal(detect_many(AUTO, wide.reset_index()), expected)


def test_a_null_leaves_large_keys_apart():
    x = np.random.default_rng(0).normal(size=201) + 9 * (np.arange(201) >= 150)
    keys = [2**60 + 1] * 100 + [2**60 + 2] * 100 + [None]
    with pytest.warns(UserWarning, match="lack a key"):
        table = detect_many(AUTO, pl.DataFrame({"id": keys, "x": x}), by="id")
    assert table.attrs["n_series"] == 2
    assert table[["series", "position"]].to_numpy().tolist() == [[2**60 + 2, 50]]


def test_gaps_are_warned_of_once(wide):
    long = long_frame(wide).assign(sparse=lambda t: t["flow"].where(t.index % 2 > 0))
    with pytest.warns(UserWarning, match="6 series lost many rows") as heard:
        detect_many(OptimalSegmenter(), long, "key", ["flow", "sparse"], "day")
    assert len(heard) == 1


def test_a_search_is_run_on_each_series_and_a_frozen_detector_is_refused(wide):
    search = GridSearchCV(OptimalSegmenter(), {"max_changes": [0, 1]}, cv=2)
    assert detect_many(search, wide[["s001"]])["position"].tolist() == [31]
    with pytest.raises(TypeError, match="FrozenEstimator"):
        detect_many(FrozenEstimator(clone(AUTO).fit(wide["s001"])), wide)
