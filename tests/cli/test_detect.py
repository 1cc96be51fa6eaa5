import csv
import io
import json
import os
import sys
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest

import skcp as library
from skcp.base import BaseAlarm, BaseMonitor, BaseSegmenter
from skcp.cli._detect import _build_detector
from skcp.cli._options import ALARMS, MONITORS, SEGMENTERS
from skcp.cli._parser import build_parser
from skcp.datasets import load_nile, make_shifts
from tests.io.published import KINDS
from tests.io.samples import CLEAN, FLOW, FRAME, joined, seeded

NILE = ("detect", "--example", "nile")


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def table(text):
    names, *rows = (line.split() for line in text.splitlines())
    return [dict(zip(names, row, strict=True)) for row in rows]


def sites(**changes):
    """A long file with a season, in which each site shifts at its own row."""
    months = pd.date_range("2010-01-01", periods=96, freq="MS")
    season = 9 * np.sin(np.arange(96) * np.pi / 6)
    parts = [
        pd.DataFrame({"month": months, "site": name, "x": season + x})
        for seed, (name, at) in enumerate(changes.items())
        for x in [make_shifts(96, at, means=[0, 7], random_state=seed)[0]]
    ]
    return pd.concat(parts).sort_values("month", kind="stable").to_csv(index=False)


def test_nile(skcp):
    status, out, err = skcp(*NILE)
    (change,) = table(out)
    assert (status, change["position"], change["time"]) == (0, "28", "1899")
    assert int(change["earliest"]) <= 1899 <= int(change["latest"])
    assert float(change["p_value"]) < 0.001
    assert str(library.AutoSegmenter().fit(load_nile()).model_) in err


def test_json_and_csv_are_the_changes_of_the_library(skcp):
    fitted = library.AutoSegmenter().fit(load_nile())
    detailed = fitted.changes(details=True)
    assert strict(skcp(*NILE, "--format", "json").out) == detailed.to_dict("records")
    for options, expected in (([], fitted.changes()), (["--details"], detailed)):
        printed = pd.read_csv(io.StringIO(skcp(*NILE, "--format", "csv", *options).out))
        pd.testing.assert_frame_equal(printed, expected, check_dtype=False)


def test_the_sentences_and_the_page_are_those_of_the_report(skcp, tmp_path):
    nile = load_nile().to_frame()
    found = library.report(library.AutoSegmenter().fit(nile), nile)
    found.save(tmp_path / "library.html")
    err = skcp(*NILE, "--report", tmp_path / "command.html").err
    assert set(found.sentences) <= set(err.splitlines())
    pages = [path.read_bytes() for path in tmp_path.iterdir()]
    assert pages[0] == pages[1]


def test_every_estimator_has_a_method_name():
    classes = [getattr(library, name) for name in library.__all__]
    for base, methods in (
        (BaseSegmenter, SEGMENTERS),
        (BaseMonitor, MONITORS),
        (BaseAlarm, ALARMS),
    ):
        found = {
            c.__name__ for c in classes if isinstance(c, type) and issubclass(c, base)
        }
        # ModelSegmenter needs a model and a target, which the command cannot be given.
        assert found - {"ModelSegmenter"} == set(methods.values())


@pytest.mark.parametrize("method", [name for name in SEGMENTERS if name != "anomaly"])
def test_each_method_gives_the_seeded_result_of_its_class(skcp, method):
    expected = seeded(SEGMENTERS[method]).fit(load_nile()).changes()
    found = strict(skcp(*NILE, "--method", method, "--format", "json").out)
    assert [change["position"] for change in found] == expected["position"].tolist()
    p_values = np.array([change["p_value"] for change in found], dtype=float)
    np.testing.assert_array_equal(p_values, expected["p_value"])


@pytest.mark.parametrize("option", [("--alpha", "1e-30"), ("--set", "max-changes=0")])
def test_settings_reach_the_detector(skcp, option):
    assert skcp(*NILE, *option)[:2] == (0, "No change found.\n")
    assert skcp(*NILE, *option, "--format", "json").out == "[]\n"
    assert skcp(*NILE, *option, "--format", "csv").out.count("\n") == 1


def test_the_table_names_the_line_of_the_file(skcp):
    content = "Title\n\n" + FRAME[::-1].to_csv(index=False)
    (change,) = table(skcp("detect", "-", stdin=content).out)
    assert (change["position"], change["time"]) == ("20", "2020-01-21")
    assert content.splitlines()[int(change["line"]) - 1].startswith("2020-01-21")


def test_without_a_time_the_position_stands_for_it(skcp):
    (change,) = strict(skcp("detect", "-", "--format", "json", stdin=joined(FLOW)).out)
    assert change["position"] == change["time"] == 20


def test_several_columns(skcp, save):
    path = save(FRAME.assign(rain=-FLOW).to_csv(index=False))
    (change,) = strict(skcp("detect", path, "--format", "json").out)
    assert change["before"] == pytest.approx([FLOW[:20].mean(), -FLOW[:20].mean()])
    (change,) = table(skcp("detect", path).out)
    assert float(change["after_rain"]) == pytest.approx(-FLOW[20:].mean(), rel=1e-4)


def test_says_when_alpha_does_not_apply(skcp):
    walk = joined(np.sin(np.arange(300) / 30).round(6))
    _, out, err = skcp("detect", "-", "--format", "json", stdin=walk)
    assert "alpha does not apply" in err
    assert {change["p_value"] for change in strict(out)} == {None}


@pytest.mark.parametrize("method", ["auto", "optimal"])
@pytest.mark.parametrize("period", ["12", "auto", "12.0", "6,12"])
def test_period(skcp, method, period):
    options = ("--method", method, "--period", period)
    out = skcp("detect", "-", *options, stdin=sites(a=[41])).out
    assert [(c["position"], c["time"]) for c in table(out)] == [("41", "2013-06-01")]


def test_period_with_uneven_times_names_an_option(skcp):
    times = np.random.default_rng(0).exponential(size=40).cumsum()
    content = pd.DataFrame({"time": times, "x": FLOW}).to_csv(index=False)
    options = ("--method", "optimal", "--period", 4)
    assert "--time none" in skcp("detect", "-", *options, stdin=content).err


@pytest.mark.parametrize(
    ("options", "parameters"),
    [
        ("", {"period": "auto", "detail": "main", "min_shift": None}),
        ("--period none", {"period": None}),
        ("--period 365.25", {"period": 365.25}),
        ("--period 24 --period 168", {"period": [24, 168]}),
        ("--detail all --direction up", {"detail": "all", "direction": "up"}),
        ("--min-shift 5%", {"min_shift": "5%"}),
        ("--min-shift 2.5", {"min_shift": 2.5}),
        ("--cost robust", {"cost": "robust"}),
        ("--method anomaly --period 7", {"period": 7}),
        ("--method optimal --period 7,365.25", {"deseasonalizer__period": [7, 365.25]}),
        ("--method optimal --period none", {"cost": "mean"}),
    ],
)
def test_options_become_parameters(options, parameters):
    arguments = build_parser().parse_args(["detect", "-", *options.split()])
    assert parameters.items() <= _build_detector(arguments).get_params().items()


def test_a_rate_from_two_columns(skcp):
    random = np.random.default_rng(0)
    trials = random.integers(40, 60, 100)
    hits = random.binomial(trials, np.repeat([0.2, 0.5], 50))
    content = pd.DataFrame({"hits": hits, "trials": trials}).to_csv(index=False)
    (change,) = table(skcp("detect", "-", "--cost", "binomial", stdin=content).out)
    assert change["position"] == "50"
    rate = hits[50:].sum() / trials[50:].sum()
    assert float(change["after"]) == pytest.approx(rate, rel=1e-4)


def test_anomalies_are_listed_as_stretches(skcp):
    x = np.random.default_rng(0).normal(size=200)
    x[120:130] += 8
    frame = pd.DataFrame({"day": pd.date_range("2020-01-01", periods=200), "x": x})
    options = ("detect", "-", "--method", "anomaly")
    (found,) = table(skcp(*options, stdin=frame.to_csv(index=False)).out)
    assert [*found.values()][:5] == ["120", "130", "2020-04-30", "2020-05-09", "122"]

    calm = frame.assign(site="calm", x=np.random.default_rng(1).normal(size=200))
    content = pd.concat([calm, frame.assign(site="odd")]).to_csv(index=False)
    out = skcp(*options, "--by", "site", "--format", "json", stdin=content).out
    (found,) = strict(out)
    assert (found["site"], found["start"], found["stop_time"]) == (
        "odd",
        120,
        "2020-05-09",
    )
    assert skcp(*options, stdin=calm.to_csv(index=False)).out == "No anomaly found.\n"


def test_years_across_are_a_series_a_row(skcp):
    content = KINDS["years across, in a databank"].content
    (change,) = table(skcp("detect", "-", stdin=content).out)
    assert (change["Country"], change["time"], change["line"]) == (
        "Ayland",
        "1976",
        "2",
    )
    assert "--column 'Ayland'" in skcp("alarm", "-", "--level", 1, stdin=content).err


def test_by(skcp):
    content = sites(west=[30], calm=[], east=[60])
    status, out, _ = skcp("detect", "-", "--by", "site", "--period", 12, stdin=content)
    found = [(c["site"], c["position"], c["line"]) for c in table(out)]
    assert (status, found) == (0, [("west", "30", "92"), ("east", "60", "184")])


def test_jobs_do_not_change_the_result(skcp):
    content = sites(west=[30], east=[60])
    with joblib.parallel_config(backend="threading"):  # processes are slow to start
        one, two = (
            skcp("detect", "-", "--by", "site", "--jobs", jobs, stdin=content)
            for jobs in (1, 2)
        )
    assert one == two and one.status == 0


def test_a_group_that_fails_leaves_the_others(skcp):
    content = sites(west=[30]) + "2010-01-01,new,1\n2010-02-01,new,2\n"
    options = ("--by", "site", "--method", "optimal", "--period", 12)
    status, out, err = skcp("detect", "-", *options, stdin=content)
    assert (status, table(out)[0]["site"]) == (1, "west")
    assert "1 of the series failed, first 'new'" in err


def test_names_stay_text_in_csv_and_in_the_picture(skcp, tmp_path):
    content = sites(**{"=1+1": [30], "$x^$": [50], "-3": [60]}).replace("site", "@s")
    options = ("--by", "@s", "--period", 12, "--format", "csv")
    plot = tmp_path / "out.svg"
    out = skcp("detect", "-", *options, "--plot", plot, stdin=content).out
    names = [row[0] for row in csv.reader(io.StringIO(out))]
    assert names == ["'@s", "'=1+1", "$x^$", "-3"]
    assert "$x^$" in plot.read_text()


def test_plot(skcp, tmp_path):
    assert skcp(*NILE, "--plot", tmp_path / "nile.png").status == 0
    assert os.listdir(tmp_path) == ["nile.png"]
    assert (tmp_path / "nile.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("option", "name"), [("--plot", "a.svg"), ("--report", "a.html")]
)
def test_a_failure_leaves_the_old_file(skcp, save, tmp_path, monkeypatch, option, name):
    old = save("old", name)

    def fill_the_disk(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    status, _, err = skcp(*NILE, option, old)
    assert status == 1 and "No space left" in err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_plot_never_replaces_the_input(skcp, save, tmp_path):
    path = save(CLEAN, "data.png")
    os.link(path, tmp_path / "other.png")
    for target in (path, tmp_path / "other.png"):
        assert "is the input file" in skcp("detect", path, "--plot", target).err
    assert Path(path).read_text("utf-8") == CLEAN
    page = save(CLEAN, "data.html")
    assert "is the input file" in skcp("detect", page, "--report", page).err


def test_plot_without_matplotlib(skcp, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install matplotlib" in skcp(*NILE, "--plot", tmp_path / "a.png").err
