"""What a report says of a segmentation."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge

from skcp import BootstrapCUSUM, OptimalSegmenter, SinceLastChange, report
from skcp.datasets import load_nile, make_shifts
from tests.estimators import SEGMENTERS, fresh
from tests.segment.test_contract import steps

pytestmark = pytest.mark.filterwarnings("error")
NOISE = np.random.default_rng(0).normal(size=240)
DAYS = pd.date_range("2024-01-01", periods=240)
ROWS = np.arange(240)


def told(x, *cost, **settings):
    x = pd.Series(x, DAYS[: len(x)], name="flow") if isinstance(x, np.ndarray) else x
    return report(OptimalSegmenter(*cost, **settings).fit(x)).sentences


def test_the_nile():
    segmenter = OptimalSegmenter().fit(load_nile().rename("flow"))
    found = report(segmenter)
    assert str(found) == (
        "Flow fell from 1,098 to 850 (-23 %) in 1899, probably between 1897 and 1901.\n"
        "That is the only change in flow (100 rows, 1871 to 1970)."
    )
    assert_frame_equal(found.table, segmenter.changes(details=True))
    page = found._repr_html_()
    segmenter.fit(NOISE)
    assert found._repr_html_() == page


@pytest.mark.parametrize("segmenter", SEGMENTERS, ids=repr)
def test_every_segmenter_on_plain_and_awkward_series(segmenter):
    x = pd.Series(steps(segmenter), DAYS[:200], name="flow")
    assert "2024-03-02" in str(report(fresh(segmenter).fit(x)))
    for awkward in ([1.0], [np.nan, 2.0, 2.0], np.ones((30, 2)), 1e150 * x, x // 10):
        found = report(fresh(segmenter).fit(awkward))
        assert found.sentences
        assert "nan" not in str(found) + found._repr_html_()


def test_the_largest_come_first_and_a_share_needs_a_true_zero():
    x = 0.01 * NOISE + np.repeat([-1.0, 1, 11, 6], 60)
    assert told(x)[:3] == [
        "Flow rose from 1.0 to 11.0 on 2024-04-30.",
        "Flow fell from 11.0 to 6.0 on 2024-06-29.",
        "Flow rose from -1.00 to 1.00 on 2024-03-01.",
    ]


def test_slopes_spreads_and_jumps_are_told_as_such():
    kink = 0.01 * NOISE + 50 - 0.5 * np.maximum(ROWS - 119.5, 0)
    assert "from steady to falling by 15.2 a month" in told(kink, "linear")[0]
    jump = 0.01 * NOISE + 0.1 * ROWS - 5 + 6 * (ROWS >= 120)
    assert told(jump, "linear")[0] == "Flow rose from 7.0 to 13.0 on 2024-04-30."
    for cost in ("variance", "meanvar"):
        first = told(NOISE * np.repeat([1, 8], 120), cost)[0]
        assert first.startswith("The spread of flow grew from 0.96 to 8.")


def test_a_trend_is_told_where_there_is_no_change():
    first, second = told(100 + 190 * ROWS / 239 + 0.3 * NOISE, "linear")[:2]
    assert first.startswith("Flow rose from about 100 to 290 (+190 %) over the record")
    assert second.startswith("No sudden change")
    growth = told(np.exp(ROWS / 60), n_changes=0)
    assert "settings allow none" in growth[0]
    assert "rose from about 1.0 to 53.7" in growth[1]
    assert f"{100 * np.expm1(365.25 / 12 / 60):.1f} % a month" in growth[1]


def test_noise_is_seldom_called_a_trend():
    runs = [make_shifts(60, [], ar=0.3, random_state=s)[0] for s in range(100)]
    assert sum("No change" not in " ".join(told(x, penalty=1e9)) for x in runs) <= 4


def test_a_line_that_fits_nearly_as_well_is_named():
    rival = "fits nearly as well"
    assert rival in " ".join(told(NOISE + ROWS / 100, n_changes=1))
    assert rival not in " ".join(told(NOISE + 2.4 * (ROWS > 120), n_changes=1))


def test_failed_assumptions_are_in_plain_words():
    x = make_shifts(400, ar=0.7, random_state=0)[0]
    text = str(report(BootstrapCUSUM(n_resamples=99, random_state=0).fit(x)))
    assert "neighbouring values being alike" in text
    assert "a season of 7 rows (a week)" in told(NOISE + 3 * (ROWS % 7 > 4))[-1]


def test_absent_times_and_a_fresh_change_leave_doubts():
    x = pd.Series(NOISE + 9 * (ROWS >= 100), DAYS).drop(DAYS[70:100])
    assert "absent between 2024-03-10 and 2024-04-10" in " ".join(told(x))
    assert "too early to say" in " ".join(told(NOISE + 20 * (ROWS >= 237)))


def test_it_stays_short():
    stairs = make_shifts(20_000, range(10, 20_000, 10), means=[0, 40], random_state=0)
    wide = np.random.default_rng(0).normal(size=(60, 1000))
    wide[30:, 5:900] += 9
    for X, words in ((stairs[0], "1,999 changes"), (wide, "892 more columns")):
        found = report(OptimalSegmenter(scale=1.0).fit(X))
        assert words in str(found)
        assert len(str(found)) < 1000
        assert len(found._repr_html_()) < 100_000


def test_since_last_change():
    X = pd.DataFrame({"rain": NOISE}, DAYS)
    y = pd.Series(np.where(ROWS < 150, 3, -3) * NOISE + 0.1 * NOISE[::-1], name="flow")
    y.index = DAYS
    model = SinceLastChange(Ridge(), OptimalSegmenter()).fit(X, y)
    found, day = report(model), DAYS[model.start_]
    assert abs(model.start_ - 150) < 5
    assert f"flow depends on the inputs changed on {day:%Y-%m-%d}" in found.sentences[0]
    assert f"Ridge is fitted on the last {240 - model.start_} rows" in str(found)
    assert found.table["time"].tolist() == [day]
    assert "<svg" in found._repr_html_()
    model.set_params(watch="y").fit(X.to_numpy(), 0.01 * NOISE + 5 * (ROWS >= 150) - 1)
    assert "from -1.00 to 4.00 on 2024-05-30" in str(report(model, X))
    assert "too few rows" in str(report(SinceLastChange(Ridge()).fit(X[:9], y[:9])))


def test_mistakes_are_named():
    for unfitted in (OptimalSegmenter(), SinceLastChange(Ridge())):
        with pytest.raises(NotFittedError):
            report(unfitted)
    with pytest.raises(TypeError, match="segmenter or monitor or alarm"):
        report(Ridge())
    with pytest.raises(ValueError, match="fit an estimator first"):
        report(load_nile().to_frame())
    for other in (NOISE[:99], NOISE[::-1]):
        with pytest.raises(ValueError, match="not the series of 240 rows"):
            report(OptimalSegmenter().fit(NOISE), other)


def test_columns_of_one_name_are_kept_apart():
    X = pd.DataFrame(np.c_[NOISE / 100 + 5 * (ROWS >= 120) - 1, NOISE[::-1]])
    first = told(X.set_axis(["flow", "flow"], axis=1))[0]
    assert first == "Flow rose from -1.00 to 4.00 at row 120."


def test_changes_that_are_not_of_level():
    late, other = ROWS >= 120, np.random.default_rng(1).normal(size=240)
    pair = pd.DataFrame(
        {"flow": NOISE, "rain": np.where(late, -1, 1) * NOISE + other / 9}
    )
    before = np.corrcoef(pair[:120].T)[0, 1]
    assert (
        f"flow and rain went from {before:.2f} to -0.99" in told(pair, "covariance")[0]
    )
    assert "gain per unit of rain went from " in told(pair, "regression")[0]
    trials = pd.DataFrame({"sales": np.where(late, 300, 200), "visits": 2000})
    assert "rate of sales rose from 10 % to 15 %" in told(trials, "binomial")[0]
    modes = np.where(late, np.resize([1, -1], 240), NOISE)
    # The usual bandwidth is wider than the modes are apart, and does not see them.
    shape = told(modes, "kernel", n_changes=1, scale=0.3)
    assert shape[0].startswith("The distribution of flow changed shape")
    assert "fits nearly as well" not in " ".join(shape)


def test_slopes_go_by_the_times_where_rows_are_unevenly_spaced():
    years = pd.Index([*range(1700, 1950, 10), *range(1950, 2021)], name="year")
    flow = np.where(years < 1950, 0.02, -0.05) * (years - 1950)
    first = told(pd.Series(flow + 1e-4 * NOISE[: len(years)], years), "linear")[0]
    assert "from rising by 0.02 a year to falling by 0.05 a year" in first
