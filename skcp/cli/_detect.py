"""`skcp detect`."""

from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

from .. import report
from .._core._pipelines import final_step
from ..io._messages import Mistake, counted
from ..io._recording import Recording
from ..preprocessing._counter_rate import CounterRate
from ._findings import print_findings
from ._gate import check_directions, reported
from ._groups import Groups
from ._inputs import build_estimator, load_series
from ._messages import in_options, note
from ._options._detect import SEGMENTERS
from ._parser import UsageMistake
from ._saving import check_targets, save_picture, save_report

_OPTIONS = ("alpha", "detail", "min_shift", "direction", "cost")
_CHANGED = 3  # the status of --fail-on-change


def run(arguments: Namespace) -> int:
    detector = _build_detector(arguments)
    check_targets(arguments)
    recording = load_series(arguments)
    check_directions(recording, arguments)
    if arguments.counter:
        _to_rates(recording)
    groups = None if recording.groups is None else Groups(recording)
    if groups is None:
        table = _run_one(detector, recording.values, arguments)
    else:
        table = _run_groups(detector, groups, arguments)
    table = reported(table, recording, arguments)
    print_findings(table, recording, arguments)
    if groups and groups.failures:
        raise Mistake(
            f"{len(groups.failures):,} of the series failed, first {groups.failures[0]}"
        )
    return _CHANGED if arguments.fail_on_change and len(table) else 0


def _build_detector(arguments: Namespace) -> Any:
    # With --by the cores and the progress bar go to the groups instead.
    defaults: dict[str, Any] = {"n_jobs": arguments.jobs}
    if arguments.by:
        defaults = {"verbose": False}
    if arguments.last:  # an old and larger change must not make a new one minor
        defaults["detail"] = "all"
    segmenter = build_estimator(SEGMENTERS, arguments, *_OPTIONS, **defaults)
    if "period" in segmenter.get_params() or arguments.period in (None, "none"):
        return segmenter
    from .. import Deseasonalizer

    season = Deseasonalizer(arguments.period, keep_level=True)
    try:
        season._validate_params()
    except ValueError as error:
        raise UsageMistake(str(error)) from error
    return make_pipeline(season.set_output(transform="pandas"), segmenter)


def _to_rates(recording: Recording) -> None:
    totals = recording.values[recording.measured]
    parts = [totals]
    if recording.groups is not None:
        keys = [labels.to_numpy() for _, labels in recording.groups.items()]
        parts = [part for _, part in totals.groupby(keys, sort=False)]
    rates = np.vstack([CounterRate().fit_transform(part) for part in parts])
    recording.values = recording.values.assign(
        **dict(zip(totals, rates.T, strict=True))
    )
    note("The values are taken as running totals, and replaced by their rise per step.")


def _run_one(detector: Any, X: pd.DataFrame, arguments: Namespace) -> pd.DataFrame:
    segmenter = final_step(detector.fit(X))
    table = _findings(segmenter)
    if "position" in table:
        model = f": {segmenter.model_}" if hasattr(segmenter, "model_") else ""
        note(
            f"{type(segmenter).__name__} found {counted(len(table), 'change')}{model}."
        )
    _tell(report(detector, X), arguments)
    if arguments.plot is not None:
        save_picture({"": (detector, X)}, arguments.plot)
    return table.assign(first_row=0, n_rows=len(X))


def _run_groups(detector: Any, groups: Groups, arguments: Namespace) -> pd.DataFrame:
    table = changes = groups.detect(detector, arguments.jobs)
    if changes["p_value"].isna().any():
        note("Changes without a p-value were not tested: alpha does not apply to them.")
    found = report(changes, groups.frame)
    if hasattr(final_step(detector), "anomalies"):  # its changes are only their edges
        table = groups.gather(detector, changes, _findings)
        note(f"There are anomalies in {table['series'].nunique():,} series.")
        save_report(found, arguments.report)
    else:
        _tell(found, arguments)
    if arguments.plot is not None:
        save_picture(groups.to_draw(detector, changes), arguments.plot)
    return groups.placed(table)


def _findings(segmenter: Any) -> Any:
    if hasattr(segmenter, "anomalies"):
        return segmenter.anomalies()
    return segmenter.changes(details=True)


def _tell(found: Any, arguments: Namespace) -> None:
    for sentence in found.sentences:
        note(in_options(sentence))
    save_report(found, arguments.report)
