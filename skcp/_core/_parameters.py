"""Validate a public function's arguments by their annotations."""

from collections.abc import Callable
from inspect import signature
from typing import Any, Literal, TypeVar, get_args, get_origin

from ._batches import N_JOBS
from ._common import shared_docs
from ._sklearn import (
    POSITIVE_COUNT,
    PROBABILITY,
    RANDOM_STATE,
    StrOptions,
    validate_params,
)

_Function = TypeVar("_Function", bound=Callable[..., Any])

_BY_NAME: dict[str, Any] = {
    "alpha": [PROBABILITY],
    "level": [PROBABILITY],
    "n_jobs": N_JOBS,
    "random_state": RANDOM_STATE,
}
_BY_TYPE = {
    int: [POSITIVE_COUNT],
    int | None: [POSITIVE_COUNT, None],
    bool: ["boolean"],
}


def validated(*sources: Any, **own: list[Any]) -> Callable[[_Function], _Function]:
    """scikit-learn's `validate_params`, and `shared_docs` from `sources`.

    Unless `own` has its constraint, an `int` must be positive, a `Literal` one of its
    options, and each of the names above what it is everywhere.
    """

    def decorate(function: _Function) -> _Function:
        constraints = {}
        for name, parameter in signature(function).parameters.items():
            kind = parameter.annotation
            if get_origin(kind) is Literal:
                constraints[name] = [StrOptions(set(get_args(kind)))]
            elif usual := _BY_NAME.get(name) or _BY_TYPE.get(kind):
                constraints[name] = usual
        check = validate_params(constraints | own, prefer_skip_nested_validation=True)
        return check(shared_docs(*sources)(function))

    return decorate
