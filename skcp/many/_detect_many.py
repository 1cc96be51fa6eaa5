"""One detector over many series."""

import warnings
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from joblib.parallel import get_active_backend
from scipy.stats import false_discovery_control
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.parallel import Parallel, delayed
from tqdm import tqdm

from .._background._holidays import learn_holidays
from .._core._batches import N_JOBS
from .._core._index import as_pandas
from .._core._pipelines import require_kind, unwrap
from .._core._sklearn import PROBABILITY, StrOptions, validate_params
from ..segment._base import BaseSegmenter
from ._covariates import cut_with, roles_beside
from ._dask import dask_roles, examine_partitions, is_dask_frame
from ._findings import Findings, Job, examine, merge, no_changes
from ._frames import read_frame
from ._remarks import Errors, Remarks

_NAMED_IN_WARNING = 3


@validate_params(
    {
        "n_jobs": N_JOBS,
        "errors": [StrOptions({"report", "raise"})],
        "fdr": [PROBABILITY, None],
        "level": [PROBABILITY],
        "details": ["boolean"],
        "verbose": ["verbose", None],
    },
    prefer_skip_nested_validation=False,
)
def detect_many(
    detector: Any,
    data: Any,
    by: Any = None,
    value: Any = None,
    time: Any = None,
    n_jobs: int | None = None,
    errors: str = "report",
    fdr: float | None = None,
    *,
    level: float = 0.95,
    details: bool = False,
    verbose: bool | None = None,
) -> pd.DataFrame:
    """Find the changes in each of many series, and return them in one table.

    Parameters
    ----------
    detector : segmenter, or Pipeline or search that ends in one
        A copy is fitted to each series. Columns of `data` that it names as
        `covariates` are not searched, and go with each series.
    data : pandas, polars or Dask DataFrame, or ndarray
        Wide, with a series in each column, or long, with `by` naming the key. A Dask
        frame is worked on by its own scheduler, and only the changes are collected.
    by : column name or list of them, optional
        The key of a long frame. A list makes each key a tuple. Levels of the index
        count as columns here and in `time`.
    value : column name or list of them, optional
        In a long frame, the column of values, which may be left out if only one is
        numeric; a list makes channels that share their changes. In a wide frame, the
        columns to use; by default all.
    time : column name, optional
        Dates or numbers by which each series is sorted, and its changes named. By
        default the rows are taken as they stand, and named by the index; but a
        wide frame's one column of dates needs no naming.
    n_jobs : int, optional
        The number of worker processes; -1 is one for each core. Inside
        ``joblib.parallel_config(backend="dask")`` the workers are the cluster's.
    errors : {"report", "raise"}, default="report"
        With "report", a series that fails is named in a warning and in the table's
        ``attrs["errors"]``, and the rest go on. "raise" stops with a ValueError.
    fdr : float, optional
        The false discovery rate: of the series in the table, the expected share that
        have no change at all. Only changes whose p-value passes the Benjamini-Hochberg
        cut-off over all the analysed series are kept. A change without a p-value
        cannot pass: a warning and ``attrs["untested"]`` name its series.
    level : float, default=0.95
        The confidence level of the intervals.
    details : bool, default=False
        Add the columns of ``changes(details=True)``.
    verbose : bool, optional
        Whether to show a progress bar. By default one appears on a terminal after
        two seconds. For a Dask frame, use Dask's own.

    Returns
    -------
    pandas DataFrame
        A row per change: ``series``, then the columns of the detector's ``changes()``.
        Positions count the rows of their own series. Series come in the order of the
        columns, or of the sorted keys. ``attrs["n_series"]`` is the number analysed,
        and ``attrs["errors"]`` maps the key of each other series to the cause.
        `report` ranks the series and describes them.

    Examples
    --------
    >>> import pandas as pd
    >>> from skcp import AutoSegmenter, detect_many
    >>> from skcp.datasets import make_shifts
    >>> wide = pd.DataFrame({
    ...     "north": make_shifts(200, [80], means=[0, 5], random_state=0)[0],
    ...     "south": make_shifts(200, [], random_state=1)[0],
    ...     "west": make_shifts(200, [50, 120], means=[0, 5], random_state=2)[0],
    ... })
    >>> detect_many(AutoSegmenter(), wide)[["series", "position"]]
      series  position
    0  north        80
    1   west        50
    2   west       120
    """
    _check_detector(detector)
    job = Job(clone(detector), level, time is not None, errors == "raise", details)
    covariates = _covariates_in(data, detector)
    if is_dask_frame(data):
        roles = dask_roles(data, covariates, by, value, time)
        found = examine_partitions(job, data, roles, covariates)
    else:
        if covariates:
            frame = pd.DataFrame(as_pandas(data, "data"), copy=False)
            roles = roles_beside(frame, covariates, by, value, time)
        else:
            frame, roles = read_frame(data, by, value, time)
        total, batches = cut_with(frame, roles, covariates, effective_n_jobs(n_jobs))
        found = _examine_batches(job, total, batches, n_jobs, verbose)
    if details and "earliest" not in found.columns:  # there was no series at all
        channels = len(roles.values) > 1
        found.columns = no_changes(found.columns["time"], True, channels, detector)

    keys = pd.Index(found.keys, tupleize_cols=False)
    numbers = np.repeat(np.arange(len(keys)), found.counts)
    table = pd.DataFrame({"series": keys[numbers], **found.columns})
    rows = np.arange(len(table))
    if by is not None:
        rows = np.argsort(_ranks(keys)[numbers], kind="stable")
    notes: dict[str, Any] = {"n_series": found.n_series, "errors": found.errors}
    if fdr is not None:
        p_values = found.columns["p_value"]
        rows = rows[p_values[rows] <= _cut_off(found, fdr)]
        lacking = numbers[np.isnan(p_values)]
        notes["untested"] = keys[np.unique(lacking)].tolist()
    table = table.take(rows).reset_index(drop=True)
    template = getattr(detector, "estimator", detector)  # that of a search
    steps = tuple(type(step).__name__ for step in unwrap(template).steps)
    changes = tuple(found.columns[name] for name in ("position", "before", "kind"))
    notes["errors"] = Errors(found.errors, Remarks(roles, steps, changes))
    if not details:
        del table["kind"]
    table.attrs = notes
    _warn(notes, found.gaps)
    return table


def _check_detector(detector: Any) -> None:
    """A wrong setting is one error, not one for every series."""
    segmenter = require_kind(detector, BaseSegmenter, "detect_many")
    steps = detector.get_params().values() if isinstance(detector, Pipeline) else []
    for each in (detector, *steps):
        if hasattr(each, "_parameter_constraints"):
            each._validate_params()
    if (holidays := segmenter.get_params(deep=False).get("holidays")) is not None:
        learn_holidays(holidays, pd.DatetimeIndex(["2020"]))


def _covariates_in(data: Any, detector: Any) -> list[Any]:
    """The labels of the columns that the segmenter names as covariates."""
    segmenter = require_kind(detector, BaseSegmenter, "detect_many")
    wanted = segmenter.get_params(deep=False).get("covariates")
    if wanted is None:
        return []
    wanted = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
    labels = list(
        pd.DataFrame(data)
        if isinstance(data, np.ndarray)
        else getattr(as_pandas(data, "data"), "columns", ())
    )
    absent = [name for name in wanted if name not in labels]
    # In a Pipeline, an earlier step may make the column.
    if absent and segmenter is detector:
        raise ValueError(
            f"The covariate {absent[0]!r} is not a column of data. With detect_many, "
            "covariates takes the columns' names."
        )
    return [name for name in dict.fromkeys(wanted) if name in labels]


def _examine_batches(
    job: Job, total: int, batches: Iterable[Any], n_jobs: int | None, verbose: Any
) -> Findings:
    streams = get_active_backend()[0].supports_return_generator
    # Processes, because on short series most of the time is spent holding the GIL.
    pool = Parallel(
        n_jobs,
        return_as="generator" if streams else "list",
        batch_size=1,
        max_nbytes=None,
    )
    results = pool(delayed(examine)((job, batch)) for batch in batches)
    return merge(_with_progress(results, total, verbose))


def _with_progress(
    results: Iterable[Findings], total: int, verbose: Any
) -> Iterator[Findings]:
    hidden, delay = (None, 2) if verbose is None else (not verbose, 0)
    with tqdm(
        total=total, unit=" series", leave=False, disable=hidden, delay=delay
    ) as bar:
        for result in results:
            bar.update(result.n_series + len(result.errors))
            yield result


def _ranks(keys: pd.Index) -> np.ndarray:
    try:
        return np.argsort(keys.argsort())
    except TypeError:
        return np.argsort(keys.map(str).argsort())


def _cut_off(found: Findings, fdr: float) -> float:
    """The largest p-value that the procedure of Benjamini and Hochberg accepts."""
    if not found.keys:
        return 0.0
    # A series stands or falls by its strongest change; with none, its p-value is 1.
    starts = np.cumsum(found.counts) - found.counts
    strongest = np.ones(found.n_series)
    strongest[: len(starts)] = np.fmin.reduceat(found.columns["p_value"], starts)
    adjusted = false_discovery_control(np.nan_to_num(strongest, nan=1.0))
    return fdr * np.count_nonzero(adjusted <= fdr) / found.n_series


def _warn(notes: dict[str, Any], gaps: dict[Any, str]) -> None:
    for key, lost in islice(gaps.items(), 1):
        warnings.warn(
            f"{len(gaps)} series lost many rows to gaps, such as {key!r}. {lost}",
            stacklevel=4,
        )
    if errors := notes["errors"]:
        first = islice(errors.items(), _NAMED_IN_WARNING)
        warnings.warn(
            f"{len(errors)} of {len(errors) + notes['n_series']} series failed; the "
            "table's attrs['errors'] lists them all:"
            + "".join(f"\n  {key!r}: {cause}" for key, cause in first),
            stacklevel=4,
        )
    if untested := notes.get("untested"):
        warnings.warn(
            f"Changes in {len(untested)} series (such as {untested[0]!r}) have no "
            "p-value, so fdr left them out; the table's attrs['untested'] lists the "
            "series. Use a detector that gives p-values, or no fdr.",
            stacklevel=4,
        )
