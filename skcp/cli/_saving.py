"""Files of results: written whole or not at all, and never over the input."""

import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from .._core._files import write_whole
from ..io._messages import Mistake, needing
from ._messages import note
from ._output import print_csv, spell_times

_ENDINGS = {
    "plot": (".png", ".svg", ".pdf", ".jpg", ".jpeg"),
    "report": (".html", ".htm"),
    "components": (".csv",),
}
MOST_GROUPS = 12


def check_targets(arguments: Namespace) -> None:
    """Refuse, before any work is done, a file that could not be saved."""
    source = getattr(arguments, "file", "-")
    for option, endings in _ENDINGS.items():
        if (path := getattr(arguments, option, None)) is None:
            continue
        target, given = Path(path).expanduser(), f"--{option} {path}"
        if source is not None and _is_input(target, source):
            raise Mistake(f"{given} is the input file. Choose another name.")
        if target.suffix.lower() not in endings:
            raise Mistake(
                f"{given} must end in {' or '.join(endings[:-1] or endings)}."
            )
        check_place(option, path)
        if option == "plot":
            with needing("matplotlib", "--plot"):
                import matplotlib  # noqa: F401


def check_place(option: str, path: str) -> None:
    target, given = Path(path).expanduser(), f"--{option} {path}"
    if target.exists() and not target.is_file():
        raise Mistake(f"{given} is not a regular file. Choose another name.")
    if not target.parent.is_dir():
        raise Mistake(f"{given}: the folder {target.parent} does not exist.")


def save_report(found: Any, path: str | None) -> None:
    if path is not None:
        with saving("report", path):
            found.save(path)


def save_components(parts: dict[tuple[str, str], pd.DataFrame], path: str) -> None:
    """A row for each time of each series and column, named where there are several."""
    keys = pd.MultiIndex.from_tuples(parts, names=["series", "column"])
    keys = keys.to_frame(index=False).loc[:, lambda keys: keys.nunique() > 1]
    text = io.StringIO()
    print_csv([[*keys, "time", *next(iter(parts.values()))]], text)
    for key, part in zip(keys.to_numpy(), parts.values(), strict=True):
        times = spell_times(part.index, range(len(part)))
        rows = zip(times, part.to_numpy().tolist(), strict=True)
        print_csv(([*key, time, *row] for time, row in rows), text)
    with saving("components", path):
        write_whole(path, text.getvalue().encode())


def save_picture(fitted: dict[str, tuple[Any, Any]], arguments: Namespace) -> None:
    """Draw each fitted detector over its data, under its title."""
    # A bare Figure needs no screen, and leaves pyplot's state alone.
    from matplotlib.figure import Figure

    from .. import report
    from ..plot import SegmentationDisplay

    n_columns = max(X.shape[1] for _, X in fitted.values())
    height = max(4.0, 2.4 * len(fitted) * min(n_columns, MOST_GROUPS))
    figure = Figure(figsize=(10, min(height, 60)), layout="constrained")
    parts = figure.subfigures(len(fitted), squeeze=False)[:, 0]
    for part, (title, (detector, X)) in zip(parts, fitted.items(), strict=True):
        if arguments.states or arguments.method == "table":
            report(detector, X).plot(part.subplots())
        else:
            SegmentationDisplay.from_estimator(detector, ax=part.subplots(), X=X)
        if title:
            part.suptitle(title[:90], parse_math=False, usetex=False)
    picture, path = io.BytesIO(), arguments.plot
    with warnings.catch_warnings():
        # A letter that the font lacks shows as a box, which says enough.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format=Path(path).suffix[1:].lower(), dpi=130)
    with saving("plot", path):
        write_whole(path, picture.getvalue())


@contextmanager
def saving(option: str, path: str, quiet: bool = False) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Mistake(
            f"--{option} {path} could not be saved: {error.strerror}."
        ) from error
    if not quiet:
        note(f"Saved {path}.")


def _is_input(target: Path, source: str) -> bool:
    try:
        read = (
            os.fstat(sys.stdin.fileno())
            if source == "-"
            else Path(source).expanduser().stat()
        )
        return os.path.samestat(target.stat(), read)
    except OSError:
        return False
