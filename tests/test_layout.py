"""Imports point one way, and the package keeps clear of what is fragile."""

import ast
import re
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "skcp"
# A part may import from itself and from the layers after its own.
LAYERS = [
    {"__main__"},
    {"cli"},
    # These only hand public names on, so no part below may import them.
    {"base", "stats"},
    {"_report"},
    {"plot"},
    {"compose", "effect", "many", "arrivals", "diagnostics"},
    {"segment", "monitor", "alarm", "preprocessing"},
    {"_background"},
    {"datasets"},
    {"metrics", "io"},
    {"_core"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
SOURCES = sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"})


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imports(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def files_importing(pattern):
    return {
        path.name
        for path in SOURCES
        for name in imports(path)
        if re.match(pattern, name)
    }


def test_imports_point_one_way():
    wrong = []
    for path in SOURCES:
        part = part_of(path)
        for name in imports(path):
            top, target = [*name.split("."), ""][:2]
            # Any other target is a public name, handed on by the top level.
            depth = DEPTH.get(target, DEPTH["base"])
            if top == "skcp" and target != part and depth <= DEPTH[part]:
                wrong.append(f"{path.name} imports {name}")
    assert wrong == []


def test_the_manual_shows_these_layers():
    page = (PACKAGE.parent / "doc" / "architecture.md").read_text("utf-8")
    rows = page.split("```")[1].splitlines()[2:]
    shown = [set(re.findall(r"(\w+)(?:/|\.py)", row)) for row in rows]
    assert shown == LAYERS[1:]
    assert {part_of(path) for path in SOURCES} <= set(DEPTH)


def test_the_segmenters_contract_knows_none_of_its_families():
    wrong = [
        f"{path.name} imports {name}"
        for path in SOURCES
        if part_of(path) == "segment" and path.parent.name == "segment"
        for name in imports(path)
        if re.match(r"skcp\.segment\.[a-z]", name)
    ]
    assert wrong == []


def test_only_the_command_touches_the_warning_filters():
    # They belong to the whole process, so threads restore each other's wrongly.
    switches = {"catch_warnings", "simplefilter", "filterwarnings", "resetwarnings"}
    wrong = [
        f"{path.relative_to(PACKAGE)}:{node.lineno}"
        for path in SOURCES
        if part_of(path) != "cli"
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if switches & {getattr(node, field, None) for field in ("attr", "name")}
    ]
    assert wrong == []


def test_private_parts_of_scikit_learn_are_imported_in_one_file():
    assert files_importing(r"sklearn.*\._") == {"_sklearn.py"}


def test_the_cache_alone_leans_on_numbas_caching():
    assert files_importing(r"numba\.core\.caching") == {"_cache.py"}


def run(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_importing_compiles_nothing_and_loads_no_optional_library():
    run("""
import sys, skcp, skcp.stats, skcp.metrics
from numba.core.dispatcher import Dispatcher
for module in (skcp, skcp.stats):
    [getattr(module, name) for name in module.__all__]
ours = [module for name, module in sys.modules.items() if name.startswith("skcp")]
kernels = [k for m in ours for k in vars(m).values() if isinstance(k, Dispatcher)]
assert kernels and not any(kernel.signatures for kernel in kernels)
assert not {"statsmodels", "matplotlib", "dask", "polars"} & set(sys.modules)
""")
