"""The contracts of segmenters, monitors, alarms and costs, and a check of your own.

The methods without an underscore are the interface for extensions. The underscored
hooks are for the estimators of this package.
"""

from ..alarm._base import BaseAlarm
from ..monitor._base import BaseMonitor
from ..segment._base import BaseSegmenter
from ..segment.optimal.costs._custom import BaseCost
from ._check import check_extension

__all__ = ["BaseAlarm", "BaseCost", "BaseMonitor", "BaseSegmenter", "check_extension"]
