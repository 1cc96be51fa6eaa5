"""Mistakes, and the ways in which a real process ends."""

import io
import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import numba
import pytest

from skcp.cli import _detect, main
from skcp.cli._messages import in_options
from tests.io.samples import FLOW, joined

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
        ("detect - --period auto --period 7", 2, "auto, none"),
        ("detect - --period 7 --set period=5", 2, "--period only"),
        ("detect - --min-shift big", 2, "5%"),
        ("detect - --min-shift=-5%", 2, "0 or more"),
        ("watch --method glr --covariate x", 2, "--covariate does not go with"),
        ("detect - --method shape --detail all", 2, "--detail does not go with"),
        ("detect - --report out.txt", 1, ".html"),
        ("watch --method cusum --period 7", 2, "no parameter 'period'"),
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
    assert "position 1" in err and "Give --set power=None" in err


@pytest.mark.parametrize(
    ("said", "meant"),
    [
        (
            "Use AutoSegmenter(), or put Deseasonalizer(period=[7, 365.25]) before it.",
            "Use --method auto, or give --period 7,365.25.",
        ),
        (
            "Use OptimalSegmenter(cost='meanvar'); if it grows, put BoxCox() first.",
            "Use --method optimal --set cost=meanvar.",
        ),
        (
            "It drifts. AutoMonitor allows for it.",
            "It drifts. --method auto allows for it.",
        ),
    ],
)
def test_remedies_are_put_as_options(said, meant):
    assert in_options(said) == meant


def test_says_that_it_compiles_only_when_it_does(skcp, monkeypatch):
    twice = numba.njit(lambda x: 2 * x)
    monkeypatch.setattr(_detect, "run", lambda arguments: twice(0))
    first, second = (skcp("detect", "-").err for _ in range(2))
    assert first.startswith("Compiling") != bool(numba.config.DISABLE_JIT)
    assert second == ""


def test_redirected_output_is_utf8_under_any_code_page(monkeypatch, save):
    path = save(joined(["city,x", *(f"Łódź,{x}" for x in FLOW)]))
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["detect", path, "--by", "city", "--format", "csv"]) == 0
    for stream in (sys.stdout, sys.stderr):
        assert "Łódź".encode() in stream.buffer.getvalue()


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
    lines = process.stderr.read().decode().splitlines()
    return [line for line in lines if not line.startswith("Compiling")][-1]


@posix_only
def test_alarms_come_at_once_and_ctrl_c_is_quiet():
    with watching() as process:
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
        assert last_words(process) == "1 alarm in 3 rows."


@posix_only
def test_a_closed_pipe_is_quiet():
    with watching() as process:
        process.stdout.close()
        process.stdin.write(b"50\n")
        assert process.wait() == 141
        assert "is on watch" in last_words(process)
