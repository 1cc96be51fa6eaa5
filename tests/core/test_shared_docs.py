"""Bare names in a docstring become whole numpydoc entries."""

import inspect
import re

from skcp._core._common import public, shared_docs
from tests.public import public_objects


class Parent:
    """Parameters
    ----------
    width : {"a", "b"}, default="a"
        How wide,
        in words.
    """


def test_entries_come_from_the_bases_and_defaults_from_the_signature():
    @public()
    class Child(Parent):
        """Summary.

        Parameters
        ----------
        width, max_changes
        alpha : float
            Its own.
        """

        def __init__(self, width="b", max_changes=None, alpha=0.1): ...

    assert Child.__doc__.splitlines()[4:] == [
        'width : {"a", "b"}, default="b"',
        "    How wide,",
        "    in words.",
        "max_changes : int, optional",
        "    Report at most this many changes, the strongest.",
        "alpha : float",
        "    Its own.",
    ]


def test_a_function_borrows_from_another_object():
    @shared_docs(Parent)
    def function(width):
        """Summary.

        width
        """

    assert function.__doc__.endswith('"b"}\n    How wide,\n    in words.')


def test_no_public_docstring_is_left_with_a_bare_parameter():
    for path, thing in public_objects().items():
        names = "|".join(inspect.signature(thing).parameters) or "-"
        bare = rf"^({names})(, \w+)*$(?!\n )"
        assert not re.search(bare, inspect.getdoc(thing), re.MULTILINE), path
