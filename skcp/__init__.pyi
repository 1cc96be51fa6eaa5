from . import base as base
from . import datasets as datasets
from . import metrics as metrics
from . import plot as plot
from . import stats as stats
from ._report._report import Report as Report
from ._report._report import report as report
from .alarm._armax import ARMAXCrossingAlarm as ARMAXCrossingAlarm
from .alarm._naive import NaiveCrossingAlarm as NaiveCrossingAlarm
from .alarm._setarx import SETARXCrossingAlarm as SETARXCrossingAlarm
from .alarm.auto._alarm import AutoCrossingAlarm as AutoCrossingAlarm
from .arrivals._poisson_process import (
    PiecewisePoissonProcess as PiecewisePoissonProcess,
)
from .compose._live_pipeline import LivePipeline as LivePipeline
from .compose._segment_features import SegmentFeatures as SegmentFeatures
from .compose._since_last_change import SinceLastChange as SinceLastChange
from .compose._state_clusterer import StateClusterer as StateClusterer
from .diagnostics._diagnose import Diagnosis as Diagnosis
from .diagnostics._diagnose import diagnose as diagnose
from .effect._intervention import InterventionEffect as InterventionEffect
from .io._read import read_series as read_series
from .many._detect_many import detect_many as detect_many
from .monitor.auto._monitor import AutoMonitor as AutoMonitor
from .monitor.cusum._monitor import OnlineCUSUM as OnlineCUSUM
from .monitor.glr._monitor import OnlineGLR as OnlineGLR
from .monitor.order_chart._monitor import OrderStatisticChart as OrderStatisticChart
from .preprocessing._box_cox import BoxCox as BoxCox
from .preprocessing._counter_rate import CounterRate as CounterRate
from .preprocessing._deseasonalizer import Deseasonalizer as Deseasonalizer
from .preprocessing._prewhitener import Prewhitener as Prewhitener
from .segment.anomaly._segmenter import AnomalySegmenter as AnomalySegmenter
from .segment.auto._model import AutoModel as AutoModel
from .segment.auto._segmenter import AutoSegmenter as AutoSegmenter
from .segment.model._segmenter import ModelSegmenter as ModelSegmenter
from .segment.optimal._segmenter import OptimalSegmenter as OptimalSegmenter
from .segment.published._bootstrap_cusum import BootstrapCUSUM as BootstrapCUSUM
from .segment.published._cluster import ClusterSegmenter as ClusterSegmenter
from .segment.published._exp_lrt import ExpLRTSegmenter as ExpLRTSegmenter
from .segment.published._max_t import MaxTSegmenter as MaxTSegmenter
from .segment.published._pairwise import PairwiseResampling as PairwiseResampling
from .segment.shape._segmenter import ShapeSegmenter as ShapeSegmenter
from .segment.table._segmenter import TableSegmenter as TableSegmenter

__version__: str
