"""Frames of many series, and the plain loop that detect_many must agree with."""

import numpy as np
import pandas as pd
from sklearn.base import clone

from skcp import AutoSegmenter

COLUMNS = ["series", "position", "time", "lower", "upper", "p_value", "before", "after"]


def wide_frame(n_series=6, n_rows=90, seed=0):
    """Series j steps up j % 3 times."""
    values = np.random.default_rng(seed).normal(size=(n_rows, n_series))
    for j in range(n_series):
        for step in range(j % 3):
            values[(step + 1) * n_rows // 3 + j % 5 :, j] += 6
    days = pd.date_range("2024-01-01", periods=n_rows, name="day", unit="ns")
    return pd.DataFrame(values, days, [f"s{j:03}" for j in range(n_series)])


def long_frame(wide):
    return wide.reset_index().melt("day", var_name="key", value_name="flow")


def by_loop(named_series, detector=None, level=0.95):
    detector = AutoSegmenter() if detector is None else detector
    tables = []
    for key, series in named_series:
        table = clone(detector).fit(series).changes(level)
        table.insert(0, "series", [key] * len(table))
        tables += [table] if len(table) else []
    return pd.concat(tables, ignore_index=True)
