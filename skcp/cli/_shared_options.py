"""Options that several subcommands take."""

import argparse
from typing import Any

from ..io._reading import CHOICES
from ._types import Periods, checked, reading_option

_SHARED: dict[str, dict[str, Any]] = {
    "--covariate": {
        "action": "append",
        "dest": "covariates",
        "metavar": "NAME",
        "help": "a column of numbers or words that explains the rest; may be repeated",
    },
    "--holidays": {
        "metavar": "COUNTRY",
        "help": "allow for its holidays, such as US or DE-BY",
    },
    "--counter": {
        "action": "store_true",
        "help": "the values are running totals that may restart; use their rates",
    },
    "--period": {
        "action": Periods,
        "metavar": "STEPS",
        "help": "the season's length, such as 12, 365.25 or 24,168; or auto, or none",
    },
}


def add_shared(parser: argparse.ArgumentParser, *flags: str) -> None:
    for flag in flags:
        parser.add_argument(flag, **_SHARED[flag])


def add_source(parser: argparse.ArgumentParser) -> None:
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


def add_columns(parser: argparse.ArgumentParser, meaning: str) -> None:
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


def add_method(parser: argparse.ArgumentParser, methods: dict[str, str]) -> None:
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
    add_shared(parser, "--period")


def add_text_options(group: Any) -> None:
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


def add_file_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "reading the file", "Needed only where a message asks for them."
    )
    add_text_options(group)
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
    add(
        "--events",
        action="store_true",
        help="each row is an event: count them in equal intervals",
    )
