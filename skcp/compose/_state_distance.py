"""How alike two segments are, and which of them share a state."""

import numpy as np
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.spatial.distance import squareform

from .._core._common import Floats, Ints
from ..segment.shape._cycle import haar_details

# Added to the variances of standardised channels, so that a band in which neither
# segment has power adds nothing to their distance.
_RIDGE = 0.03
# Segments share a state if they are nearer than this share of the distance between
# typical neighbours, and than this multiple of that between a segment's halves. Shares
# from 0.35 to 0.45 did about equally well on recorded and simulated signals.
_OF_NEIGHBOURS, _OF_HALVES = 0.4, 2.0
# A distance that rounding alone does not reach.
_ROUNDING = 1e-4


def summarise(values: Floats, n_scales: int) -> Floats:
    """Second moments of a constant and the channels, by band: (band, 1 + d, 1 + d).

    The first band is the standardised rows, and so holds their means and covariance.
    The others are their Haar details at the scales 1, 2, 4 and so on, which hold the
    waveform and its pace. What the segment does not show is NaN.
    """
    summary = np.full((1 + n_scales, 1 + values.shape[1], 1 + values.shape[1]), np.nan)
    # A channel that lacks most rows is left out, and else the rows that it lacks.
    shown = 2 * np.isnan(values).sum(axis=0) < len(values)
    values = values[:, shown][~np.isnan(values[:, shown]).any(axis=1)]
    for k, out in enumerate(summary):
        band = haar_details(values, 2 ** (k - 1)) if k else values
        if len(band):
            terms = np.column_stack([np.ones(len(band)), band])
            out[np.ix_([True, *shown], [True, *shown])] = terms.T @ terms / len(terms)
    return summary + _RIDGE * np.diag(np.arange(summary.shape[1]) > 0)


def distances(first: Floats, others: Floats) -> Floats:
    """From one summary to each of others, over what both show; inf if that is nothing.

    It is the root of the bands' mean Jensen-Bregman log-determinant divergence, which
    for Gaussians about zero is twice Bhattacharyya's distance.
    """
    shown = ~np.isnan((first + others).diagonal(axis1=-2, axis2=-1))
    both, identity = shown[..., None] & shown[..., None, :], np.eye(shown.shape[-1])

    def log_det(moments: Floats) -> Floats:
        return np.linalg.slogdet(np.where(both, moments, identity))[1]

    each = log_det((first + others) / 2) - (log_det(first) + log_det(others)) / 2
    total, count = np.maximum(each.sum(axis=1), 0), shown[..., 1:].sum(axis=(1, 2))
    return np.where(count > 0, np.sqrt(total / np.maximum(count, 1)), np.inf)


def cluster(summaries: Floats, halves: Floats, n_states: int | None) -> Ints:
    """Each segment's state by average linkage, numbered in order of appearance.

    Without `n_states`, the tree is cut by two known distances: that of a segment's
    `halves`, which share a state, and that of neighbours, which mostly do not.
    """
    if len(summaries) == 1:
        return np.zeros(1, dtype=np.int64)
    rows = [distances(each, summaries[i + 1 :]) for i, each in enumerate(summaries)]
    pairs = np.concatenate(rows)
    pairs = np.minimum(pairs, pairs.max(initial=0.0, where=pairs < np.inf) + 1)
    tree = linkage(pairs, "average")
    if n_states is None:
        within = np.median([distances(a, b[None])[0] for a, b in halves])
        between = np.median(squareform(pairs).diagonal(1))
        limit = min(_OF_NEIGHBOURS * between, _OF_HALVES * within) + _ROUNDING
        n_states = 1 + int((tree[:, 2] > limit).sum())
    return cut_tree(tree, min(n_states, len(summaries)))[:, 0].astype(np.int64)
