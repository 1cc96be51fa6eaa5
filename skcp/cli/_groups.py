"""`--by`: the series of a file as `detect_many` takes them."""

import signal
import warnings
from collections.abc import Iterator
from itertools import islice, pairwise
from threading import current_thread, main_thread
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs
from sklearn.base import clone

from ..io._labels import title_of
from ..io._messages import Mistake, quoted
from ..io._recording import Recording
from ._messages import in_options, note
from ._saving import MOST_GROUPS

# No name from the file has a tab, so this one cannot clash.
_KEY = "\t"


class Groups:
    """The rows of each series by its title, in the order of the file."""

    def __init__(self, recording: Recording) -> None:
        names = np.asarray(recording.groups)
        starts = np.flatnonzero((names[1:] != names[:-1]).any(axis=1)) + 1
        self._rows: dict[str, slice] = {}
        for start, stop in pairwise([0, *starts, len(names)]):
            title = title_of(names[start])
            while title in self._rows:  # as "a, b" with "c", and "a" with "b, c"
                title += "'"
            self._rows[title] = slice(start, stop)
        sizes = [rows.stop - rows.start for rows in self._rows.values()]
        self._values = recording.values.rename_axis(None)
        if not recording.timed:
            self._values.index = np.concatenate([np.arange(size) for size in sizes])
        keys = np.repeat(np.array(list(self._rows), dtype=object), sizes)
        self.frame = self._values.assign(**{_KEY: keys})
        self.failures: list[str] = []

    def detect(self, detector: Any, jobs: int | None) -> pd.DataFrame:
        from .. import detect_many

        _start_workers(jobs)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"\d+ of \d+ series failed")
            value = list(self._values)
            changes = detect_many(
                detector, self.frame, _KEY, value, n_jobs=jobs, details=True
            )
        errors = changes.attrs["errors"]
        self.failures = [
            f"{quoted(title)}: {in_options(errors[title])}"
            for title in self._rows
            if title in errors
        ]
        if len(self.failures) == len(self._rows):
            raise Mistake(f"Every series failed, first {self.failures[0]}")
        starts = self.placed(changes)["first_row"].to_numpy()
        return changes.take(np.argsort(starts, kind="stable"))

    def placed(self, table: pd.DataFrame) -> pd.DataFrame:
        """The findings with the first row and the length of their series."""
        rows = [self._rows[title] for title in table["series"]]
        return table.assign(
            first_row=[each.start for each in rows],
            n_rows=[each.stop - each.start for each in rows],
        )

    def fits(
        self, detector: Any, changes: pd.DataFrame, changed_only: bool
    ) -> Iterator[tuple[str, Any]]:
        """Each series that did not fail, with a detector fitted to it anew."""
        titles = self._sound(changes)
        if changed_only:  # one at least, for the columns of an empty table
            titles = list(dict.fromkeys(changes["series"])) or titles[:1]
        return ((title, self._fit(detector, title)[0]) for title in titles)

    def to_draw(self, detector: Any, changes: pd.DataFrame) -> dict[str, Any]:
        """The series that did not fail; if they are many, those with changes first."""
        titles = dict.fromkeys([*changes["series"], *self._sound(changes)])
        if len(titles) > MOST_GROUPS:
            note(f"The picture shows {MOST_GROUPS} series, those with changes first.")
        shown = set(islice(titles, MOST_GROUPS))
        return {t: self._fit(detector, t) for t in self._rows if t in shown}

    def _sound(self, changes: pd.DataFrame) -> list[str]:
        return [title for title in self._rows if title not in changes.attrs["errors"]]

    def _fit(self, detector: Any, title: str) -> tuple[Any, pd.DataFrame]:
        X = self._values.iloc[self._rows[title]]
        return clone(detector).fit(X), X


def _start_workers(jobs: int | None) -> None:
    """Start joblib's processes deaf to Ctrl-C, at which each would print a traceback.

    This process hears it and ends them.
    """
    if effective_n_jobs(jobs) == 1 or current_thread() is not main_thread():
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        # With the settings of detect_many, so that it takes over the same processes.
        started = Parallel(jobs, return_as="generator", max_nbytes=None)(
            [delayed(int)()]
        )
    finally:
        signal.signal(signal.SIGINT, handler)
    list(started)
