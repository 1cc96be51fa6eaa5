"""What a table of `detect_many` remembers, so that it can be reported."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from ._frames import Roles


@dataclass(frozen=True)
class Remarks:
    """The roles of the data's columns, any transformers, and each change's kind.

    `changes` holds the `position`, `before` and `kind` of each.
    """

    roles: Roles = field(default_factory=lambda: Roles([], [], None))
    transformers: tuple[str, ...] = ()
    changes: tuple[Any, ...] = ((), (), ())


class _TextKey(str):
    """A key such as a tuple or a date: text to JSON, and to all else the key itself."""

    def __init__(self, key: Any) -> None:
        self.key = key

    def __eq__(self, other: object) -> bool:
        return bool(self.key == other)

    def __hash__(self) -> int:
        return hash(self.key)

    def __iter__(self) -> Any:
        return iter(self.key)

    def __getitem__(self, place: Any) -> Any:
        return self.key[place]


class Errors(dict):
    """A table's `attrs["errors"]`, which carries the remarks along.

    Only attrs outlast sorting and filtering. But users compare them and write them to
    files, so the remarks are no key of their own, and a saved table has none.
    """

    def __init__(self, errors: dict[Any, str], remarks: Remarks) -> None:
        super().__init__(errors)
        self.remarks = remarks

    def items(self) -> Any:
        """Parquet saves attrs as JSON, whose keys must be text or numbers."""
        plain = str | int | float | None
        pairs = super().items()
        return [(k if isinstance(k, plain) else _TextKey(k), v) for k, v in pairs]

    def __deepcopy__(self, memo: Any) -> Self:
        return type(self)(self, self.remarks)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def remarks_of(table: pd.DataFrame) -> Remarks:
    return getattr(table.attrs.get("errors"), "remarks", Remarks())


def kinds_of(table: pd.DataFrame) -> list[str]:
    """The kind of each change; "" if the table does not tell."""
    if "kind" in table:
        return list(table["kind"])
    positions, before, kinds = remarks_of(table).changes
    known = dict(zip(_marks(positions, before), kinds, strict=True))
    return [known.get(mark, "") for mark in _marks(table["position"], table["before"])]


def _marks(positions: Any, before: Any) -> list[str]:
    """A name for each change that outlasts sorting, filtering and new keys."""
    pairs = zip(positions, before, strict=True)
    return [f"{position} {np.ravel(side)[0]:.12g}" for position, side in pairs]
