"""The default model, and the coefficients of any linear one."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from sklearn.compose import ColumnTransformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler

from ..table._columns import Feature, as_frame, read_columns


def default_model(columns: list[Feature], y: Any) -> Any:
    """A linear model, behind whatever these columns need."""
    steps: list[Any] = [LinearRegression()]
    if "tol" in steps[0].get_params():
        # The usual value would drop a column whose unit is a million times smaller.
        steps[0].set_params(tol=1e-12)
    if y is not None and any(each.categories for each in read_columns(as_frame(y))):
        steps = [StandardScaler(), LogisticRegression()]
    words = [j for j, each in enumerate(columns) if each.categories]
    numbers = [j for j, c in enumerate(columns) if not (c.categories or c.unusable)]
    if len(numbers) < len(columns) or any(np.isnan(c.values).any() for c in columns):
        # As text, gaps and mixed types are categories like any other.
        text = FunctionTransformer(
            np.asarray, kw_args={"dtype": "U"}, feature_names_out="one-to-one"
        )
        encoder = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
        parts = [
            ("numbers", SimpleImputer(keep_empty_features=True), numbers),
            ("words", make_pipeline(text, encoder), words),
        ]
        steps.insert(0, ColumnTransformer(parts))
    return make_pipeline(*steps) if len(steps) > 1 else steps[0]


def coefficients_of(model: Any, features: list[Any]) -> dict[str, tuple[Any, float]]:
    """Each coefficient by name, with the one of `features` that it belongs to."""
    last = model[-1] if isinstance(model, Pipeline) else model
    if not isinstance(getattr(last, "coef_", None), np.ndarray):
        return {}
    slopes = np.atleast_2d(last.coef_)
    terms = getattr(
        last, "feature_names_in_", [f"x{j}" for j in range(slopes.shape[1])]
    )
    if last is not model and len(model) > 1:
        try:
            terms = [
                name.split("__", 1)[-1] for name in model[:-1].get_feature_names_out()
            ]
        except (AttributeError, ValueError):
            terms = [f"term {j}" for j in range(slopes.shape[1])]
    # scikit-learn calls unnamed columns x0, x1, and a category "feature_category".
    called = {f if isinstance(f, str) else f"x{f}": f for f in features}
    values = np.c_[
        np.broadcast_to(getattr(last, "intercept_", 0.0), len(slopes)), slopes
    ]
    found = {}
    for j, term in enumerate(["intercept", *terms]):
        stems = [stem for stem in called if f"{term}_".startswith(f"{stem}_")]
        owner = called[max(stems, key=len)] if stems else None
        for output, value in enumerate(values[:, j]):
            found[f"{term} [{output}]" if len(values) > 1 else term] = (
                owner,
                float(value),
            )
    return found


def compare_coefficients(
    before: dict[str, Any], after: dict[str, Any], features: Iterable[Any]
) -> dict[str, tuple[float, float]]:
    """Both values of the coefficients of `features`; in each, the most moved first."""
    pairs: dict[str, tuple[float, float]] = {}
    for feature in features:
        terms = [t for t in before if before[t][0] == feature and t in after]
        terms.sort(key=lambda term: -abs(after[term][1] - before[term][1]))
        pairs |= {term: (before[term][1], after[term][1]) for term in terms}
    return pairs
