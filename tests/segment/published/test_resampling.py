"""The resampling tests against enumeration, scipy and the paper's figures."""

import os
import subprocess
import sys
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2_contingency, chisquare, ks_2samp, mannwhitneyu, rankdata

from skcp import BootstrapCUSUM, stats
from skcp.segment.published._permutation import PermutationScan, Resampling
from skcp.segment.published._resampling_formulas import _mann_whitney_law
from skcp.segment.published._shuffling import (
    _LANES,
    _LONG,
    _shuffle_in_place,
    shuffled_maxima,
)
from tests.simulation import assert_rate_near, rate_tolerance

X = np.array([1, 3, 2, 4, 3, 5, 8, 7, 10, 12.0])


def largest_square(rows, weights):
    return ((np.cumsum(rows, axis=0) ** 2).sum(axis=1) * weights).max()


@pytest.mark.parametrize(
    ("ranks", "statistic", "position", "p_value"),
    [(False, 2.668380, 6, 1 / 105), (True, 2.619114, 5, 1 / 126)],
)
def test_exact_case(ranks, statistic, position, p_value):
    runs = 400_000
    result = stats.permutation_scan_test(
        X, ranks=ranks, n_resamples=runs, random_state=0
    )
    assert result.statistic == pytest.approx(statistic, abs=1e-6)
    assert result.position == position
    assert result.p_value == pytest.approx(p_value, abs=rate_tolerance(p_value, runs))


@pytest.mark.parametrize("weighted", [True, False])
@pytest.mark.parametrize("min_size", [1, 3])
def test_p_value_against_all_orders(weighted, min_size):
    x = np.array([0, 4, 1, 1, 5, 9, 3.0])
    k = np.arange(1, 7)
    sums = np.cumsum(np.array(list(permutations(x))) - x.mean(), axis=1)[:, :-1]
    squares = (sums**2 / (k * (7 - k) if weighted else 1))[
        :, min_size - 1 : 7 - min_size
    ]
    exact = np.mean(squares.max(axis=1) >= squares[0].max() - 1e-9)
    found = stats.permutation_scan_test(
        x, weighted=weighted, min_size=min_size, n_resamples=99_999, random_state=0
    )
    assert found.p_value == pytest.approx(exact, abs=rate_tolerance(exact, 100_000))


@pytest.mark.parametrize(
    ("n_columns", "block_size", "in_place"),
    [(1, 1, False), (1, 1, True), (2, 1, False), (2, 2, False)],
)
def test_every_order_is_equally_likely(n_columns, block_size, in_place):
    rng = np.random.default_rng(0)
    # Centred, and exact in single precision.
    rows = rng.integers(-99, 99, size=(5, n_columns)) / 64
    rows[0] -= rows.sum(axis=0)
    weights = rng.random(5, np.float32).astype(float)
    if in_place:
        narrow = rows[:, 0].astype(np.float32), 0.0, weights.astype(np.float32)
        maxima = _shuffle_in_place(*narrow, 60_000, 1)
    else:
        maxima = shuffled_maxima(rows, weights, block_size, 60_000, 1)
    orders = permutations(np.split(rows, range(block_size, 5, block_size)))
    exact = [largest_square(np.concatenate(order), weights) for order in orders]
    values, counts = np.unique(np.round(exact, 7), return_counts=True)
    seen, seen_counts = np.unique(np.round(maxima, 7), return_counts=True)
    assert seen == pytest.approx(values)
    assert chisquare(seen_counts, counts / counts.sum() * 60_000).pvalue > 0.001


def places_of(row, n, size):
    """Where each shuffle puts a row: falling weights give the place away."""
    marked = np.eye(n)[:, [row]]
    return n - shuffled_maxima(marked, np.arange(n, 0.0, -1), 1, size, 1).astype(int)


@pytest.mark.parametrize("n", [2, 8, 9, 43])
def test_a_row_is_equally_likely_to_go_anywhere(n):
    places = np.array([places_of(row, n, 20_003) for row in range(n)])
    assert (np.sort(places, axis=0) == np.arange(n)[:, None]).all()
    least = min(chisquare(np.bincount(each, minlength=n)).pvalue for each in places)
    assert least > 0.001 / n


def test_shuffles_side_by_side_and_in_turn_are_independent():
    places, lags = places_of(3, 11, 100_000), range(1, 2 * _LANES + 1)
    for lag in lags:
        pairs = np.bincount(11 * places[lag:] + places[:-lag]).reshape(11, 11)
        assert chi2_contingency(pairs).pvalue > 0.001 / len(lags)


def test_lanes_agree_with_numpys_shuffles():
    rng = np.random.default_rng(0)
    rows, weights = np.sort(rng.exponential(size=(301, 1)) - 1, axis=0), rng.random(301)
    theirs = [largest_square(rng.permutation(rows), weights) for _ in range(4000)]
    assert ks_2samp(shuffled_maxima(rows, weights, 1, 20_000, 1), theirs).pvalue > 0.001


@pytest.mark.parametrize("n", [_LONG, *range(_LONG + 1, _LONG + 5)])
def test_shuffles_that_tie_with_the_data_count_at_any_length(n):
    # A rare event in the first row: any shuffle that starts or ends with one ties.
    x = 1.0 * (np.arange(n) % 40 == 0)
    found = stats.permutation_scan_test(x, n_resamples=999, random_state=0)
    assert found.position == 1
    assert found.p_value > 2 / 40 - rate_tolerance(2 / 40, 1000)


@pytest.mark.parametrize("n", [37, 1000])
def test_workers_do_not_change_the_result(n):
    x = np.random.default_rng(0).normal(size=n)
    fits = [
        BootstrapCUSUM(n_resamples=40_001, n_jobs=n_jobs, random_state=0).fit(x)
        for n_jobs in (1, 2, 3)
    ]
    assert len({(fit.p_value_, fit.critical_value_) for fit in fits}) == 1


EVERY_SHUFFLE = """
import numpy as np
from skcp.segment.published._shuffling import _shuffle_in_place, shuffled_maxima
x, weights = np.sin(np.arange(301.0))[:, None], np.ones(301)
narrow = x[:, 0].astype(np.float32), 0.0, weights.astype(np.float32)
maxima = [shuffled_maxima(x, weights, size, 3, 2**62) for size in (1, 7)]
maxima += [_shuffle_in_place(*narrow, 3, 2**62)]
print(*np.ravel(maxima))
"""


def test_interpreted_shuffles_are_the_compiled_ones(capsys):
    printed = subprocess.check_output(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", EVERY_SHUFFLE],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
    )
    exec(EVERY_SHUFFLE, {})
    compiled = [*map(float, capsys.readouterr().out.split())]
    assert [*map(float, printed.split())] == pytest.approx(compiled)


def test_a_long_series_agrees_with_the_normal_law():
    x = np.random.default_rng(0).normal(size=150_000)
    shuffled = stats.permutation_scan_test(x, n_resamples=599, random_state=0).p_value
    assert shuffled == pytest.approx(stats.max_t_test(x).p_value, abs=0.08)


@given(st.lists(st.integers(0, 5), min_size=3, max_size=30), st.integers(0, 100))
def test_pairs_and_ranks_against_scipy(values, pick):
    x, k = np.array(values, float), 1 + pick % (len(values) - 1)
    rising = mannwhitneyu(x[k:], x[:k], method="asymptotic").statistic
    assert stats.resampled_pairwise(x, k).exact == pytest.approx(
        rising / k / (len(x) - k)
    )
    scan = PermutationScan(x[:, None], 1, Resampling(9, 0), ranks=True, weighted=True)
    assert scan.scores(0, k) == pytest.approx(rankdata(x[:k])[:, None])


def test_cusum_at_a_position_counts_ties_in_both_tails():
    sums = np.array([sum(chosen) for chosen in combinations(X, 2)])
    result = stats.resampled_cusum(X, 2, 50_000, random_state=0)
    assert result.share_below == pytest.approx(np.mean(sums < 4), abs=0.003)
    assert result.p_value == pytest.approx(2 * np.mean(sums <= 4), abs=0.007)


@pytest.mark.parametrize(
    ("change", "cusum", "pairwise"),
    [
        ({}, (0.5, 0.2915), (0.5, 0.1408)),
        ({"shift": 1}, (0.0614, 0.1092), (0.7602, 0.1164)),
        ({"shift": -1}, (0.9386, 0.1092), (0.2398, 0.1164)),
        ({"mean_ratio": 2}, (0.1487, np.nan), (0.6667, 0.1315)),
    ],
)
def test_moments_of_the_paper(change, cusum, pairwise):
    for formula, expected in [
        (stats.resampled_cusum_moments, cusum),
        (stats.resampled_pairwise_moments, pairwise),
    ]:
        mean, variance = formula(10, 10, 100, **change)
        assert (mean, variance**0.5) == pytest.approx(expected, abs=1e-4, nan_ok=True)


def test_moments_of_unequal_sides_against_simulation():
    rng, runs = np.random.default_rng(0), 1500
    shift = np.repeat([0, 1], [5, 15])
    shares = [
        stats.resampled_cusum(x, 5, 100, random_state=rng).share_below
        for x in rng.normal(size=(runs, 20)) + shift
    ]
    mean, variance = stats.resampled_cusum_moments(5, 15, 100, shift=1)
    assert mean == pytest.approx(0.090, abs=5e-4)
    assert np.mean(shares) == pytest.approx(mean, abs=3 * (variance / runs) ** 0.5)
    assert np.var(shares) == pytest.approx(variance, rel=0.25)

    x = rng.exponential(1 + 2 * shift, size=(40_000, 20))
    rising = (x[:, :5, None] < x[:, None, 5:]).mean(axis=(1, 2))
    expected = stats.resampled_pairwise_moments(5, 15, None, mean_ratio=3)
    assert (rising.mean(), rising.var()) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(
    ("n_pairs", "printed", "right"),
    [(10, 0.396, 0.016), (20, 0.491, 0.086), (100, 0.715, 0.451), (1000, 0.91, 0.804)],
)
def test_false_alarms_of_the_published_interval(n_pairs, printed, right):
    for as_printed, expected in [(True, printed), (False, right)]:
        held = stats.pairwise_interval_coverage(10, 10, n_pairs, as_printed=as_printed)
        assert 1 - held == pytest.approx(expected, abs=1e-3)


def test_coverage_against_running_the_algorithm():
    rng = np.random.default_rng(0)
    series = rng.normal(size=(1000, 20)) + np.repeat([0, 1], 10)
    runs = [stats.resampled_pairwise(x, 10, random_state=rng) for x in series]
    shares = [run.exact for run in runs]
    formula = stats.pairwise_interval_coverage(10, 10, theta=0.7602, shares=shares)
    assert_rate_near([run.lower <= 0.7602 <= run.upper for run in runs], formula)


@pytest.mark.parametrize(("k", "m"), [(1, 1), (3, 500), (60, 200), (61, 61)])
def test_law_of_the_share_has_the_known_variance(k, m):
    shares, chances = _mann_whitney_law(k, m)
    assert chances.sum() == pytest.approx(1)
    assert chances @ (shares - 0.5) ** 2 == pytest.approx((k + m + 1) / (12 * k * m))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stats.permutation_scan_test([1, np.nan, 2]), "missing value.*row 1"),
        (lambda: stats.permutation_scan_test(np.eye(3)), "3 columns"),
        (lambda: stats.permutation_scan_test(X, min_size=6), "at least 12"),
        (lambda: stats.resampled_cusum(X, 10), "from 1 to 9"),
        (
            lambda: stats.resampled_cusum_moments(3, 3, shift=1, mean_ratio=2),
            "not both",
        ),
        (lambda: stats.pairwise_interval_coverage(3, 3, theta=0.7), "shares"),
        (lambda: stats.pairwise_interval_coverage(3, 3, shares=[2]), "from 0 to 1"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_constant_series_is_no_evidence():
    assert stats.permutation_scan_test([0.1] * 9).p_value == 1
    assert stats.resampled_cusum([0.1] * 9, 4).p_value == 1
    assert stats.resampled_pairwise([0.1] * 9, 4) == (0.5, 0.5, 0.5, 0.5)
