"""Which character, if any, separates the fields of a line."""

import csv
import re
from bisect import bisect
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from ._cells import COMMENT, Kind, kind_of, marks_of
from ._messages import Mistake, quoted
from ._reading import Reading, check_cells

# Splits nothing, as `tidy` has removed it: the separator of one value a line.
NONE = "\x1a"
Edges = tuple[int, ...]
_FLAG = re.compile(r"[A-Za-z*#]")


def split_fields(lines: Iterable[str], separator: str, edges: Edges = ()) -> Any:
    """A `csv.reader`; a space as the separator stands for any run of blanks."""
    if separator == " ":
        lines = (_realigned(x, edges).replace("\t", " ").strip() + "\n" for x in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def find_edges(head: list[str], separator: str) -> Edges:
    """Where the columns end, if blanks line them up on the right."""
    padded = lines_with_digits([x for x in head if separator == " " and "  " in x])
    n_fields = {len(line.split()) for line in padded if line.lstrip()[:1].isdigit()}
    patterns = Counter(
        tuple(edge for edge, text in _by_edge(x).items() if not _FLAG.fullmatch(text))
        for x in padded
    )
    if not patterns:
        return ()
    usual, count = patterns.most_common(1)[0]
    fuller = (each for each, n in patterns.items() if n > 1 and set(each) >= set(usual))
    # A flag in every row is a column of its own.
    regular = 3 * count > patterns.total() and n_fields >= {len(usual)}
    return max(fuller, key=len, default=()) if regular else ()


def _by_edge(line: str) -> dict[int, str]:
    """The fields by where they end, without any flag that sticks out."""
    fields = re.finditer(r"(\S*\d|\S+)\S*", line)
    return {field.end(1): field[0] for field in fields}


def _realigned(line: str, edges: Edges) -> str:
    """Put an empty cell where a lined-up row has only blanks, and join loose flags."""
    if not edges or not line.lstrip()[:1].isdigit():
        return line
    fields = _by_edge(line)
    cells = [fields.pop(edge, '""') for edge in edges]
    for edge, text in fields.items():
        if edge > edges[-1]:
            cells.append(text)
        elif edge > edges[0] and _FLAG.fullmatch(text):
            cells[bisect(edges, edge) - 1] += text
        else:
            return line
    return " ".join(cells)


def find_separator(head: list[str], reading: Reading) -> str:
    """The separator of a file that starts with the lines `head`."""
    # Before any cell is looked at, as that is slow for a line without end.
    check_cells(0, max(map(max(head, key=len).count, "\t;|,")) + 1)
    if reading.separator:
        return reading.separator
    if declared := re.fullmatch(r'"?sep=([^"\n])"?\s*', head[0], re.IGNORECASE):
        return declared[1]
    filled = lines_with_digits(head)
    # Titles come first and footnotes last, so the middle shows the table.
    body = filled[len(filled) // 2 :][:100] or head
    # Some thousands of cells show the separator as well as a million do.
    body = [line[:2000] for line in body]
    numbers = [line.strip() for line in body if marks_of(line)]
    if len(numbers) > 0.5 * len(body):
        return _within_numbers(head, reading)
    return _best_separator(body, Kind.DATE if reading.events else Kind.NUMBER)


def lines_with_digits(lines: list[str]) -> list[str]:
    filled = list(filter(re.compile(r"\d").search, lines))
    return [line for line in filled if not COMMENT.match(line)] or filled


def _best_separator(body: list[str], needed: Kind) -> str:
    """The separator that turns most of these lines into numbers and dates."""
    texts = {each: _text_left(body, each, needed) for each in "\t;|,"}
    best = min(texts, key=texts.__getitem__)
    if texts[best] < float("inf"):
        return best
    if _text_left(body, " ", needed) < float("inf"):
        return " "
    return max(NONE + "\t;|,", key="".join(body).count)


def _text_left(lines: list[str], separator: str, needed: Kind) -> float:
    """How many characters stay text, or infinity if the split gives no table."""
    if separator != " " and not any(separator in line for line in lines):
        return float("inf")
    try:
        rows = [next(split_fields([line], separator)) for line in lines]
    except csv.Error:
        return float("inf")
    split = [row for row in rows if len(row) > 1]
    kinds: Counter[Kind] = Counter()
    for cell in (cell for row in rows for cell in row):
        kinds[kind_of(cell)] += len(cell)
    if len(split) < 0.4 * len(rows) or not (kinds[Kind.NUMBER] or kinds[needed]):
        return float("inf")
    return kinds[Kind.TEXT]


def _within_numbers(head: list[str], reading: Reading) -> str:
    """Settle lines such as `12,5` or `1 234`, which are one number or two."""
    rows = [i for i, line in enumerate(head) if marks_of(line)]
    numbers = [head[i].strip() for i in rows]
    inner = next((c for c in " ," if any(c in number for number in numbers)), None)
    if inner is None:
        return NONE
    above = head[rows[0] - 1].strip() if rows[0] else ""
    parts = [number.split(inner) for number in numbers]
    # With a separator, some lines of two numbers would not pass for one.
    others = (line.strip() for line in head if not marks_of(line))
    if any(inner in line and _all_numbers(line, inner) for line in others):
        return inner
    if len({len(each) for each in parts}) > 1 or reading.decimal:
        return NONE
    named = len(next(split_fields([above], inner))) == len(parts[0])
    if inner == "," and named and ", " not in above:
        return inner
    if _counts([each[0] for each in parts]):
        return inner
    if any(re.match(r"0\d", each[1]) for each in parts) or (above and not named):
        return NONE
    marks = " or ".join(f"--decimal {mark}" for mark in sorted(marks_of(numbers[0])))
    raise Mistake(
        f"Line {rows[0] + 1} has {quoted(numbers[0])}, which is one number or two. "
        f"Give --separator {'space' if inner == ' ' else ','} for two, or the decimal "
        f"mark for one: {marks}"
    )


def _all_numbers(line: str, separator: str) -> bool:
    return all(marks_of(part) for part in line.split(separator) if part)


def _counts(cells: list[str]) -> bool:
    """Whether whole numbers only rise or only fall, as years and row numbers do."""
    if len(cells) < 5 or not all(cell.isdecimal() for cell in cells):
        return False
    steps = [int(b) - int(a) for a, b in pairwise(cells)]
    return min(steps) > 0 or max(steps) < 0
