"""The options of `skcp detect`."""

import argparse

from .._types import COUNT, SHARE, Directions, amount, checked
from ._shared import (
    add_columns,
    add_file_options,
    add_method,
    add_source,
)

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


def add_options(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    add = parser.add_argument
    add_columns(parser, "a value column; several share their changes (default: all)")
    add(
        "--by",
        action="append",
        metavar="NAME",
        help="a column whose labels tell separate series apart",
    )
    add(
        "--covariate",
        action="append",
        dest="covariates",
        metavar="NAME",
        help="a column of numbers or words that explains the others; may be repeated",
    )
    add("--holidays", metavar="COUNTRY", help="allow for its holidays: US, DE-BY, ...")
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
        type=checked(amount, lambda _: True, "a number, or a share such as 5%"),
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
    add(
        "--counter",
        action="store_true",
        help="the values are running totals that may restart; search their rates",
    )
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
