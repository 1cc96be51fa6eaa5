"""What each kind of estimator hands to a Report."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .._core._common import Ints
from ._calendar import Calendar


@dataclass(frozen=True)
class Story:
    """The findings, ready to print, draw or put on a page.

    `display` is one of `skcp.plot` or a `Gallery`, not yet drawn. `ranking` lists the
    rows of `table` that a page shows, the most important first, if not simply all.
    `names` are those of the columns, in the order of the table's tuples. A page shows
    `listed` in place of `table`, if it is given.
    """

    title: str
    method: str
    sentences: list[str]
    table: pd.DataFrame
    display: Any
    when: Calendar
    ranking: Ints | None = None
    names: list[Any] = field(default_factory=list)
    listed: pd.DataFrame | None = None
