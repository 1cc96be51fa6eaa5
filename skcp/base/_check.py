"""Check a segmenter, a monitor or a cost against its contract."""

import pickle
from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np
from sklearn.base import clone

from .._core._common import Floats
from .._core._input import read_input
from ..datasets import make_shifts
from ..monitor._base import BaseMonitor
from ..segment._base import BaseSegmenter
from ..segment.optimal._segmenter import OptimalSegmenter

# A check returns whether it passed. Its docstring states the rule.
_Check = Callable[[Any, Floats], Any]


def check_extension(extension: Any, X: Any = None) -> None:
    """Check a segmenter, a monitor or a cost of your own against its contract.

    This checks the interface, and not the error rates. `extension` is left as it is.

    Parameters
    ----------
    extension : BaseSegmenter, BaseMonitor or BaseCost instance
    X : array-like of shape (n_rows,) or (n_rows, n_columns), optional
        A series of the kind that it takes, with a change after the first third. By
        default 300 positive values, whose level and spread rise at row 180.

    Raises
    ------
    AssertionError
        It names each rule that is broken.

    Examples
    --------
    >>> from skcp import OptimalSegmenter
    >>> from skcp.base import check_extension
    >>> check_extension(OptimalSegmenter())
    """
    checks: list[_Check] = [_clones, _pickles, _repeats, _keeps_input, _skips_gaps]
    is_instance = not isinstance(extension, type)
    if isinstance(extension, BaseSegmenter):
        checks += [_predicts_in_place, _keeps_limits, _takes_any_length]
    elif isinstance(extension, BaseMonitor):
        checks += [_predicts_in_place, _ignores_chunks, _resumes]
    elif is_instance and hasattr(extension, "fit") and hasattr(extension, "error"):
        checks = [_splits_lower_the_cost, _serves_the_search]
    else:
        raise TypeError(
            "Pass an instance of a BaseSegmenter, a BaseMonitor or a BaseCost, got "
            f"{extension!r}."
        )
    if X is None:
        X = make_shifts(300, [180], means=[10, 30], stds=[1, 3], random_state=0)[0]
    values, broken, cause = read_input(X).values, [], None
    for check in checks:
        try:
            if not check(_seeded_copy(extension), values.copy()):
                broken.append(f"- {check.__doc__}")
        except Exception as error:
            broken.append(f"- {check.__doc__} It raised {error!r}.")
            cause = cause or error
    if broken:
        heading = f"{type(extension).__name__} breaks these rules:"
        raise AssertionError("\n".join([heading, *broken])) from cause


def _seeded_copy(extension: Any) -> Any:
    twin = deepcopy(extension)
    if getattr(twin, "random_state", 0) is None:
        twin.random_state = 0
    return twin


def _fit(estimator: Any, X: Floats) -> Any:
    """A monitor takes the first third as its reference."""
    return estimator.fit(X[: len(X) // 3] if isinstance(estimator, BaseMonitor) else X)


def _result(estimator: Any, X: Floats) -> list[int]:
    return list(_fit(estimator, X).predict(X))


def _clones(estimator: Any, X: Floats) -> bool:
    """__init__ stores each argument under its own name, and fit changes none."""
    before = repr(clone(estimator).get_params())
    return repr(clone(_fit(estimator, X)).get_params()) == before


def _pickles(estimator: Any, X: Floats) -> bool:
    """A pickled copy predicts the same."""
    return _result(estimator, X) == list(
        pickle.loads(pickle.dumps(estimator)).predict(X)
    )


def _repeats(estimator: Any, X: Floats) -> bool:
    """The same data and random_state give the same result, whatever came before."""
    first = _result(estimator, X)
    _result(estimator, X[::-1])
    return _result(estimator, X) == first


def _keeps_input(estimator: Any, X: Floats) -> bool:
    """The caller's data are not changed."""
    given = X.copy()
    _result(estimator, given)
    return np.array_equal(given, X)


def _skips_gaps(estimator: Any, X: Floats) -> bool:
    """A row of missing values keeps its position, and moves no change."""
    holed = np.vstack([X, np.full_like(X[:1], np.nan)])
    return _result(estimator, X) == list(estimator.predict(holed)[:-1])


def _predicts_in_place(estimator: Any, X: Floats) -> bool:
    """predict stores nothing on the estimator."""
    before = pickle.dumps(_fit(estimator, X))
    estimator.predict(X[len(X) // 2 :])
    return pickle.dumps(estimator) == before


def _keeps_limits(segmenter: Any, X: Floats) -> bool:
    """min_size and max_changes are kept where they exist, and p-values lie in 0..1."""
    limits = {"min_size": len(X) * 9 // 20, "max_changes": 0}
    for name in limits.keys() & segmenter.get_params().keys():
        sizes = (
            clone(segmenter).set_params(**{name: limits[name]}).fit(X).segments()["n"]
        )
        if sizes.min() < (limits[name] or len(X)):
            return False
    return bool(
        segmenter.fit(X).changes(details=True)["p_value"].dropna().between(0, 1).all()
    )


def _takes_any_length(segmenter: Any, X: Floats) -> bool:
    """A series of any length is segmented. Short ones can be kept out by min_size."""
    lengths = [n for n in (1, 2, 3, 5, 10, 30) if n <= len(X)]
    return all(len(segmenter.fit_predict(X[-n:])) == n for n in lengths)


def _ignores_chunks(monitor: Any, X: Floats) -> bool:
    """predict, partial_fit and update raise the same alarms."""
    expected = np.flatnonzero(_result(monitor, X))
    for chunk in np.array_split(X, 7):
        monitor.partial_fit(chunk)
    in_chunks = monitor.alarms(details=True)["position"]
    monitor.reset()
    by_row = np.flatnonzero([monitor.update(row) for row in X])
    return np.array_equal(in_chunks, expected) and np.array_equal(by_row, expected)


def _resumes(monitor: Any, X: Floats) -> bool:
    """A monitor that is pickled in mid-stream goes on as if it had not been."""
    expected, (early, late) = np.flatnonzero(_result(monitor, X)), np.array_split(X, 2)
    resumed = pickle.loads(pickle.dumps(monitor.partial_fit(early)))
    return np.array_equal(resumed.partial_fit(late).alarms_, expected)


def _splits_lower_the_cost(cost: Any, X: Floats) -> bool:
    """error is finite, and no split raises it, or else the search is not exact."""
    cost.fit(X)
    size, rng = int(getattr(cost, "min_size", 1)), np.random.default_rng(0)
    for longest in np.geomspace(size, len(X) // 2, 300).round().astype(int):
        left, right = rng.integers(size, longest, 2, endpoint=True).tolist()
        cut = int(rng.integers(left, len(X) - right, endpoint=True))
        spans = (cut - left, cut + right), (cut - left, cut), (cut, cut + right)
        whole, *parts = (float(cost.error(*span)) for span in spans)
        rounding = 1e-9 * (1 + abs(cost.error(0, len(X))))
        if not (np.isfinite([whole, *parts]).all() and sum(parts) <= whole + rounding):
            return False
    return True


def _serves_the_search(cost: Any, X: Floats) -> bool:
    """OptimalSegmenter can place and describe a change with it, and be pickled."""
    fitted = OptimalSegmenter(cost, n_changes=1).fit(X)
    return len(pickle.loads(pickle.dumps(fitted)).changes()) == 1
