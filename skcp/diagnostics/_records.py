"""Weak records: values at least as large as all before them. After Aliev."""

from functools import partial
from numbers import Integral
from typing import Any, Literal, NamedTuple

import numpy as np

from .._core._batches import run_batches
from .._core._common import Bools, Floats, Ints, generator, public
from .._core._input import read_column
from .._core._parameters import validated
from .._core._sklearn import HasMethods
from ._arguments import read_sample

_LAW = [HasMethods(["pmf", "sf", "ppf"])]
_CELLS_PER_BATCH = 1_000_000
_LONGEST_SUPPORT = 2**22


@public("skcp.stats")
class Records(NamedTuple):
    """The result of `weak_records`: their ``positions`` and ``values``."""

    positions: Ints
    values: Floats


@public("skcp.stats")
class RecordCountResult(NamedTuple):
    """The result of `record_count_test`.

    ``statistic`` is the number of weak records, and ``expected`` its exact mean over
    all orders of the values. ``pvalue`` comes from the shuffles.
    """

    statistic: int
    pvalue: float
    expected: float


def weak_records(x: Any) -> Records:
    """The first value, and each later one that reaches the maximum so far.

    Parameters
    ----------
    x : array-like of shape (n_rows,)
        Missing values are skipped.

    Returns
    -------
    Records

    Examples
    --------
    >>> from skcp.stats import weak_records
    >>> weak_records([2, 1, 2, 5, 3]).positions
    array([0, 2, 3])
    """
    values = read_column(x)
    positions = np.flatnonzero(_is_record(values))
    return Records(positions, values[positions])


@validated(law=_LAW, start=[Integral])
def expected_record_rise(law: Any, start: int = 0) -> float:
    """The expected rise over the next two weak records, from a record of `start`.

    It is the same from every start for the geometric law alone (Aliev,
    "Characterization of geometric distribution through weak records").

    Parameters
    ----------
    law : frozen scipy.stats distribution
        The law of the independent values, on the integers.
    start : int, default=0

    Examples
    --------
    >>> from scipy.stats import geom
    >>> from skcp.stats import expected_record_rise
    >>> round(expected_record_rise(geom(0.4, loc=-1), start=5), 6)
    3.0
    """
    values, chances = _tail(law, start)
    at_least = np.cumsum(chances[::-1])[::-1]
    next_rise = np.cumsum(((values - start) * chances)[::-1])[::-1] / at_least
    return float(chances @ next_rise / at_least[0])


@validated(law=_LAW)
def expected_record_count(law: Any, n: int, *, strict: bool = False) -> float:
    """The expected number of weak records in `n` independent values.

    Parameters
    ----------
    law : frozen scipy.stats distribution
        The law of the values, on the integers.
    n : int
    strict : bool, default=False
        Count only the values that exceed all before them.

    Examples
    --------
    >>> from scipy.stats import geom
    >>> from skcp.stats import expected_record_count
    >>> round(expected_record_count(geom(0.4), 100), 4)
    6.4366
    """
    values, chances = _tail(law, int(law.ppf(1e-18)))
    blocking = law.sf(values - strict).clip(1e-300, 1 - 1e-16)
    return float(chances @ (-np.expm1(n * np.log1p(-blocking)) / blocking))


@validated()
def record_count_test(
    x: Any,
    *,
    alternative: Literal["greater", "less", "two-sided"] = "greater",
    n_resamples: int = 999,
    random_state: Any = None,
) -> RecordCountResult:
    """Test for a trend by comparing the number of weak records with that in shuffles.

    With ties, as in counts, the number's law depends on the data's, so no table
    applies. A series has few records, so the test has little power.

    Parameters
    ----------
    x : array-like of shape (n_rows,)
        Missing values are skipped.
    alternative : {"greater", "less", "two-sided"}, default="greater"
        A rising series has more records. For a falling one, test ``-x``.
    n_resamples : int, default=999
    random_state

    Returns
    -------
    RecordCountResult

    Examples
    --------
    >>> from skcp.stats import record_count_test
    >>> result = record_count_test([0, 1, 1, 2, 3, 3, 4, 6, 7, 9], random_state=0)
    >>> result.statistic, result.pvalue
    (10, 0.001)
    """
    values = read_sample(x)
    count, n = int(_is_record(values).sum()), len(values)
    seed = int(generator(random_state).integers(2**31))
    batch_size = max(_CELLS_PER_BATCH // n, 1)
    work = partial(_shuffled_tails, values, count)
    tails = 1 + np.sum(list(run_batches(work, n_resamples, batch_size, seed)), axis=0)
    chosen = {"greater": tails[0], "less": tails[1], "two-sided": 2 * tails.min()}
    pvalue = min(float(chosen[alternative]) / (n_resamples + 1), 1.0)
    # A value is a record if it comes before every larger one.
    larger = n - np.searchsorted(np.sort(values), values, "right")
    return RecordCountResult(count, pvalue, float((1 / (larger + 1)).sum()))


def _is_record(values: Floats) -> Bools:
    return values >= np.fmax.accumulate(values, axis=-1)


def _shuffled_tails(values: Floats, count: int, size: int, seed: int) -> list[int]:
    shuffles = generator(seed).permuted(np.tile(values, (size, 1)), axis=1)
    counts = _is_record(shuffles).sum(axis=1)
    return [(counts >= count).sum(), (counts <= count).sum()]


def _tail(law: Any, start: int) -> tuple[Ints, Floats]:
    """The possible values from `start` on and their chances, until the rest is nil."""
    total, size = law.sf(start - 1), 64
    if not total > 0:
        raise ValueError(f"The law has no value of {start} or more. Lower the start.")
    while law.sf(start + size) * size > 1e-13 * total:
        size *= 4
        if size > _LONGEST_SUPPORT:
            raise ValueError(
                "The law's tail is too long to sum. Pass a law with a finite mean, on "
                "fewer than four million likely values."
            )
    values = np.arange(start, start + size + 1)
    chances = law.pmf(values)
    return values[chances > 0], chances[chances > 0]
