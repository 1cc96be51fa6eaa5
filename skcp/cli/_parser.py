"""The options of every subcommand. Only the standard library may be imported here."""

import argparse
import math
import re
from typing import Any, NoReturn

from .. import __version__
from ..io._messages import Mistake
from ..io._reading import CHOICES
from ._types import COUNT, SHARE, Periods, amount, checked, reading_option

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


class UsageMistake(Mistake):
    """A mistake in the arguments."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break with tomorrow's option.
        super().__init__(allow_abbrev=False, **settings)
        self._negative_number_matcher = re.compile(r"-(\.?\d.*|inf)$")

    def error(self, message: str) -> NoReturn:
        raise UsageMistake(f"{message.rstrip('.')}. See '{self.prog} --help'.")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="skcp",
        description="Find where a series changed, watch a stream for a change, or "
        "warn before a level is crossed.",
        epilog="Try: skcp detect --example nile",
    )
    parser.add_argument("--version", action="version", version=f"skcp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary, add_options in (
        ("detect", "Print the changes in a file.", _detect),
        ("watch", "Read values from standard input and print each alarm.", _watch),
        ("alarm", "Print the chance that a series soon crosses a level.", _alarm),
    ):
        add_options(commands.add_parser(name, help=summary, description=summary))
    return parser


def _detect(parser: argparse.ArgumentParser) -> None:
    _source(parser)
    add = parser.add_argument
    _columns(parser, "a value column; several share their changes (default: all)")
    add(
        "--by",
        action="append",
        metavar="NAME",
        help="a column whose labels tell separate series apart",
    )
    _method(parser, SEGMENTERS)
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
    _file_options(parser)


def _watch(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _columns(parser, "a value column, where lines have several (default: all)")
    _method(parser, MONITORS)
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
    _text_options(parser.add_argument_group("reading the lines"))


def _alarm(parser: argparse.ArgumentParser) -> None:
    _source(parser)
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
    _columns(parser, "the series, and then any inputs that drive it")
    _method(parser, ALARMS)
    add(
        "--holdout",
        type=SHARE,
        default=0.3,
        metavar="SHARE",
        help="the share of rows, at the end, for the back-test (default: 0.3)",
    )
    _file_options(parser)


def _source(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="a table as text, JSON, xlsx or Parquet, also packed; - is standard input",
    )
    source.add_argument(
        "--example", choices=["nile"], help="use the Nile's annual flow as the file"
    )


def _columns(parser: argparse.ArgumentParser, meaning: str) -> None:
    add = parser.add_argument
    add(
        "--column",
        action="append",
        metavar="NAME",
        help=f"{meaning}. Columns go by name, or by number from 1",
    )
    add(
        "--time",
        action="append",
        metavar="NAME",
        help="the time column, or 'none' to take the rows as they come",
    )
    add(
        "--format",
        choices=["table", "csv", "json"],
        default="table",
        help="how to print the result (default: table)",
    )
    add("--details", action="store_true", help="add the fields that JSON always has")
    add("--report", metavar="OUT.html", help="also save the result as a web page")


def _method(parser: argparse.ArgumentParser, methods: dict[str, str]) -> None:
    short = {name.lower(): key for key, name in methods.items()}
    parser.add_argument(
        "--method",
        type=lambda text: short.get(text.lower(), text.lower()),
        choices=list(methods),
        metavar="NAME",
        help=f"{', '.join(methods)}, or the class's name (default: auto)",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=checked(str, lambda text: "=" in text, "NAME=VALUE"),
        metavar="NAME=VALUE",
        help="a parameter of the method; may be repeated",
    )
    parser.add_argument(
        "--period",
        action=Periods,
        metavar="STEPS",
        help="the season's length, such as 12, 365.25 or 24,168; or auto, or none",
    )


def _text_options(group: Any) -> None:
    add = group.add_argument
    add(
        "--separator",
        type=reading_option("separator"),
        metavar="CHAR",
        help="between fields: a character, 'tab' or 'space'",
    )
    add(
        "--decimal",
        choices=CHOICES["decimal"],
        metavar="MARK",
        help="the decimal mark: . or ,",
    )
    add(
        "--missing",
        action="append",
        metavar="TEXT",
        help="a cell that marks a gap, such as -1; may be repeated",
    )
    add(
        "--keep",
        action="append",
        metavar="NUMBER",
        help="a value that only looks like a code for a gap, such as -999",
    )
    add(
        "--encoding",
        type=reading_option("encoding"),
        metavar="NAME",
        help="such as cp1251 or shift_jis",
    )
    add(
        "--header",
        type=reading_option("header"),
        metavar="LINE",
        help="the line with the columns' names, or 0 if there is none",
    )


def _file_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "reading the file", "Needed only where a message asks for them."
    )
    _text_options(group)
    add = group.add_argument
    add("--sheet", metavar="NAME", help="a workbook's sheet or an archive's file")
    add(
        "--date-order",
        choices=CHOICES["date_order"],
        help="the order of day, month and year in dates such as 03/04/20",
    )
    add("--time-format", metavar="PATTERN", help="a strptime pattern, such as %%Y%%j")
    add(
        "--repeats",
        choices=CHOICES["repeats"],
        help="what to do with rows that have the same time",
    )
