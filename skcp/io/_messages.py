"""How the reader words its refusals and notes."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class Mistake(ValueError):
    """Something the user can put right; its text names the cause and the remedy."""


def one_line(text: object) -> str:
    """Text from anywhere, made unable to break a line or steer a terminal."""
    words = " ".join(str(text).split())
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in words)


def quoted(text: object) -> str:
    """A name or a cell of the user's, short enough for a message."""
    text = one_line(text)
    return f"'{text}'" if len(text) <= 50 else f"'{text[:47]}...'"


def listed(items: Iterable[str], most: int = 10) -> str:
    items = list(items)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@contextmanager
def needing(library: str, purpose: str) -> Iterator[None]:
    """Turn the failed import of an optional library into its remedy."""
    try:
        yield
    except ImportError as error:
        raise Mistake(
            f"{purpose} needs {library}. Install it with: pip install {library}"
        ) from error
