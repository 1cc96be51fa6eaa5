"""Turn a model's errors into a series in which its going stale shows as a change."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.base import clone

from .._core._common import Bools, Floats, Ints
from .._core._pipelines import final_step
from .._core._sklearn import safe_indexing
from ..segment.auto._segmenter import AutoSegmenter
from ..segment.optimal._segmenter import OptimalSegmenter
from ._training import Training

_SHRINKAGE = 4


class _PartialFitError(ValueError):
    """The model cannot be fitted on half of the rows and predict the others."""


@dataclass
class ErrorSearch:
    """Finds the changes in a model's errors.

    `searches` gathers the rows of each search with its fitted detector, and `problem`
    says why there could be none.
    """

    training: Training
    detector: Any
    min_samples: int
    searches: list[tuple[Ints, Any]] = field(default_factory=list)
    problem: str = ""

    def changes(self) -> Ints:
        # The errors of a model of several regimes can hide or feign a change, as when
        # a month's coefficient takes up a shift. So where there are several, each must
        # be found again by a model of fewer.
        n, edges, doubtful = self.training.n_rows, [0], set()
        while found := self._search(edges[-1], n):
            edges += found[:-1] or found
            doubtful.update(found[:-1])
        edges.append(n)
        for i in range(len(edges) - 2, 0, -1):
            if edges[i] in doubtful and self._refutes(edges[:i], *edges[i : i + 2]):
                del edges[i]
        return np.array(edges[1:-1], dtype=np.int64)

    def _refutes(self, earlier: list[int], change: int, stop: int) -> bool:
        """Whether a model of the regimes around `change` finds none near it."""
        for start in reversed(earlier):
            if (found := self._search(start, stop)) is not None:
                low, high = (start + change) / 2, (change + stop) / 2
                return not any(low < row < high for row in found)
        return False

    def _search(self, start: int, stop: int) -> list[int] | None:
        """The changes between two rows; None if the rows are too few to tell."""
        try:
            errors = _held_out_errors(self.training, start, stop, self.min_samples)
        except _PartialFitError as error:
            self.problem = "" if self.searches else str(error)
            return None
        if errors is None:
            return None
        rows, detector = errors[0], clone(self.detector).fit(errors[1])
        if _saw_only_drift(final_step(detector)):
            detector = OptimalSegmenter("rank").fit(errors[1])
        self.searches.append((rows, detector))
        return rows[final_step(detector).change_points_].tolist()


def _saw_only_drift(detector: Any) -> bool:
    """A sound model's errors do not drift; those of several regimes can seem to."""
    if not isinstance(detector, AutoSegmenter):
        return False
    found = len(detector.change_points_) + len(detector.minor_change_points_)
    return detector.model_.drift and not found


def _held_out_errors(
    training: Training, start: int, stop: int, min_samples: int
) -> tuple[Ints, Floats] | None:
    """Some rows from `start` to `stop`, and the errors there of a model of the others.

    No model has seen these rows, so without a change their errors are as
    stationary as the data, however much the model overfits. None if too few.
    """
    held_out = _one_of_each_pair(training.n_rows)
    if training.classes:
        # The models must meet every class, however rare.
        held_out[training.targets.argmax(axis=0)] = False
    reserve = np.flatnonzero(~held_out)
    train = reserve[(reserve >= start) & (reserve < stop)]
    probe = start + np.flatnonzero(held_out[start:stop])
    if len(train) <= min_samples or not len(probe):
        return None
    X = safe_indexing(training.X, probe)
    try:
        overall = training.predict(training.fit(train, reserve), X)
    except ValueError as error:
        raise _PartialFitError(str(error)) from error
    drift, size = np.zeros_like(overall), len(train)
    while size > min_samples:
        # Ever later rows, for a regime of any age; weighted to be equally noisy.
        size = max(size // _SHRINKAGE, min_samples)
        try:
            recent = training.predict(training.fit(train[-size:], reserve), X)
        except ValueError:
            break  # too few rows for this model
        drift += np.sqrt(size) * (recent - overall)
    residuals = training.targets[probe] - overall
    # When a slope turns, a model of both regimes errs equally in each, with mean 0.
    # The error along the way that the predictions have lately moved changes sign.
    length = np.linalg.norm(drift, axis=1)
    along = (residuals * drift).sum(axis=1) / np.where(length > 0, length, 1.0)
    sizes = np.linalg.norm(residuals, axis=1)
    if training.classes:
        # Two classes mirror each other; a column for each of many blurs the search.
        residuals = residuals[:, : int(residuals.shape[1] == 2)]
    return probe, np.column_stack([along, sizes, residuals])


def _one_of_each_pair(n_rows: int) -> Bools:
    """The Thue-Morse sequence; plain alternation could keep step with a cycle."""
    chosen = np.array([False])
    while len(chosen) < n_rows:
        chosen = np.concatenate([chosen, ~chosen])
    return chosen[:n_rows]
