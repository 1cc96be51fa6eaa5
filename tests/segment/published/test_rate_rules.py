"""The rules for gaps between arrivals against brute force and the paper's tables."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.stats import expon

from skcp import stats
from skcp.segment.published import _merging
from tests.simulation import assert_rate_near

PRINTED = [0.7686, 0.9435, 0.7571, 0.8119, 0.7343, 0.7369, 0.6911]


def study(n_changes, delta, runs):
    means = np.resize([1, 1 + delta], n_changes + 1)
    rows = np.arange(200) * (n_changes + 1) // 200
    return np.random.default_rng(0).exponential(means[rows], size=(runs, 200))


def merge_slowly(values):
    edges, removed = list(range(len(values) + 1)), []
    while len(edges) > 2:
        squares = [
            ((values[a:b].mean(axis=0) - values[b:c].mean(axis=0)) ** 2).sum()
            / (1 / (b - a) + 1 / (c - b))
            for a, b, c in zip(edges, edges[1:], edges[2:], strict=False)
        ]
        removed.append((edges.pop(1 + int(np.argmin(squares))), min(squares)))
    return zip(*removed[::-1], strict=True)


@given(st.integers(2, 70), st.integers(1, 3), st.integers(0, 999))
def test_merging_against_brute_force(n, n_columns, seed):
    values = np.random.default_rng(seed).normal(size=(n, n_columns))
    boundaries, squares = _merging.merge_neighbours(values)
    expected_boundaries, expected_squares = merge_slowly(values)
    assert_array_equal(boundaries, expected_boundaries)
    assert squares == pytest.approx(expected_squares)


def test_the_leftmost_of_equal_distances_merges_first():
    assert stats.cluster_boundaries(np.ones(12), 11)[0].tolist() == [*range(11, 0, -1)]


def test_merging_in_parts_keeps_the_top_and_the_total(monkeypatch):
    steps = np.repeat([0, 9, 0, 9], [1024, 976, 1500, 1500])[:, None]
    values = np.random.default_rng(0).normal(size=(5000, 1)) + steps
    monkeypatch.setattr(_merging, "_IN_CACHE", 256)
    boundaries, squares = _merging.merge_neighbours(values)
    assert sorted(boundaries[:3]) == [1024, 2000, 3500]
    assert sorted(boundaries) == [*range(1, 5000)]
    assert squares.sum() == pytest.approx(5000 * values.var())


@pytest.mark.parametrize(
    ("settings", "expected", "tolerance"),
    [
        ({}, PRINTED, 0.025),
        (
            {"strategy": "divisive"},
            [0.801, 0.818, 0.765, 0.785, 0.772, 0.769, 0.752],
            0.025,
        ),
        ({"scaled": True}, [3.16, 3.92, 3.13, 3.39, 3.06, 3.06, 2.87], 0.1),
    ],
)
def test_cluster_thresholds(settings, expected, tolerance):
    # The tolerances are for 10,000 runs; a quarter of the runs doubles them.
    found = stats.cluster_thresholds(
        200, n_simulations=2500, random_state=0, **settings
    )
    assert found == pytest.approx(expected, abs=2 * tolerance)


def test_the_published_clustering_rule_and_its_faults():
    flagged = [len(stats.cluster_changes(x)) > 0 for x in study(0, 0, 1000)]
    assert_rate_near(flagged, 0.09)
    assert all(len(stats.cluster_changes(10 * x)) for x in study(0, 0, 50))
    single = [len(stats.cluster_changes(x)) == 1 for x in study(1, 2, 1000)]
    assert_rate_near(single, 0.15)


def test_cluster_locations_of_tables_1_and_3():
    found = np.array(
        [np.sort(stats.cluster_boundaries(x, 4)[0]) for x in study(4, 5, 1000)]
    )
    assert found.mean(axis=0) == pytest.approx([41.5, 78.6, 121.4, 158.5], abs=0.5)
    within = [np.mean(abs(found[:, 0] - 40) <= e) for e in (0, 1, 2, 5, 10, 15, 25)]
    assert within == pytest.approx([0.43, 0.65, 0.77, 0.93, 0.98, 1, 1], abs=0.06)


def test_likelihood_ratio_against_scipy():
    x = np.random.default_rng(0).exponential(size=12)

    def fit(part):
        return expon.logpdf(part, scale=part.mean()).sum()

    expected = [
        2 * (fit(x[:k]) + fit(x[k:]) - fit(x)) / stats.exp_lrt_mean(k, 12 - k)
        for k in range(1, 12)
    ]
    assert stats.exp_lrt_test(x).profile[1:] == pytest.approx(expected)


def test_mean_of_the_likelihood_ratio():
    means = [stats.exp_lrt_mean(k, 50 - k) for k in (1, 2, 5, 25)]
    assert means == pytest.approx([1.154499, 1.081590, 1.033573, 1.009998], abs=1e-6)


@pytest.mark.parametrize(
    ("n", "alpha", "simulated"),
    [
        (25, 0.05, 8.22),
        (50, 0.05, 8.81),
        (100, 0.05, 9.4),
        (200, 0.05, 9.89),
        (200, 0.03, 10.97),
    ],
)
def test_likelihood_ratio_quantiles(n, alpha, simulated):
    assert stats.exp_lrt_critical_value(n, alpha) == pytest.approx(simulated, abs=0.15)


def test_likelihood_ratio_locations_of_tables_2_and_4():
    one = [stats.exp_lrt_splits(x, n_changes=1)[0] for x in study(1, 5, 1000)]
    assert np.mean(one) == pytest.approx(100.4, abs=0.25)
    first = np.array(
        [stats.exp_lrt_splits(x, n_changes=4)[0] for x in study(4, 5, 1000)]
    )
    within = [np.mean(abs(first - 40) <= e) for e in (0, 1, 2, 5, 10, 15, 25)]
    assert within == pytest.approx([0.49, 0.72, 0.83, 0.94, 0.96, 0.98, 1], abs=0.06)


@pytest.mark.parametrize(
    ("thresholds", "right"),
    [([10.96, 9.77, 9.81, 9.62, 9.11, 9.34, 9.55], 0.05), (10.97, 0.57)],
)
def test_plain_binary_segmentation_miscounts(thresholds, right):
    counts = [len(stats.exp_lrt_splits(x, thresholds)) for x in study(4, 5, 500)]
    assert_rate_near(np.equal(counts, 4), right)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stats.exp_lrt_test([1, -1, 2]), "negative.*row 1"),
        (lambda: stats.cluster_changes([1, -1, 2]), "negative"),
        (lambda: stats.exp_lrt_splits([1, 2]), "when to stop"),
        (lambda: stats.cluster_changes([1, 2], []), "one or more"),
        (lambda: stats.cluster_thresholds(5), "at most 4 levels"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
