"""`skcp effect`."""

import re
from argparse import Namespace
from typing import Any

import pandas as pd

from .._report._effect import effect_story
from .._report._report import Report
from ..effect._intervention import InterventionEffect
from ..io._messages import Mistake, listed, quoted
from ._inputs import load_series
from ._output import print_record, spell_times
from ._saving import check_targets, save_report


def run(arguments: Namespace) -> int:
    check_targets(arguments)
    recording = load_series(arguments)
    X, covariates = recording.values, recording.covariates
    series = [name for name in X if name not in covariates]
    if len(series) > 1:
        raise Mistake(
            f"The action could be judged on any of {listed(map(quoted, series))}. Name "
            "one with --column, and any that explain it with --covariate."
        )
    model = InterventionEffect(
        _label(arguments.at, "--at", X.index),
        until=_label(arguments.until, "--until", X.index),
        covariates=covariates,
        holidays=arguments.holidays,
        period=None if arguments.period == "none" else arguments.period or "auto",
    )
    try:
        model.fit(X)
    except ValueError as error:
        message = re.sub(r"\b(at|until)=", r"--\1 ", str(error))
        raise ValueError(message) from error

    found = Report(effect_story(model, level=arguments.confidence))
    save_report(found, arguments.report)
    first, last = spell_times(X.index, [model.start_, model.stop_ - 1])
    effects = found.table.to_dict("index")
    result = {
        f"{row}_{column}".removesuffix("_estimate"): value
        for row, values in effects.items()
        for column, value in values.items()
    }
    result = {"first": first, "last": last, **result, "p_value": model.p_value_}
    details = {"placebos": len(model.placebos_), "widening": model.widening_}
    if arguments.format == "table":
        print(found)
    else:
        print_record(result, details, arguments)
    return 0


def _label(text: str | None, option: str, index: pd.Index) -> Any:
    """An option's text as a label of the file's times."""
    if text is None:
        return None
    if index.dtype.kind in "iuf":
        if not re.fullmatch(r"-?\d+(\.\d+)?", text):
            raise Mistake(
                f"{option} {text} must be a number, as the rows go by numbers from "
                f"{index[0]} to {index[-1]}. If the file has dates, name them with "
                "--time."
            )
        return pd.to_numeric(text).item()
    # The library would take 03/04/2020 for March, whatever the file's own order.
    if index.dtype.kind in "MO" and not re.match(r"\d{4}", text):
        raise Mistake(f"{option} {text} must start with the year, as in 2024-03-01.")
    return text
