"""An alarm for each road to the chances."""

from tests.estimators import ALARMS, fresh

SETTINGS = {
    "ARMAXCrossingAlarm": {"noise": "empirical"},
    "SETARXCrossingAlarm": {"delay": 1, "n_paths": 600},
    "NaiveCrossingAlarm": {"rule": "forecast"},
}
VARIANTS = [
    *ALARMS,
    *(
        fresh(alarm, **SETTINGS[type(alarm).__name__])
        for alarm in ALARMS
        if type(alarm).__name__ in SETTINGS
    ),
]
