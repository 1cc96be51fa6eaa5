"""Run a subcommand, and turn every way of ending into a status."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from ..io._messages import Mistake
from ._messages import in_options, note
from ._parser import UsageMistake, build_parser

# What a shell reports for a program that SIGINT or SIGPIPE has ended.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `skcp` command and return its exit status.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments after the program's name; by default those of the process.

    Examples
    --------
    >>> from skcp.cli import main
    >>> main(["--version"])
    skcp 0.2.0
    0
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A terminal knows what it can show; a file or a pipe must lose no letter.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        status = _run(argv)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        _abandon_output()
        return _PIPE_CLOSED
    except Exception as error:
        if _was_interrupted(error):
            return _INTERRUPTED
        if os.environ.get("SKCP_TRACEBACK"):
            raise
        note(f"skcp: error: {_describe(error)}")
        return 2 if isinstance(error, UsageMistake) else 1
    return status


def _run(argv: Sequence[str] | None) -> int:
    try:
        arguments = build_parser().parse_args(argv)
    except SystemExit:  # --help and --version, once printed
        return 0
    command = import_module(f"._{arguments.command}", __package__)
    from .._core._jit import on_first_compile

    compiling = "Compiling for this machine, which takes some seconds and is done once."
    with warnings.catch_warnings(), on_first_compile(lambda: note(compiling)):
        warnings.showwarning = lambda message, *_, **__: note(
            f"Warning: {in_options(message)}"
        )
        # It warns of styles and extensions, which hold no data.
        warnings.filterwarnings("ignore", module="openpyxl")
        return command.run(arguments)


def _was_interrupted(error: BaseException | None) -> bool:
    """Compiled libraries report a Ctrl-C as the cause of an error of their own."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def _abandon_output() -> None:
    # Python flushes once more on exit, and would complain of the pipe then.
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(nowhere, stream.fileno())


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return (
            f"{error.filename}: {error.strerror}." if error.filename else error.strerror
        )
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use fewer rows or columns."
    if isinstance(error, Mistake):
        return str(error)
    if isinstance(error, ValueError):
        return in_options(error)
    return f"{type(error).__name__}: {error} (SKCP_TRACEBACK=1 shows where)"
