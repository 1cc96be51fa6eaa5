"""The saved page, and the picture."""

import os
import re
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skcp import NaiveCrossingAlarm, OnlineCUSUM, OptimalSegmenter, detect_many, report
from skcp.datasets import load_nile, make_shifts

MARKUP = '"><script>alert(1)</script> $\\x{$ &amp; Łódź'
STEP = make_shifts(400, [300], means=[0, 9], random_state=0)[0]
X = pd.DataFrame({MARKUP: STEP}, [f"<img src={i}>" for i in range(400)])
TAGS = {
    *[
        "html",
        "head",
        "meta",
        "title",
        "body",
        "style",
        "div",
        "h1",
        "p",
        "figure",
        "figcaption",
        "b",
        "bdi",
    ],
    *["svg", "path", "span", "i", "table", "thead", "tbody", "tr", "th", "td"],
}
REPORTS = {
    "segmenter": lambda: report(OptimalSegmenter().fit(X.assign(other=STEP))),
    "monitor": lambda: report(OnlineCUSUM().fit(X[:200]), X),
    "live monitor": lambda: report(OnlineCUSUM().partial_fit(X)),
    "alarm": lambda: report(NaiveCrossingAlarm(level=1).fit(X), X),
    "live alarm": lambda: report(NaiveCrossingAlarm(level=1).fit(X)),
    "many": lambda: report(detect_many(OptimalSegmenter(), X), X),
    "many alone": lambda: report(detect_many(OptimalSegmenter(), X, details=True)),
}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def nile():
    return report(OptimalSegmenter().fit(load_nile()))


@pytest.mark.parametrize("make", REPORTS.values(), ids=REPORTS)
def test_the_page_stands_alone_and_names_stay_text(make, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "matplotlib", None)
        found = make()
        found.save(tmp_path / "out.html")
    page = Page(tmp_path / "out.html")
    assert "svg" in page.tags <= TAGS
    assert not {"src", "href"} & page.attributes
    assert "url(" not in page.text
    assert MARKUP in str(found)
    assert all(sentence in page.text for sentence in found.sentences)

    pyplot = pytest.importorskip("matplotlib.pyplot")
    figure = found.plot().figure_
    figure.canvas.draw()  # raises if a name is parsed
    pyplot.close(figure)


def test_a_long_series_keeps_its_spike_on_a_small_page():
    x = np.random.default_rng(0).normal(size=100_000)
    x[25_000] = 99
    html = report(OptimalSegmenter(min_size=40_000).fit(x))._repr_html_()
    path = re.search('class="data" d="([^"]*)"', html)[1]
    points = np.array(re.findall(r"[ML](\d+) (\d+)", path), dtype=int)
    assert points[points[:, 1].argmin()].tolist() == [505, 54]
    assert len(html) < 40_000


def test_a_failed_save_leaves_the_old_page(nile, tmp_path, monkeypatch):
    def fill_the_disk(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (page := tmp_path / "out.html").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(OSError, match=r"No space left.*out\.html"):
        nile.save(page)
    assert (page.read_text(), os.listdir(tmp_path)) == ("old", ["out.html"])


def test_mistaken_paths(nile, tmp_path):
    with pytest.raises(ValueError, match=r"must end in \.html"):
        nile.save(tmp_path / "data.csv")
    with pytest.raises(FileNotFoundError, match="nowhere"):
        nile.save(tmp_path / "nowhere" / "out.html")
    (tmp_path / "folder.html").mkdir()
    with pytest.raises(IsADirectoryError):
        nile.save(tmp_path / "folder.html")
    assert os.listdir(tmp_path) == ["folder.html"]


@pytest.mark.skipif(os.name != "posix", reason="needs links and permissions")
def test_a_link_is_followed_and_permissions_stay(nile, tmp_path):
    (page := tmp_path / "page.html").touch(0o600)
    (link := tmp_path / "link.html").symlink_to(page)
    nile.save(link)
    assert link.is_symlink()
    assert "1899" in page.read_text("utf-8")
    assert page.stat().st_mode & 0o777 == 0o600
