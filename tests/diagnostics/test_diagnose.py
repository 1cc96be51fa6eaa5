import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skcp import (
    AnomalySegmenter,
    AutoSegmenter,
    BootstrapCUSUM,
    BoxCox,
    ClusterSegmenter,
    Deseasonalizer,
    ExpLRTSegmenter,
    MaxTSegmenter,
    OptimalSegmenter,
    PairwiseResampling,
    ShapeSegmenter,
    SinceLastChange,
    diagnose,
)
from skcp.datasets import make_rate_changes, make_shifts
from tests.estimators import SEGMENTERS, fresh, has_location
from tests.simulation import assert_rate_at_least, assert_rate_at_most

pytestmark = pytest.mark.filterwarnings("error")

QUICK = {"n_resamples": 99, "random_state": 0}


def shifts(n=300, **settings):
    return lambda seed: make_shifts(n, random_state=seed, **settings)[0]


def rates(n=300, **settings):
    return lambda seed: make_rate_changes(n, random_state=seed, **settings)[0]


def seasonal(period, height):
    wave = height * np.sin(2 * np.pi * np.arange(480) / period)
    return lambda seed: shifts(480)(seed) + wave


def plus(curve):
    return lambda seed: shifts(480, means=0)(seed) + curve(np.arange(480))


def with_a_hole(seed):
    days = pd.date_range("2022", periods=480)
    return pd.Series(plus(lambda t: t / 5)(seed), days).drop(days[200:230])


def verdicts(segmenter, x):
    checks = diagnose(segmenter.fit(x)).checks
    return dict(zip(checks["check"], checks["verdict"], strict=True))


@pytest.mark.parametrize(
    ("segmenter", "make"),
    [
        (BootstrapCUSUM(**QUICK), shifts(30)),
        (BootstrapCUSUM(**QUICK), rates(family="bernoulli", means=[0.05])),
        (PairwiseResampling(**QUICK), shifts(100, noise="t", n_columns=2)),
        (MaxTSegmenter(), shifts(ar=0.8)),
        (
            OptimalSegmenter(),
            shifts(600, change_points=range(60, 600, 60), means=[0, 2]),
        ),
        (OptimalSegmenter("linear"), lambda seed: shifts()(seed) + np.arange(300) / 20),
        (AnomalySegmenter(), shifts(change_points=[100, 120], means=[0, 4])),
        (ExpLRTSegmenter(), rates()),
        (ClusterSegmenter(), rates()),
    ],
)
def test_it_seldom_cries_wolf(segmenter, make):
    alarms = [not diagnose(segmenter.fit(make(seed))).ok for seed in range(50)]
    assert_rate_at_most(alarms, 0.05)


@pytest.mark.parametrize(
    ("segmenter", "make", "check", "advice"),
    [
        (BootstrapCUSUM(**QUICK), shifts(ar=0.5), "independence", "block_size='auto'"),
        (MaxTSegmenter(long_run_factor=1), shifts(ar=0.5), "independence", "='ar'"),
        (OptimalSegmenter(scale=1), shifts(ar=0.5), "independence", "at 'auto'"),
        (MaxTSegmenter(), shifts(noise="t"), "tails", "PairwiseResampling"),
        (MaxTSegmenter(), shifts(noise="exponential"), "tails", "BoxCox"),
        (ExpLRTSegmenter(), lambda s: rates()(s) ** 1.5, "tails", "Pairwise"),
        (OptimalSegmenter(), shifts(means=0, stds=[1, 2]), "spread", "meanvar"),
        (MaxTSegmenter(), seasonal(12, 1.5), "season", "period=12"),
        (MaxTSegmenter(), seasonal(52, 2), "season", "period=5"),
        (ClusterSegmenter(power=None), seasonal(12, 6), "season", "period=12"),
        (OptimalSegmenter(), seasonal(120, 3), "season", "AutoSegmenter()"),
        (
            AnomalySegmenter(period=None),
            seasonal(12, 3),
            "season",
            "period=12 or 'auto'",
        ),
        (AutoSegmenter(period=None), seasonal(12, 3), "season", "period=12 or 'auto'"),
        (AnomalySegmenter(period=7), seasonal(12, 3), "season", "period=12 or 'auto'"),
        (OptimalSegmenter(), plus(lambda t: t / 50), "drift", "AutoSegmenter()"),
        (MaxTSegmenter(), plus(lambda t: t / 3), "drift", "AutoSegmenter()"),
        (
            MaxTSegmenter(),
            plus(lambda t: 3 * np.sin(t / 70)),
            "drift",
            "AutoSegmenter()",
        ),
        (
            OptimalSegmenter(),
            lambda s: shifts(2000, means=0)(s).cumsum(),
            "drift",
            "Auto",
        ),
        (OptimalSegmenter("linear"), with_a_hole, "times", "asfreq"),
    ],
)
def test_it_names_the_flaw_and_the_remedy(segmenter, make, check, advice):
    hits = []
    for seed in range(15):
        table = diagnose(segmenter.fit(make(seed))).checks.set_index("check")
        row = table.reindex([check]).iloc[0]
        hits.append(row["verdict"] == "violated" and advice in row["advice"])
    assert_rate_at_least(hits, 0.9)


@pytest.mark.parametrize(
    ("segmenter", "make", "check"),
    [
        (BootstrapCUSUM(block_size="auto", **QUICK), shifts(ar=0.5), "independence"),
        (MaxTSegmenter(long_run_factor=4), shifts(ar=0.5), "independence"),
        (OptimalSegmenter(), shifts(ar=0.5), "independence"),
        (PairwiseResampling(**QUICK), shifts(noise="exponential"), "tails"),
        (AnomalySegmenter(), seasonal(12, 3), "season"),
        (AutoSegmenter(), seasonal(12, 3), "season"),
        (AutoSegmenter(period=12), seasonal(12, 3), "season"),
        (AutoSegmenter(), plus(lambda t: t / 50), "drift"),
        (AutoSegmenter(), with_a_hole, "times"),
        (ShapeSegmenter(), seasonal(12, 3), "season"),
        (ShapeSegmenter(), plus(lambda t: t / 50), "drift"),
    ],
)
def test_what_a_method_copes_with_is_allowed(segmenter, make, check):
    assert verdicts(segmenter, make(0))[check] == "allowed"


def test_counts_are_compared_with_the_poisson_law():
    segmenter = OptimalSegmenter("poisson", penalty=40)
    counts = rates(family="poisson", means=[3, 12])(0)
    assert set(verdicts(segmenter, counts).values()) == {"ok"}
    assert verdicts(segmenter, 2 * counts)["tails"] == "violated"


def test_a_regression_is_judged_by_its_response():
    X = shifts(n_columns=2, means=0)(0)
    X[:, 1] = X[:, 1].cumsum()
    X[:, 0] += X[:, 1]
    report = diagnose(OptimalSegmenter("regression").fit(X))
    assert report.ok
    assert set(report.checks["column"]) == {0}


def test_outliers_that_became_segments_still_count():
    x = shifts(means=0)(0)
    x[0] += 40
    segmenter = ClusterSegmenter(power=None)
    assert verdicts(segmenter, x)["tails"] == "violated"
    assert 1 in segmenter.change_points_


def test_a_harmless_flaw_in_a_long_series_passes():
    table = diagnose(
        ClusterSegmenter(power=None).fit(shifts(30_000, ar=0.04)(0))
    ).checks
    assert table.set_index("check").loc["independence", "p_value"] < 1e-3
    assert set(table["verdict"]) == {"ok"}


@pytest.mark.parametrize("segmenter", SEGMENTERS, ids=repr)
def test_every_segmenter_in_any_unit_and_on_degenerate_series(segmenter):
    segmenter = fresh(segmenter)
    x = shifts(120, means=[20, 30])(0)
    x[[0, 50]] = np.nan
    expected = diagnose(segmenter.fit(x)).checks
    for other in (x * 1e-9, x * 1e9, x + 1e6 * has_location(segmenter)):
        checks = diagnose(segmenter.fit(other)).checks
        assert_allclose(checks["p_value"], expected["p_value"], atol=1e-4)
    for plain in (np.ones(50), x[1:9]):
        report = diagnose(segmenter.fit(plain))
        assert report.ok
        assert "nothing could be tested" in str(report)
    spike = np.arange(60) == 30
    for odd in (np.repeat([1.0, 9.0], 30), spike, np.arange(60) % 2, np.arange(20)):
        checks = diagnose(segmenter.fit(odd)).checks
        assert (checks["check"] != "drift").sum() == 4  # a fit may hold a drift too


def test_following_the_advice_through_a_search_and_a_pipeline():
    x = seasonal(12, 3)(0)
    assert "Deseasonalizer(period=12)" in diagnose(MaxTSegmenter().fit(x)).advice[0]
    pipeline = make_pipeline(Deseasonalizer(12), MaxTSegmenter())
    assert diagnose(GridSearchCV(pipeline, {}, cv=2).fit(x)).ok


def test_the_report_reads_column_by_column():
    frame = pd.DataFrame({"calm": shifts()(0), "sticky": shifts(ar=0.6)(1)})
    lines = str(diagnose(BootstrapCUSUM(max_changes=1, **QUICK).fit(frame))).split("\n")
    assert lines[0] == "BootstrapCUSUM: violated: independence"
    assert (lines[1], lines[6]) == ("column 'calm'", "column 'sticky'")
    assert lines[8].split()[:3] == ["independence", "violated", "lag-1"]
    assert lines[-1].startswith("- Set block_size='auto'")


def test_only_a_fitted_segmenter_is_taken():
    with pytest.raises(NotFittedError):
        diagnose(MaxTSegmenter())
    with pytest.raises(TypeError, match="not BoxCox"):
        diagnose(make_pipeline(BoxCox()).fit([1, 2, 3]))


def test_a_significant_but_negligible_cycle_is_not_named():
    time = np.arange(20_000)
    x = np.random.default_rng(0).normal(size=len(time)) + 0.1 * np.sin(time * np.pi / 2)
    checks = diagnose(MaxTSegmenter().fit(x)).checks.set_index("check")
    assert checks.loc["season", "p_value"] < 1e-6
    assert checks.loc["season", "finding"] == "none stands out"


@pytest.mark.parametrize(
    "wrap", [FrozenEstimator, lambda e: make_pipeline(FrozenEstimator(e))]
)
def test_wrappers_are_opened(wrap):
    segmenter = MaxTSegmenter().fit(seasonal(12, 3)(0))
    assert diagnose(wrap(segmenter)).checks.equals(diagnose(segmenter).checks)


def test_a_model_is_judged_by_its_detector():
    X = shifts(n_columns=2, means=0)(0)
    model = SinceLastChange(Ridge(), MaxTSegmenter(), watch="y").fit(X, shifts()(1))
    assert diagnose(model).method == "MaxTSegmenter"


def test_the_findings_say_what_the_changes_are_owed_to():
    def finding(segmenter, x, check):
        return (
            diagnose(segmenter.fit(x)).checks.set_index("check").loc[check, "finding"]
        )

    times = pd.date_range("2024", periods=288 * 6, freq="5min")
    daily = 3 * np.sin(np.arange(len(times)) * np.pi / 144)
    x = pd.Series(daily + shifts(len(times), means=0)(0), times)
    segmenter = OptimalSegmenter()
    text = finding(segmenter, x, "season")
    assert text.startswith("a slow cycle of period 288 (a day)")
    assert text.endswith(f"explains {len(segmenter.change_points_)} of the changes")
    assert finding(segmenter, with_a_hole(0), "drift").startswith("a steady trend")
    assert finding(segmenter, with_a_hole(0), "times").startswith("30 times are absent")


def test_holes_that_make_no_change_are_no_violation():
    x = shifts()(0)
    weekdays = pd.Series(x, pd.date_range("2024", periods=300, freq="B"))
    assert verdicts(OptimalSegmenter("linear"), weekdays)["times"] == "allowed"
    # The level after an outage is another, however long that took.
    outage = pd.Series(x, np.r_[:150, 200:350])
    assert verdicts(OptimalSegmenter(), outage)["times"] == "allowed"
    spring = pd.Series(x, pd.date_range("2021-03-22", periods=300, freq="h", tz="CET"))
    assert "times" not in verdicts(OptimalSegmenter(), spring)


def test_a_shift_that_was_left_out_is_no_drift():
    x = shifts(change_points=[100, 200], means=[0, 9, 5])(0)
    assert "drift" not in verdicts(MaxTSegmenter(max_changes=1), x)


def test_each_column_is_judged_on_its_own_observed_rows():
    X = np.column_stack([shifts(480)(0), seasonal(12, 3)(1), np.full(480, np.nan)])
    X[::5, 0], X[:300, 1], X[-10:, 2] = np.nan, np.nan, np.arange(10)
    report = diagnose(AutoSegmenter().fit(X))
    seasons = report.checks.loc[report.checks["check"] == "season", "verdict"]
    assert report.ok
    assert list(seasons) == ["ok", "allowed", "untested"]
