"""Segmenters and costs of a user's own, and the check of their contract."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV

import skcp
from skcp.base import BaseCost, BaseMonitor, BaseSegmenter, check_extension
from skcp.segment._base import Segmentation


class LargestJump(BaseSegmenter):
    def find_changes(self, values):
        return [np.abs(np.diff(values, axis=0)).sum(axis=1).argmax() + 1]


class ByPrivateHook(BaseSegmenter):
    def _search(self, series, seed):
        return Segmentation(np.array([len(series.values) // 2]))


class Returns(BaseSegmenter):
    def __init__(self, result):
        self.result = result

    def find_changes(self, values):
        values[:] = 0
        return self.result


class Laplace(BaseCost):
    def __init__(self, scale=1.0):
        self.scale = scale

    def fit(self, values):
        self.values = values / self.scale

    def error(self, start, stop):
        part = self.values[start:stop]
        return 2 * np.abs(part - np.median(part, axis=0)).sum()


class Shewhart(BaseMonitor):
    def learn(self, reference):
        return [reference.mean(axis=0), reference.std(axis=0)]

    def step(self, state, row):
        return (row - state[0]) / (3 * state[1])


class CountsOnItself(Shewhart):
    count = 0

    def step(self, state, row):
        self.count += 1
        return float(self.count % 70 == 0)


class Remembers(LargestJump):
    def find_changes(self, values):
        self.length = len(values)
        return super().find_changes(values)


class Draws(BaseSegmenter):
    def find_changes(self, values):
        return np.random.default_rng().integers(1, len(values), 5)


class IgnoresMinSize(LargestJump):
    def __init__(self, min_size=1):
        self.min_size = min_size


class NeedsRows(BaseSegmenter):
    def find_changes(self, values):
        return [20]


class Renames(LargestJump):
    def __init__(self, width=3):
        self.size = width


class PerRow(Laplace):
    def error(self, start, stop):
        return super().error(start, stop) / (stop - start)


def test_positions_count_the_callers_rows():
    x = pd.Series([0, 1, np.nan, 9, 8], index=list("abcde"))
    changes = LargestJump().fit(x).changes()
    assert changes[["position", "time", "before", "after"]].iloc[0].tolist() == [
        *(3, "d", 0.5, 8.5)
    ]
    assert "9" in str(skcp.report(LargestJump().fit([0, 0, 0, 9, 9, 9])))


def test_the_result_is_sorted_and_the_series_ends_are_no_changes():
    x = np.arange(10.0)
    fitted = Returns({7: 0.01, 10: 0.5, 3: 0.02}).fit(x)
    assert fitted.changes()[["position", "p_value"]].to_numpy().tolist() == [
        [3, 0.02],
        [7, 0.01],
    ]
    assert fitted.segments()["mean"].tolist() == [1, 4.5, 8]
    assert Returns([]).fit(x).changes().empty


@pytest.mark.parametrize("result", [None, 3, [2.5], [-1], [11], np.ones(10, bool)])
def test_a_wrong_result_is_named(result):
    with pytest.raises(ValueError, match=r"Returns\.find_changes"):
        Returns(result).fit(np.arange(10.0))


def test_the_kind_chooses_the_estimates():
    segmenter = Returns([5])
    segmenter.change_kind = "trend"
    changes = segmenter.fit([0, 1, 2, 3, 4, 4, 2, 0, -2]).changes(details=True)
    assert changes[["kind", "before", "after"]].iloc[0].tolist() == ["trend", 1, -2]


def test_a_packaged_segmenter_answers_find_changes_without_a_fit():
    nile = skcp.datasets.load_nile()
    assert skcp.OptimalSegmenter().find_changes(nile).tolist() == [28]
    with pytest.raises(NotImplementedError, match="find_changes"):
        BaseSegmenter().fit(nile)


def test_the_parameters_of_a_cost_can_be_searched():
    grid, nile = {"cost__scale": [1e5, 100]}, skcp.datasets.load_nile()
    every_row = [(np.arange(100),) * 2]
    search = GridSearchCV(skcp.OptimalSegmenter(Laplace()), grid, cv=every_row)
    assert search.fit(nile).best_estimator_.change_points_.tolist() == [28]


@pytest.mark.parametrize(
    "extension",
    [
        *(LargestJump(), ByPrivateHook(), Laplace(), Shewhart()),
        *(skcp.BootstrapCUSUM(), skcp.AnomalySegmenter(), skcp.OnlineCUSUM()),
    ],
    ids=repr,
)
def test_sound_extensions_pass_and_are_left_unfitted(extension):
    before = set(vars(extension))
    check_extension(extension)
    assert set(vars(extension)) == before


@pytest.mark.parametrize(
    ("extension", "rule"),
    [
        (Remembers(), "stores nothing"),
        (Draws(), "same result"),
        (IgnoresMinSize(), "min_size and max_changes"),
        (NeedsRows(), "any length"),
        (Renames(), "under its own name"),
        (CountsOnItself(), "raise the same alarms"),
        (PerRow(), "no split raises"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_broken_rule_is_named(extension, rule):
    with pytest.raises(AssertionError, match=rule):
        check_extension(extension)


@pytest.mark.parametrize("wrong", [Laplace, LargestJump, object()])
def test_only_instances_are_checked(wrong):
    with pytest.raises(TypeError, match="instance"):
        check_extension(wrong)
