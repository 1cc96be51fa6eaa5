"""The decorator of every compiled loop."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast, overload

from numba import njit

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
        if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
            # Where numba finds no writable folder, each process compiles anew.
            with suppress(RuntimeError, OSError):
                compiled._cache = KernelCache(function)
        return cast(_Function, compiled)

    return compile_lazily if function is None else compile_lazily(function)
