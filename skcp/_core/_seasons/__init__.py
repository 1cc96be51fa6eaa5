"""Find, fit and evaluate the seasons of one column.

Time counts in steps, as `_timeline` gives it; it may be uneven, and values may be NaN.
A season is a list of plain dicts, one for each period, with a `period` and a `profile`.

    season = find_season(values, time, period, calendar)
    adjusted = values - season_at(season, time)
"""

from ._find import PERIOD, find_season, named_periods
from ._profile import Season, fit_season, season_at

__all__ = [
    "PERIOD",
    "Season",
    "find_season",
    "fit_season",
    "named_periods",
    "season_at",
]
