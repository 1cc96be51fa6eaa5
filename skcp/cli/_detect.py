"""`skcp detect`."""

from argparse import Namespace
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

from .. import report
from .._core._pipelines import final_step
from ..compose._state_clusterer import StateClusterer
from ..io._messages import Mistake, counted
from ..io._recording import Recording
from ..preprocessing._counter_rate import CounterRate
from ._findings import print_findings
from ._gate import check_directions, far_rows, reported
from ._groups import Groups
from ._inputs import build_estimator, load_series
from ._messages import in_options, note
from ._options import SEGMENTERS
from ._parser import UsageMistake
from ._saving import check_targets, save_components, save_picture, save_report

_OPTIONS = (
    "alpha",
    "detail",
    "min_shift",
    "direction",
    "cost",
    "holidays",
    "covariates",
)
_CHANGED = 3  # the status of --fail-on-change
# The title of each series, with the estimator that was fitted to it.
_Fits = Iterable[tuple[str, Any]]


def run(arguments: Namespace) -> int:
    detector = _build_detector(arguments)
    check_targets(arguments)
    recording = load_series(arguments, words=arguments.method == "table")
    check_directions(recording, arguments)
    if arguments.counter:
        _to_rates(recording)
    if recording.covariates:  # by their names in the file
        detector.set_params(covariates=recording.covariates)
    groups = None if recording.groups is None else Groups(recording)
    if groups is None:
        table = _run_one(detector, recording, arguments)
    else:
        table = _run_groups(detector, groups, recording, arguments)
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
    if arguments.states:
        arguments.method = arguments.method or "shape"
    segmenter = build_estimator(SEGMENTERS, arguments, *_OPTIONS, **defaults)
    if arguments.components and arguments.method != "auto":
        raise UsageMistake("--components needs --method auto.")
    if arguments.states and arguments.method in ("anomaly", "table"):
        raise UsageMistake(f"--states does not go with --method {arguments.method}.")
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
    totals = recording.values[recording.measured].select_dtypes("number")
    parts = [totals]
    if recording.groups is not None:
        keys = [labels.to_numpy() for _, labels in recording.groups.items()]
        parts = [part for _, part in totals.groupby(keys, sort=False)]
    rates = np.vstack([CounterRate().fit_transform(part) for part in parts])
    recording.values = recording.values.assign(
        **dict(zip(totals, rates.T, strict=True))
    )
    note("The values are taken as running totals, and replaced by their rise per step.")


def _model(detector: Any, arguments: Namespace) -> Any:
    return StateClusterer(detector) if arguments.states else detector


def _run_one(detector: Any, recording: Recording, arguments: Namespace) -> pd.DataFrame:
    X, model = recording.values, _model(detector, arguments)
    table = _findings([("", model.fit(X))], recording, arguments)
    if arguments.method != "anomaly" and not arguments.states:
        segmenter = final_step(model)
        changes = counted(len(segmenter.change_points_), "change")
        behind = f": {segmenter.model_}" if arguments.method == "auto" else ""
        note(f"{type(segmenter).__name__} found {changes}{behind}.")
    _tell(report(model, X), arguments)
    if arguments.plot is not None:
        save_picture({"": (model, X)}, arguments)
    return table.assign(first_row=0, n_rows=len(X))


def _run_groups(
    detector: Any, groups: Groups, recording: Recording, arguments: Namespace
) -> pd.DataFrame:
    table = changes = groups.detect(detector, arguments.jobs)
    if changes["p_value"].isna().any():
        note("Changes without a p-value were not tested: alpha does not apply to them.")
    # The report draws the data only if all its columns are measurements.
    drawn = not recording.covariates and arguments.method != "table"
    found = report(changes, groups.frame if drawn else None)
    # These need more of each fit than detect_many keeps.
    of_all = arguments.components or (arguments.last and arguments.method == "auto")
    if of_all or arguments.states or arguments.method == "anomaly":
        fits = groups.fits(
            _model(detector, arguments), changes, changed_only=not of_all
        )
        table = _findings(fits, recording, arguments)
    if arguments.method == "anomaly":  # its changes are only their edges
        note(f"There are anomalies in {table['series'].nunique():,} series.")
        save_report(found, arguments.report)
    else:
        _tell(found, arguments)
    if arguments.plot is not None:
        save_picture(groups.to_draw(_model(detector, arguments), changes), arguments)
    return groups.placed(table)


def _findings(fits: _Fits, recording: Recording, arguments: Namespace) -> pd.DataFrame:
    """The table of all series. Their components are saved on the way."""
    tables = []
    components: dict[tuple[str, str], pd.DataFrame] = {}
    for title, model in fits:
        segmenter = final_step(model.segmenter_ if arguments.states else model)
        if arguments.method == "anomaly":
            table = segmenter.anomalies()
        else:
            table = segmenter.changes(details=True)
        if arguments.states:
            rows = table["position"].to_numpy()
            table["state_before"], table["state"] = (
                model.states_[rows - 1],
                model.states_[rows],
            )
        if arguments.method == "auto" and (arguments.last or arguments.components):
            parts = {name: segmenter.components(name) for name in recording.measured}
            if arguments.last:
                table = far_rows(table, parts, arguments.last)
            if arguments.components:
                components |= {(title, name): each for name, each in parts.items()}
        tables.append(table.assign(series=title))
    if arguments.components:
        save_components(components, arguments.components)
    return pd.concat([t for t in tables if len(t)] or tables, ignore_index=True)


def _tell(found: Any, arguments: Namespace) -> None:
    for sentence in found.sentences:
        note(in_options(sentence))
    save_report(found, arguments.report)
