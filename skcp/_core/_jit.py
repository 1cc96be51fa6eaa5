"""The decorator of every compiled loop."""

from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., Any])


@overload
def kernel(function: _Function, /) -> _Function: ...
@overload
def kernel(**options: Any) -> Callable[[_Function], _Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile on first use, release the GIL, and cache on disk where possible."""
    options = {"nogil": True, "error_model": "numpy", **options}

    def compile_lazily(function: _Function) -> _Function:
        try:
            return cast(_Function, njit(cache=True, **options)(function))
        except RuntimeError:
            # numba finds no writable folder: compile in each process instead.
            return cast(_Function, njit(**options)(function))

    return compile_lazily if function is None else compile_lazily(function)
