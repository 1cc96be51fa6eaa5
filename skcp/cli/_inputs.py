"""The series and the estimator that the arguments ask for."""

import ast
import sys
from argparse import Namespace
from dataclasses import replace
from importlib import import_module
from typing import Any

from ..datasets import load_nile
from ..io._messages import quoted
from ..io._reading import Reading
from ..io._recording import Recording, read_file
from ._messages import note
from ._parser import UsageMistake

_WORDS = {"true": True, "false": False, "none": None}


def load_series(arguments: Namespace, **options: Any) -> Recording:
    """Read the file or the example, and say what was taken from it."""
    reading = replace(Reading.from_arguments(arguments), **options)
    if arguments.example:
        if reading != Reading(can_group=reading.can_group, words=reading.words):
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
    methods: dict[str, str], arguments: Namespace, *options: str, **defaults: Any
) -> Any:
    """The estimator of `--method`, checked before any file is read.

    `options` are parameters that have an option of their own. `defaults` apply
    if the method has such a parameter.
    """
    given = {name: getattr(arguments, name) for name in options}
    given = {name: value for name, value in given.items() if value is not None}
    for setting in arguments.set:
        name, _, text = setting.partition("=")
        name = name.strip().replace("-", "_")
        if name in (*options, "period") and getattr(arguments, name) is not None:
            raise UsageMistake(
                f"Give {name} with {_flag(name)} only, not with --set too."
            )
        given[name] = _value(text.strip())
    arguments.method = arguments.method or _default_method(methods, given)
    estimator = _blank(methods[arguments.method])
    known = estimator.get_params()
    # Where the method has none, `detect` takes the season out before it.
    if arguments.period and ("period" in known or arguments.command != "detect"):
        given["period"] = None if arguments.period == "none" else arguments.period
    # A fixed seed makes two runs agree.
    defaults = {"random_state": 0, "verbose": sys.stderr.isatty(), **defaults}
    for name in given.keys() - known.keys():
        if name in options and getattr(arguments, name) is not None:
            raise UsageMistake(
                f"{_flag(name)} does not go with --method {arguments.method}."
            )
        raise UsageMistake(
            f"--method {arguments.method} has no parameter {quoted(name)}. It has "
            f"{', '.join(known)}."
        )
    estimator.set_params(**{k: v for k, v in defaults.items() if k in known} | given)
    try:
        estimator._validate_params()
    except ValueError as error:
        raise UsageMistake(str(error)) from error
    return estimator


def _default_method(methods: dict[str, str], given: dict[str, Any]) -> str:
    """The first method, unless a parameter is given that only the second has."""
    first, second = list(methods)[:2]
    foreign = given.keys() - _blank(methods[first]).get_params().keys()
    if foreign and foreign & _blank(methods[second]).get_params().keys():
        return second
    return first


def _flag(parameter: str) -> str:
    return "--" + parameter.replace("_", "-").replace("covariates", "covariate")


def _blank(name: str) -> Any:
    return getattr(import_module("skcp"), name)()


def _value(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        return text
