"""The file of `skcp watch --state`: plain data, with a format number.

It is a zip archive of one JSON text and the arrays that the text refers to. Its
checksums show any damage, and nothing in it is unpickled.
"""

import io
import json
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._core._files import write_whole
from .._core._plain import from_plain, to_plain
from ..io._messages import Mistake
from ._saving import check_place, saving

_FORMAT = 1
_TEXT = "skcp-watch.json"
_CONTAINERS: dict[str, Any] = {
    "dict": dict,
    "tuple": tuple,
    "objects": partial(np.array, dtype=object),
}


def save_state(path: str, state: dict[str, Any]) -> None:
    arrays: list[np.ndarray] = []
    text = json.dumps({"format": _FORMAT, "state": _encoded(to_plain(state), arrays)})
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(_TEXT, text)
        for number, array in enumerate(arrays):
            with archive.open(f"{number}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
    with saving("state", path, quiet=True):
        write_whole(path, content.getvalue())


def load_state(path: str) -> dict[str, Any] | None:
    """The saved state; None if there is no file yet."""
    check_place("state", path)
    if not (target := Path(path).expanduser()).exists():
        return None
    content = io.BytesIO(target.read_bytes())
    try:
        with zipfile.ZipFile(content) as archive:
            saved = json.loads(archive.read(_TEXT))
            if saved["format"] <= _FORMAT:
                return from_plain(_decoded(saved["state"], archive))
    except Exception as error:  # each layer has errors of its own for bad bytes
        raise refusal(path, "is damaged, or is no state of skcp watch") from error
    raise Mistake(
        f"--state {path} has format {saved['format']}, and this skcp reads formats up "
        f"to {_FORMAT}. Upgrade skcp to go on with it."
    )


def refusal(path: str, cause: str) -> Mistake:
    return Mistake(
        f"--state {path} {cause}. It is left as it is. Name another to start anew."
    )


def _encoded(value: Any, arrays: list[np.ndarray]) -> Any:
    """`value` for JSON, in which each object says what JSON has no type for."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return {"objects": _encoded(value.tolist(), arrays)}
    if isinstance(value, np.ndarray | np.generic):
        arrays.append(np.asarray(value))
        return {"array" if isinstance(value, np.ndarray) else "scalar": len(arrays) - 1}
    if isinstance(value, dict):
        return {"dict": _encoded([*map(list, value.items())], arrays)}
    if isinstance(value, list | tuple | set):
        items = [_encoded(item, arrays) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    return value


def _decoded(value: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(value, list):
        return [_decoded(item, archive) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, part),) = value.items()
    if kind in ("array", "scalar"):
        array = np.load(io.BytesIO(archive.read(f"{part}.npy")), allow_pickle=False)
        return array if kind == "array" else array[()]
    return _CONTAINERS[kind](_decoded(part, archive))
