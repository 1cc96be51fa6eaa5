"""What the command says on standard error."""

import re
import sys

from ..io._messages import one_line

# The library's remedies that are written in Python, and what the command offers.
_REMEDIES = {
    r"^ValueError: ": "",
    r"Resample X to .*": "--period needs even steps (gaps are fine). To count rows "
    "instead, give --time none.",
    r"as gaps with X\.asfreq\(\.\.\.\)": "as rows with an empty value",
    r"\bThe (time )?index of X\b": "The time column",
    r"(in column .*?), row (\d+)": r"\1, position \2",
    r"\bPass (\w+=\w+)": r"Give --set \1",
    r"\bgive threshold\b": "give --set threshold=CHANCE",
    r"\bX (holds|has)\b": r"The series \1",
}


def note(text: object) -> None:
    print(one_line(text), file=sys.stderr, flush=True)


def in_options(message: object) -> str:
    """A message of the library, for someone who is not in Python."""
    text = str(message)
    for pattern, replacement in _REMEDIES.items():
        text = re.sub(pattern, replacement, text)
    return text
