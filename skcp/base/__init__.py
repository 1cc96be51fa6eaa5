"""The three contracts: segmenter, monitor and alarm.

Use these classes to tell the kinds apart with `isinstance`. Their underscored hooks
are for the estimators of this package and may change.
"""

from ..alarm._base import BaseAlarm
from ..monitor._base import BaseMonitor
from ..segment._base import BaseSegmenter

__all__ = ["BaseAlarm", "BaseMonitor", "BaseSegmenter"]
