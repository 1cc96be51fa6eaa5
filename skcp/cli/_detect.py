"""`skcp detect`."""

import signal
import warnings
from argparse import Namespace
from itertools import islice, pairwise
from threading import current_thread, main_thread
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from .._core._pipelines import final_step
from ..io._messages import Mistake, counted, listed, quoted
from ..io._read import Recording
from ._inputs import build_estimator, load_series
from ._messages import in_options, note
from ._output import Record, print_csv, print_json, print_table, show, spell_times
from ._parser import SEGMENTERS
from ._picture import MOST_GROUPS, check_picture, save_picture

_SIDES = {"trend": "slopes per row", "spread": "standard deviations"}


class _Group(NamedTuple):
    labels: list[str]
    rows: slice

    @property
    def title(self) -> str:
        return ", ".join(self.labels)


def run(arguments: Namespace) -> int:
    detector = _build_detector(arguments)
    if arguments.plot is not None:
        check_picture(arguments.plot, arguments.file)
    recording = load_series(arguments)
    failures: list[str] = []
    if recording.groups is None:
        fitted = {"": detector.fit(recording.values)}
        changes = final_step(detector).changes()
        first_rows = np.zeros(len(changes), dtype=np.int64)
        _note_model(final_step(detector))
    else:
        groups = _groups(recording.groups)
        changes, failures = _detect_groups(detector, recording, groups, arguments.jobs)
        first_rows = np.array([groups[i].rows.start for i in changes["series"]], int)
        shown = _groups_to_draw(groups, changes) if arguments.plot else []
        fitted = {
            g.title: clone(detector).fit(recording.values.iloc[g.rows]) for g in shown
        }

    if arguments.plot is not None:
        save_picture(fitted, recording.values.shape[1], arguments.plot)
    _print(changes, first_rows, recording, arguments.format)
    if failures:
        raise Mistake(f"{len(failures):,} of the series failed, first {failures[0]}")
    return 0


def _build_detector(arguments: Namespace) -> Any:
    # With --by the cores and the progress bar go to the groups instead.
    wishes = {"verbose": False} if arguments.by else {"n_jobs": arguments.jobs}
    segmenter = build_estimator(SEGMENTERS, arguments, "alpha", **wishes)
    if arguments.period is None:
        return segmenter
    from .. import Deseasonalizer

    season = Deseasonalizer(arguments.period, keep_level=True)
    return make_pipeline(season.set_output(transform="pandas"), segmenter)


def _note_model(segmenter: Any) -> None:
    found = counted(len(segmenter.change_points_), "change")
    name = type(segmenter).__name__
    if name != SEGMENTERS["auto"]:
        note(f"{name} found {found}.")
        return
    note(f"{name} found {found}: {segmenter.model_}.")
    for kind, meaning in _SIDES.items():
        if len(at := segmenter.change_points_[segmenter.change_kinds_ == kind]):
            note(f"Before and after are {meaning} at {listed(map(str, at))}.")


def _groups(labels: pd.DataFrame) -> list[_Group]:
    names = labels.to_numpy()
    edges = [0, *np.flatnonzero((names[1:] != names[:-1]).any(axis=1)) + 1, len(names)]
    return [_Group(list(names[a]), slice(a, b)) for a, b in pairwise(edges)]


def _detect_groups(
    detector: Any, recording: Recording, groups: list[_Group], jobs: int | None
) -> tuple[pd.DataFrame, list[str]]:
    """The changes, with each group's number as ``series``, and the groups' failures."""
    from .. import detect_many

    sizes = [group.rows.stop - group.rows.start for group in groups]
    # No name from the file has a tab, so this one cannot clash.
    frame = recording.values.rename_axis(None).assign(
        **{"\t": np.repeat(np.arange(len(groups)), sizes)}
    )
    _start_workers(jobs)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\d+ of \d+ series failed")
        changes = detect_many(
            detector, frame, by="\t", value=list(recording.values), n_jobs=jobs
        )
    failures = [
        f"{quoted(groups[number].title)}: {in_options(cause)}"
        for number, cause in changes.attrs["errors"].items()
    ]
    if len(failures) == len(groups):
        raise Mistake(f"Every series failed, first {failures[0]}")
    note(
        f"{type(final_step(detector)).__name__} found "
        f"{counted(len(changes), 'change')} in {changes['series'].nunique():,} of "
        f"{changes.attrs['n_series']:,} series."
    )
    if changes["p_value"].isna().any():
        note("Changes without a p-value were not tested: alpha does not apply to them.")
    return changes, failures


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


def _groups_to_draw(groups: list[_Group], changes: pd.DataFrame) -> list[_Group]:
    """The groups that did not fail; if they are many, those with changes first."""
    numbers = dict.fromkeys([*changes["series"], *range(len(groups))])
    drawable = [number for number in numbers if number not in changes.attrs["errors"]]
    if len(drawable) > MOST_GROUPS:
        note(f"The picture shows {MOST_GROUPS} series, those with changes first.")
    return [groups[number] for number in sorted(islice(drawable, MOST_GROUPS))]


def _print(
    changes: pd.DataFrame, first_rows: np.ndarray, recording: Recording, style: str
) -> None:
    """`first_rows` has the row of `recording` at which each change's series starts."""
    columns: Record = changes.drop(columns="series", errors="ignore").to_dict("list")
    rows = first_rows + changes["position"].to_numpy()
    index = recording.values.index
    columns["time"] = (
        spell_times(index, rows) if recording.timed else columns["position"]
    )
    if style != "json":
        columns = _spread(columns, list(recording.values))
    if style == "table":
        columns = _for_people(columns, first_rows, recording)
    if recording.groups is not None:
        keys = {
            f"by_{name}" if name in columns else name: labels.iloc[first_rows].tolist()
            for name, labels in recording.groups.items()
        }
        columns = keys | columns

    names, records = list(columns), list(zip(*columns.values(), strict=True))
    if style == "json":
        print_json([dict(zip(names, record, strict=True)) for record in records])
    elif style == "csv":
        print_csv([names, *records])
    elif records:
        print_table(names, records)
    else:
        print("No change found.")


def _for_people(
    columns: Record, first_rows: np.ndarray, recording: Recording
) -> Record:
    """Put next to each position its place in time and in the file."""

    def rows(name: str) -> np.ndarray:
        return first_rows + np.array(columns[name], dtype=np.int64)

    def times(name: str) -> list[str]:
        return [show(t, 15) for t in spell_times(recording.values.index, rows(name))]

    shown = {"position": columns["position"]}
    if recording.timed:
        shown["time"] = times("position")
    if recording.lines is not None:
        shown[recording.unit] = recording.lines[rows("position")]
    shown |= {"lower": columns["lower"], "upper": columns["upper"]}
    if recording.timed:
        shown |= {"earliest": times("lower"), "latest": times("upper")}
    shown["p_value"] = [show(p, 2) for p in columns["p_value"]]
    return shown | {
        k: v for k, v in columns.items() if k.startswith(("before", "after"))
    }


def _spread(columns: Record, channels: list[str]) -> Record:
    """Give each channel its own ``before`` and ``after``."""
    if len(channels) == 1:
        return columns
    sides = {side: columns.pop(side) for side in ("before", "after")}
    return columns | {
        f"{side}_{name}": [cell[j] for cell in cells]
        for j, name in enumerate(channels)
        for side, cells in sides.items()
    }
