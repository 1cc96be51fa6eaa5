"""What every layer shares: array aliases, public addresses and random generators."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

_Class = TypeVar("_Class", bound=type)


def public(module: str = "skcp") -> Callable[[_Class], _Class]:
    """Pickle a class under `module`, so that saved objects outlive a private move."""

    def relabel(cls: _Class) -> _Class:
        cls.__module__ = module
        return cls

    return relabel


def generator(random_state: Any) -> np.random.Generator:
    """A Generator from a seed, a Generator, a RandomState or None."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31 - 1)
    return np.random.default_rng(random_state)
