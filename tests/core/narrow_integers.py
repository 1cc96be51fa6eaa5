"""Imitate NumPy 1.26 on Windows, whose default integer has 32 bits.

`install` rewrites skcp's modules as they load, so that a call like `np.arange(n)`
gives 32 bits unless an argument has 64. Positions that NumPy finds itself, as with
`argsort`, have 64 bits there too, and so has everything that a kernel makes.
"""

import ast
import threading
from functools import wraps
from importlib.machinery import SourceFileLoader

import numpy as np

MAKERS = {
    *("arange", "array", "asarray", "ascontiguousarray", "atleast_1d", "fromiter"),
    *("empty", "full", "ones", "zeros", "empty_like", "full_like", "zeros_like"),
    *("append", "column_stack", "concatenate", "hstack", "stack", "vstack"),
    *("astype", "clip", "cumsum", "diff", "linspace", "repeat", "sort", "sum", "tile"),
    *("maximum", "minimum", "permutation", "ravel", "union1d", "unique", "where"),
}
#: The kernels that were handed a 32-bit integer.
reached = set()
_thread = threading.local()


def holds(value, dtype):
    if isinstance(value, list | tuple):
        return any(holds(each, dtype) for each in value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.dtype
    named = isinstance(value, np.dtype | str) and value == np.dtype(dtype).name
    return named or value is dtype


def narrowed(result, sources):
    wide = isinstance(result, np.ndarray) and result.dtype == np.int64
    if not wide or getattr(_thread, "depth", 0) or holds(sources, np.int64):
        return result
    return result.astype(np.int32)


def narrow_call(function, /, *args, **kwargs):
    if function.__name__ == "astype":
        sources = [*args, *kwargs.values()]
    elif "dtype" in kwargs:
        sources = [kwargs["dtype"]]
    else:
        sources = [getattr(function, "__self__", None), *args, *kwargs.values()]
    return narrowed(function(*args, **kwargs), sources)


class _NarrowJoin:
    def __getitem__(self, parts):
        return narrowed(np.r_[parts], parts)


class _Rewriter(ast.NodeTransformer):
    def visit_Call(self, node):
        self.generic_visit(node)
        if isinstance(node.func, ast.Attribute) and node.func.attr in MAKERS:
            node.func, node.args = (
                ast.Name("_call", ast.Load()),
                [node.func, *node.args],
            )
        return node

    def visit_Attribute(self, node):
        self.generic_visit(node)
        return ast.Name("_join", ast.Load()) if node.attr == "r_" else node


def run(source, namespace, path="<source>"):
    tree = ast.fix_missing_locations(_Rewriter().visit(ast.parse(source)))
    namespace |= {"_call": narrow_call, "_join": _NarrowJoin()}
    exec(compile(tree, path, "exec"), namespace)


def watched(kernel):
    @wraps(kernel)
    def watch(*args, **kwargs):
        depth = getattr(_thread, "depth", 0)
        if not depth and holds([*args, *kwargs.values()], np.int32):
            reached.add(f"{kernel.__module__}.{kernel.__name__}")
        _thread.depth = depth + 1
        try:
            return kernel(*args, **kwargs)
        finally:
            _thread.depth = depth

    return watch


def install():
    """For a process of its own under NUMBA_DISABLE_JIT=1, before skcp is imported."""
    plain = SourceFileLoader.exec_module

    def exec_module(loader, module):
        if not module.__name__.startswith("skcp."):
            return plain(loader, module)
        return run(loader.get_data(loader.path), vars(module), loader.path)

    SourceFileLoader.exec_module = exec_module
    from skcp._core import _jit

    interpreted = _jit._interpreted
    _jit._interpreted = lambda function: watched(interpreted(function))
