"""The contract that the three preparing transformers keep."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.utils import estimator_checks

from skcp import BoxCox, Deseasonalizer, Prewhitener
from skcp.datasets import make_shifts
from tests.estimators import fresh, has_location

pytestmark = pytest.mark.filterwarnings("error")

TRANSFORMERS = [
    BoxCox(),
    Deseasonalizer(4),
    Deseasonalizer("auto"),
    Deseasonalizer([4, 6.5]),
    Prewhitener(),
    Prewhitener(3),
]
MONTHS = pd.date_range("2001-01", periods=120, freq="MS")


@pytest.fixture(params=TRANSFORMERS, ids=repr)
def transformer(request):
    return fresh(request.param)


def series(n_columns=1, seed=0):
    x = make_shifts(120, means=[9, 15], ar=0.4, n_columns=n_columns, random_state=seed)
    return (x[0].T + np.tile([0.0, 3.0, 1.0, -2.0], 30)).T


@pytest.mark.parametrize("container", [list, np.asarray, pl.Series])
def test_one_dimension_in_gives_one_column_out(transformer, container):
    result = transformer.fit_transform(container(series()))
    assert isinstance(result, np.ndarray)
    assert_array_equal(result, transformer.fit_transform(series()[:, None]))


@pytest.mark.parametrize("names", [["flow"], ["a", "b"], [101, 205]])
def test_pandas_keeps_its_index_and_names(transformer, names):
    frame = pd.DataFrame(series(len(names)), index=MONTHS, columns=names)
    X = frame.squeeze()
    result = transformer.fit_transform(X)
    assert list(result.columns) == names
    pd.testing.assert_index_equal(result.index, MONTHS)
    pd.testing.assert_frame_equal(transformer.inverse_transform(result), frame)


@pytest.mark.parametrize(
    ("output", "kind"), [("pandas", pd.DataFrame), ("polars", pl.DataFrame)]
)
def test_set_output_with_one_dimension(transformer, output, kind):
    transformer.set_output(transform=output)
    for X, name in ((series(), "x0"), (pd.Series(series(), MONTHS, name="q"), "q")):
        result = transformer.fit_transform(X)
        assert isinstance(result, kind)
        assert list(result.columns) == [name] == [*transformer.get_feature_names_out()]
        restored = transformer.inverse_transform(result)
        assert_allclose(np.asarray(restored).ravel(), series())


@pytest.mark.filterwarnings("ignore:X .* feature names")
@pytest.mark.parametrize(
    "check",
    [
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_get_feature_names_out_error",
    ],
)
def test_scikit_learn_output_checks(transformer, check):
    getattr(estimator_checks, check)(type(transformer).__name__, transformer)


@pytest.mark.parametrize("prototype", TRANSFORMERS, ids=repr)
@given(seed=st.integers(0, 999), share=st.floats(0, 0.3))
def test_missing_cells_stay_missing_and_the_rest_comes_back(prototype, seed, share):
    x = series(2, seed)
    x[np.random.default_rng(seed).random(x.shape) < share] = np.nan
    original, transformer = x.copy(), fresh(prototype)
    result = transformer.fit_transform(x)
    assert_array_equal(x, original)
    assert_array_equal(np.isnan(result), np.isnan(x))
    assert_allclose(transformer.inverse_transform(result), x, rtol=1e-8)


@pytest.mark.parametrize(("unit", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e9)])
def test_unit_and_offset_only_rescale_the_output(transformer, unit, offset):
    x = series()
    expected = transformer.fit_transform(x)
    if not has_location(transformer):
        expected = x[:, None] if offset else expected  # all powers are straight there
    result = transformer.fit_transform(x * unit + offset)
    standard = [(each - each.mean()) / each.std() for each in (result, expected)]
    assert_allclose(*standard, atol=1e-5)


@pytest.mark.parametrize("value", [0.0, 0.1, 7e8])
def test_a_constant_stays_constant(transformer, value):
    assert np.ptp(transformer.fit_transform(np.full(50, value))) == 0


def test_a_chunk_with_nothing_observed_passes_through(transformer):
    result = transformer.fit(pd.Series(series())).transform(pd.Series([np.nan] * 3))
    assert result.shape == (3, 1)
    assert result.isna().all(axis=None)


def test_a_failed_fit_changes_nothing(transformer):
    with pytest.raises(NotFittedError):
        transformer.transform(series())
    before = pickle.dumps(transformer.fit(series()))
    with pytest.raises(ValueError, match="infinity"):
        transformer.fit([[1.0, np.inf]])
    assert pickle.dumps(transformer) == before


def test_pickles_under_public_names(transformer):
    x = pd.Series(series(), MONTHS.tz_localize("Europe/Oslo"))
    saved = pickle.dumps(transformer.fit(x))
    assert b"skcp._" not in saved
    assert b"skcp.preprocessing" not in saved
    assert pickle.loads(saved).transform(x).equals(transformer.transform(x))
