"""A disk cache for kernels that is never stale and never raises.

numba's own cache watches only the file of the kernel, although a kernel holds the
compiled code and the constants of all that it calls. This is the only place that
relies on numba's caching classes.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile

_PACKAGE = Path(__file__).parents[1]


def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        with suppress(OSError):  # such as an editor's dangling lock file
            source = hashlib.sha256(path.read_bytes()).digest()
            digest.update(path.relative_to(_PACKAGE).as_posix().encode() + source)
    return digest.hexdigest()


_AT_IMPORT = _source_digest()


def package_stamp() -> str:
    """A digest of all the package's source; installers do not keep file times."""
    return _AT_IMPORT


class _SealedFiles(IndexDataCacheFile):
    """Each file opens with a digest of its content and of what it was compiled from.

    So nothing stale or damaged is ever unpickled.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        # The index is written first. After a full disk, or a race between two
        # processes, it can point to the code of another signature.
        saved_key, data = super().load(key) or (None, None)
        return data if saved_key == key else None

    def _load_index(self) -> dict[Any, str]:
        return self._load_data(self._index_name) or {}

    def _save_index(self, overloads: dict[Any, str]) -> None:
        self._save_data(self._index_name, overloads)

    def _load_data(self, name: str) -> Any:
        with suppress(OSError):
            sealed, size = Path(self._data_path(name)).read_bytes(), len(self._seal())
            if sealed[:size] == self._seal(sealed[size:]):
                return pickle.loads(sealed[size:])
        return None

    def _save_data(self, name: str, data: Any) -> None:
        content = self._dump(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(self._seal(content) + content)

    def _seal(self, content: bytes = b"") -> bytes:
        origin = repr((self._version, np.__version__, self._source_stamp)).encode()
        # As a pickle: numba's own cache, in an older skcp, reads it as another version.
        return pickle.dumps(hashlib.sha256(origin + content).hexdigest(), protocol=4)


class KernelCache(FunctionCache):
    """Whatever goes wrong here costs a compilation, and nothing else."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = package_stamp(), self._impl.locator.get_source_stamp()
        self._cache_file = _SealedFiles(
            self.cache_path, self._impl.filename_base, stamp
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        # Modules load on first use, so after an edit or an upgrade a running process
        # may hold code of two versions.
        if _source_digest() == _AT_IMPORT:
            with suppress(Exception):
                super().save_overload(sig, data)
