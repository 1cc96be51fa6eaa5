"""The parser of the command line. Only the standard library may be imported here."""

import argparse
import re
from typing import Any, NoReturn

from .. import __version__
from ..io._messages import Mistake
from ._options import alarm, detect, effect, watch

_COMMANDS = {
    "detect": (detect, "Print the changes in a file."),
    "effect": (effect, "Print what an action at a known time did to a series."),
    "watch": (watch, "Read values from standard input and print each alarm."),
    "alarm": (alarm, "Print the chance that a series soon crosses a level."),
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
        description="Find where a series changed, judge an action, watch a stream for "
        "a change, or warn before a level is crossed.",
        epilog="Try: skcp detect --example nile",
    )
    parser.add_argument("--version", action="version", version=f"skcp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (add_options, summary) in _COMMANDS.items():
        add_options(commands.add_parser(name, help=summary, description=summary))
    return parser
