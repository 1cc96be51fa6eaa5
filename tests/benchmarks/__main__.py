"""Run the benchmarks beside the peers, and print their tables.

A benchmark is a module `bench_NAME.py` in this folder. Each of its functions `speed`,
`error_rates`, `real_series` and `papers` returns a list of tables. One that takes an
argument gets the folder of real series.
"""

import argparse
import sys
from functools import partial
from importlib import import_module
from inspect import signature
from pathlib import Path

from tests.benchmarks import charts, manual

HERE = Path(__file__).parent
PARTS = ["speed", "error_rates", "real_series", "papers"]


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
            for table in tables:
                print(table.markdown(), flush=True)
                # At once, so that an interrupted run keeps what it has measured.
                if options.write:
                    manual.write_section(table.markdown())
    if options.write:
        manual.write_section(manual.machine())
        charts.draw_all()


if __name__ == "__main__":
    main()
