"""The segmenter of a relation between a target and its features."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Tags

from ..._core._common import Bools, Floats, Ints, public
from ..._core._input import Observations
from ..._core._sklearn import HasMethods
from ..table._base import SplitSegmenter
from ..table._columns import Feature
from ._linear import coefficients_of, compare_coefficients, default_model
from ._scores import INTERCEPT, ErrorScores, read_features, regressors
from ._training import Training
from ._wrapper import ModelWrapper

# With so many rows for each coefficient, a linear model hardly overfits.
_ROWS_PER_COEFFICIENT = 4
_MOST_DRAWN = 3


class PartialFitError(ValueError):
    """The model cannot be fitted on half of the rows and predict the others."""


@public()
class ModelSegmenter(ModelWrapper, SplitSegmenter):  # type: ignore[misc, override]
    """Find where the relation between a target and its features changed.

    While a relation holds, the model's errors are uncorrelated with each feature in
    every stretch of rows. A change shows as a shift in the mean of their products. The
    tests allow for autocorrelated errors and unequal variances, and features that
    merely drift are no change. `predict` and `score` use the last regime's model.

    In ``changes(details=True)``, ``columns`` has the features whose effect changed, the
    most involved first, or "intercept" if only the level moved. ``coefficients`` maps
    the names of their coefficients to the values before and after, if the model has
    any; ``before`` and ``after`` are the first of those. `segments` lists them all.

    Parameters
    ----------
    estimator : regressor or classifier, optional
        It is given `X` and `y` as they come, so it may be a Pipeline. By default least
        squares, with words encoded and gaps filled; logistic regression if `y` holds
        words or booleans.
    alpha : float, default=0.05
        The chance of any false change.
    min_size : int, default=10
        The fewest rows in a regime.
    max_changes : int, optional
        Keep at most this many, the most significant.

    Attributes
    ----------
    change_points_ : ndarray of int64
        The position of the first row of each new regime.
    labels_ : ndarray of int64
        The regime number of each row.
    estimators_ : list of estimators
        A fitted copy of `estimator` for each regime.
    estimator_ : estimator
        The last of them.
    left_out_ : dict
        The features whose effect was not tested, with what they hold.

    References
    ----------
    Zeileis, "A Unified Approach to Structural Change Tests Based on ML Scores, F
    Statistics, and OLS Residuals".

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from skcp import ModelSegmenter
    >>> rng = np.random.default_rng(0)
    >>> X = pd.DataFrame(rng.normal(size=(600, 2)), columns=["price", "rain"])
    >>> y = np.where(X.index < 400, -1, -3) * X["price"] + rng.normal(size=600)
    >>> changes = ModelSegmenter().fit(X, y).changes(details=True)
    >>> changes[["position", "columns", "before", "after"]].round()
       position   columns  before  after
    0       400  (price,)    -1.0   -3.0
    """

    estimators_: list[Any]
    left_out_: dict[Any, str]

    _parameter_constraints = {
        **SplitSegmenter._parameter_constraints,
        "estimator": [HasMethods(["fit", "predict"]), None],
    }

    def __init__(
        self,
        estimator: Any = None,
        *,
        alpha: float = 0.05,
        min_size: int = 10,
        max_changes: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.alpha = alpha
        self.min_size = min_size
        self.max_changes = max_changes

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Find the changes, and fit the estimator on each regime.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            Rows in time order.
        y : array-like of shape (n_rows,) or (n_rows, n_outputs)
        **params : dict
            For the estimator's `fit`. Those with an entry per row, such as
            `sample_weight`, are cut to the rows that it is given.

        Returns
        -------
        self
        """
        self._validate_params()
        model = self.estimator
        if model is None:
            model = default_model(read_features(X), y)
        return self._fit(*self._training(model, X, y, self._routed("fit", params)))

    def segments(self) -> pd.DataFrame:
        """Describe each regime.

        Returns
        -------
        DataFrame
            A row per regime: ``start``, ``stop`` (exclusive), ``n``, and the model's
            coefficients by name, if it has any.
        """
        table = super().segments()[["start", "stop", "n"]]
        return pd.concat([table, pd.DataFrame(self._coefficients)], axis=1)

    def _fit(self, training: Training, index: pd.Index | None) -> Self:
        self._validate_params()
        scores, owners, columns = error_scores(training, self.min_size)
        splits = self._strongest(scores.changes(self.alpha))
        edges = self._edges(splits, training.n_rows)
        models = [training.fit_regime(*ends)[0] for ends in pairwise(edges.tolist())]
        names = {INTERCEPT: "intercept"} | {j: c.name for j, c in enumerate(columns)}
        known = [coefficients_of(each, list(names.values())) for each in models]

        involved, moved, drawn = [], [], {"error": scores.errors[0]}
        for i, split in enumerate(splits):
            split = replace(split, start=edges[i], stop=edges[i + 2])
            chosen = scores.involved(split, owners)
            involved.append(dict.fromkeys(names[owners[k]] for k in chosen))
            moved.append(compare_coefficients(known[i], known[i + 1], involved[-1]))
            if chosen[0] and len(drawn) <= _MOST_DRAWN:
                title = f"error times {names[owners[chosen[0]]]}"
                drawn[title] = scores.errors[0] * scores.design[chosen[0]]

        self.estimators_, self.estimator_ = models, models[-1]
        self.left_out_ = {each.name: each.unusable for each in columns if each.unusable}
        self.left_out_.pop(getattr(index, "name", None), None)  # it names the times
        self._coefficients = [{k: v for k, (_, v) in each.items()} for each in known]
        self._hides_dates, self._moved_terms = training.hides_dates, moved
        self._target_names = training.target_names
        series = Observations(np.column_stack([*drawn.values()]), index, tuple(drawn))
        firsts = [next(iter(pairs.values()), (np.nan, np.nan)) for pairs in moved]
        self._keep(series, splits, involved, [("relation", *each) for each in firsts])
        return self

    def _model(self) -> Any:
        if self.estimator is None:
            return getattr(self, "estimator_", default_model([], None))
        return self.estimator

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if self.estimator is None:
            tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags

    def _with_details(self, columns: dict[str, Any]) -> dict[str, Any]:
        terms = np.fromiter(map(dict, self._moved_terms), object)
        return super()._with_details(columns) | {"coefficients": terms}


def error_scores(
    training: Training, min_size: int
) -> tuple[ErrorScores, Ints, list[Feature]]:
    """The scores of a model's errors, each regressor's feature, and the features."""
    rows, targets = np.arange(training.n_rows), training.targets
    n_terms = len(coefficients_of(training.whole, [])) / targets.shape[1]
    linear = 0 < n_terms * _ROWS_PER_COEFFICIENT <= len(rows)
    if linear or len(rows) < 2 * min_size:
        predicted = training.predict(training.whole, rows)
    else:
        predicted = _held_out(training)
    errors = targets - predicted
    if training.classes:
        # Two classes mirror each other.
        kept = slice(int(errors.shape[1] == 2), None)
        errors, predicted, linear = errors[:, kept], predicted[:, kept], False
    else:
        # Gross errors would drown the rest, and an exact fit leaves only rounding.
        low, lower, upper, high = np.quantile(errors, [0.01, 0.25, 0.75, 0.99], axis=0)
        errors = np.clip(errors, low - (upper - lower), high + (upper - lower))
        errors *= np.ptp(errors, axis=0) > 1e-9 * np.abs(targets).max(axis=0)
    errors = errors / np.where(errors.any(axis=0), np.abs(errors).max(axis=0), 1.0)
    columns = read_features(training.X)
    design, owners = regressors(columns, targets, None if linear else predicted)
    return ErrorScores(len(rows), min_size, errors.T.copy(), design), owners, columns


def _held_out(training: Training) -> Floats:
    """Predictions by copies that have not seen the row, so overfitting is harmless."""
    rows, predicted = np.arange(training.n_rows), np.empty_like(training.targets)
    half = _one_of_each_pair(len(rows))
    try:
        for unseen in (half, ~half):
            # Only a class that this half lacks is taken from the other.
            model = training.fit(rows[~unseen], np.append(rows[unseen], rows[~unseen]))
            predicted[unseen] = training.predict(model, rows[unseen])
    except ValueError as error:
        name = type(training.estimator).__name__
        raise PartialFitError(
            f"The {name} fails on half of the rows: {error}"
        ) from error
    return predicted


def _one_of_each_pair(n_rows: int) -> Bools:
    """The Thue-Morse sequence; plain alternation could keep step with a cycle."""
    chosen = np.array([False])
    while len(chosen) < n_rows:
        chosen = np.concatenate([chosen, ~chosen])
    return chosen[:n_rows]
