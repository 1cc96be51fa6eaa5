"""The series and the estimator that the arguments ask for."""

import ast
import sys
from argparse import Namespace
from importlib import import_module
from typing import Any

from ..datasets import load_nile
from ..io._messages import quoted
from ..io._read import Recording, read_file
from ..io._reading import Reading
from ._messages import note
from ._parser import UsageMistake

_WORDS = {"true": True, "false": False, "none": None}


def load_series(arguments: Namespace) -> Recording:
    """Read the file or the example, and say what was taken from it."""
    reading = Reading.from_arguments(arguments)
    if arguments.example:
        if reading != Reading(can_group=reading.can_group):
            raise UsageMistake(
                "--example takes none of the options for reading a file."
            )
        note("The Nile's annual flow at Aswan, 1871 to 1970. Position 0 is 1871.")
        return Recording(load_nile().to_frame(), timed=True)
    recording = read_file(arguments.file, reading)
    for each in reading.notes:
        note(each)
    return recording


def build_estimator(
    methods: dict[str, str], arguments: Namespace, *options: str, **wishes: Any
) -> Any:
    """The estimator of `--method`, checked before any file is read.

    `options` are parameters that have an option of their own. `wishes` are defaults,
    which apply if the method has such a parameter.
    """
    estimator = getattr(import_module("skcp"), methods[arguments.method])()
    known = estimator.get_params()
    # A fixed seed makes two runs agree.
    wishes = {"random_state": 0, "verbose": sys.stderr.isatty(), **wishes}
    given = {name: getattr(arguments, name) for name in options}
    given = {name: value for name, value in given.items() if value is not None}
    for setting in arguments.set:
        name, _, text = setting.partition("=")
        name = name.strip().replace("-", "_")
        if name in given and name in options:
            raise UsageMistake(f"Give {name} with --{name} only, not with --set too.")
        given[name] = _value(text.strip())
    for name in given.keys() - known.keys():
        raise UsageMistake(
            f"--method {arguments.method} has no parameter {quoted(name)}. It has "
            f"{', '.join(known)}."
        )
    estimator.set_params(**{k: v for k, v in wishes.items() if k in known} | given)
    try:
        estimator._validate_params()
    except ValueError as error:
        raise UsageMistake(str(error)) from error
    return estimator


def _value(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        return text
