"""The options of `skcp effect`."""

import argparse

from .._types import SHARE, Periods
from ._shared import add_columns, add_file_options, add_source


def add_options(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    add = parser.add_argument
    add(
        "--at",
        required=True,
        metavar="DATE",
        help="when the action began, such as 2024-03-01; without times, a position",
    )
    add("--until", metavar="DATE", help="the last time to judge (default: the end)")
    add_columns(parser, "the series to judge")
    add(
        "--covariate",
        action="append",
        dest="covariates",
        metavar="NAME",
        help="a column that explains the series, and that the action did not touch",
    )
    add("--holidays", metavar="COUNTRY", help="allow for its holidays: US, DE-BY, ...")
    add(
        "--period",
        action=Periods,
        metavar="STEPS",
        help="the season's length, such as 12, 365.25 or 24,168; or auto, or none",
    )
    add(
        "--confidence",
        type=SHARE,
        default=0.95,
        metavar="LEVEL",
        help="of the intervals (default: 0.95)",
    )
    add_file_options(parser)
