"""The options of every subcommand. Only the standard library may be imported here."""

import argparse
import math
import re
from collections.abc import Callable
from typing import Any, NoReturn

from .. import __version__
from ..io._messages import Mistake
from ..io._reading import CHOICES, checked_option

SEGMENTERS = {
    "auto": "AutoSegmenter",
    "optimal": "OptimalSegmenter",
    "bootstrap-cusum": "BootstrapCUSUM",
    "pairwise": "PairwiseResampling",
    "exp-lrt": "ExpLRTSegmenter",
    "cluster": "ClusterSegmenter",
    "max-t": "MaxTSegmenter",
}
MONITORS = {"cusum": "OnlineCUSUM", "glr": "OnlineGLR", "order": "OrderStatisticChart"}
ALARMS = {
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
        ("alarm", "Print the chance that a series soon rises above a level.", _alarm),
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
        type=_SHARE,
        help="the chance of reporting any change where there is none (default: 0.05)",
    )
    add(
        "--period",
        type=_COUNT,
        metavar="STEPS",
        help="first remove a season of this length, such as 12 for monthly data",
    )
    add(
        "--jobs",
        type=_checked(int, bool, "a whole number other than 0"),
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
        type=_checked(float, lambda x: 1 < x < math.inf, "a number above 1"),
        metavar="ROWS",
        help="the mean number of rows between false alarms",
    )
    add(
        "--warmup",
        type=_COUNT,
        metavar="ROWS",
        help="the first rows, from which normal behaviour is learned",
    )
    add(
        "--relearn",
        action="store_const",
        const=True,
        help="after an alarm, learn the new normal rather than go on alarming",
    )
    _text_options(parser.add_argument_group("reading the lines"))


def _alarm(parser: argparse.ArgumentParser) -> None:
    _source(parser)
    add = parser.add_argument
    add(
        "--level",
        type=_checked(float, math.isfinite, "a number"),
        required=True,
        metavar="L",
        help="the level, in the unit of the series",
    )
    add(
        "--horizon",
        type=_COUNT,
        metavar="K",
        help="how many rows to look ahead (default: 1)",
    )
    _columns(parser, "the series, and then any inputs that drive it")
    _method(parser, ALARMS)
    add(
        "--holdout",
        type=_SHARE,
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


def _method(parser: argparse.ArgumentParser, methods: dict[str, str]) -> None:
    short = {name.lower(): key for key, name in methods.items()}
    parser.add_argument(
        "--method",
        type=lambda text: short.get(text.lower(), text.lower()),
        choices=list(methods),
        default=next(iter(methods)),
        metavar="NAME",
        help=f"{', '.join(methods)}, or the class's name (default: %(default)s)",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=_checked(str, lambda text: "=" in text, "NAME=VALUE"),
        metavar="NAME=VALUE",
        help="a parameter of the method; may be repeated",
    )


def _text_options(group: Any) -> None:
    add = group.add_argument
    add(
        "--separator",
        type=_reading_option("separator"),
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
        type=_reading_option("encoding"),
        metavar="NAME",
        help="such as cp1251 or shift_jis",
    )
    add(
        "--header",
        type=_reading_option("header"),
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


def _reading_option(name: str) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        try:
            return checked_option(name, text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(
                f"expected {error}, got {text!r}"
            ) from None

    return read


def _checked(
    convert: Callable[[str], Any], allowed: Callable[[Any], bool], what: str
) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        try:
            if allowed(value := convert(text)):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"expected {what}, got {text!r}")

    return read


_SHARE = _checked(float, lambda share: 0 < share < 1, "a number between 0 and 1")
_COUNT = _checked(int, lambda count: count >= 1, "a whole number of at least 1")
