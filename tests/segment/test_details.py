"""`changes(details=True)`, labels that are none, and the cost of gaps."""

import numpy as np
import pandas as pd
import pytest

from skcp import AutoSegmenter, OptimalSegmenter, TableSegmenter
from skcp.datasets import load_nile, make_shifts
from skcp.segment._details import moved_columns
from skcp.segment._pieces import Piece
from tests.estimators import SEGMENTERS, fresh

pytestmark = pytest.mark.filterwarnings("error")
DETAILS = ["kind", "difference", "earliest", "latest"]
AUTO_DETAILS = ["duration", "difference_lower", "difference_upper", "probability"]


def test_details_follow_the_released_columns():
    segmenter = OptimalSegmenter().fit(load_nile())
    plain, table = segmenter.changes(), segmenter.changes(details=True)
    assert list(table) == [*plain, *DETAILS]
    row = table.iloc[0]
    assert (row.kind, round(row.difference)) == ("level", -248)
    assert (row.earliest, row.latest) == (1871 + row.lower, 1871 + row.upper)


@pytest.mark.parametrize("segmenter", SEGMENTERS, ids=repr)
def test_the_columns_that_moved_are_named(segmenter):
    X = pd.DataFrame(make_shifts(200, [], means=9, n_columns=3, random_state=0)[0])
    X.columns = ["a", "b", "c"]
    empty = fresh(segmenter).fit(X[:1]).changes(details=True)
    more = AUTO_DETAILS if isinstance(segmenter, AutoSegmenter) else []
    assert list(empty)[7:] == [*DETAILS, "columns", *more]
    X.loc[80:139, "b"] += 90
    if hasattr(segmenter, "window"):  # a segmenter of shapes sees no level
        X["b"] += 20 * np.sin(np.where(X.index < 80, 1, 2) * np.arange(200))
    row = fresh(segmenter).fit(X).changes(details=True).iloc[0]
    assert row["columns"] == ("b",)
    difference = np.subtract(row.after, row.before)
    # A table's sides are those of the column that is named first.
    of_one = isinstance(segmenter, TableSegmenter)
    np.testing.assert_equal(row.difference, difference if of_one else tuple(difference))


@pytest.mark.parametrize(
    ("cost", "kind"), [("linear", "trend"), ("variance", "spread"), ("rank", "level")]
)
def test_the_kind_says_what_before_and_after_are(cost, kind):
    segmenter = OptimalSegmenter(cost, n_changes=1).fit(load_nile())
    assert segmenter.changes(details=True)["kind"].tolist() == [kind]


def test_a_column_that_stood_still_is_seldom_named():
    rows, named = np.arange(200), []
    for seed in range(400):
        X = make_shifts(200, [], ar=0.5, n_columns=5, random_state=seed)[0]
        X[100:, :2] += 2
        pieces = [Piece(X[:100], rows[:100]), Piece(X[100:], rows[100:])]
        named.append(moved_columns(pieces, ["level"])[0])
    assert np.mean(named, axis=0)[:2].min() > 0.99
    assert np.array(named)[:, 2:].any(axis=1).mean() < 0.01 + 3 * np.sqrt(0.01 / 400)


def test_a_continuous_target_is_not_scored_as_labels():
    x, labels = make_shifts(200, [80], means=[0, 5], random_state=0)
    segmenter = OptimalSegmenter().fit(x)
    for y in (x, np.round(50 * x), np.where(x > 1, x, 0), np.c_[x, x]):
        with pytest.warns(UserWarning, match="y is continuous"):
            assert segmenter.score(x, y) == segmenter.score(x)
    assert segmenter.score(x, labels + 0.5) == 1


def test_gaps_that_cost_the_other_columns_many_rows_are_warned_of():
    X = pd.DataFrame(make_shifts(200, [], n_columns=2, random_state=0)[0])
    X.iloc[:90] = X.iloc[100:105, 1] = np.nan
    OptimalSegmenter().fit(X)
    X.iloc[100:150, 1] = np.nan
    with pytest.warns(UserWarning, match="column 1, keep 50 of the 110 values"):
        OptimalSegmenter().fit(X)
