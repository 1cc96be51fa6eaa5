"""What `skcp detect` hands to the estimators for tables, states and context."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skcp as library

DAYS = pd.date_range("2022-01-01", periods=500, name="date")


def shop(seed=0, at=300):
    """Sales that a campaign lifts for weeks, that a holiday halves, and that rise."""
    random = np.random.default_rng(seed)
    campaign = np.where(np.arange(500) // 45 % 4 == 1, "on", "off")
    sales = 100 + 20 * (campaign == "on") + 8 * (np.arange(500) >= at)
    sales = sales - 50 * DAYS.strftime("%m-%d").isin(["07-04", "12-25"])
    return pd.DataFrame(
        {"sales": sales + random.normal(0, 2, 500), "ad": campaign}, DAYS
    )


def records(done):
    assert done.status == 0, done.err
    return json.loads(done.out)


CONTEXT = ("detect", "-", "--format", "json", "--covariate", "AD", "--holidays", "US")


def test_covariates_and_holidays_also_by_label(skcp):
    expected = library.AutoSegmenter(covariates=["ad"], holidays="US").fit(shop())
    found = records(skcp(*CONTEXT, stdin=shop().to_csv()))
    assert [c["position"] for c in found] == expected.change_points_.tolist() == [300]
    both = pd.concat([shop().assign(shop="a"), shop(1, 130).assign(shop="b")])
    found = records(skcp(*CONTEXT, "--by", "shop", stdin=both.to_csv()))
    assert [(c["shop"], c["position"]) for c in found] == [("a", 300), ("b", 130)]


def test_components_add_up_to_each_series(skcp, tmp_path):
    both = pd.concat([shop().assign(shop="a"), shop(1).assign(shop="b")])
    path = tmp_path / "parts.csv"
    records(skcp(*CONTEXT, "--components", path, stdin=both.to_csv()))
    saved = pd.read_csv(path, index_col=["series", "time"])
    assert list(saved)[:2] == ["level", "season"]
    assert saved.index[-1] == ("b", "2023-05-15")
    np.testing.assert_allclose(saved.sum(axis=1), both["sales"])


def test_components_never_replace_the_input(skcp, save):
    path = save(content := shop().to_csv())
    assert "is the input file" in skcp("detect", path, "--components", path).err
    assert Path(path).read_bytes() == content.encode()
    assert skcp("detect", path, "--components", "x.csv", "--cost", "ar").status == 2


@pytest.mark.parametrize("columns", [["city"], ["date", "age", "city"]])
def test_a_table_keeps_its_words(skcp, tmp_path, columns):
    random = np.random.default_rng(0)
    city = [
        *random.choice(["Oslo", "Bern"], 150),
        *random.choice(["Oslo", "Rome"], 150),
    ]
    table = pd.DataFrame({"date": DAYS[:100].repeat(3), "city": city})
    content = table.assign(age=random.normal(40, 9, 300))[columns].to_csv()
    options = ("--method", "table", "--format", "json", "--plot", tmp_path / "a.svg")
    (change,) = records(skcp("detect", "-", *options, stdin=content))
    assert abs(change["position"] - 150) <= 5 and change["kind"] == "category"
    assert change["columns"] == ["city"]  # the rows' numbers are no feature


def test_states_recur(skcp):
    x = np.repeat([0, 9, 0, 20], 50) + np.random.default_rng(0).normal(size=200)
    options = ("--states", "--method", "auto", "--format", "json")
    found = records(skcp("detect", "-", *options, stdin=pd.Series(x).to_csv()))
    assert [(c["state_before"], c["state"]) for c in found] == [(0, 1), (1, 0), (0, 2)]


def test_effect_is_a_subcommand(skcp):
    options = ("--at", DAYS[300].date(), "--covariate", "ad", "--holidays", "US")
    done = skcp("effect", "-", *options, "--format", "json", stdin=shop().to_csv())
    assert records(done)["mean"] == pytest.approx(8, abs=1)
