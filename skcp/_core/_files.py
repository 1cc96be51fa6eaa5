"""Write a file whole or not at all."""

import errno
import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """Replace the file at `path`, or raise an OSError and leave it as it was.

    A link is followed, and a file that is replaced keeps its permissions.
    """
    target = Path(os.path.realpath(Path(path).expanduser()))
    draft = target.parent / f".skcp-{uuid.uuid4().hex}"
    try:
        if target.exists() and not target.is_file():
            code = errno.EISDIR if target.is_dir() else errno.EINVAL
            raise OSError(code, "Not a regular file")
        draft.write_bytes(content)
        # Else a power cut soon after the renaming may leave an empty file.
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        # The user knows nothing of the draft, so the error names their own path.
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()
