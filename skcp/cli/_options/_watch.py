"""The options of `skcp watch`."""

import argparse
import math

from .._types import COUNT, checked
from ._shared import (
    add_columns,
    add_method,
    add_text_options,
)

# The first method of each is the default; the second stands in for it when a
# parameter is given that only the second has.
MONITORS = {
    "auto": "AutoMonitor",
    "cusum": "OnlineCUSUM",
    "glr": "OnlineGLR",
    "order": "OrderStatisticChart",
}


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_columns(parser, "a value column, where lines have several (default: all)")
    add_method(parser, MONITORS)
    add(
        "--arl0",
        type=checked(float, lambda x: 1 < x < math.inf, "a number above 1"),
        metavar="ROWS",
        help="the mean number of rows between false alarms",
    )
    add(
        "--warmup",
        type=COUNT,
        metavar="ROWS",
        help="the first rows, from which normal behaviour is learned",
    )
    add(
        "--relearn",
        action="store_true",
        help="after an alarm, learn the new normal, as --method auto always does",
    )
    add(
        "--state",
        metavar="FILE",
        help="keep the monitor in this file, and go on from it after a restart",
    )
    add(
        "--counter",
        action="store_true",
        help="the values are running totals that may restart; watch their rates",
    )
    add(
        "--covariate",
        action="append",
        dest="covariates",
        metavar="NAME",
        help="a column that explains the others, and is not watched; may be repeated",
    )
    add("--holidays", metavar="COUNTRY", help="allow for holidays, such as US or DE-BY")
    add_text_options(parser.add_argument_group("reading the lines"))
