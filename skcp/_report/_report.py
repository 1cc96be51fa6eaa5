"""What a fitted estimator found."""

from html import escape
from typing import Any

import pandas as pd

from .._core._common import public
from .._core._files import write_whole
from .._core._pipelines import unwrap
from ..plot import SegmentationDisplay
from ..segment._base import BaseSegmenter


@public()
class Report:
    """What an estimator found: print it, or use `table`, `plot` and `save`.

    Examples
    --------
    >>> from skcp import AutoSegmenter, report
    >>> from skcp.datasets import load_nile
    >>> report(AutoSegmenter().fit(load_nile())).table["time"].tolist()
    [1899]
    """

    def __init__(self, sentences: list[str], table: pd.DataFrame, fitted: Any) -> None:
        self.sentences = sentences
        self.table = table
        self._fitted = fitted

    def __repr__(self) -> str:
        return "\n".join(self.sentences)

    def plot(self, ax: Any = None) -> Any:
        """Draw the picture, and return its display."""
        return SegmentationDisplay.from_estimator(self._fitted, ax)

    def save(self, path: Any) -> None:
        """Write one page, whole or not at all."""
        text = "".join(f"<p>{escape(each)}</p>" for each in self.sentences)
        page = f'<!doctype html><meta charset="utf-8">{text}{self.table.to_html()}'
        write_whole(path, page.encode())


def report(fitted: Any, X: Any = None) -> Report:
    """Say what a fitted segmenter found."""
    table = unwrap(fitted, BaseSegmenter, "report").estimator.changes(details=True)
    sentences = [
        f"The {row.kind} went from {row.before} to {row.after} at {row.time}, "
        f"probably between {row.earliest} and {row.latest}."
        for row in table.itertuples()
    ]
    return Report(sentences or ["No change was found."], table, fitted)
