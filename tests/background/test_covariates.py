import numpy as np
import pandas as pd
import polars as pl
import pytest

from skcp._background._covariates import learn_covariates, split_covariates
from skcp._background._ridge import FLAT, Design, fit_ridge
from skcp._core._input import read_input
from skcp._core._plain import from_plain, to_plain


def frame(n=200, seed=0):
    rng = np.random.default_rng(seed)
    columns = {
        "y": rng.normal(size=n),
        "heat": rng.uniform(-1, 1, n),
        "shift": rng.choice(["early", "late", "night"], n),
        "open": rng.random(n) < 0.5,
    }
    return pd.DataFrame(columns, pd.date_range("2020", periods=n))


def regress(table, y, scale=None):
    """The fitted function of a table, and the degrees of freedom of the curves."""
    found = learn_covariates(table, scale)

    def design(rows):
        ones = Design.of(np.ones((len(rows), 1)), "level", FLAT)
        return Design.join(ones, found.design(rows))

    X, y = design(table).matrix, np.asarray(y)
    fit = fit_ridge(X.T @ X, X.T @ y, y @ y, len(y), design(table).groups)
    bend = fit.degrees_of_freedom[1:][found.curved].sum()
    return lambda rows: design(rows).matrix @ fit.coefficients, bend


def test_every_kind_of_table_splits_alike():
    X = frame()
    rest, table = split_covariates(X, ["heat", "shift", "open"])
    pd.testing.assert_frame_equal(rest, X[["y"]])
    expected = learn_covariates(table).design(table).matrix
    polars = pl.DataFrame({name: X[name].tolist() for name in X})
    coded = X.astype({"shift": "category", "open": "boolean", "heat": "Float64"})
    for other in (X.to_numpy(), X.to_numpy().tolist(), polars, coded):
        rest, table = split_covariates(other, [1, 2, -1])
        np.testing.assert_array_equal(read_input(rest).table, X[["y"]])
        design = learn_covariates(table).design(table)
        np.testing.assert_allclose(design.matrix, expected)


def test_a_live_row_is_the_row_of_the_whole():
    table = frame().drop(columns="y")
    table.iloc[3, 0], table.iloc[4, 1] = np.nan, None
    found = from_plain(to_plain(learn_covariates(table)))
    whole = found.design(table)
    assert np.flatnonzero(found.gaps(table)).tolist() == [3, 4]
    assert whole.names == tuple(table.columns[found.owners])
    for j in range(6):
        for row in (table[j : j + 1], dict(table.iloc[j]), table.to_numpy()[j : j + 1]):
            np.testing.assert_allclose(found.design(row).matrix[0], whole.matrix[j])


def test_a_curve_is_chosen_by_the_evidence_and_goes_on_straight():
    X, bends = frame(400), []
    predict, bend = regress(X[["heat"]], 4 * X["heat"] ** 2 + 0.2 * X["y"])
    assert bend > 2
    assert np.abs(predict(X) - 4 * X["heat"] ** 2).mean() < 0.06
    beyond = predict(pd.DataFrame({"heat": [1.0, 2, 3]}))
    assert beyond[2] - beyond[1] == pytest.approx(beyond[1] - beyond[0])
    assert beyond[1] - beyond[0] == pytest.approx(8, rel=0.25)
    for seed in range(20):
        X = frame(400, seed)
        bends.append(regress(X[["heat"]], 4 * X["heat"] + X["y"])[1])
    assert np.median(bends) < 0.1


def test_an_unseen_category_is_an_average_one_and_a_gap():
    X = frame()
    y = X["shift"].map({"early": 0, "late": 3, "night": 9}) + 0.1 * X["y"]
    new = pd.DataFrame({"shift": ["night", "weekend"]})
    np.testing.assert_allclose(
        regress(X[["shift"]], y)[0](new), [9, y.mean()], atol=0.05
    )
    assert learn_covariates(X[["shift"]]).gaps(new).tolist() == [False, True]


def test_more_references_than_rows_follow_a_shared_shift_through_gaps():
    rng, errors = np.random.default_rng(0), []
    for _ in range(25):
        shared = rng.normal(size=60) + 5 * (np.arange(60) >= 30)
        table = pd.DataFrame(shared[:, None] + rng.normal(0, 0.2, (60, 40)))
        table = table.mask(rng.random(table.shape) < 0.1)
        predict, _ = regress(table[:30], shared[:30] + rng.normal(0, 0.2, 30))
        errors.append(np.mean(predict(table[30:]) - shared[30:]))
    # The standard error of a regression on the shared series itself.
    best = 0.2 * np.sqrt((1 + 5**2) / 28)
    assert abs(np.mean(errors)) < 3 * best / np.sqrt(25)
    assert np.std(errors) < 1.5 * best


def test_a_proportional_reference_is_straight_on_the_targets_scale():
    X = frame()
    table = np.exp(X[["heat"]])
    y = np.log(3 * table["heat"]) + 0.01 * X["y"]
    predict, _ = regress(table, y, {"name": "log", "knee": 1.0})
    assert predict(pd.DataFrame({"heat": [10.0]})) == pytest.approx(
        np.log(30), abs=0.05
    )


@pytest.mark.parametrize(
    ("extra", "covariates", "message"),
    [
        ({}, ["cold"], "'cold' is not a column"),
        ({}, [7], "7 is not a column"),
        ({}, ["y", "heat", "shift", "open"], "none is left"),
        ({}, frame(), "not their values"),
        ({"z": lambda X: 32 + 1.8 * X["y"]}, "z", "'z' is a copy of 'y'"),
        ({"z": np.nan}, "z", "no value"),
        ({"z": [np.inf, *range(199)]}, "z", "infinite in row 0"),
        ({"z": lambda X: X.index}, "z", "holds times"),
        ({"z": list(map(str, range(200)))}, "z", "never recur"),
    ],
)
def test_errors_name_the_cause(extra, covariates, message):
    with pytest.raises(ValueError, match=message):
        table = split_covariates(frame().assign(**extra), covariates)[1]
        learn_covariates(table).design(table)
