"""Read and write the manual's tables of figures.

A page shows a table if it has a heading with the table's title.
"""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

import pandas as pd

DOC = Path(__file__).parents[2] / "doc"
PACKAGES = [
    *("numpy", "scipy", "numba", "pandas", "scikit-learn", "statsmodels"),
    *("ruptures", "skchange", "fastcpd", "river", "changepoint-online"),
    *("Rbeast", "changeforest"),
]


def _sections(heading):
    pattern = re.compile(rf"^{re.escape(heading)}\n.*?(?=\n## |\Z)", re.M | re.S)
    for page in [DOC / "figures.md", *sorted(DOC.glob("figures/*.md"))]:
        if found := pattern.search(page.read_text("utf-8")):
            yield page, found


def write_section(text):
    for page, old in _sections(text.partition("\n")[0]):
        before, after = old.string[: old.start()], old.string[old.end() :]
        page.write_text(before + text + after, "utf-8")


def read_table(title):
    """The cells as text, indexed by the first column."""
    [(_, section)] = _sections(f"## {title}")
    lines = [line for line in section[0].splitlines() if line.startswith("|")]
    names, _, *rows = ([c.strip() for c in line[1:-1].split("|")] for line in lines)
    return pd.DataFrame(rows, columns=names).set_index(names[0])


def machine():
    info = Path("/proc/cpuinfo")
    named = info.exists() and re.search(r"model name\s*: (.*)", info.read_text())
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    return (
        f"## The machine\n\n{os.cpu_count()} cores of an "
        f"{named[1] if named else platform.processor()} under {platform.system()}, "
        f"with Python {platform.python_version()}, {versions}.\n"
    )
