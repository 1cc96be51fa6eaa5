"""The options of each subcommand. Only the standard library may be imported here."""

import math
from argparse import ArgumentParser

from ._shared_options import (
    add_columns,
    add_file_options,
    add_method,
    add_shared,
    add_source,
    add_text_options,
)
from ._types import COUNT, SHARE, SIZE, Directions, checked

# The first method of each is the default; the second stands in for it when a
# parameter is given that only the second has.
SEGMENTERS = {
    "auto": "AutoSegmenter",
    "optimal": "OptimalSegmenter",
    "bootstrap-cusum": "BootstrapCUSUM",
    "pairwise": "PairwiseResampling",
    "exp-lrt": "ExpLRTSegmenter",
    "cluster": "ClusterSegmenter",
    "max-t": "MaxTSegmenter",
    "shape": "ShapeSegmenter",
    "anomaly": "AnomalySegmenter",
    "table": "TableSegmenter",
}
MONITORS = {
    "auto": "AutoMonitor",
    "cusum": "OnlineCUSUM",
    "glr": "OnlineGLR",
    "order": "OrderStatisticChart",
}
ALARMS = {
    "auto": "AutoCrossingAlarm",
    "armax": "ARMAXCrossingAlarm",
    "setarx": "SETARXCrossingAlarm",
    "naive": "NaiveCrossingAlarm",
}


def detect(parser: ArgumentParser) -> None:
    add_source(parser)
    add = parser.add_argument
    add_columns(parser, "a value column; several share their changes (default: all)")
    add(
        "--by",
        action="append",
        metavar="NAME",
        help="a column whose labels tell separate series apart",
    )
    add_shared(parser, "--covariate", "--holidays")
    add_method(parser, SEGMENTERS)
    add(
        "--states",
        action="store_true",
        help="number the segments by their recurring states (default method: shape)",
    )
    add(
        "--alpha",
        type=SHARE,
        help="the chance of reporting any change where there is none (default: 0.05)",
    )
    add(
        "--detail",
        choices=["main", "all"],
        help="list the changes that stand out (the default), or the minor ones too",
    )
    add(
        "--min-shift",
        type=SIZE,
        metavar="SIZE",
        help="the least shift that matters, in the data's unit or such as 5%%",
    )
    add(
        "--direction",
        action=Directions,
        metavar="[NAME=]WAY",
        help="which shifts matter: up, down or both; may be repeated, with the name of "
        "a column or a series",
    )
    parser.set_defaults(directions={})
    add(
        "--last",
        type=COUNT,
        metavar="N",
        help="report only changes in the last N rows, and last rows that lie far out",
    )
    add(
        "--label", metavar="NAME", help="a column that names the rows, such as a commit"
    )
    add(
        "--fail-on-change",
        action="store_true",
        help="end with status 3 if anything is reported",
    )
    add_shared(parser, "--counter")
    add(
        "--cost",
        metavar="NAME",
        help="what changes, for --method optimal: mean, robust, meanvar, ar, "
        "covariance, binomial and others",
    )
    add(
        "--jobs",
        type=checked(int, bool, "a whole number other than 0"),
        metavar="N",
        help="the cores to use for --by and for resampling; -1 is all",
    )
    add("--plot", metavar="OUT.png", help="also draw the result (png, svg or pdf)")
    add(
        "--components",
        metavar="OUT.csv",
        help="also save the level, season and other parts of each row",
    )
    add_file_options(parser)


def effect(parser: ArgumentParser) -> None:
    add_source(parser)
    add = parser.add_argument
    add(
        "--at",
        required=True,
        metavar="DATE",
        help="when the action began, such as 2024-03-01; without times, a position",
    )
    add("--until", metavar="DATE", help="the last time to judge (default: the end)")
    add_columns(parser, "the series to judge; the action must not touch a covariate")
    add_shared(parser, "--covariate", "--holidays", "--period")
    add(
        "--confidence",
        type=SHARE,
        default=0.95,
        metavar="LEVEL",
        help="of the intervals (default: 0.95)",
    )
    add_file_options(parser)


def watch(parser: ArgumentParser) -> None:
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
    add_shared(parser, "--counter", "--covariate", "--holidays")
    add_text_options(parser.add_argument_group("reading the lines"))


def alarm(parser: ArgumentParser) -> None:
    add_source(parser)
    add = parser.add_argument
    add(
        "--level",
        type=checked(float, math.isfinite, "a number"),
        required=True,
        metavar="L",
        help="the level, in the unit of the series or, with --counter, of its rate",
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
    add_shared(parser, "--holidays", "--counter")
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
