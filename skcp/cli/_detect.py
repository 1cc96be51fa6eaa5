"""`skcp detect`."""

from argparse import Namespace
from typing import Any

import numpy as np
from sklearn.pipeline import make_pipeline

from .. import report
from .._core._pipelines import final_step
from ..io._messages import Mistake, counted
from ..io._recording import Recording
from ._findings import print_findings
from ._groups import Groups
from ._inputs import build_estimator, load_series
from ._messages import in_options, note
from ._options._detect import SEGMENTERS
from ._parser import UsageMistake
from ._saving import check_targets, save_picture, save_report

_OPTIONS = ("alpha", "detail", "min_shift", "direction", "cost")


def run(arguments: Namespace) -> int:
    detector = _build_detector(arguments)
    check_targets(arguments)
    recording = load_series(arguments)
    if recording.groups is None:
        _run_one(detector, recording, arguments)
    else:
        _run_groups(detector, recording, arguments)
    return 0


def _build_detector(arguments: Namespace) -> Any:
    # With --by the cores and the progress bar go to the groups instead.
    wishes = {"verbose": False} if arguments.by else {"n_jobs": arguments.jobs}
    segmenter = build_estimator(SEGMENTERS, arguments, *_OPTIONS, **wishes)
    if "period" in segmenter.get_params() or arguments.period in (None, "none"):
        return segmenter
    from .. import Deseasonalizer

    season = Deseasonalizer(arguments.period, keep_level=True)
    try:
        season._validate_params()
    except ValueError as error:
        raise UsageMistake(str(error)) from error
    return make_pipeline(season.set_output(transform="pandas"), segmenter)


def _run_one(detector: Any, recording: Recording, arguments: Namespace) -> None:
    X = recording.values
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
    print_findings(table, np.zeros(len(table), dtype=np.int64), recording, arguments)


def _run_groups(detector: Any, recording: Recording, arguments: Namespace) -> None:
    groups = Groups(recording)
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
    print_findings(table, groups.first_rows(table), recording, arguments)
    if groups.failures:
        raise Mistake(
            f"{len(groups.failures):,} of the series failed, first {groups.failures[0]}"
        )


def _findings(segmenter: Any) -> Any:
    if hasattr(segmenter, "anomalies"):
        return segmenter.anomalies()
    return segmenter.changes(details=True)


def _tell(found: Any, arguments: Namespace) -> None:
    for sentence in found.sentences:
        note(in_options(sentence))
    save_report(found, arguments.report)
