"""Plain functions on arrays: published tests, run lengths and diagnostics."""

from ..alarm.process._normal import crossing_probability
from ..arrivals._rescaling import RescalingResult
from ..diagnostics._order_statistics import (
    IntervalCountResult,
    PredictionInterval,
    interval_count_test,
    order_prediction_interval,
    three_sigma_interval,
)
from ..diagnostics._quadrants import QuadrantResult, quadrant_test, serial_quadrant_test
from ..diagnostics._records import (
    RecordCountResult,
    Records,
    expected_record_count,
    expected_record_rise,
    record_count_test,
    weak_records,
)
from ..diagnostics._semivariogram import (
    ExpectedSemivariogram,
    Semivariogram,
    expected_semivariogram,
    semivariogram,
)
from ..monitor.cusum._functions import cusum_delay, cusum_run_length, cusum_threshold
from ..monitor.glr._functions import glr_run_length, glr_threshold
from ..monitor.order_chart._functions import (
    order_chart_run_length,
    order_chart_survival,
)
from ..segment.published._cluster_rule import (
    cluster_boundaries,
    cluster_changes,
    cluster_thresholds,
)
from ..segment.published._exp_lrt_tests import (
    exp_lrt_critical_value,
    exp_lrt_mean,
    exp_lrt_splits,
    exp_lrt_test,
)
from ..segment.published._interface import ScanResult
from ..segment.published._max_t_tests import (
    arma_long_run_factor,
    long_run_factor,
    max_t_critical_value,
    max_t_p_value,
    max_t_test,
)
from ..segment.published._resampling_formulas import (
    pairwise_interval_coverage,
    resampled_cusum_moments,
    resampled_pairwise_moments,
)
from ..segment.published._resampling_tests import (
    ResampledCUSUM,
    ResampledPairwise,
    permutation_scan_test,
    resampled_cusum,
    resampled_pairwise,
)

__all__ = [
    "ExpectedSemivariogram",
    "IntervalCountResult",
    "PredictionInterval",
    "QuadrantResult",
    "RecordCountResult",
    "Records",
    "ResampledCUSUM",
    "ResampledPairwise",
    "RescalingResult",
    "ScanResult",
    "Semivariogram",
    "arma_long_run_factor",
    "cluster_boundaries",
    "cluster_changes",
    "cluster_thresholds",
    "crossing_probability",
    "cusum_delay",
    "cusum_run_length",
    "cusum_threshold",
    "exp_lrt_critical_value",
    "exp_lrt_mean",
    "exp_lrt_splits",
    "exp_lrt_test",
    "expected_record_count",
    "expected_record_rise",
    "expected_semivariogram",
    "glr_run_length",
    "glr_threshold",
    "interval_count_test",
    "long_run_factor",
    "max_t_critical_value",
    "max_t_p_value",
    "max_t_test",
    "order_chart_run_length",
    "order_chart_survival",
    "order_prediction_interval",
    "pairwise_interval_coverage",
    "permutation_scan_test",
    "quadrant_test",
    "record_count_test",
    "resampled_cusum",
    "resampled_cusum_moments",
    "resampled_pairwise",
    "resampled_pairwise_moments",
    "semivariogram",
    "serial_quadrant_test",
    "three_sigma_interval",
    "weak_records",
]
