"""The options of `skcp detect`."""

import argparse

from .._types import SHARE, amount, checked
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
    add_method(parser, SEGMENTERS)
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
    add("--direction", choices=["up", "down", "both"], help="which shifts matter")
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
    add_file_options(parser)
