"""Read the collections of marked real series."""

import json

import pandas as pd

#: ShapeSegmenter was developed on every second signal by name, and scored on the rest.
HALVES = {"developed on": slice(0, None, 2), "held out": slice(1, None, 2)}


def collection(folder, name):
    """Each series as a frame, with its marks, in the order of their names.

    A frame is indexed by its times where the files have them and they never go back.
    """
    folder = folder / name
    if name == "tcpd":
        people = json.loads((folder / "annotations.json").read_text())
        return [
            (
                pd.read_csv(path).iloc[:, 1:],
                {"changes": list(people[path.stem].values()), "margin": 5},
            )
            for path in sorted(folder.glob("*.csv"), key=lambda path: path.stem)
        ]
    marks = json.loads((folder / "marks.json").read_text())
    return [(_read(folder / f"{stem}.csv.gz"), marks[stem]) for stem in sorted(marks)]


def margin(marks, n_rows):
    """How far a change may lie from its mark: 1 % of the rows, and at least 5."""
    return marks.get("margin", max(5, round(n_rows / 100)))


def _read(path):
    frame = pd.read_csv(path)
    if "time" not in frame:
        return frame
    times = pd.DatetimeIndex(frame.pop("time"))
    return frame.set_axis(times) if times.is_monotonic_increasing else frame
