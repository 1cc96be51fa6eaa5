"""What the text of an option may be. Nothing numeric may be imported here."""

import argparse
import math
import re
from collections.abc import Callable
from typing import Any

from ..io._reading import checked_option


def reading_option(name: str) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        try:
            return checked_option(name, text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(
                f"expected {error}, got {text!r}"
            ) from None

    return read


def checked(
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


SHARE = checked(float, lambda share: 0 < share < 1, "a number between 0 and 1")
COUNT = checked(int, lambda count: count >= 1, "a whole number of at least 1")
SIZE = checked(
    lambda text: f"{float(text[:-1]):g}%" if text.endswith("%") else float(text),
    lambda size: 0 <= float(str(size).removesuffix("%")) < math.inf,
    "a size of 0 or more, or a share such as 5%",
)


class Periods(argparse.Action):
    """Gathers "auto", "none", one length, or a list of them."""

    def __call__(self, parser: Any, arguments: Any, text: Any, *_: Any) -> None:
        earlier = arguments.period or []
        if text.lower() in ("auto", "none") and not earlier:
            arguments.period = text.lower()
            return
        try:
            given = [
                *(earlier if isinstance(earlier, list) else [earlier]),
                *text.split(","),
            ]
            lengths = [
                checked(float, lambda x: 1 <= x < math.inf, "")(x) for x in given
            ]
        except argparse.ArgumentTypeError:
            raise argparse.ArgumentError(
                self, f"expected auto, none, or numbers of at least 1, got {text!r}"
            ) from None
        # A season of one step is no season.
        steps = [int(x) if x.is_integer() else x for x in lengths if x > 1]
        arguments.period = steps if len(steps) > 1 else next(iter(steps), "none")


class Directions(argparse.Action):
    """Gathers one way for all, or else `directions` by name, with None for the rest."""

    def __call__(self, parser: Any, arguments: Any, text: Any, *_: Any) -> None:
        ways = dict(arguments.directions)
        if arguments.direction:
            ways[None] = arguments.direction
        for setting in re.split(r"(?<=up),|(?<=down),|(?<=both),", text):
            name, _equals, way = setting.rpartition("=")
            if way not in ("up", "down", "both"):
                raise argparse.ArgumentError(
                    self, f"expected up, down or both, or such as time=up, got {text!r}"
                )
            ways[name.strip() or None] = way
        one = list(ways) == [None]
        arguments.direction = ways[None] if one else None
        arguments.directions = {} if one else ways
