"""Reach the detector at the end of a Pipeline."""

from typing import Any

from sklearn.pipeline import Pipeline


def final_step(estimator: Any) -> Any:
    """The last step of a Pipeline, however nested; any other estimator itself."""
    while isinstance(estimator, Pipeline):
        estimator = estimator[-1]
    return estimator


def require_kind(estimator: Any, kind: type, user: str) -> Any:
    """The final step of `estimator`, which `user` needs to be of the class `kind`."""
    last = final_step(estimator)
    if not isinstance(last, kind):
        wanted = kind.__name__.removeprefix("Base").lower()
        got = f"the class {last.__name__}" if isinstance(last, type) else repr(last)
        raise TypeError(
            f"{user} takes an instance of an skcp {wanted}, or a Pipeline that ends "
            f"in one, but got {got}."
        )
    return last


def final_input(estimator: Any, X: Any) -> Any:
    """`X` as the final step of a fitted `estimator` receives it."""
    while isinstance(estimator, Pipeline):
        if len(estimator) > 1:
            X = estimator[:-1].transform(X)
        estimator = estimator[-1]
    return X
