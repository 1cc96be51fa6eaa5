"""A disk cache for kernels that is never stale and never raises.

numba's own cache watches only the file of the kernel, although a kernel holds the
compiled code and the constants of all that it calls. This is the only place that
relies on numba's caching classes.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_PACKAGE = Path(__file__).parents[1]


@cache
def package_stamp() -> str:
    """A digest of all the package's source; installers do not keep file times."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        with suppress(OSError):  # such as an editor's dangling lock file
            source = hashlib.sha256(path.read_bytes()).digest()
            digest.update(path.relative_to(_PACKAGE).as_posix().encode() + source)
    return digest.hexdigest()


class _CheckedFiles(IndexDataCacheFile):
    """Each entry is sealed with its source, its signature and its own digest.

    The index is written before the entry. After a full disk, or a race between two
    processes, it can therefore point to older code or to that of another signature.
    """

    def save(self, key: Any, data: Any) -> None:
        content = self._dump((self._source_stamp, key, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        digest, content = super().load(key) or (None, b"")
        if hashlib.sha256(content).digest() != digest:
            return None
        stamp, saved_key, data = pickle.loads(content)
        return data if (stamp, saved_key) == (self._source_stamp, key) else None

    def _load_index(self) -> dict[Any, str]:
        try:
            return dict(super()._load_index())
        except Exception:  # damaged pickles raise nearly anything
            return {}


class KernelCache(FunctionCache):
    """Whatever goes wrong here costs a compilation, and nothing else."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = package_stamp(), self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(
            self.cache_path, self._impl.filename_base, stamp
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)
