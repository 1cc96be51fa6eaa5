"""Tell segment labels from a measured quantity."""

from typing import Any

import numpy as np

from .._core._index import warn_caller

# Whole numbers with no more values than this may be the names of states.
_MOST_STATES = 10


def labels_or_none(y: Any) -> Any:
    """`y` if it can be segment labels; if it is continuous, None with a warning.

    A search hands its `y` to every score. An error there would be swallowed, and the
    first candidate would win.
    """
    values = np.asarray(y)
    if values.dtype.kind not in "iuf" or values.ndim == 0 or not values.size:
        return y
    values = values.reshape(len(values), -1)
    values = values[np.isfinite(values).all(axis=1)]
    starts = np.flatnonzero((values[1:] != values[:-1]).any(axis=1)) + 1
    sizes = np.diff(starts, prepend=0, append=len(values))
    # Each segment's true mean is a fine label; what tells is that labels last.
    fleeting = len(starts) > 1 and np.median(sizes) == 1
    measured = (values % 1).any() or len(np.unique(values)) > _MOST_STATES
    if not (fleeting and measured):
        return y
    warn_caller(
        "y is continuous: it takes a new value at nearly every row, so it holds no "
        "segment labels. The score leaves it out. Pass y=None, or one label per "
        "segment, as from skcp.metrics.change_points_to_labels."
    )
    return None
