"""Sphinx settings."""

from typing import Any

from sphinx_gallery.sorting import ExplicitOrder

import skcp

project = "skcp"
release = skcp.__version__
copyright = "the skcp developers"

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
html_theme = "furo"
html_title = "skcp"
default_role = "code"
myst_heading_anchors = 3

autodoc_typehints = "none"
autosummary_ignore_module_all = False
numpydoc_show_class_members = False

# The jobs come first in the gallery, and the papers' methods and case studies last.
_FIRST = (
    "three_questions auto effect auto_monitor alarm_auto since_last_change activities"
)
_LAST = "optimal published_tests gradual_trend cusum_thresholds queue route_choice"
_ORDER = [
    name if name == "*" else f"plot_{name}.py" for name in f"{_FIRST} * {_LAST}".split()
]

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "within_subsection_order": ExplicitOrder(_ORDER),
    "write_computation_times": False,
}


def _skip_plumbing(app: Any, what: str, name: str, *rest: Any) -> bool | None:
    """Leave out what scikit-learn adds to every class, and documents itself."""
    added = name in ("get_metadata_routing", "set_output") or name.endswith("_request")
    return True if added else None


def setup(app: Any) -> None:
    app.connect("autodoc-skip-member", _skip_plumbing)
