"""What every layer shares: array aliases, public addresses, docstrings and seeds."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

_Class = TypeVar("_Class", bound=type)
_Documented = TypeVar("_Documented", bound=Callable[..., Any])

_SHARED_PARAMETERS = """
alpha : float
    The chance of reporting any change in a series that has none.
min_size : int
    The fewest observed rows in a segment.
max_changes : int
    Report at most this many changes, the strongest.
random_state : int, Generator or RandomState
    Fixes the random draws.
n_jobs : int
    The number of threads. The result does not depend on it.
verbose : bool
    Show a progress bar during long work.
"""
# In numpydoc: a name, its type less any default, and the indented description.
_ENTRY = re.compile(
    r"^(\w+) : (.+?)(?:, default=.*|, optional)?((?:\n+ {4}.*)*)$", re.MULTILINE
)
_BARE_NAMES = re.compile(r"^\w+(?:, \w+)*$(?!\n(?: |---))", re.MULTILINE)


def public(module: str = "skcp") -> Callable[[_Class], _Class]:
    """Pickle a class under `module`, so that saved objects outlive a private move.

    Its docstring is completed as by `shared_docs`.
    """

    def relabel(cls: _Class) -> _Class:
        cls.__module__ = module
        return shared_docs()(cls)

    return relabel


def shared_docs(*sources: Any) -> Callable[[_Documented], _Documented]:
    """Complete a docstring's lines of bare names, such as ``alpha, min_size``.

    Each name gets its entry from the first docstring that has one: of `sources`
    (objects or texts), of the base classes, or the list above. The default is read
    from the signature. An editor, which reads the source, still shows the names.
    """

    def complete(target: _Documented) -> _Documented:
        text = inspect.cleandoc(target.__doc__ or "")  # there is none under -OO
        if not _BARE_NAMES.search(text):
            return target
        bases = target.__mro__[1:] if isinstance(target, type) else ()
        entries: dict[str, list[str]] = {}
        for source in (*sources, *bases, _SHARED_PARAMETERS):
            docstring = source if isinstance(source, str) else source.__doc__
            for name, *parts in _ENTRY.findall(inspect.cleandoc(docstring or "")):
                entries.setdefault(name, parts)
        defaults = {
            name: ", optional"
            if each.default is None
            else f", default={each.default!r}"
            for name, each in inspect.signature(target).parameters.items()
            if each.default is not each.empty
        }

        def entry(name: str) -> str:
            kind, description = entries[name]
            default = defaults.get(name, "").replace("'", '"')
            return f"{name} : {kind}{default}{description}"

        def expand(line: re.Match[str]) -> str:
            names = line[0].split(", ")
            known = entries.keys() >= set(names)
            return "\n".join(map(entry, names)) if known else line[0]

        target.__doc__ = _BARE_NAMES.sub(expand, text)
        return target

    return complete


def generator(random_state: Any) -> np.random.Generator:
    """A Generator from a seed, a Generator, a RandomState or None."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31 - 1)
    return np.random.default_rng(random_state)
