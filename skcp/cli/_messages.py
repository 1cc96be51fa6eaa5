"""What the command says on standard error."""

import re
import sys
from typing import Any

from ..io._messages import one_line
from ._options import ALARMS, MONITORS, SEGMENTERS

_METHODS = {
    name: method
    for methods in (SEGMENTERS, MONITORS, ALARMS)
    for method, name in methods.items()
}
# The library's remedies that are written in Python, and what the command offers.
_REMEDIES: dict[str, Any] = {
    r"^ValueError: ": "",
    r"Resample X to .*": "--period needs even steps (gaps are fine). To count rows "
    "instead, give --time none.",
    r"as gaps with X\.asfreq\(\.\.\.\)": "as rows with an empty value",
    r"\bThe (time )?index of X\b": "The time column",
    r"(in column .*?), row (\d+)": r"\1, position \2",
    r"holidays (needs the date.*?), but X.*": r"--holidays \1. Name it with --time.",
    r"holidays=(.*), or a list of dates": r"--holidays \1",
    r"TableSegmenter finds": "--method table finds",
    r"\bX (holds|has)\b": r"The series \1",
    r"; fdr in detect_many limits their share": "; a smaller --alpha makes that rarer",
    # The command has no Pipeline, and of the transformers only the one for a season.
    r"A transformer before it can make .* or pass\b": "Pass",
    r"put Deseasonalizer\(period=\[?(.*?)\]?\)[^.]*": lambda found: (
        f"give --period {found[1].replace(' ', '')}"
    ),
    r"(, or|; [^.;]*) put (Prewhitener|BoxCox)\(\)[^.]*": "",
    r"\b(?:Pass|Set) (\w+)='?(\w+)'?": r"Give --set \1=\2",
    r"\bgive threshold\b": "give --set threshold=CHANCE",
    r"\bdetail='all'": "--detail all",
    rf"\b({'|'.join(_METHODS)})\((?:(\w+=)'?(\w+)'?)?\)": lambda found: (
        f"--method {_METHODS[found[1]]}"
        + (f" --set {found[2]}{found[3]}" if found[2] else "")
    ),
    r"(\. |[Uu]se )Auto(Segmenter|Monitor|CrossingAlarm)\b": r"\1--method auto",
}


def note(text: object) -> None:
    print(one_line(text), file=sys.stderr, flush=True)


def in_options(message: object) -> str:
    """A message of the library, for someone who is not in Python."""
    text = str(message)
    for pattern, replacement in _REMEDIES.items():
        text = re.sub(pattern, replacement, text)
    return text
