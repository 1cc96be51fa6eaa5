"""Imports point one way, and the package runs where it cannot write."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "skcp"
# A part may import from itself and from the layers after its own.
LAYERS = [
    {"__main__"},
    {"cli"},
    # These only hand public names on, so no part below may import them.
    {"base", "stats"},
    {"_report"},
    {"plot"},
    {"compose", "many", "arrivals", "diagnostics"},
    {"segment", "monitor", "alarm", "preprocessing"},
    {"datasets"},
    {"metrics", "io"},
    {"_core"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
SOURCES = sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"})


def imports(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    wrong = []
    for path in SOURCES:
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name in imports(path):
            top, target = [*name.split("."), ""][:2]
            # Any other target is a public name, handed on by the top level.
            depth = DEPTH.get(target, DEPTH["base"])
            if top == "skcp" and target != part and depth <= DEPTH[part]:
                wrong.append(f"{path.name} imports {name}")
    assert wrong == []


def test_private_parts_of_scikit_learn_are_imported_in_one_file():
    users = {
        path.name
        for path in SOURCES
        for name in imports(path)
        if name.startswith("sklearn") and "._" in name
    }
    assert users == {"_sklearn.py"}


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


def test_kernels_run_without_a_writable_folder(monkeypatch):
    from numba.core.caching import _CacheLocator

    from skcp._core._jit import kernel

    def refuse(self):
        raise PermissionError("read-only file system")

    monkeypatch.setattr(_CacheLocator, "ensure_cache_path", refuse)

    @kernel
    def double(x):
        return 2 * x

    assert double(2.0) == pytest.approx(4)
