"""The answer is the same wherever the estimator sits."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PowerTransformer, StandardScaler

from skcp import BoxCox, Deseasonalizer, OptimalSegmenter, Prewhitener, report
from skcp.datasets import load_nile

pytestmark = pytest.mark.filterwarnings("error")
NILE = load_nile().to_frame()
FELL = "Volume fell from 1,098 to 850 (-23 %) in 1899"
NOISE = np.random.default_rng(0).normal(size=(240, 2))
MONTHS = pd.date_range("2000", periods=240, freq="MS")
LATE = np.arange(240) >= 125


def behind(*steps, cost="mean"):
    return make_pipeline(*steps, OptimalSegmenter(cost, n_changes=1))


@pytest.mark.parametrize(
    "steps",
    [
        [StandardScaler()],
        [BoxCox(0)],
        [SimpleImputer(), PowerTransformer()],
        [Prewhitener()],
        [FunctionTransformer(np.log), StandardScaler()],
        [FunctionTransformer(np.negative)],
        [make_column_transformer((StandardScaler(), ["volume"]))],
    ],
    ids=str,
)
def test_the_nile_behind_transformers(steps):
    pipeline = behind(*steps).fit(NILE)
    found = report(pipeline, NILE)
    assert found.sentences[0].startswith(FELL)
    means = NILE["volume"].iloc[:28].mean(), NILE["volume"].iloc[28:].mean()
    assert_allclose(found.table[["before", "after"]].iloc[0], means)


def test_searches_and_frozen_estimators():
    grid = {"optimalsegmenter__min_size": [5]}
    search = GridSearchCV(behind(StandardScaler()), grid, cv=2).fit(NILE)
    for fitted in (search, FrozenEstimator(search)):
        assert report(fitted, NILE).sentences[0].startswith(FELL)


def test_x_supplies_what_was_lost():
    pipeline = behind(StandardScaler()).fit(NILE)
    assert "Volume fell from 1,098 to 850 (-23 %) at row 28" in str(report(pipeline))
    assert "pass X to have them in place of rows" in str(report(pipeline))
    bare = behind(FunctionTransformer(np.log), StandardScaler()).fit(NILE.to_numpy())
    assert "pass X to have them in yours" in str(report(bare))
    assert FELL in str(report(bare, NILE["volume"]))
    by_hand = OptimalSegmenter().fit(np.log(NILE.to_numpy()))
    assert FELL in str(report(by_hand, NILE.assign(site="Aswan", other=NOISE[:100, 0])))


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_date_column_beside_text(frame):
    columns = {"site": ["a"] * 240, "month": MONTHS.to_numpy("M8[us]")}
    X = frame({**columns, "flow": 0.01 * NOISE[:, 0] + 10 + 5 * LATE})
    pick = FunctionTransformer(lambda X: np.log(X[["flow"]].to_numpy()))
    first = report(behind(pick).fit(X), X).sentences[0]
    assert first == "Flow rose from 10.0 to 15.0 (+50 %) in 2010-06."


def test_a_season_is_named_and_kept_out_of_the_levels():
    season = np.tile(np.linspace(-30, 30, 12), 20)
    x = pd.Series(0.01 * NOISE[:, 0] + season + 100 + 20 * LATE, MONTHS, name="flow")
    found = report(behind(Deseasonalizer(12)).fit(x))
    assert found.sentences[0] == "Flow rose from 100 to 120 (+20 %) in 2010-06."
    assert "allows for a season of 12 rows (a year)" in str(found)
    assert_allclose(found._story.display.fitted[:, 0], x, atol=0.05)
    frame = x.to_frame()
    scaled = behind(Deseasonalizer(12), StandardScaler()).fit(frame)
    for X in (None, frame):
        assert report(scaled, X).sentences[0].startswith("Flow rose from 100 to 120")


@pytest.mark.parametrize("cost", ["linear", "variance"])
@pytest.mark.parametrize("step", [StandardScaler(), BoxCox(0.9)], ids=str)
def test_slopes_and_spreads_come_back_too(step, cost):
    x = 50 + NOISE[:, :1] * np.where(LATE, 4, 1)[:, None]
    x += (cost == "linear") * np.cumsum(np.where(LATE, 2, 0.5))[:, None]
    plain = OptimalSegmenter(cost, n_changes=1).fit(x).changes()[["before", "after"]]
    table = report(behind(step, cost=cost).fit(x)).table
    assert_allclose(table[["before", "after"]], plain, rtol=0.03)


def test_components_are_not_mistaken_for_the_users_columns():
    X = pd.DataFrame(0.01 * NOISE + [3, 7], MONTHS, ["calm", "moving"])
    X.loc[LATE, "moving"] -= 2
    for pca, given in ((PCA(), None), (PCA(1), X)):
        found = report(behind(pca).fit(X), given)
        assert found.sentences[0].startswith("Moving fell from 7.00 to 5.00")
    assert "unit that PCA left" in str(report(behind(PCA(1)).fit(X)))


def test_a_step_with_no_way_back_is_said_to_have_none():
    x = pd.DataFrame({"stock": np.cumsum(0.01 * NOISE[:, 0] + 1 - 3 * LATE)}, MONTHS)
    for step in (lambda X: X.diff(), lambda X: X.diff().dropna()):
        found = report(behind(FunctionTransformer(step)).fit(x), x)
        assert (
            found.sentences[0]
            == "Stock (transformed) fell from 1.00 to -2.00 in 2010-06."
        )
        assert "cannot be undone" in found.sentences[-1]
