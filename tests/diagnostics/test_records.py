from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from skcp.stats import (
    expected_record_count,
    expected_record_rise,
    record_count_test,
    weak_records,
)
from tests.simulation import assert_rate_at_most, rate_tolerance

pytestmark = pytest.mark.filterwarnings("error")

GEOMETRIC = stats.geom(0.4, loc=-1)


def positions(x):
    return [t for t, value in enumerate(x) if value >= max(x[: t + 1])]


@given(st.lists(st.integers(0, 4), min_size=1, max_size=15))
def test_records_equal_their_definition_and_skip_gaps(x):
    records = weak_records([None, *x, None])
    assert (records.positions - 1).tolist() == positions(x)
    assert records.values.tolist() == [x[t] for t in positions(x)]


@pytest.mark.parametrize(
    ("start", "poisson"), [(0, 4.3542), (1, 3.4251), (3, 2.0897), (5, 1.3785)]
)
def test_the_rise_is_constant_for_the_geometric_law_alone(start, poisson):
    assert expected_record_rise(GEOMETRIC, start) == pytest.approx(3, abs=1e-6)
    rise = expected_record_rise(stats.poisson(3), start)
    assert rise == pytest.approx(poisson, abs=1e-4)


def test_expected_counts():
    assert expected_record_count(GEOMETRIC, 100) == pytest.approx(6.4366, abs=1e-4)
    strict = expected_record_count(GEOMETRIC, 100, strict=True)
    assert strict == pytest.approx(4.2620, abs=1e-4)
    nearly_continuous = expected_record_count(stats.randint(0, 10**5), 100)
    assert nearly_continuous == pytest.approx(5.1874, abs=1e-3)
    assert expected_record_count(stats.bernoulli(0.5), 2) == pytest.approx(1.75)


@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
def test_the_p_value_is_that_of_all_orders(alternative):
    x = [1, 0, 1, 2, 0, 3, 2]
    counts = np.array([len(positions(order)) for order in permutations(x)])
    tails = {"greater": (counts >= 4).mean(), "less": (counts <= 4).mean()}
    exact = tails.get(alternative, 2 * tails["greater"])
    result = record_count_test(
        x, alternative=alternative, n_resamples=20_000, random_state=0
    )
    assert (result.statistic, result.expected) == (4, pytest.approx(counts.mean()))
    assert abs(result.pvalue - exact) < 2 * rate_tolerance(exact, 20_000)


def test_the_level_holds_on_counts():
    rng = np.random.default_rng(0)
    runs = rng.poisson(1, (400, 60))
    results = [record_count_test(x, n_resamples=99, random_state=rng) for x in runs]
    assert_rate_at_most([result.pvalue <= 0.05 for result in results], 0.05)


def test_impossible_laws_are_refused():
    with pytest.raises(ValueError, match="Lower the start"):
        expected_record_rise(stats.binom(3, 0.5), 4)
    with pytest.raises(ValueError, match="too long to sum"):
        expected_record_rise(stats.yulesimon(0.9))
    with pytest.raises(ValueError, match="'law' parameter"):
        expected_record_count(stats.norm(), 5)
