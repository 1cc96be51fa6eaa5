"""Measures of a segmentation."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Ints
from .._core._input import read_input
from ._yardstick import segmentation_gain


def labels_to_change_points(labels: Any) -> Ints:
    """The positions at which a row's label differs from the one before.

    Parameters
    ----------
    labels : array-like of shape (n_rows,)
        A label of any type for each row. A label may come back later.

    Examples
    --------
    >>> from skcp.metrics import labels_to_change_points
    >>> labels_to_change_points(["dry", "dry", "wet", "dry"])
    array([2, 3])
    """
    labels = np.asarray(labels)
    if labels.ndim == 2 and labels.shape[1] == 1:
        labels = labels[:, 0]
    if labels.ndim != 1:
        raise ValueError(f"Give one label per row, not an array of {labels.shape}.")
    if pd.isna(labels).any():
        row = pd.isna(labels).argmax()
        raise ValueError(f"The label of row {row} is missing. Give every row one.")
    return np.flatnonzero(labels[1:] != labels[:-1]).astype(np.int64) + 1


def change_points_to_labels(change_points: Any, n_rows: int) -> Ints:
    """The segment number of each of `n_rows` rows.

    Examples
    --------
    >>> from skcp.metrics import change_points_to_labels
    >>> change_points_to_labels([2, 3], 5)
    array([0, 0, 1, 2, 2])
    """
    sizes = np.diff(segment_edges(change_points, n_rows))
    return np.repeat(np.arange(len(sizes), dtype=np.int64), sizes)


def covering(true: Any, found: Any, n_rows: int) -> float:
    """How well the found segments cover the true ones, from 0 to 1.

    Each true segment counts by its length, with its best Jaccard overlap with a found
    segment (van den Burg and Williams, "An Evaluation of Change Point Detection
    Algorithms").

    Parameters
    ----------
    true : array-like of int, or a list or dict of them
        The true change points, or one set per labeller, whose scores are averaged.
    found : array-like of int
        The detected change points.
    n_rows : int
        The length of the series.

    Examples
    --------
    >>> from skcp.metrics import covering
    >>> covering([50], [], 100)
    0.5
    """
    found_edges = segment_edges(found, n_rows)
    scores = []
    for marked in _label_sets(true):
        edges = segment_edges(marked, n_rows)
        # Two segments overlap in exactly one cell of the joint partition.
        cells = np.union1d(edges, found_edges)
        mine = np.searchsorted(edges, cells[:-1], side="right") - 1
        theirs = np.searchsorted(found_edges, cells[:-1], side="right") - 1
        sizes, shared = np.diff(edges), np.diff(cells)
        jaccard = shared / (sizes[mine] + np.diff(found_edges)[theirs] - shared)
        best = np.zeros(len(sizes))
        np.maximum.at(best, mine, jaccard)
        scores.append(best @ sizes / n_rows)
    return float(np.mean(scores))


def f1_score(
    true: Any, found: Any, margin: int = 5, *, include_start: bool = False
) -> float:
    """The harmonic mean of precision and recall, with a margin on positions.

    Parameters
    ----------
    true : array-like of int, or a list or dict of them
        The true change points, or one set per labeller. Precision is then taken
        against their union, and recall is their mean.
    found : array-like of int
        The detected change points. Each matches at most one true change.
    margin : int, default=5
        The largest distance, in rows, that still matches.
    include_start : bool, default=False
        Add position 0 to every set, as the Turing Change Point Dataset's scores do.

    Examples
    --------
    >>> from skcp.metrics import f1_score
    >>> f1_score([20, 60], [22, 90])
    0.5
    """
    if not margin >= 0:
        raise ValueError(f"margin must be 0 or more, got {margin!r}.")
    start = np.zeros(int(include_start), dtype=np.int64)
    found = np.union1d(start, _positions(found))
    sets = [np.union1d(start, _positions(marked)) for marked in _label_sets(true)]
    union = np.unique(np.concatenate(sets))
    precision = _matches(union, found, margin) / len(found) if len(found) else 1.0
    recall = np.mean(
        [_matches(each, found, margin) / len(each) if len(each) else 1 for each in sets]
    )
    total = precision + recall
    return float(2 * precision * recall / total) if total else 0.0


def hausdorff_distance(true: Any, found: Any) -> float:
    """The farthest that a change of either set lies from the other set, in rows.

    It is 0 if both sets are empty, and infinite if only one is.

    Examples
    --------
    >>> from skcp.metrics import hausdorff_distance
    >>> hausdorff_distance([20, 60], [22, 90])
    30.0
    """
    true, found = _positions(true), _positions(found)
    if len(true) == 0 or len(found) == 0:
        return 0.0 if len(true) == len(found) else float("inf")
    return float(max(_farthest(true, found), _farthest(found, true)))


def segmentation_score(X: Any, change_points: Any) -> float:
    """The score that every segmenter's ``score(X)`` gives to `change_points`.

    It is the gain in BIC per row over "no change", which scores 0. Changes of level,
    slope and spread earn; autocorrelation and one straight trend do not.

    Examples
    --------
    >>> from skcp.datasets import load_nile
    >>> from skcp.metrics import segmentation_score
    >>> nile = load_nile()
    >>> segmentation_score(nile, [28]) > 0 > segmentation_score(nile, [70])
    True
    """
    series = read_input(X)
    inner = series.from_caller(segment_edges(change_points, series.n_rows)[1:-1])
    inner = np.unique(inner[(inner > 0) & (inner < len(series.values))])
    return segmentation_gain(series.values, series.rows, inner)


def true_change_points(y: Any, n_rows: int) -> Ints:
    """The change points of the labels `y` that were passed to a `score` method."""
    change_points = labels_to_change_points(y)
    if len(y) != n_rows:
        raise ValueError(
            f"y has {len(y)} labels but X has {n_rows} rows. Give one segment label "
            "per row; skcp.metrics.change_points_to_labels makes them from positions."
        )
    return change_points


def _positions(change_points: Any) -> Ints:
    if isinstance(change_points, set | frozenset):
        change_points = list(change_points)
    array = np.asarray(change_points)
    whole = array.dtype.kind in "iu" or (
        array.dtype.kind == "f" and np.isfinite(array).all() and not (array % 1).any()
    )
    if array.ndim != 1 or (array.size and not (whole and array.min() >= 0)):
        raise ValueError(
            "Change points must be a flat list of row positions (whole numbers, not "
            f"negative), got {change_points!r}."
        )
    return np.unique(array.astype(np.int64))


def segment_edges(change_points: Any, n_rows: int) -> Ints:
    if not isinstance(n_rows, Integral) or n_rows < 1:
        raise ValueError(f"n_rows must be a positive integer, got {n_rows!r}.")
    positions = _positions(change_points)
    if positions.size and positions[-1] > n_rows:
        raise ValueError(
            f"Change point {positions[-1]} lies beyond the series' {n_rows} rows."
        )
    return np.union1d(positions, [0, n_rows])


def _label_sets(true: Any) -> list[Any]:
    items = list(true.values() if isinstance(true, Mapping) else true)
    return items if items and not np.isscalar(items[0]) else [items]


def _matches(true: Ints, found: Ints, margin: int) -> int:
    """The size of the largest matching; on a line, the greedy one is the largest."""
    count = next_free = 0
    for position in true:
        next_free = max(next_free, int(np.searchsorted(found, position - margin)))
        if next_free < len(found) and found[next_free] <= position + margin:
            count += 1
            next_free += 1
    return count


def _farthest(points: Ints, others: Ints) -> int:
    above = np.searchsorted(others, points).clip(max=len(others) - 1)
    below = (above - 1).clip(min=0)
    return np.minimum(abs(others[above] - points), abs(others[below] - points)).max()
