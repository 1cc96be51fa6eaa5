"""Thresholds from simulated runs of a statistic that is never stopped."""

from typing import NamedTuple

import numpy as np

from .._core._common import Floats


class Records(NamedTuple):
    """Each new highest value of some runs, and the rows for which it stood.

    `final` marks the record with which a run ended.
    """

    values: Floats
    rows: Floats
    final: Floats

    @classmethod
    def of_paths(cls, paths: Floats, width: int = 1) -> "Records":
        """The records of paths of shape (runs, steps), with `width` rows a step."""
        n_runs, n_steps = paths.shape
        highest = np.maximum.accumulate(paths, axis=1)
        new = np.ones(paths.shape, dtype=bool)
        new[:, 1:] = highest[:, 1:] > highest[:, :-1]
        run, step = new.nonzero()
        final = np.append(run[1:] != run[:-1], True)
        began = step * width + (width + 1) / 2
        rows = np.where(final, n_steps * width, np.roll(began, -1)) - began
        # The rows up to the first value count for every threshold.
        return cls(
            np.append(-np.inf, highest[run, step]),
            np.append(n_runs * (width + 1) / 2, rows),
            np.append(0.0, final),
        )


def run_length_curve(batches: list[Records]) -> tuple[Floats, Floats]:
    """Rising thresholds, and the mean run length from each up to the next.

    A run length is the rows before an alarm or the end, over the runs that alarm.
    """
    values, rows, final = map(np.concatenate, zip(*batches, strict=True))
    order = np.argsort(values, kind="stable")
    values = np.maximum(values[order], 0.0)
    alarmed = final.sum() - np.cumsum(final[order])
    lengths = np.cumsum(rows[order]) / np.maximum(alarmed, 0.5)
    # A threshold just above each value is safe from rounding where values repeat.
    thresholds = values * (1 + 1e-11) + 1e-11
    last = np.append(values[1:] > thresholds[:-1], True)
    return thresholds[last], lengths[last]


def least_threshold(curve: tuple[Floats, Floats], arl0: float) -> float:
    """The least threshold of a simulated curve whose run length reaches `arl0`."""
    thresholds, lengths = curve
    return float(thresholds[min(int(np.searchsorted(lengths, arl0)), len(lengths) - 1)])
