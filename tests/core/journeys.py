"""Each estimator's way from a short series to its results, for a new process."""

import pickle
import traceback
import warnings
from pathlib import Path

import numpy as np
from sklearn.base import is_classifier

import skcp
from skcp._core._jit import on_first_compile
from skcp.base import BaseAlarm, BaseMonitor, BaseSegmenter
from skcp.segment.optimal.costs import COSTS
from tests.core import narrow_integers
from tests.estimators import ESTIMATORS, fresh

# Settings that lead to kernels of their own.
VARIANTS = [
    *(skcp.OptimalSegmenter(cost) for cost in COSTS if cost != "mean"),
    skcp.OptimalSegmenter(n_changes=2),
    skcp.OptimalSegmenter(search="seeded"),
    skcp.BootstrapCUSUM(n_resamples=19, block_size="auto"),
    skcp.MaxTSegmenter("gradual"),
    skcp.OnlineCUSUM(threshold="dynamic", relearn=True, warmup=40, arl0=20),
    skcp.OnlineCUSUM(threshold="bootstrap", arl0=20, n_resamples=50),
    skcp.OnlineGLR("exponential", threshold=3.0),
    skcp.ARMAXCrossingAlarm(noise="empirical", n_paths=50),
    skcp.SETARXCrossingAlarm(horizon=4, n_paths=50),
]


def journey(estimator):
    """A list of arrays that rest on the estimator's kernels."""
    estimator = fresh(estimator)
    settings = estimator.get_params()
    if "random_state" in settings:
        estimator.set_params(random_state=0)
    x = skcp.datasets.make_shifts(160, [120], means=[6, 10], ar=0.3, random_state=0)[0]
    cost = settings.get("cost")
    x = {"poisson": x.round(), "binomial": x.round(), "bernoulli": x > 8}.get(cost, x)
    table = np.column_stack([x, x + 5 if cost == "binomial" else x[::-1]])

    if isinstance(estimator, skcp.ModelSegmenter):
        y = x > 8 if is_classifier(estimator) else x
        return [estimator.fit(table[:, 1:], y).changes()[["position", "p_value"]]]
    if isinstance(estimator, skcp.InterventionEffect):
        return [estimator.set_params(at=120, covariates=[1]).fit(table).effect()]
    if isinstance(estimator, skcp.StateClusterer):
        return [estimator.fit_predict(table)]
    if isinstance(estimator, BaseSegmenter):
        inputs = [table] if cost in ("regression", "binomial") else [x, table]
        changes = (estimator.fit(each).changes() for each in inputs)
        return [each[["position", "lower", "upper", "p_value"]] for each in changes]
    if isinstance(estimator, BaseMonitor):
        x[105] = np.nan
        estimator.fit(x[:100]).partial_fit(x[100:110])
        return [[estimator.update(row) for row in x[110:]], estimator.predict(x)]
    if isinstance(estimator, BaseAlarm):
        steady = skcp.datasets.make_shifts(160, [], ar=0.7, random_state=0)[0]
        steady[150] = np.nan
        return [estimator.fit(steady).predict_proba(steady), estimator.threshold_]
    if isinstance(estimator, skcp.PiecewisePoissonProcess):
        return [estimator.fit(np.cumsum(x**4)).rates()]
    if isinstance(estimator, skcp.SinceLastChange):
        return [estimator.fit(table, np.arange(160) % 2).predict(table)]
    return [estimator.fit_transform(table)]


def outcome(estimator):
    found = {"error": None, "compiled": False}
    narrow_integers.reached.clear()
    try:
        with on_first_compile(lambda: found.update(compiled=True)):
            found["results"] = [np.asarray(each, float) for each in journey(estimator)]
    except Exception:
        found["error"] = traceback.format_exc()
    return found | {"narrow": sorted(narrow_integers.reached)}


def record(path, variants):
    warnings.simplefilter("error", RuntimeWarning)
    estimators = ESTIMATORS + VARIANTS if variants else ESTIMATORS
    Path(path).write_bytes(pickle.dumps([outcome(each) for each in estimators]))
