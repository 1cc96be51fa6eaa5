import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PowerTransformer, StandardScaler

from skcp import BoxCox, Deseasonalizer, OptimalSegmenter, Prewhitener
from skcp._core._pipelines import require_kind, unwrap
from skcp.base import BaseSegmenter
from skcp.datasets import load_nile

pytestmark = pytest.mark.filterwarnings("error")
NILE = load_nile().to_frame()


def test_wrappers_open_however_they_nest():
    inner = make_pipeline(StandardScaler(), "passthrough", OptimalSegmenter())
    search = GridSearchCV(inner, {"optimalsegmenter__min_size": [5]}, cv=2)
    frozen = FrozenEstimator(make_pipeline(make_pipeline(BoxCox()), search).fit(NILE))
    wrapped = unwrap(frozen, BaseSegmenter, "it")
    assert wrapped.estimator is search.best_estimator_[-1]
    assert [type(step) for step in wrapped.steps] == [BoxCox, StandardScaler]
    seen = wrapped.estimator._fitted_series()
    assert_allclose(wrapped.transform(NILE), seen.table)
    assert_allclose(wrapped.original(seen).table, NILE)
    assert wrapped.original(seen).names == ["volume"]
    assert wrapped.original(seen, NILE.assign(site="Aswan")).index.equals(NILE.index)


@pytest.mark.parametrize(
    ("step", "restores"),
    [
        (PowerTransformer(), True),
        (PCA(), True),
        (SimpleImputer(), True),
        (Prewhitener(), True),
        (Deseasonalizer(4), True),
        (FunctionTransformer(np.log, np.exp), True),
        (FunctionTransformer(np.log), False),
    ],
)
def test_only_a_true_inverse_is_trusted(step, restores):
    wrapped = unwrap(make_pipeline(step, OptimalSegmenter()).fit(NILE))
    original = wrapped.original(wrapped.estimator._fitted_series())
    assert (original is not None) == restores
    if restores:
        assert_allclose(original.table, NILE)


def test_a_season_can_be_left_out():
    x = pd.Series(np.tile([1.0, 5, 3, 7], 10), pd.date_range("2024", periods=40))
    wrapped = unwrap(make_pipeline(Deseasonalizer(4), OptimalSegmenter()).fit(x))
    assert_allclose(wrapped.restore(np.ones((40, 1)), x.index, seasons=False), 5)


def test_mistakes_are_named():
    search = GridSearchCV(OptimalSegmenter(), {})
    with pytest.raises(NotFittedError, match="refit=True"):
        unwrap(search, BaseSegmenter, "it")
    assert require_kind(search, BaseSegmenter, "it") is search.estimator
    with pytest.raises(TypeError, match="FrozenEstimator"):
        require_kind(FrozenEstimator(OptimalSegmenter().fit(NILE)), BaseSegmenter, "it")
