"""The one list of estimators that drives the contract tests."""

from sklearn.base import clone
from sklearn.linear_model import LogisticRegression, Ridge

import skcp
from skcp.base import BaseAlarm, BaseMonitor, BaseSegmenter

ESTIMATORS = [
    skcp.AutoSegmenter(),
    skcp.OptimalSegmenter(),
    skcp.BootstrapCUSUM(n_resamples=199, random_state=0),
    skcp.PairwiseResampling(n_resamples=199, random_state=0),
    skcp.ExpLRTSegmenter(),
    skcp.ClusterSegmenter(),
    skcp.ClusterSegmenter(strategy="divisive", power=None),
    skcp.MaxTSegmenter(),
    skcp.ShapeSegmenter(),
    skcp.AnomalySegmenter(),
    skcp.OnlineCUSUM(),
    skcp.OnlineGLR(),
    skcp.AutoMonitor(),
    skcp.OrderStatisticChart(rule="3s"),
    skcp.ARMAXCrossingAlarm(random_state=0),
    skcp.SETARXCrossingAlarm(random_state=0),
    skcp.NaiveCrossingAlarm(),
    skcp.AutoCrossingAlarm(),
    skcp.BoxCox(),
    skcp.Deseasonalizer(period=2),
    skcp.Prewhitener(),
    skcp.CounterRate(),
    skcp.SegmentFeatures(),
    skcp.StateClusterer(),
    skcp.InterventionEffect(),
    skcp.PiecewisePoissonProcess(),
    skcp.TableSegmenter(),
    skcp.ModelSegmenter(),
    skcp.ModelSegmenter(LogisticRegression()),
    skcp.SinceLastChange(Ridge()),
    skcp.SinceLastChange(LogisticRegression()),
]
# Those of a series alone; a ModelSegmenter needs a target.
SEGMENTERS = [
    each
    for each in ESTIMATORS
    if isinstance(each, BaseSegmenter) and not isinstance(each, skcp.ModelSegmenter)
]
MONITORS = [each for each in ESTIMATORS if isinstance(each, BaseMonitor)]
ALARMS = [each for each in ESTIMATORS if isinstance(each, BaseAlarm)]


def has_location(estimator):
    """Whether adding a constant to the data must leave the result alone."""
    return not estimator.__sklearn_tags__().input_tags.positive_only


def fresh(estimator, **settings):
    return clone(estimator).set_params(**settings)
