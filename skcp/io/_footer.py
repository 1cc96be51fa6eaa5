"""Tell the last rows of data from the totals and footnotes below them."""

import re

import numpy as np

from ._cells import Kind, kind_of, marks_of, number_of, tally, undress
from ._reading import HEAD_ROWS
from ._table import Grid

_FOOTER_ROWS = 30
_SUMMARY = re.compile(
    r"(grand |sub)?totale?s?\b|(sum|summe|somme|suma|gesamt|totaal|mean|average|avg"
    r"|median|mittelwert|moyenne|min|max|minimum|maximum|count|std|stdev)\W*$|合計|合计",
    re.IGNORECASE,
)


def find_end(grid: Grid, kinds: list[Kind], start: int) -> int:
    """One past the last row of data."""
    stop = len(grid.lines)
    floor = max(start + 1, stop - _FOOTER_ROWS)
    while stop > floor and _is_footer(grid, stop - 1, kinds):
        stop -= 1
    return stop


def _is_footer(grid: Grid, row: int, kinds: list[Kind]) -> bool:
    cells = grid.cells[row]
    suited = tally(cells, kinds)[0]
    if Kind.DATE in suited:
        return False
    texts = [(j, c.strip()) for j, c in enumerate(cells) if kind_of(c) is Kind.TEXT]
    # A word that the column also holds higher up is a label of the data.
    higher = grid.cells[max(row - HEAD_ROWS, 0) : row]
    if any(_SUMMARY.match(text) and cells[j] not in higher[:, j] for j, text in texts):
        return True
    prose = kinds[0] is Kind.NUMBER and len(texts) > len(suited) and texts[0][0] == 0
    if suited and not prose:
        return _is_sum(grid, row, kinds) or (grid.widths[row] == 1 and len(kinds) > 3)
    if not texts or any(
        cells[j] in higher[:, j] and text != "```" for j, text in texts
    ):
        return False
    set_apart = any(np.diff(grid.lines[max(row - 5, 0) : row + 1]) > 1)
    remark = texts[0][1].startswith(("```", "# ")) or len(texts[0][1].split()) > 3
    return set_apart or remark or sum(kind is not Kind.EMPTY for kind in kinds) > 1


def _is_sum(grid: Grid, row: int, kinds: list[Kind]) -> bool:
    """Whether an unlabelled row holds the total of a column."""
    for j in (j for j, kind in enumerate(kinds) if kind is Kind.NUMBER):
        for mark in marks_of(grid.cells[row, j]):
            near = _values(grid.cells[max(row - 20, 0) : row + 1, j], mark)
            if (
                np.count_nonzero(near) > 5
                and abs(near[-1]) > 3 * np.abs(near[:-1]).max()
            ):
                total = sum(_values(grid.cells[:row, j], mark))
                if abs(near[-1] - total) <= 1e-6 * abs(total) < np.inf:
                    return True
    return False


def _values(cells: np.ndarray, mark: str) -> list[float]:
    numbers = (number_of(undress(cell)[0], mark) for cell in cells)
    return [number for number in numbers if number is not None]
