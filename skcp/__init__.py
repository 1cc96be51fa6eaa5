"""Change points, stream monitors and level-crossing alarms for scikit-learn."""

from lazy_loader import attach_stub as _attach_stub

__version__ = "0.2.0"

# The public names are listed in `__init__.pyi`. They load on first use, so that
# `skcp --help` needs no numeric library and no estimator pays for the others' imports.
__getattr__, __dir__, _names = _attach_stub(__name__, __file__)
# `from skcp import *` must not need matplotlib, or shadow a user's `metrics`.
__all__ = [
    name
    for name in _names
    if name not in ("base", "datasets", "metrics", "plot", "stats")
]
