"""The code in the README, the manual and the docstrings runs as printed."""

import doctest
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from tests.public import public_objects

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("doc/*.md"), *ROOT.glob("doc/*/*.md")]
BLOCKS = {
    page.relative_to(ROOT).as_posix(): "\n".join(blocks)
    for page in sorted(PAGES)
    if (blocks := re.findall(r"```pycon\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
}


def docstrings(thing):
    members = vars(thing).values() if isinstance(thing, type) else ()
    return "\n\n".join(
        each.__doc__ or "" for each in (thing, *filter(callable, members))
    )


DOCSTRINGS = {name: docstrings(thing) for name, thing in public_objects().items()}
TEXTS = BLOCKS | {name: text for name, text in DOCSTRINGS.items() if ">>>" in text}


@pytest.mark.parametrize("name", TEXTS)
def test_examples_run_as_printed(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(TEXTS[name], {}, name, None, 0)
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    with pd.option_context("display.width", 120, "display.max_columns", 20):
        result = doctest.DocTestRunner(optionflags=flags).run(test)
    plt.close("all")
    assert result.attempted > 0
    assert result.failed == 0


def test_no_python_block_escapes_the_doctests():
    assert [page.name for page in PAGES if "```python" in page.read_text("utf-8")] == []


def test_everything_public_is_documented():
    assert [name for name, thing in public_objects().items() if not thing.__doc__] == []
