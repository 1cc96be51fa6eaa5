"""Fixtures that save a file, read it and run the command."""

import io
import sys
from typing import NamedTuple

import pytest

from skcp.cli import main
from skcp.io._reading import Reading
from skcp.io._recording import read_file


def _bytes(content):
    return content.encode() if isinstance(content, str) else content


@pytest.fixture
def save(tmp_path):
    def save(content, name="data.csv"):
        (tmp_path / name).write_bytes(_bytes(content))
        return str(tmp_path / name)

    return save


@pytest.fixture
def read(save):
    """Read some content; the result carries the notes too."""

    def read(content, **options):
        reading = Reading(**options)
        recording = read_file(save(content), reading)
        recording.notes = "\n".join(reading.notes)
        return recording

    return read


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def skcp(capsys, monkeypatch):
    def run(*arguments, stdin=""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(_bytes(stdin))))
        status = main([str(each) for each in arguments])
        return Outcome(status, *capsys.readouterr())

    return run
