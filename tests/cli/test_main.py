"""Mistakes, and the ways in which a real process ends."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

from skcp.cli import _detect
from tests.io.samples import joined

COMMAND = [sys.executable, "-m", "skcp"]
WATCH = ["watch", "--set", "mean=0", "--set", "std=1"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals")


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("", 2, "COMMAND"),
        ("detect", 2, "FILE"),
        ("detect absent.csv", 1, "absent.csv: No such file"),
        ("detect - --colour", 2, "--colour"),
        ("detect - --alpha 5", 2, "between 0 and 1"),
        ("detect - --period 0", 2, "at least 1"),
        ("detect - --method best", 2, "max-t"),
        ("detect - --set size", 2, "NAME=VALUE"),
        ("detect - --set size=3", 2, "min_size"),
        ("detect - --set min_size=few", 2, "'few'"),
        ("detect - --set alpha=0.1 --alpha 0.2", 2, "--alpha only"),
        ("detect - --encoding morse", 2, "cp1252"),
        ("detect - --plot out.doc", 1, ".png"),
        ("detect - --plot absent/out.png", 1, "folder"),
        ("detect - --column rain", 1, "'rain'"),
        ("detect - --column x --by x", 1, "only one of"),
        ("detect --example nile --by x", 2, "--example"),
        ("alarm -", 2, "--level"),
        ("alarm - --level nan", 2, "a number"),
    ],
)
def test_a_mistake_gets_one_line(skcp, arguments, status, cause):
    outcome = skcp(*arguments.split(), stdin="x\n1\n2\n")
    assert outcome[:2] == (status, "")
    (line,) = outcome.err.splitlines()
    assert line.startswith("skcp: error: ") and cause in line


def test_a_remedy_of_the_library_is_put_as_an_option(skcp):
    err = skcp("detect", "-", "--method", "cluster", stdin=joined([1, -2] * 20)).err
    assert "position 1. Give --set power=None" in err


def test_an_unforeseen_error_gets_one_line_too(skcp, monkeypatch):
    monkeypatch.setattr(_detect, "run", lambda arguments: {}["lost"])
    assert skcp("detect", "-").err.startswith("skcp: error: KeyError: 'lost'")
    monkeypatch.setenv("SKCP_TRACEBACK", "1")
    with pytest.raises(KeyError):
        skcp("detect", "-")


def test_names_cannot_steer_the_terminal(skcp):
    err = skcp("detect", "-", stdin=joined(["a\x1b[2Jb", *range(99)])).err
    assert "\x1b" not in err and r"a\x1b[2Jb" in err


def test_help_needs_no_numeric_library():
    script = (
        "import sys; from skcp.cli import main\n"
        "for name in ([], ['detect'], ['watch'], ['alarm']): main([*name, '--help'])\n"
        "sys.exit(len({'numpy', 'pandas', 'sklearn', 'numba'} & set(sys.modules)))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr, done.stdout.count("usage:")) == (0, "", 4)


@contextmanager
def watching():
    """A live `skcp watch` that has printed an alarm while its input is still open."""
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONUNBUFFERED"}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(
        COMMAND + WATCH,
        bufsize=0,
        env=environment,
        # A shell's background job would pass on its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **pipes,
    ) as process:
        patience = threading.Timer(120, process.kill)
        patience.start()
        try:
            process.stdin.write(b"0.1\n-0.2\n50\n")
            assert process.stdout.readline().startswith(b"Alarm at position 2 ")
            yield process
        finally:
            patience.cancel()
            process.kill()


def last_words(process):
    return process.stderr.read().decode().splitlines()[-1]


@posix_only
def test_alarms_come_at_once_and_ctrl_c_is_quiet():
    with watching() as process:
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
        assert "is on watch" in last_words(process)


@posix_only
def test_a_closed_pipe_is_quiet():
    with watching() as process:
        process.stdout.close()
        process.stdin.write(b"50\n")
        assert process.wait() == 141
        assert "is on watch" in last_words(process)
