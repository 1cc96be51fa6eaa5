"""What a release pickled opens in every later one, and gives the same results.

Each file in `saved/` holds fitted estimators and their results at the time. Never
rewrite one. `python -m tests.test_saved_models` adds the file of a new format.
"""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skcp
from skcp._core._estimator import _FORMAT
from skcp.base import BaseAlarm, BaseMonitor, BaseSegmenter
from skcp.datasets import make_shifts
from tests.estimators import ESTIMATORS, fresh

FOLDER = Path(__file__).with_name("saved")
# SinceLastChange is left out: it holds a model whose pickle is scikit-learn's affair.
# The other two need a table.
APART = (skcp.SinceLastChange, skcp.ModelSegmenter, skcp.InterventionEffect)
VARIANTS = [
    *(each for each in ESTIMATORS if not isinstance(each, APART)),
    skcp.MaxTSegmenter("gradual"),
    skcp.OptimalSegmenter("meanvar"),
    skcp.OnlineCUSUM(threshold="dynamic", relearn=True, warmup=40),
    skcp.OnlineGLR("exponential"),
    skcp.OrderStatisticChart(arl0=20),
    skcp.ARMAXCrossingAlarm(noise="empirical", random_state=0),
    skcp.NaiveCrossingAlarm(rule="forecast"),
    skcp.AutoSegmenter(period=12, detail="all"),
    *map(skcp.OptimalSegmenter, ("robust", "ar", "covariance")),
    skcp.ShapeSegmenter(n_changes=1),
    skcp.AutoMonitor(period=12, warmup=40),
    skcp.AutoCrossingAlarm(direction="down", period=12),
    skcp.Deseasonalizer(12.5),
]
CLOSED = ["2023-02-14", "2023-04-19", "2023-06-01", "2023-09-12"]
CONTEXT = {"covariates": ["price"], "holidays": "US"}
# Each with its columns of `daily`.
IN_CONTEXT = [
    (skcp.AutoSegmenter(**CONTEXT), ["sales", "price"]),
    (
        skcp.AutoSegmenter(covariates=["price", "shop"], holidays=CLOSED),
        ["sales", "price", "shop"],
    ),
    (skcp.AutoMonitor(warmup=40, **CONTEXT), ["sales", "price"]),
    (skcp.InterventionEffect("2023-07-20", **CONTEXT), ["sales", "price"]),
    (skcp.InterventionEffect("2023-07-20", until="2023-09-01"), ["plain"]),
    (skcp.AutoCrossingAlarm(holidays="US"), ["sales"]),
    (skcp.AutoCrossingAlarm(9.5, horizon=5, when="within"), ["plain"]),
    (skcp.TableSegmenter(), ["price", "shop", "range"]),
    (skcp.ModelSegmenter(), ["price"]),
    (skcp.StateClusterer(skcp.OptimalSegmenter()), ["recurring"]),
    (skcp.CounterRate(), ["total"]),
]


def daily(x):
    """A dated table made from `x` alone, since a pickled frame ties down pandas."""
    rows, days = np.arange(len(x)), pd.date_range("2023-01-01", periods=len(x))
    price = np.sin(rows**2.0)
    closed = days.isin(pd.to_datetime([*CLOSED, "2023-01-16", "2023-07-04"]))
    columns = {
        "plain": x,
        "sales": 20 + x - 4 * price - 6 * closed,
        "price": price,
        "shop": np.where(rows % 11 < 4, "north", "south"),
        "range": np.where((rows >= 150) & (rows % 3 > 0), "new", "old"),
        "recurring": np.append(x, x)[100 : 100 + len(x)],
        "total": np.append(x[:150].cumsum(), x[150:].cumsum()),
    }
    return pd.DataFrame(columns, days)


def flat(*parts):
    """The numbers in some arrays and tables, whose cells may be tuples."""
    cells = (cell for part in parts for cell in np.ravel(part))
    return np.hstack([np.empty(0), *cells]).astype(float)


def results_in_context(estimator, X):
    """As `results`, with what only the estimators in `IN_CONTEXT` offer."""
    if isinstance(estimator, skcp.InterventionEffect):
        tables = estimator.effect(), estimator.counterfactual()
        return flat(*tables, estimator.p_value_, estimator.predict(X))
    if isinstance(estimator, skcp.TableSegmenter | skcp.ModelSegmenter):
        table = estimator.changes()[["position", "lower", "upper", "p_value", "after"]]
        return flat(table, estimator.predict(X))
    more = []
    if isinstance(estimator, skcp.AutoSegmenter):
        details = ["duration", "difference_lower", "difference_upper", "probability"]
        more = [estimator.components(), estimator.adjusted()]
        more += [estimator.changes(details=True)[details]]
        more += [estimator.change_probability_]
    if isinstance(estimator, skcp.AutoCrossingAlarm):
        more = [estimator.time_to_level()[["rows", "earliest", "latest"]]]
        more += [estimator.predict(X)]
    return flat(results(estimator, X), *more)


def results(estimator, x):
    """Numbers that rest on all of an estimator's fitted state."""
    if isinstance(estimator, skcp.StateClusterer):
        return np.append(estimator.states_, estimator.predict(x))
    if isinstance(estimator, BaseSegmenter):
        table = estimator.changes()[["position", "p_value", "before", "after"]]
        return np.append(table.to_numpy(float), estimator.segments()["mean"])
    if isinstance(estimator, BaseMonitor):
        resumed = pickle.loads(pickle.dumps(estimator)).partial_fit(x[210:])
        margins = estimator.decision_function(x)
        return np.concatenate([resumed.alarms_, resumed.change_points_, margins])
    if isinstance(estimator, BaseAlarm):
        return np.append(estimator.predict_proba(x)[:, 1], estimator.threshold_)
    if isinstance(estimator, skcp.PiecewisePoissonProcess):
        return np.append(estimator.rates(), estimator.score(x))
    return estimator.transform(x)


def fitted(estimator, x):
    estimator = fresh(estimator)
    if isinstance(estimator, BaseMonitor):
        return estimator.fit(x[:100]).partial_fit(x[100:210])
    if isinstance(estimator, skcp.PiecewisePoissonProcess):
        estimator.set_params(input="gaps")
    return estimator.fit(x)


def recorded_in_context(x):
    table = daily(x)
    for prototype, columns in IN_CONTEXT:
        if isinstance(prototype, skcp.ModelSegmenter):
            estimator = fresh(prototype).fit(table[columns], table["sales"])
        else:
            estimator = fitted(prototype, table[columns])
        yield estimator, columns, results_in_context(estimator, table[columns])


def check_in_context(x, saved):
    for estimator, columns, expected in saved:
        found = results_in_context(estimator, daily(x)[columns])
        assert_allclose(found, expected, 1e-6, 1e-9, err_msg=repr(estimator))


def series():
    return make_shifts(300, [200], means=[5, 8], ar=0.3, random_state=0)[0]


@pytest.mark.parametrize("name", sorted(path.name for path in FOLDER.iterdir()))
def test_saved_estimators_give_their_recorded_results(name):
    with gzip.open(FOLDER / name) as file:
        x, saved, *in_context = pickle.load(file)  # formats 1 and 2 have no context
    assert len(saved) >= 20
    for estimator, expected in saved:
        assert_allclose(
            results(estimator, x), expected, 1e-6, 1e-9, err_msg=repr(estimator)
        )
    check_in_context(x, in_context)


def test_estimators_with_context_are_saved_whole_and_without_pandas():
    saved = pickle.dumps(list(recorded_in_context(series())))
    assert b"pandas." not in saved
    check_in_context(series(), pickle.loads(saved))


def test_the_default_of_format_1_keeps_its_intervals_and_gains_the_details():
    with gzip.open(FOLDER / "format-1.pkl.gz") as file:
        x, [(segmenter, _), *_] = pickle.load(file)
    # As the release that saved it gave them.
    for level, interval in {
        0.5: [200, 201],
        0.95: [199, 203],
        0.999: [197, 204],
    }.items():
        changes = segmenter.changes(level, details=True)
        assert changes[["lower", "upper"]].to_numpy().tolist() == [interval]
    assert changes["kind"].tolist() == ["level"]
    assert segmenter.predict(x).max() == 1


def test_a_later_format_is_refused_by_name():
    state = skcp.AutoSegmenter().__getstate__() | {"_skcp_format": _FORMAT + 1}
    with pytest.raises(ValueError, match="Upgrade skcp"):
        skcp.AutoSegmenter().__setstate__(state)


if __name__ == "__main__":
    x = series()
    models = [fitted(each, x) for each in VARIANTS]
    saved = [(each, results(each, x)) for each in models]
    content = pickle.dumps((x, saved, *recorded_in_context(x)), protocol=4)
    FOLDER.mkdir(exist_ok=True)
    with gzip.GzipFile(FOLDER / f"format-{_FORMAT}.pkl.gz", "xb", mtime=0) as file:
        file.write(content)
