"""Changes that no single column shows: a classifier tells early rows from late ones."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.inspection import permutation_importance
from sklearn.model_selection import PredefinedSplit, cross_val_predict

from ..._core._common import Floats, Ints
from ..._core._scaling import lag_one, segment_means
from ._scores import Coded, ColumnScores, binned
from ._search import Split

# The classifier learns from at most so many rows, and predicts the others.
_MOST_ROWS = 4000
_FOLDS = 3
# It could tell the time from a column with more lag-1 autocorrelation than this.
_PERSISTENT = 0.3
# Two rows each help to predict the other, which doubles the variance of a sum.
_RECIPROCITY = 2.0
# Londschien, Bühlmann and Kovács's floor, so that no one row decides a position.
_LEAST_RATIO = np.exp(-6)


def features_of(coded: list[Coded], edges: Ints) -> tuple[Floats, list[int]]:
    """The columns as a classifier gets them, and their numbers.

    A persistent column is replaced by its steps, or left out if those persist too.
    """
    features = {}
    for each in coded:
        if each.kind not in ("level", "category"):
            continue
        codes = each.codes.astype(np.float32) / each.size
        for values in (codes, np.diff(codes, prepend=codes[0])):
            noise = values - segment_means(values, edges)
            size = np.abs(noise) - segment_means(np.abs(noise), edges)
            if max(lag_one(noise), lag_one(size)) < _PERSISTENT:
                features[each.column] = values
                break
    return np.array(list(features.values())).T, list(features)


@dataclass
class ClassifierSearch:
    """A classifier, and the `features` of all rows."""

    classifier: Any
    features: Floats
    min_size: int
    n_jobs: int | None

    def changes(self, start: int, stop: int, alpha: float) -> list[Split]:
        """Binary segmentation. Each stretch has a share of `alpha` by its length."""
        size = stop - start
        if size < max(2 * self.min_size, 8 * _FOLDS):
            return []
        quarters = self._held_out(start, np.arange(size) * 4 // size)
        early = quarters.cumsum(axis=1).T[:-1]
        coded = [binned(j, "dependence", each) for j, each in enumerate(early)]
        scores = ColumnScores(size, self.min_size, coded)
        cut = scores.likeliest(
            scores.test(0, scores.propose(0, size)[2], size).profile, 0
        )
        chances = self._late_or_not(start, start + cut, stop)
        if chances is None:
            return []
        scores = replace(scores, coded=[binned(0, "dependence", chances[:, 1])])
        split = scores.test(0, cut, size)
        p_value = scores.judge(split, _RECIPROCITY * split.inflation)
        p_value *= len(self.features) / size
        if p_value > alpha:
            return []
        split = replace(
            split, start=start, position=start + cut, stop=stop, p_value=p_value
        )
        split = self.sharpen(split, start, stop, rival=0.0)
        before = self.changes(start, split.position, alpha)
        return [*before, split, *self.changes(split.position, stop, alpha)]

    def sharpen(self, split: Split, start: int, stop: int, rival: float) -> Split:
        """Place a change by the classifier, if its deviance is above `rival`."""
        chances = self._late_or_not(start, split.position, stop)
        if chances is None:
            return split
        ratios = chances * (stop - start) / np.diff([start, split.position, stop])
        gains = np.log(_LEAST_RATIO + (1 - _LEAST_RATIO) * ratios).cumsum(axis=0)
        profile = gains[:-1, 0] + gains[-1, 1] - gains[:-1, 1]
        allowed = profile[self.min_size - 1 : len(profile) + 1 - self.min_size]
        if 2 * allowed.max() <= rival:
            return split
        row = start + self.min_size + int(allowed.argmax())
        return replace(split, start=start, position=row, stop=stop, profile=profile)

    def involved(self, start: int, position: int, stop: int) -> Ints:
        """The features that tell the two sides apart, by permutation importance."""
        sides = pairwise([start, position, stop])
        rows = np.concatenate(
            [a + _spread_out(b - a, _MOST_ROWS // 2) for a, b in sides]
        )
        X, late = self.features[rows], rows >= position
        model = clone(self.classifier).fit(X[::2], late[::2])
        importance = permutation_importance(
            model,
            X[1::2],
            late[1::2],
            scoring=lambda fit, X, y: -np.mean((fit.predict_proba(X)[:, -1] - y) ** 2),
            n_repeats=1,
            n_jobs=self.n_jobs,
            random_state=0,
        ).importances_mean
        order = np.argsort(-importance, kind="stable")
        return order[: max((importance > importance.max() / 3).sum(), 1)]

    def _late_or_not(self, start: int, position: int, stop: int) -> Floats | None:
        """The held-out chances of each side; None if one has too few rows to learn."""
        fewest = _FOLDS * max(1, (stop - start) / _MOST_ROWS)
        if min(position - start, stop - position) <= fewest:
            return None
        return self._held_out(start, np.arange(start, stop) >= position)

    def _held_out(self, start: int, labels: Any) -> Floats:
        """Each row's class probabilities, from a fit that has not seen the row."""
        X = self.features[start : start + len(labels)]
        seen, model = _spread_out(len(X), _MOST_ROWS), clone(self.classifier)
        model.fit(X[seen], labels[seen])
        if getattr(model, "oob_score", False):
            held_out = model.oob_decision_function_
        else:
            cv = PredefinedSplit(np.arange(len(seen)) % _FOLDS)
            settings = {"cv": cv, "n_jobs": self.n_jobs, "method": "predict_proba"}
            held_out = cross_val_predict(model, X[seen], labels[seen], **settings)
        chances = held_out if len(seen) == len(X) else model.predict_proba(X)
        chances[seen] = held_out
        return np.nan_to_num(chances.astype(np.float64), nan=1 / chances.shape[1])


def _spread_out(n_rows: int, most: int) -> Ints:
    """At most `most` rows, one from each of equal stretches, in step with no cycle."""
    edges = np.linspace(0, n_rows, min(n_rows, most) + 1).round().astype(np.int64)
    return np.random.default_rng(0).integers(edges[:-1], edges[1:])
