"""One small series, and the means to save it in many ways."""

import io

import numpy as np
import pandas as pd

import skcp

DAYS = pd.date_range("2020-01-01", periods=40)
FLOW = (np.repeat([950, 1850], 20) + np.random.default_rng(0).normal(0, 90, 40)).round(
    2
)
COUNTS = FLOW.astype(int)
FRAME = pd.DataFrame({"date": DAYS, "site": "Zürich", "flow": FLOW})


def rows(sep=",", day="%Y-%m-%d", number=str, values=FLOW, days=DAYS):
    spell = day if callable(day) else lambda time: time.strftime(day)
    pairs = zip(days, values, strict=True)
    return [sep.join([spell(time), "Zürich", number(x)]) for time, x in pairs]


def text(sep=",", **spelling):
    return joined([sep.join(FRAME), *rows(sep, **spelling)])


def joined(lines):
    return "".join(f"{line}\n" for line in lines)


def with_line(number, line, content=None):
    """The clean file with one line, counted from 1, replaced."""
    lines = (content or CLEAN).splitlines()
    lines[number - 1] = line
    return joined(lines)


def seeded(name, **settings):
    """An estimator as the command builds it."""
    estimator = getattr(skcp, name)(**settings)
    if "random_state" in estimator.get_params():
        estimator.set_params(random_state=0)
    return estimator


def german(x):
    return f"{x:,}".translate(str.maketrans(",.", ".,"))


def workbook(*sheets, **options):
    """An xlsx file with a sheet for each list of rows."""
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for name, value in options.items():
        setattr(book, name, value)
    for number, content in enumerate(sheets, 1):
        sheet = book.create_sheet(f"Tab {number}")
        for row in content:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


CLEAN = text()
CELLS = [list(FRAME), *FRAME.astype(object).to_numpy().tolist()]
