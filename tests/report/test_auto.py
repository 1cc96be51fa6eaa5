"""What a report and its picture show of AutoSegmenter's model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcp import AutoSegmenter, report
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
    assert found.sentences[0].startswith("The seasonal swing of flow grew by 20.")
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
