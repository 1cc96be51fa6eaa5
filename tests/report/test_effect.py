import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcp import InterventionEffect
from skcp._report._effect import effect_story
from skcp._report._report import Report


def visits(effect):
    rng = np.random.default_rng(0)
    heat = rng.normal(size=100)
    values = 200 + 9 * heat + rng.normal(size=100) + effect * (np.arange(100) >= 90)
    days = pd.date_range("2024", periods=100)
    return pd.DataFrame({"visits": values, "heat": heat}, days)


def told(X):
    model = InterventionEffect("2024-03-31", covariates=[1]).fit(X)
    return model, Report(effect_story(model))


def test_the_sentences_are_true_of_the_data(tmp_path):
    X = visits(-20)
    model, found = told(X)
    first, second, third = found.sentences[:3]
    assert first == "Visits was lower than expected without the action (p < 0.0001)."
    mean = X["visits"][90:].mean()
    assert second.startswith(f"From 2024-03-31 to 2024-04-09 it averaged {mean:.0f},")
    assert f"{100 * model.effect().loc['relative', 'estimate']:+.2f} %" in third
    assert "the 90 rows before the action, and allows for heat." in repr(found)
    found.save(tmp_path / "effect.html")
    page = (tmp_path / "effect.html").read_text("utf-8")
    assert "without the action</span>" in page
    assert "<td>total</td>" in page


def test_doubts_are_told():
    X = visits(0)
    assert "no clear effect" in repr(told(X)[1])
    assert "far from its own forecast" not in repr(told(X)[1])
    X.iloc[89:, 0] += 30
    X.iloc[95, 1] = np.nan
    assert "far from its own forecast" in repr(told(X)[1])
    assert "In 1 judged row a covariate is missing" in repr(told(X)[1])


def test_behind_a_transformer_the_unit_is_flagged_and_the_dates_come_back():
    X = visits(-20)
    pipeline = make_pipeline(StandardScaler(), InterventionEffect(90, covariates=[1]))
    sentences = effect_story(pipeline.fit(X), X).sentences
    assert "(transformed)" in sentences[0]
    assert sentences[1].startswith("From 2024-03-31")
    assert "or -" not in sentences[2]


def test_the_picture_shows_the_series_the_counterfactual_and_their_difference():
    plt = pytest.importorskip("matplotlib.pyplot")
    X = visits(-20)
    model, found = told(X)
    above, below = found.plot().axes_
    observed, expected = (line.get_ydata() for line in above.lines)
    np.testing.assert_allclose(observed, X["visits"])
    np.testing.assert_allclose(expected, model.predict(X))
    np.testing.assert_allclose(below.lines[0].get_ydata(), observed - expected)
    plt.close("all")
