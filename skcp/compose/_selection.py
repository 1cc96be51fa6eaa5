"""Choose the rows to train on, by predicting the latest rows from earlier ones."""

from itertools import pairwise

import numpy as np
import pandas as pd

from .._core._common import Floats, Ints
from .._core._robust import long_run_variance
from ..segment.model._training import Training

# The last fifth of the rows is predicted, in four stretches.
_ORIGINS = np.linspace(0.8, 1.0, 5)
# A window is this part of the rows. The error changes little within a factor of two.
_WINDOWS = (2, 4, 8, 16)
# The last change may be a passing one, so the one before it is a candidate too.
_LATEST_CHANGES = 2
# A standard error comes from the means of so many batches of rows.
_BATCHES = 20


def compare_forward(
    training: Training, changes: Ints, min_samples: int
) -> tuple[pd.DataFrame, int]:
    """The table of `SinceLastChange.selection_`, and the first row of its winner.

    Going from more rows to fewer, a candidate replaces the best so far if it errs less
    by a standard error. It takes two to overrule the search for changes: to drop rows
    of the last regime, or to drop any if there was no change.
    """
    n = training.n_rows
    candidates = {n - n // k: "window" for k in _WINDOWS if n // k >= min_samples}
    # A young regime learns from its first half, and is checked on the second alone.
    firsts = {
        max(min(change, n - min_samples), 0): (change + n) // 2
        for change in changes[-_LATEST_CHANGES:].tolist()
    }
    latest = max(firsts, default=None)
    candidates |= dict.fromkeys(firsts, "change")
    firsts[0] = 0
    candidates[0] = "all"
    if len(candidates) == 1:
        return pd.DataFrame(), 0
    usual = (_ORIGINS * n).astype(np.int64)
    origins = np.union1d(usual, np.maximum([*firsts.values()], usual[0]))

    losses = {
        start: _losses(training, origins[origins >= firsts.get(start, 0)], start, kind)
        for start, kind in sorted(candidates.items())
    }
    clear = (_gain(losses[0], each) for each in losses.values())
    warranted = len(changes) or any(gain > 2 * error for gain, error in clear)
    lines, best = [], 0
    for start, own in losses.items():
        relative = own.mean() / (losses[0][-len(own) :].mean() or np.nan)
        gain, error = _gain(losses[best], own)
        checked = len(own), own.mean(), relative
        lines.append((candidates[start], start, n - start, *checked, gain, error))
        # The best so far may have had its bad days in a young regime's short check.
        if warranted and relative < 1 and gain > error * (2 if best == latest else 1):
            best = start
    names = "candidate start n_rows n_checked error relative_error gain standard_error"
    table = pd.DataFrame(lines, columns=names.split())
    return table.assign(chosen=table["start"] == best), best


def _losses(training: Training, origins: Ints, start: int, kind: str) -> Floats:
    """The loss at each row from the first origin on; NaN if the model fails."""
    rows, losses = np.arange(training.n_rows), []
    for origin, stop in pairwise(origins):
        first = max(start - (kind == "window") * (training.n_rows - origin), 0)
        try:
            model = training.fit(rows[first:origin], reserve=rows[:origin])
            predicted = training.predict(model, rows[origin:stop])
        except ValueError:
            return np.full(origins[-1] - origins[0], np.nan)
        errors = training.targets[origin:stop] - predicted
        losses.append((errors**2 if training.classes else np.abs(errors)).sum(axis=1))
    return np.concatenate(losses)


def _gain(rival: Floats, own: Floats) -> tuple[float, float]:
    """The mean of how much less `own` loses, and its standard error."""
    size = min(len(rival), len(own))
    gain = rival[-size:] - own[-size:]
    means = np.array(
        [each.mean() for each in np.array_split(gain, min(_BATCHES, size))]
    )
    return gain.mean(), np.sqrt(long_run_variance(means - means.mean(), 1) / len(means))
