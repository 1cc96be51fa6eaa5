"""What a release pickled opens in every later one, and gives the same results.

Each file in `saved/` holds fitted estimators and their results at the time. Never
rewrite one. `python -m tests.test_saved_models` adds the file of a new format.
"""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skcp
from skcp._core._estimator import _FORMAT
from skcp.base import BaseAlarm, BaseMonitor, BaseSegmenter
from tests.estimators import ESTIMATORS, fresh

FOLDER = Path(__file__).with_name("saved")
# SinceLastChange is left out: it holds a model whose pickle is scikit-learn's affair.
VARIANTS = [
    *(each for each in ESTIMATORS if not isinstance(each, skcp.SinceLastChange)),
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


def results(estimator, x):
    """Numbers that rest on all of an estimator's fitted state."""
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


@pytest.mark.parametrize("name", sorted(path.name for path in FOLDER.iterdir()))
def test_saved_estimators_give_their_recorded_results(name):
    with gzip.open(FOLDER / name) as file:
        x, saved = pickle.load(file)
    assert len(saved) >= 20
    for estimator, expected in saved:
        assert_allclose(
            results(estimator, x), expected, 1e-6, 1e-9, err_msg=repr(estimator)
        )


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
    x = skcp.datasets.make_shifts(300, [200], means=[5, 8], ar=0.3, random_state=0)[0]
    models = [fitted(each, x) for each in VARIANTS]
    FOLDER.mkdir(exist_ok=True)
    with gzip.GzipFile(FOLDER / f"format-{_FORMAT}.pkl.gz", "xb", mtime=0) as file:
        pickle.dump(
            (x, [(each, results(each, x)) for each in models]), file, protocol=4
        )
