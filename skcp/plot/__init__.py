"""Pictures of what the estimators found. They need matplotlib, the `plot` extra."""

from ._alarm import AlarmDisplay
from ._calibration import AlarmCalibrationDisplay
from ._components import ComponentsDisplay
from ._effect import EffectDisplay
from ._monitor import MonitorDisplay
from ._operating_curve import OperatingCurveDisplay
from ._penalty_path import PenaltyPathDisplay
from ._profile import ProfileDisplay
from ._segmentation import SegmentationDisplay
from ._states import StateDisplay

__all__ = [
    "AlarmCalibrationDisplay",
    "AlarmDisplay",
    "ComponentsDisplay",
    "EffectDisplay",
    "MonitorDisplay",
    "OperatingCurveDisplay",
    "PenaltyPathDisplay",
    "ProfileDisplay",
    "SegmentationDisplay",
    "StateDisplay",
]
