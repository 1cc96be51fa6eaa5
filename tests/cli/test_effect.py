import json

import numpy as np
import pandas as pd
import pytest

from skcp import InterventionEffect


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    heat, shift = rng.normal(size=100), rng.choice(["day", "night"], 100)
    load = 50 + 4 * heat + 3 * (shift == "day") + rng.normal(size=100)
    columns = {"load": load - 6 * (np.arange(100) >= 80), "heat": heat, "shift": shift}
    return pd.DataFrame(columns, pd.date_range("2024", periods=100, name="date"))


def test_the_command_gives_the_librarys_numbers(skcp, save, table, tmp_path):
    options = ["effect", save(table.to_csv()), "--at", "2024-03-21", "--holidays", "US"]
    options += ["--covariate", "heat", "--covariate", "shift", "--until", "2024-03"]
    model = InterventionEffect(
        "2024-03-21", until="2024-03", covariates=["heat", "shift"], holidays="US"
    )
    expected = model.fit(table).effect().loc["mean"]
    result = json.loads(skcp(*options, "--format", "json").out)
    assert (result["first"], result["last"]) == ("2024-03-21", "2024-03-31")
    found = [result[name] for name in ("mean", "mean_lower", "mean_upper")]
    np.testing.assert_allclose(found, expected)
    assert skcp(*options, "--format", "csv").out.startswith("first,last,mean,")
    page = tmp_path / "effect.html"
    assert skcp(*options, "--report", page).out.startswith("Load was lower")
    assert "Load was lower" in page.read_text("utf-8")


def test_years_are_labels(skcp):
    assert "From 1899 to 1970" in skcp("effect", "--example", "nile", "--at", 1899).out


def test_a_date_is_refused_where_the_rows_go_by_number(skcp):
    outcome = skcp("effect", "--example", "nile", "--at", "1899-01-01")
    assert outcome.status == 1
    assert "must be a number, as the rows go by numbers from 1871" in outcome.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--at", "2024-03-21"], "Name one with --column"),
        (["--at", "03/04/2024", "--column", "load"], "must start with the year"),
        (["--at", "2030-01-01", "--column", "load"], "--at '2030-01-01' leaves no row"),
        (["--at", "2024-03-21", "--column", "load", "--holidays", "XX"], "--holidays"),
    ],
)
def test_mistakes_name_the_option(skcp, save, table, options, message):
    outcome = skcp("effect", save(table.to_csv()), *options)
    assert outcome.status == 1
    assert message in outcome.err
