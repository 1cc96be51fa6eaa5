"""Turn a model's errors into a series in which its going stale shows as a change."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier

from .._core._common import Bools, Floats, Ints
from .._core._sklearn import safe_indexing

# Enough for a classifier that cross-validates inside its own fit.
_ROWS_PER_CLASS = 5
_SHRINKAGE = 4


@dataclass
class Training:
    """A regressor or classifier, and the rows on which copies of it are fitted."""

    estimator: Any
    X: Any
    y: Any
    params: dict[str, Any]

    @cached_property
    def n_rows(self) -> int:
        return len(np.asarray(self.y))

    @cached_property
    def targets(self) -> Floats:
        """`y` as a table of numbers; of a classifier, a 0/1 column for each class."""
        y = np.asarray(self.y).reshape(self.n_rows, -1)
        return self._indicators(y) if self._classes else y.astype(np.float64)

    def fit(self, rows: Ints, reserve: Ints) -> Any:
        """A copy fitted on `rows`, and on the latest in `reserve` of a scarce class."""
        if len(rows) == self.n_rows:
            return clone(self.estimator).fit(self.X, self.y, **self.params)
        if self._classes:
            for member in self.targets[reserve].T:
                rows = np.union1d(rows, reserve[member > 0][-_ROWS_PER_CLASS:])
        params = {
            name: safe_indexing(each, rows) if self._is_per_row(each) else each
            for name, each in self.params.items()
        }
        X, y = safe_indexing(self.X, rows), safe_indexing(self.y, rows)
        return clone(self.estimator).fit(X, y, **params)

    def errors(self, start: int, min_samples: int) -> tuple[Ints, Floats] | None:
        """Some rows from `start` on, and the errors there of a model of the others.

        No model has seen these rows, so without a change their errors are as
        stationary as the data, however much the model overfits. None if too few.
        """
        held_out = _one_of_each_pair(self.n_rows)
        if self._classes:
            # The models must meet every class, however rare.
            held_out[self.targets.argmax(axis=0)] = False
        reserve = np.flatnonzero(~held_out)
        train, probe = reserve[reserve >= start], start + held_out[start:].nonzero()[0]
        if len(train) <= min_samples or not len(probe):
            return None
        X = safe_indexing(self.X, probe)
        overall = self._predict(self.fit(train, reserve), X)
        drift, size = np.zeros_like(overall), len(train)
        while size > min_samples:
            # Ever later rows, for a regime of any age; weighted to be equally noisy.
            size = max(size // _SHRINKAGE, min_samples)
            recent = self._predict(self.fit(train[-size:], reserve), X)
            drift += np.sqrt(size) * (recent - overall)
        residuals = self.targets[probe] - overall
        # When a slope turns, a model of both regimes errs equally in each, with mean 0.
        # The error along the way that the predictions have lately moved changes sign.
        length = np.linalg.norm(drift, axis=1)
        along = (residuals * drift).sum(axis=1) / np.where(length > 0, length, 1.0)
        sizes = np.linalg.norm(residuals, axis=1)
        if self._classes:
            # Two classes mirror each other; a column for each of many blurs the search.
            residuals = residuals[:, : int(residuals.shape[1] == 2)]
        return probe, np.column_stack([along, sizes, residuals])

    @cached_property
    def _classes(self) -> list[np.ndarray]:
        """The classes of each output; empty for a regressor."""
        if not is_classifier(self.estimator):
            return []
        outputs = np.asarray(self.y).reshape(self.n_rows, -1).T
        return [np.unique(output) for output in outputs]

    def _indicators(self, labels: np.ndarray) -> Floats:
        outputs = zip(labels.T, self._classes, strict=True)
        return np.hstack([each[:, None] == known for each, known in outputs]) * 1.0

    def _predict(self, model: Any, X: Any) -> Floats:
        if len(self._classes) == 1 and hasattr(model, "predict_proba"):
            return np.asarray(model.predict_proba(X), dtype=np.float64)
        predicted = np.asarray(model.predict(X))
        predicted = predicted.reshape(len(predicted), -1)
        return self._indicators(predicted) if self._classes else predicted.astype(float)

    def _is_per_row(self, param: Any) -> bool:
        shape = (
            (len(param),) if isinstance(param, list) else getattr(param, "shape", ())
        )
        return shape[:1] == (self.n_rows,)


def _one_of_each_pair(n_rows: int) -> Bools:
    """The Thue-Morse sequence; plain alternation could keep step with a cycle."""
    chosen = np.array([False])
    while len(chosen) < n_rows:
        chosen = np.concatenate([chosen, ~chosen])
    return chosen[:n_rows]
