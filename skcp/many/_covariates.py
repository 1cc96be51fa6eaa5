"""Hand each series the columns that its detector names as covariates."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import pandas as pd

from .._core._common import Ints
from ._frames import Roles, assign_roles, cut


class Explained(NamedTuple):
    """A `Batch` whose series come with the `covariates` of their rows."""

    keys: list[Any]
    frame: pd.DataFrame
    edges: Ints | None
    covariates: pd.DataFrame

    def series(self) -> Iterator[pd.DataFrame]:
        if self.edges is None:
            columns = (self.frame.iloc[:, [j]] for j in range(len(self.keys)))
            return (pd.concat([each, self.covariates], axis=1) for each in columns)
        rows = pd.concat([self.frame, self.covariates], axis=1)
        return (rows.iloc[start:stop] for start, stop in pairwise(self.edges.tolist()))


def roles_beside(
    frame: pd.DataFrame, covariates: list[Any], by: Any, value: Any, time: Any
) -> Roles:
    """As `assign_roles`, for the columns that are not among the `covariates`."""
    if not covariates:
        return assign_roles(frame, by, value, time)
    # A long frame's one numeric column needs no naming, so a covariate must not count.
    guessed = by is not None and value is None
    candidates = frame.drop(columns=covariates) if guessed else frame
    roles = assign_roles(candidates, by, value, time)
    values = [n for n in roles.values or frame if n not in (*covariates, roles.time)]
    if not values or {*covariates} & {*roles.keys, roles.time}:
        raise ValueError(
            f"The covariates {covariates} must leave a series to search, and cannot "
            "also be the key or the time."
        )
    return roles._replace(values=values)


def including(roles: Roles, covariates: list[Any]) -> Roles:
    return roles._replace(values=[*roles.values, *covariates])


def cut_with(
    frame: pd.DataFrame, roles: Roles, covariates: list[Any], workers: int
) -> tuple[int, Iterator[Any]]:
    """As `cut`. In a wide frame, all the series share the `covariates`."""
    if not covariates:
        return cut(frame, roles, workers)
    if roles.keys:
        total, batches = cut(frame, including(roles, covariates), workers)
        return total, (
            Explained(keys, rows[roles.values], edges, rows[covariates])
            for keys, rows, edges in batches
        )
    _, parts = cut(frame, roles._replace(values=covariates), workers)
    shared = pd.concat([part.frame for part in parts], axis=1)
    total, batches = cut(frame, roles, workers)
    return total, (Explained(*batch, shared) for batch in batches)
