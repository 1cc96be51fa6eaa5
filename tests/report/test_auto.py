"""What a report and its picture show of AutoSegmenter's model."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skcp import AutoSegmenter, detect_many, diagnose, report
from tests.plot.artists import drawn, spans

ROWS = np.arange(240)
NOISE = np.random.default_rng(0).normal(size=240)
SEASON = np.sin(ROWS * np.pi / 6)


def monthly(values):
    return pd.DataFrame({"flow": values}, pd.date_range("2000", periods=240, freq="MS"))


@pytest.mark.parametrize("steps", [[], [StandardScaler()]], ids=["bare", "scaled"])
def test_a_jump_on_a_slope_with_a_season(steps):
    truth = 50 + ROWS / 10 + 8 * SEASON + 20 * (ROWS >= 120)
    X = monthly(truth + 0.1 * NOISE)
    found = report(make_pipeline(*steps, AutoSegmenter()).fit(X), X)
    assert found.sentences[0].startswith("Flow rose 32.")
    assert_allclose(found.table[["before", "after"]], [[62, 82]], atol=0.2)
    assert "allows for a season of 12 rows" in found.sentences[-1]
    assert "a steady rise of 1.2 a year" in found.sentences[-1]
    assert_allclose(found._story.display.fitted[:, 0], truth, atol=0.2)


def test_a_river_that_doubled_without_a_change():
    X = monthly(np.linspace(100, 200, 240) + 30 * SEASON + 0.5 * NOISE)
    first = report(AutoSegmenter().fit(X)).sentences[0]
    assert first.startswith("Flow rose from about 100 to 200 (+100 %) over the record")


def test_a_season_that_grows():
    X = monthly(-50 + np.where(ROWS < 120, 5, 15) * SEASON + 0.1 * NOISE)
    found = report(AutoSegmenter().fit(X))
    assert found.sentences[0].startswith("The seasonal swing of flow grew by")
    assert_allclose(found.table[["before", "after"]], [[10, 30]], atol=0.3)


def test_minor_changes_are_counted_and_drawn_faintly():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    x = np.random.default_rng(0).normal(size=3000) + np.repeat([0, 1, 30], 1000)
    segmenter = AutoSegmenter().fit(x)
    found = report(segmenter)
    assert "There is 1 minor change" in str(found)
    (ax,) = found.plot().axes_
    assert spans(ax, "minor change")[:, 0] == segmenter.minor_change_points_
    assert drawn(ax, "minor change").get_alpha() < 0.5
    pyplot.close(ax.figure)


def test_only_the_columns_that_drift_are_told_to():
    X = pd.DataFrame({"lake": 20 * np.sin(ROWS / 25), "calm": NOISE, "dead": np.nan})
    X["lake"] += NOISE[::-1]
    told = str(report(AutoSegmenter(max_changes=0).fit(X)))
    assert told.count("drifted") == 1
    assert "Lake drifted" in told


def told(x, **settings):
    return str(report(AutoSegmenter(**settings).fit(x)))


def test_a_gradual_shift_has_its_size_its_interval_and_its_two_ends():
    X = monthly(100 - 12 * np.clip((ROWS - 102) / 8, 0, 1) + 0.2 * NOISE)
    segmenter = AutoSegmenter().fit(X)
    (row,) = segmenter.changes(details=True).to_dict("records")
    found = report(segmenter)
    size = re.match(r"Flow fell (\S+) % \((\S+) to (\S+)\), from 100", str(found))
    bounds = [-row[f"difference{end}"] for end in ("", "_upper", "_lower")]
    assert_allclose(np.array(size.groups(), float), bounds, atol=0.03)
    assert "between 2008-08 and 2009-03" in found.sentences[0]
    assert_frame_equal(found.table, segmenter.changes(details=True))
    assert "gradual shift" in found._repr_html_()
    many = detect_many(AutoSegmenter(), X, details=True)
    assert report(many, X).sentences[0].lower() == found.sentences[0].lower()
    calm = detect_many(AutoSegmenter(), monthly(NOISE), details=True)
    assert list(calm) == list(many) == ["series", *found.table]


def test_the_interval_of_a_size_comes_back_from_a_transformer():
    X, names = (
        monthly(NOISE + 5 * (ROWS >= 120)),
        ["difference_lower", "difference_upper"],
    )
    negative = FunctionTransformer(np.negative)
    pipeline = make_pipeline(negative, StandardScaler(), AutoSegmenter()).fit(X)
    plain = AutoSegmenter().fit(X).changes(details=True)
    assert_allclose(report(pipeline, X).table[names], plain[names], rtol=1e-3)


def test_growth_is_in_per_cent_a_year():
    steady = 100 * 1.2 ** (ROWS / 12) * np.exp(0.02 * NOISE)
    rate = re.search(r"a steady trend of (\S+) % a year", told(monthly(steady)))[1]
    assert float(rate) == pytest.approx(20, abs=0.1)
    slower = steady * (1.05 / 1.2) ** (np.maximum(ROWS - 120, 0) / 12)
    rates = re.findall(r"rising by (\S+) % a year", told(monthly(slower)))
    assert_allclose(np.array(rates, float), [20, 5], atol=0.3)


def test_a_sawtooth_rises_by_its_slope():
    teeth = np.concatenate([0.2 * np.arange(k) for k in (50, 90, 40, 60)])
    assert "a steady rise of 0.2 a row" in told(teeth + 0.01 * NOISE)


def test_odd_rows_and_a_column_that_stopped_are_named():
    assert "last 2 values are odd, from row 238 on" in told(NOISE + 30 * (ROWS >= 238))
    text = told(np.r_[[7.0] * 14, 90_000, [7.0] * 14])
    assert "it is 7 otherwise" in text
    assert "spiked to 90,000 at row 14" in text
    X = pd.DataFrame({"rate": NOISE, "income": NOISE[::-1], "census": NOISE})
    X.loc[200:, "income"], X.loc[ROWS % 30 > 0, "census"] = np.nan, np.nan
    assert told(X).count("has stopped") == 1
    assert "Income has stopped: it has no value after row 199" in told(X)
    assert not re.search("odd|spiked|stopped|CounterRate", told(NOISE))


@pytest.mark.parametrize("setting", [{"direction": "up"}, {"min_shift": 20}])
def test_a_change_that_a_filter_left_out_is_told_as_such(setting):
    first, second, *_ = told(
        50 + NOISE / 50 - 10 * (ROWS >= 40), **setting
    ).splitlines()
    assert first.startswith("No change that the settings ask for")
    assert f"{next(iter(setting))}=" in second
    assert second.endswith(": the series fell from 50.0 to 40.0 (-20 %) at row 40.")


def test_covariates_are_named_with_their_share():
    heat = np.random.default_rng(1).normal(size=240)
    X = pd.DataFrame({"load": 3 * heat + NOISE + 9 * (ROWS >= 120), "heat": heat})
    segmenter = AutoSegmenter(covariates=["heat"]).fit(X)
    for given in (None, X):
        text = str(report(segmenter, given))
        share = re.search(r"allows for heat, which explains (\d+) %", text)[1]
        assert int(share) == pytest.approx(
            100 - 100 * NOISE.var() / (3 * heat + NOISE).var(), abs=2
        )


def test_hints_for_holidays_counters_and_oscillations():
    days = pd.date_range("2015", "2021")
    noise = np.random.default_rng(0).normal(size=len(days))
    feasts = days.strftime("%m-%d").isin(["07-04", "12-25", "01-01"])
    x = pd.Series(noise - 20 * feasts, days)
    assert "holidays= a country" in told(x)
    assert "holidays= a country" not in told(x, holidays="US")
    assert "allows for holidays, which explain" in told(x, holidays="US")
    assert "CounterRate" in told(np.tile(np.cumsum(np.abs(NOISE)), 2))
    pace = np.repeat([0.1, 0.3, 0.15, 0.4], 500) + 0.05 * noise[:2000]
    segmenter = AutoSegmenter().fit(np.sin(pace.cumsum()) + 0.1 * noise[-2000:])
    assert "ShapeSegmenter" in str(report(segmenter))
    assert "StateClusterer" in diagnose(segmenter).advice[0]
