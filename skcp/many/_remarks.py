"""What a table of `detect_many` remembers in its attrs, so that it can be reported.

pandas copies attrs at every step and writes them to Parquet, so they stay plain data,
and what grows with the table is one string.
"""

import json
from typing import Any

import numpy as np
import pandas as pd

from ._frames import Roles


def remarks(
    table: pd.DataFrame, kinds: np.ndarray, roles: Roles, steps: list[str]
) -> dict[str, Any]:
    """The attrs beyond the counts; there are none for level shifts in a wide frame."""
    notes: dict[str, Any] = {}
    if roles.keys or roles.values or roles.time is not None:
        notes["roles"] = {
            "by": [_plain(name) for name in roles.keys] or None,
            "value": [_plain(name) for name in roles.values] or None,
            "time": _plain(roles.time),
        }
    if steps:
        notes["transformers"] = steps
    if "kind" not in table and (other := kinds != "level").any():
        marked = dict(zip(_marks(table[other]), kinds[other], strict=True))
        notes["kinds"] = json.dumps(marked, sort_keys=True)
    return notes


def kinds_of(table: pd.DataFrame) -> list[str]:
    """The kind of each change; "" if the table has lost its attrs."""
    if "kind" in table:
        return list(table["kind"])
    marked = json.loads(table.attrs.get("kinds", "{}"))
    usual = "level" if "n_series" in table.attrs else ""
    return [marked.get(mark, usual) for mark in _marks(table)]


def _marks(table: pd.DataFrame) -> list[str]:
    """A name for each change that outlasts sorting, filtering and new keys."""
    sides = zip(table["position"], table["before"], strict=True)
    return [f"{position} {np.ravel(before)[0]:.9g}" for position, before in sides]


def _plain(name: Any) -> Any:
    return name.item() if isinstance(name, np.generic) else name
