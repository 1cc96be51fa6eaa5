"""The in-control mean and spread: given as parameters, or learned."""

from typing import Any

import numpy as np

from .._core._common import Floats
from .._core._scaling import constant_columns
from .._core._sklearn import FINITE, POSITIVE
from ._arguments import ARL0, REFERENCE_ROWS, SIDE

COMMON_CONSTRAINTS: dict[str, list[Any]] = {
    "arl0": [ARL0],
    "side": [SIDE],
    "warmup": [REFERENCE_ROWS],
    "relearn": ["boolean"],
}
GIVEN_CONSTRAINTS: dict[str, list[Any]] = {
    "mean": [FINITE, "array-like", None],
    "std": [POSITIVE, "array-like", None],
}


def per_column(name: str, given: Any, n_columns: int) -> Floats | None:
    """The parameter `mean` or `std` with a value for each column."""
    if given is None:
        return None
    values = np.array(given, dtype=np.float64)
    if values.shape not in ((), (n_columns,)):
        raise ValueError(
            f"{name} has shape {values.shape} but X has {n_columns} column(s). Give "
            "one number, or one for each column."
        )
    if not np.isfinite(values).all() or (name == "std" and (values <= 0).any()):
        kind = "positive and finite" if name == "std" else "finite"
        raise ValueError(f"Every value of {name} must be {kind}, got {given!r}.")
    return np.full(n_columns, values)


def mean_and_std(
    reference: Floats, given_mean: Any = None, given_std: Any = None
) -> tuple[Floats, Floats]:
    """Each column's mean and standard deviation; 0 is learned from a constant one."""
    n_rows, n_columns = reference.shape
    mean = per_column("mean", given_mean, n_columns)
    std = per_column("std", given_std, n_columns)
    if mean is None:
        mean = reference[0] + (reference - reference[0]).mean(axis=0)
    if std is None:
        # Dividing by the largest deviation keeps the squares within range.
        largest = np.abs(reference - mean).max(axis=0)
        squares = ((reference - mean) / np.where(largest > 0, largest, 1.0)) ** 2
        std = largest * np.sqrt(squares.sum(axis=0) / (n_rows - (given_mean is None)))
        std[constant_columns(reference)] = 0.0
    return mean, std
