"""The decorator of every compiled loop."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from typing import Any, TypeVar, cast, overload

import numpy as np
from numba import njit
from numba.core import event

from ._cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])


@overload
def kernel(function: _Function, /) -> _Function: ...
@overload
def kernel(**options: Any) -> Callable[[_Function], _Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile on first use, release the GIL, and cache on disk where possible."""
    options = {"nogil": True, "error_model": "numpy", **options}

    def compile_lazily(function: _Function) -> _Function:
        compiled = njit(**options)(function)
        if compiled is function:  # under NUMBA_DISABLE_JIT
            return _interpreted(function)
        # Where numba finds no writable folder, each process compiles anew.
        with suppress(RuntimeError, OSError):
            compiled._cache = KernelCache(function)
        return cast(_Function, compiled)

    return compile_lazily if function is None else compile_lazily(function)


def _interpreted(function: _Function) -> _Function:
    """Machine code wraps integers round and divides by zero without a warning."""

    @wraps(function)
    def quietly(*args: Any, **kwargs: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return cast(_Function, quietly)


@contextmanager
def on_first_compile(say: Callable[[], object]) -> Iterator[None]:
    """Call `say` once, as soon as a kernel starts to compile, in any thread.

    Loading a kernel from the cache is not compiling.
    """
    with event.install_listener("numba:compile", _FirstCompile(say)):
        yield


class _FirstCompile(event.Listener):
    def __init__(self, say: Callable[[], object]) -> None:
        self._unsaid = [say]

    def on_start(self, _: event.Event) -> None:
        # numba compiles under one lock, so no two threads are ever here.
        if self._unsaid:
            self._unsaid.pop()()

    def on_end(self, _: event.Event) -> None:
        pass
