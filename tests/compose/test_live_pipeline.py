import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skcp import (
    AutoMonitor,
    AutoSegmenter,
    BoxCox,
    Deseasonalizer,
    LivePipeline,
    OnlineCUSUM,
    OnlineGLR,
    Prewhitener,
    SegmentFeatures,
)
from skcp.datasets import make_shifts

pytestmark = pytest.mark.filterwarnings("error", "ignore:Online.* raises")

# The reference does not end with a whole cycle.
N_FIT, N_ROWS = 403, 463
PIPELINES = {
    "whiten": make_pipeline(Prewhitener(3), OnlineCUSUM()),
    "all": make_pipeline(BoxCox(), Deseasonalizer(12), Prewhitener(), OnlineGLR()),
    "foreign": make_pipeline(
        StandardScaler(), Deseasonalizer(12), PCA(1), Prewhitener(), OnlineCUSUM()
    ),
    "nested": make_pipeline(
        make_pipeline(Deseasonalizer(12), "passthrough"),
        make_union(Prewhitener(2), FunctionTransformer(np.tanh)),
        OnlineCUSUM(),
    ),
    "auto": make_pipeline(FunctionTransformer(np.log), AutoMonitor()),
}


def rows(form="dated"):
    season = 6 * np.sin(np.arange(N_ROWS) * np.pi / 6)
    columns = {
        name: 50
        + season
        + make_shifts(N_ROWS, [440], means=[0, 8], ar=0.7, random_state=seed)[0]
        for seed, name in enumerate("ab")
    }
    X = pd.DataFrame(columns, pd.date_range("2024", periods=N_ROWS, freq="h"))
    return {
        "dated": X,
        "gaps": X.drop(X.index[420:427]),
        "numbered": X.reset_index(drop=True),
        "array": X.to_numpy(),
    }[form]


def flags_of(live, n_rows):
    return np.isin(np.arange(n_rows), live.alarms_)


@pytest.mark.parametrize("form", ["gaps", "numbered", "array"])
@pytest.mark.parametrize("name", PIPELINES)
def test_row_by_row_equals_predict_on_the_whole(name, form):
    # StandardScaler drops the index, so no Pipeline behind it can know of gaps.
    X = rows("dated" if (name, form) == ("foreign", "gaps") else form)
    reference, new = X[:N_FIT], X[N_FIT:]
    whole = clone(PIPELINES[name]).fit(reference)
    live = LivePipeline(PIPELINES[name]).fit(reference)
    if form == "gaps":
        flags = [live.update(row[::-1]) for _, row in new.iterrows()]
        assert list(live.alarms()["time"]) == list(new.index[flags])
    else:
        flags = [live.update(row) for row in np.asarray(new)]
    assert any(flags)
    assert_array_equal(flags, whole.predict(new))
    assert_array_equal(flags, live.predict(new))
    assert_allclose(live.decision_function(new), whole.decision_function(new))
    assert live.score(new) == whole.score(new)


@settings(max_examples=8)
@given(
    cuts=st.sets(st.integers(N_FIT + 1, N_ROWS - 1), max_size=5),
    form=st.sampled_from(["dated", "numbered", "array"]),
)
def test_any_chunks_with_gaps_and_pickling_equal_predict(cuts, form):
    X = rows(form)
    X = X * np.where(np.random.default_rng(0).random(X.shape) < 0.03, np.nan, 1)
    live = LivePipeline(PIPELINES["all"]).fit(X[:N_FIT])
    expected = live.pipeline_.predict(X[N_FIT:])
    edges = [N_FIT, *sorted(cuts), N_ROWS]
    for start, stop in pairwise(edges):
        live = pickle.loads(pickle.dumps(live.partial_fit(X[start:stop])))
    assert_array_equal(flags_of(live, len(expected)), expected)


def test_chunks_that_each_count_from_zero_follow_one_another():
    X = rows("numbered")
    live = LivePipeline(PIPELINES["all"]).fit(X[:N_FIT])
    for start in range(N_FIT, N_ROWS, 5):
        live.partial_fit(X[start : start + 5].reset_index(drop=True))
    expected = live.pipeline_.predict(X[N_FIT:])
    assert_array_equal(flags_of(live, len(expected)), expected)


@pytest.mark.parametrize("container", [np.asarray, pd.Series])
def test_a_doubled_spread_is_seen_one_number_at_a_time(container):
    x = make_shifts(1300, [1000], means=[0, 0], stds=[1, 2], ar=0.9, random_state=1)[0]
    pipeline = make_pipeline(Prewhitener(), OnlineCUSUM(delta=0, q=0.5))
    live = LivePipeline(pipeline).fit(container(x[:1000]))
    flags = [live.update(value) for value in x[1000:]]
    assert sum(flags) > 20
    assert_array_equal(flags, pipeline.fit(x[:1000]).predict(x[1000:]))
    assert not live.update(None)
    assert [live.reset().update(x[1000]), *map(live.update, x[1001:])] == flags


def test_a_column_transformer_carries_its_parts_beside_text_and_dates():
    X = rows().rename_axis("when").reset_index().assign(site="weir")
    head = make_column_transformer((Prewhitener(), ["a"]), (StandardScaler(), ["b"]))
    live = LivePipeline(make_pipeline(head, OnlineCUSUM())).fit(X[:N_FIT])
    flags = [live.update(row) for row in X[N_FIT:].to_dict("records")]
    assert_array_equal(flags, live.pipeline_.predict(X[N_FIT:]))
    assert list(live.alarms()["time"]) == list(X["when"][N_FIT:][flags])


def test_a_fitted_pipeline_needs_no_fit_and_is_left_alone():
    X = rows()
    pipeline = clone(PIPELINES["all"]).fit(X[:N_FIT])
    saved, live = pickle.dumps(pipeline), LivePipeline(pipeline)
    expected = live.predict(X[N_FIT:])
    assert not hasattr(live, "pipeline_")
    flags = [live.update(list(row), time) for time, row in X[N_FIT:].iterrows()]
    assert_array_equal(flags, expected)
    assert pickle.dumps(pipeline) == saved
    assert_array_equal(expected, pipeline.predict(X[N_FIT:]))


def test_a_refused_row_leaves_no_trace():
    X = rows()
    live = LivePipeline(PIPELINES["all"]).fit(X[:N_FIT]).partial_fit(X[N_FIT:430])
    saved = pickle.dumps(live)
    for message, call in [
        ("back in time", lambda: live.partial_fit(X[420:])),
        ("Negative", lambda: live.update([-1.0, 50.0])),
        ("infinity", lambda: live.update([np.inf, 50.0])),
        ("3 features", lambda: live.update([1.0, 2.0, 3.0])),
        ("one row", lambda: live.update(X.to_numpy())),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
        assert pickle.dumps(live) == saved


@pytest.mark.parametrize(
    "step",
    [
        FunctionTransformer(lambda X: X.diff()),
        FunctionTransformer(lambda X: X - X.mean()),
        SegmentFeatures(),
    ],
)
def test_a_step_that_needs_other_rows_is_refused(step):
    with pytest.raises(ValueError, match="depends on the other rows"):
        LivePipeline(make_pipeline(step, OnlineCUSUM())).fit(rows())


def test_it_takes_only_a_pipeline_that_ends_in_a_monitor_and_is_ready():
    with pytest.raises(TypeError, match="monitor"):
        LivePipeline(make_pipeline(BoxCox(), AutoSegmenter())).fit(rows())
    with pytest.raises(NotFittedError, match="'prewhitener'"):
        LivePipeline(PIPELINES["whiten"]).update(1.0)
    with pytest.raises(NotFittedError):
        LivePipeline(PIPELINES["whiten"]).alarms()
