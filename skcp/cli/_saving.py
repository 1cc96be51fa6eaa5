"""`--plot`: a picture that is written whole or not at all, and never over the input."""

import io
import os
import sys
import uuid
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..io._messages import Mistake, needing
from ._messages import note

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
MOST_GROUPS = 12


def check_picture(path: str, source: str | None) -> None:
    """Refuse, before any work is done, a picture that could not be saved."""
    target = Path(path)
    if source is not None and _is_input(target, source):
        raise Mistake(f"--plot {path} is the input file. Choose another name.")
    if target.suffix[1:].lower() not in _FORMATS:
        raise Mistake(f"--plot {path} must end in .png, .svg, .pdf or .jpg.")
    if target.exists() and not target.is_file():
        raise Mistake(f"--plot {path} is not a regular file. Choose another name.")
    if not target.parent.is_dir():
        raise Mistake(f"--plot {path}: the folder {target.parent} does not exist.")
    with needing("matplotlib", "--plot"):
        import matplotlib  # noqa: F401


def save_picture(fitted: dict[str, Any], n_columns: int, path: str) -> None:
    """Draw each fitted detector under its title."""
    # A bare Figure needs no screen, and leaves pyplot's state alone.
    from matplotlib.figure import Figure

    from ..plot import SegmentationDisplay

    height = max(4.0, 2.4 * len(fitted) * min(n_columns, MOST_GROUPS))
    figure = Figure(figsize=(10, min(height, 60)), layout="constrained")
    parts = figure.subfigures(len(fitted), squeeze=False)[:, 0]
    for part, (title, detector) in zip(parts, fitted.items(), strict=True):
        SegmentationDisplay.from_estimator(detector, ax=part.subplots())
        if title:
            part.suptitle(title[:90], parse_math=False, usetex=False)
    picture = io.BytesIO()
    with warnings.catch_warnings():
        # A letter that the font lacks shows as a box, which says enough.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format=Path(path).suffix[1:].lower(), dpi=130)
    _write_whole(Path(path), picture.getvalue())
    note(f"Saved {path}.")


def _is_input(target: Path, source: str) -> bool:
    try:
        read = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        return os.path.samestat(target.stat(), read)
    except OSError:
        return False


def _write_whole(path: Path, content: bytes) -> None:
    target = path.resolve()
    draft = target.with_name(f".skcp-{uuid.uuid4().hex}")
    try:
        draft.write_bytes(content)
        draft.replace(target)
    except OSError as error:
        raise Mistake(f"--plot {path} could not be saved: {error.strerror}.") from error
    finally:
        with suppress(OSError):
            draft.unlink()
