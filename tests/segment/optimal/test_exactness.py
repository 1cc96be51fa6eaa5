"""The pruned search against dynamic programming that prunes nothing."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skcp.segment.optimal import _partition, _screen
from skcp.segment.optimal._solver import Solver
from skcp.segment.optimal.costs import COSTS, cost_kind
from tests.segment.optimal.reference import (
    NAMES,
    SquaredError,
    by_definition,
    cost_table,
    draw,
    least_costs,
    table_total,
)


def prepare(kind, X):
    X = np.asarray(X, dtype=float).reshape(len(X), -1)
    return kind(X, np.arange(len(X)), np.ones(kind.n_responses(X.shape[1])))


def assert_exact(cost, table, min_size, penalties=(0, 1.5, 5, 12, 30)):
    least, solver = least_costs(table, min_size), Solver(cost, min_size)
    counts = np.arange(len(least))

    def check(found, penalty, expected):
        assert np.diff([0, *found.change_points, cost.n_rows]).min() >= min_size
        reached = table_total(table, found.change_points)
        assert_allclose(found.cost, reached, rtol=1e-9, atol=1e-7)
        assert_allclose(found.penalized(penalty), expected, rtol=1e-9, atol=1e-6)

    for penalty in penalties:
        check(solver.at_penalty(penalty), penalty, (least + penalty * counts).min())
    for count in {*counts[:5], counts[len(counts) // 3], counts[-1]}:
        found = solver.with_count(count, 10.0)
        assert found.n_changes == count
        check(found, 0, least[count])
        found = solver.with_at_most(count, 3.0)
        assert found.n_changes <= count
        check(found, 3.0, (least + 3.0 * counts)[: count + 1].min())


def test_the_reference_lists_every_cost():
    assert set(NAMES) == set(COSTS)


@pytest.mark.parametrize("n_columns", [1, 3])
@pytest.mark.parametrize("name", NAMES)
def test_costs_follow_their_definitions(name, n_columns):
    X = draw(name, np.repeat([0.5, -0.5], 20), np.random.default_rng(0), n_columns)
    cost = prepare(COSTS[name], X)
    table = cost_table(cost)
    for edges in ([0, 40], [0, 3, 40], [0, 20, 22, 31, 40], [0, 9, 30, 40]):
        if name in ("ar", "covariance") and np.diff(edges).min() < 9:
            continue  # the definition is singular
        pairs = pairwise(edges)
        expected = sum(by_definition(name, X, *pair) for pair in pairs)
        assert_allclose(table_total(table, edges[1:-1]) + cost.constant, expected)


@pytest.mark.parametrize("n_columns", [1, 2])
@pytest.mark.parametrize("name", NAMES)
def test_every_cost_and_min_size(name, n_columns):
    rng = np.random.default_rng(n_columns)
    for n_rows, min_sizes in [(24, range(1, 13)), (300, (1, 2, 7, 40))]:
        levels = rng.normal(size=4)[np.sort(rng.integers(4, size=n_rows))]
        cost = prepare(COSTS[name], draw(name, levels, rng, n_columns))
        table = cost_table(cost)
        for min_size in min_sizes:
            assert_exact(cost, table, min_size)


@pytest.mark.parametrize("name", NAMES)
def test_ties_zeros_and_runs_of_equal_values(name):
    X = np.round(draw(name, np.repeat([0, 1, -0.5], 50), np.random.default_rng(3)))
    X[20:45], X[110:118] = 0, 1
    cost = prepare(COSTS[name], X)
    table = cost_table(cost)
    for min_size in (1, 2, 5):
        assert_exact(cost, table, min_size)


@pytest.mark.parametrize("name", ["mean", "meanvar", "poisson", "kernel"])
def test_a_pass_can_be_resumed_anywhere(name, monkeypatch):
    """A pass returns to Python after each row when every row is dear."""
    X = draw(name, np.repeat([0, 1, 0], 60), np.random.default_rng(4))
    cost = prepare(COSTS[name], X)
    monkeypatch.setattr(cost, "effort", _partition.STEPS_PER_CALL)
    assert_exact(cost, cost_table(cost), 3, penalties=(4, 15))


@pytest.mark.parametrize("name", ["mean", "meanvar", "exponential", "binomial", "ar"])
def test_screening_keeps_the_optimum(name, monkeypatch):
    monkeypatch.setattr(_screen, "N_CELLS", 64)
    rng, kept, screen = np.random.default_rng(10), [], _screen.screen
    monkeypatch.setattr(
        _screen, "screen", lambda *a: kept.append(screen(*a)) or kept[-1]
    )
    for min_size in (1, 6, 25):
        levels = np.repeat([-2, 2, -2, 1, -1, 2, -2, 2], rng.integers(70, 110, 8))
        cost = prepare(COSTS[name], draw(name, levels, rng))
        table = cost_table(cost)
        least = least_costs(table, min_size, 6)
        for count in (1, 2, 3, 5):
            found = Solver(cost, min_size).with_count(count, 15.0)
            assert found.n_changes == count
            assert_allclose(table_total(table, found.change_points), least[count])
            found = Solver(cost, min_size).with_at_most(count, 15.0)
            best = (least + 15.0 * np.arange(6))[: count + 1].min()
            assert_allclose(found.penalized(15.0), best)
    assert any(rows is not None for rows in kept)


def test_screening_among_changes_that_are_all_noise(monkeypatch):
    monkeypatch.setattr(_screen, "N_CELLS", 64)
    for x in np.random.default_rng(12).normal(size=(6, 600)):
        cost = prepare(COSTS["mean"], x)
        least = least_costs(cost_table(cost), 2, 6)
        found = [Solver(cost, 2).with_count(count, 15.0) for count in range(6)]
        assert_allclose([each.cost for each in found], least)


@pytest.mark.parametrize("name", ["mean", "variance", "meanvar", "robust"])
@pytest.mark.parametrize("shift", [0.0, 0.3, 30.0])
def test_long_series_with_many_groups_and_tiles(name, shift):
    rng = np.random.default_rng(11)
    n_rows = 350 if name == "robust" else 1500
    x = rng.standard_t(5, n_rows) + shift * (np.arange(n_rows) // 333 % 2)
    cost = prepare(COSTS[name], x)
    table = cost_table(cost)
    for min_size, penalty in [(1, 8.0), (2, 14.0), (5, 25.0), (50, 5.0), (3, 300.0)]:
        least = np.append(-penalty, np.full(n_rows, np.inf))
        for stop in range(min_size, n_rows + 1):
            starts = slice(stop - min_size + 1)
            least[stop] = (least[starts] + table[starts, stop]).min() + penalty
        found = Solver(cost, min_size).at_penalty(penalty)
        assert_allclose(found.penalized(penalty), least[-1], 1e-9, 1e-6)


@pytest.mark.parametrize("shortest", [1, 3])
def test_a_cost_of_the_users_own(shortest):
    X = draw("mean", np.repeat([0, 2, 1], 25), np.random.default_rng(5))
    table = cost_table(prepare(COSTS["mean"], X))
    assert_exact(prepare(cost_kind(SquaredError(shortest)), X), table, shortest)


@given(
    st.sampled_from(
        ["mean", "meanvar", "exponential", "poisson", "linear", "robust", "ar"]
    ),
    st.lists(st.sampled_from([0, 0, 1, 2, 7]), min_size=8, max_size=70),
    st.integers(1, 4),
)
def test_any_discrete_series(name, values, min_size):
    cost = prepare(COSTS[name], [*values, 3])
    assert_exact(cost, cost_table(cost), min_size)


@pytest.mark.parametrize("name", ["mean", "meanvar", "linear", "regression"])
def test_a_huge_shift_leaves_small_ones_alone(name):
    X = draw(name, np.repeat([0, 1.5, 0, 1.5], 500), np.random.default_rng(6))
    X[:, 0] = np.round(X[:, 0] * 2**12) / 2**12
    moderate, huge = X.copy(), X.copy()
    moderate[700:, 0] += 2**12
    huge[700:, 0] += 2**35
    first, second = (
        Solver(prepare(COSTS[name], each), 5).at_penalty(30)
        for each in (moderate, huge)
    )
    assert 700 in first.change_points
    assert first.n_changes >= 4
    assert first.change_points.tolist() == second.change_points.tolist()


def test_a_wild_row_that_cannot_be_isolated_leaves_later_changes_alone():
    x = draw("mean", np.repeat([0, 3, 0], 100), np.random.default_rng(7))
    x[20] = 1e10
    found = Solver(prepare(COSTS["mean"], x), 2).at_penalty(15).change_points
    after = Solver(prepare(COSTS["mean"], x[25:]), 2).at_penalty(15).change_points
    assert found[2:].tolist() == (after + 25).tolist() != []


def test_lines_stay_accurate_after_millions_of_rows():
    rows = np.concatenate([np.arange(10**5) * 100, 10**7 + np.arange(10)])
    y = (3.0 * rows + np.random.default_rng(8).normal(size=len(rows)))[:, None]
    cost = COSTS["linear"](y, rows, np.ones(1))
    last = cost.total(np.array([10**5])) - cost.total(np.array([10**5, 10**5 + 5]))
    tail = y[-10:] - 3.0 * rows[-10:, None]
    spans = [
        by_definition("linear", tail, *span) for span in [(0, 10), (0, 5), (5, 10)]
    ]
    assert_allclose(last, spans[0] - spans[1] - spans[2], atol=1e-5)


@pytest.mark.parametrize(
    "name", [name for name in NAMES if COSTS[name].has_random_access]
)
def test_work_is_near_linear_without_a_change(name):
    """Counted in steps: unpruned, a row would evaluate 25,000 segments on average."""
    X = draw(name, np.zeros(50_000), np.random.default_rng(9))
    cost = prepare(COSTS[name], X)
    cost.effort = 1000
    solver = Solver(cost, 5, budget=40 * cost.effort * cost.n_rows)
    assert solver.at_penalty(36).n_changes == 0


@pytest.mark.parametrize("name", ["mean", "robust", "kernel"])
def test_a_count_that_no_penalty_gives_is_found_in_a_band(name):
    """Levels that alternate go in pairs, so every second count is off the path."""
    X = draw(name, np.arange(480) // 30 % 2 * 4.0, np.random.default_rng(13))
    cost = prepare(COSTS[name], X)
    table = cost_table(cost)
    for min_size in (1, 12):
        least = least_costs(table, min_size, 18)
        found = [Solver(cost, min_size).with_count(k, 5.0) for k in range(18)]
        assert_allclose([each.cost for each in found], least)
