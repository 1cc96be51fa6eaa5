"""The options of `skcp alarm`."""

import argparse
import math

from .._types import COUNT, SHARE, checked
from ._shared import (
    add_columns,
    add_file_options,
    add_method,
    add_source,
)

# The first method of each is the default; the second stands in for it when a
# parameter is given that only the second has.
ALARMS = {
    "auto": "AutoCrossingAlarm",
    "armax": "ARMAXCrossingAlarm",
    "setarx": "SETARXCrossingAlarm",
    "naive": "NaiveCrossingAlarm",
}


def add_options(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    add = parser.add_argument
    add(
        "--level",
        type=checked(float, math.isfinite, "a number"),
        required=True,
        metavar="L",
        help="the level, in the unit of the series",
    )
    add(
        "--horizon",
        type=COUNT,
        metavar="K",
        help="how many rows to look ahead (default: 1)",
    )
    add(
        "--direction",
        choices=["up", "down"],
        help="warn of a rise above the level (the default), or of a fall below it",
    )
    add(
        "--when",
        choices=["at", "within"],
        help="sound for a crossing at the horizon (the default), or anywhere within it",
    )
    add("--holidays", metavar="COUNTRY", help="allow for holidays, such as US or DE-BY")
    add(
        "--counter",
        action="store_true",
        help="the series is a running total that may restart; --level is for its rate",
    )
    add_columns(parser, "the series, and then any inputs that drive it")
    add_method(parser, ALARMS)
    add(
        "--holdout",
        type=SHARE,
        default=0.3,
        metavar="SHARE",
        help="the share of rows, at the end, for the back-test (default: 0.3)",
    )
    add_file_options(parser)
