"""Find, fit and evaluate the seasons of one column.

Time counts in steps, as `_timeline` gives it; it may be uneven, and values may be NaN.
A season is a list of plain dicts, one for each period, with its `period`, its
`profile` and the number of its `harmonics`.

    season = find_season(values, time, period, calendar)
    adjusted = values - season_at(season, time)
"""

from ._find import PERIOD, find_season, given_periods, named_periods
from ._profile import MovingMean, Season, fit_season, season_at

__all__ = [
    "PERIOD",
    "MovingMean",
    "Season",
    "find_season",
    "fit_season",
    "given_periods",
    "named_periods",
    "season_at",
]
