"""Run the benchmarks beside the peers, and print their tables.

A benchmark is a module `bench_NAME.py` in this folder. Each of its functions `speed`,
`error_rates`, `real_series` and `papers` returns a list of tables. One that takes an
argument gets the folder of real series.
"""

import argparse
import os
import platform
import re
import sys
from functools import partial
from importlib import import_module
from importlib.metadata import version
from inspect import signature
from pathlib import Path

HERE = Path(__file__).parent
PAGE = HERE.parents[1] / "doc" / "figures.md"
PARTS = {
    "speed": "Speed, memory and growth",
    "error_rates": "Promised and measured error rates",
    "real_series": "Accuracy on real series",
    "papers": "The papers' tables",
}
PACKAGES = ["numpy", "scipy", "numba", "scikit-learn", "statsmodels"]
PEERS = ["ruptures", "skchange", "fastcpd", "river", "changepoint-online"]


def processor():
    info = Path("/proc/cpuinfo")
    named = info.exists() and re.search(r"model name\s*: (.*)", info.read_text())
    return named[1] if named else platform.processor()


def heading():
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES + PEERS)
    return f"""# Figures

One command writes this page, in a checkout after `pip install -e ".[bench]"`:

```sh
python -m tests.benchmarks --real FOLDER --write
```

`FOLDER` holds the marked real series, in one folder for each collection. `--only` takes
parts or modules, such as `speed` or `auto`, and keeps the rest of the page.

Measured on {os.cpu_count()} cores of an {processor()} under {platform.system()}, with
Python {platform.python_version()}, {versions}.
"""


def write_section(key, text):
    old = PAGE.read_text() if PAGE.exists() else ""
    sections = dict(re.findall(r"<!-- (\S+) -->\n(.*?)<!-- end -->", old, re.DOTALL))
    sections[key] = text
    page = [heading()]
    for part, title in PARTS.items():
        page.append(f"## {title}\n")
        for name in sorted(name for name in sections if name.endswith(f".{part}")):
            page.append(f"<!-- {name} -->\n{sections[name].strip()}\n\n<!-- end -->\n")
    PAGE.write_text("\n".join(page))


def measure(run, folder):
    """The tables of one part; None if it cannot do without the folder."""
    parameters = list(signature(run).parameters.values())
    if parameters and folder:
        return run(folder)
    return None if any(each.default is each.empty for each in parameters) else run()


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--real", type=Path, metavar="FOLDER", help="the real series")
    parser.add_argument(
        "--only", nargs="+", default=[], metavar="NAME", help="parts or modules"
    )
    parser.add_argument("--write", action="store_true", help="update the manual too")
    options = parser.parse_args(arguments)
    names = sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py"))
    if unknown := set(options.only) - {*names, *PARTS}:
        parser.error(f"--only takes {', '.join([*PARTS, *names])}, not {unknown}")
    if options.real and not options.real.is_dir():
        parser.error(f"{options.real} is not a folder")

    def chosen(choices):
        return [each for each in choices if each in options.only] or choices

    for name in chosen(names):
        module = import_module(f"tests.benchmarks.bench_{name}")
        for part in filter(partial(hasattr, module), chosen(PARTS)):
            print(f"running {name}.{part}", file=sys.stderr, flush=True)
            tables = measure(getattr(module, part), options.real)
            if tables is None:
                print("skipped: it needs --real FOLDER", file=sys.stderr)
                continue
            text = "\n".join(table.markdown() for table in tables)
            print(text, flush=True)
            # At once, so that an interrupted run keeps what it has measured.
            if options.write:
                write_section(f"{name}.{part}", text)


if __name__ == "__main__":
    main()
