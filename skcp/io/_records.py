"""JSON of any nesting, as one table.

A value is taken apart from the inside out. A list is a table with a row for each item.
An object's tables are joined side by side where their lengths agree, and stacked
where their fields do. The fields around a stacked table label its rows.
"""

import json
import re
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from ._cells import Kind, as_text, kind_of, label_of
from ._messages import Mistake, listed, one_line, quoted
from ._reading import TELLING_ROWS, Reading, check_cells
from ._table import Column, Table

_ASIDE = re.compile(r"(?m)^[ \t]*(//|#|```).*")
JSON = re.compile(
    r'(\s*(//|#|```).*\n){0,9}\s*(\{\s*"|\[\s*(\{|\[|(-?[\d.]+|"[^"]*"|null)\s*,))'
)
_NAMELESS = re.compile(r"column \d+")
_Record = dict[str, str]


@dataclass
class _Rows:
    """A table at a dotted `path`. The fields in `outer` came from around its rows."""

    path: str
    records: list[_Record]
    outer: set[str] = field(default_factory=set)

    @property
    def names(self) -> list[str]:
        return list(self.records[0]) if self.records else []

    @property
    def size(self) -> tuple[bool, int, int]:
        """Tables of numbers outrank those of words, and long ones short ones."""
        cells = (cell for record in self.records[:100] for cell in record.values())
        measured = any(kind_of(cell) in (Kind.NUMBER, Kind.DATE) for cell in cells)
        return measured, len(self.records), len(self.names)


def read_json(text: str, reading: Reading) -> Table:
    """One document, or JSON Lines, which are read as a list."""
    check_cells(text.count(","))
    text = _ASIDE.sub("", text)
    lines = {i: x for i, x in enumerate(text.split("\n"), 1) if x.strip()}
    first = next(iter(lines.values()), "").strip()
    by_line = reading.live or (len(lines) > 1 and first[0] + first[-1] in ("{}", "[]"))
    unread: dict[str, None] = {}
    if reading.live:
        rows = _Rows("", [record_of(x, i, lenient=True) for i, x in lines.items()])
    else:
        if by_line and not text.rstrip(" ").endswith(("\n", "}", "]")):
            cut = lines.popitem()[0]
            reading.notes.append(f"Skipped line {cut}, which is cut off.")
        value = [_load(x, i) for i, x in lines.items()] if by_line else _load(text, 1)
        try:
            around, rows = _parts(value, "", unread)
        except RecursionError:
            raise Mistake("The JSON is nested too deeply. Save it as CSV.") from None
        unread |= dict.fromkeys(around)
    names = list(dict.fromkeys(name for record in rows.records for name in record))
    if not names:
        raise Mistake("The JSON holds no list of records. Save it as CSV.")
    check_cells(len(rows.records) * len(names), len(names))
    cells = {n: np.array([r.get(n, "") for r in rows.records], object) for n in names}

    # What all rows lie within says nothing of any one, but it may name the values.
    common = {n: cells.pop(n)[0] for n in names if n in rows.outer and _same(cells[n])}
    title = next((text for n, text in common.items() if re.search(r"name_*$", n)), "")
    if title and list(cells)[-2:] == ["column 1", "column 2"]:
        cells[title] = cells.pop("column 2")
    if others := listed(map(quoted, unread | common)):
        reading.notes.append(f"These parts of the JSON were not read: {others}.")
    by_line = by_line and len(lines) == len(rows.records)
    places = np.array(list(lines)) if by_line else np.arange(len(rows.records)) + 1
    unit = "line" if by_line else "record"
    return Table(
        [
            Column(name, j, column, places, unit, reading.missing)
            for j, (name, column) in enumerate(cells.items(), 1)
        ]
    )


def record_of(text: str, line: int, lenient: bool = False) -> _Record:
    """The fields of one line of JSON; none, if it is broken and that is allowed."""
    try:
        return _object(_as_object(_load(text, line)), "", {})[0]
    except (Mistake, RecursionError):
        if lenient:
            return {}
        raise


def _load(text: str, first_line: int) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        line = first_line + getattr(error, "lineno", 1) - 1
        why = getattr(error, "msg", "it is too deep or too long")
        raise Mistake(f"Line {line} is not valid JSON ({why}). Correct it.") from error


def _parts(value: Any, path: str, unread: dict[str, None]) -> tuple[_Record, _Rows]:
    """The single fields of a list or an object, and its table."""
    if isinstance(value, dict) and (items := _keyed_rows(value, whole=not path)):
        value = items
    if isinstance(value, dict):
        return _object(value, path, unread)
    if not any(isinstance(item, dict | list) for item in value):
        name = path.rpartition(".")[2] or "column 1"
        return {}, _Rows(path, [{name: _text(item)} for item in value])
    if all(isinstance(item, list) for item in value):
        if _are_names(value[0]):
            value = [dict(zip(value[0], item, strict=False)) for item in value[1:]]
        elif len(value) < TELLING_ROWS < min(map(len, value)):  # a list for each column
            value = list(map(list, zip_longest(*value)))
    parts = [_object(_as_object(item), "", unread) for item in value]
    inner = [rows for _, rows in parts if rows.records]
    if inner:
        measured, longest, width = max(inner, key=lambda rows: len(rows.records)).size
        mean = sum(len(rows.records) for rows in inner) / len(parts)
        # A short list, as of tags or coordinates, or a rare one describes its record.
        is_table = width > 1 and (mean >= 2 or mean == longest)
        if measured and (is_table or longest > max(len(parts), TELLING_ROWS)):
            return {}, _stacked(parts, path, unread)
        unread |= dict.fromkeys(rows.path for rows in inner)
    return {}, _Rows(path, [fields for fields, _ in parts])


def _object(value: dict, path: str, unread: dict[str, None]) -> tuple[_Record, _Rows]:
    fields: _Record = {}
    tables = []
    for key, member in value.items():
        name = label_of(one_line(f"{path}.{key}" if path else key))
        if isinstance(member, dict | list):
            inner, rows = _parts(member, name, unread)
            fields |= inner
            tables += [rows] * bool(rows.records)
        else:
            fields[name] = _text(member)
    return fields, _joined(tables, unread) if tables else _Rows(path, [])


def _joined(tables: list[_Rows], unread: dict[str, None]) -> _Rows:
    """The largest of an object's tables, with those that belong to it."""
    main = max(tables, key=lambda rows: rows.size)
    alike = [rows for rows in tables if rows.names == main.names]
    if len(alike) > 1:
        unread |= dict.fromkeys(t.path for t in tables if t.names != main.names)
        return _stacked([({"series": t.path}, t) for t in alike], main.path, unread)
    records: list[_Record] = [{} for _ in main.records]
    for rows in list(tables):
        heads = [cell for record in rows.records for cell in record.values()]
        nameless = all(map(_NAMELESS.fullmatch, main.names))
        fits = len(heads) == len(rows.records) == len(main.names)
        if nameless and fits and (rows.names == ["columns"] or _are_names(heads)):
            named = (zip(heads, r.values(), strict=False) for r in main.records)
            main.records = list(map(dict, named))
            tables.remove(rows)
    for rows in tables:
        if len(rows.records) == len(records) and records[0].keys().isdisjoint(
            rows.names
        ):
            for record, more in zip(records, rows.records, strict=True):
                record |= more
        else:
            unread[rows.path] = None
    return _Rows(main.path, records, main.outer)


def _stacked(parts: list[tuple[_Record, _Rows]], path: str, unread: dict) -> _Rows:
    """The rows of several tables, each after the fields that stood around it."""
    check_cells(sum(len(around) * len(rows.records) for around, rows in parts))
    whole = _Rows(path, [])
    for around, rows in parts:
        taken = set(rows.names)
        around = {"outer " * (name in taken) + name: x for name, x in around.items()}
        whole.records += [around | record for record in rows.records]
        whole.outer |= rows.outer | around.keys()
        if not rows.records:
            unread |= dict.fromkeys(around)
    return whole


def _keyed_rows(value: dict, whole: bool) -> list[dict]:
    """The rows of an object that is keyed by row, or by column and then by row.

    Keys that are no times are taken for rows only in a `whole` document.
    """
    members = list(value.values())
    first = members[0] if members else None
    grid = isinstance(first, dict) and all(
        isinstance(m, dict) and m.keys() == first.keys() and _is_flat(m)
        for m in members
    )
    if grid and isinstance(first, dict):
        ranks = [(_are_times(keys), len(keys)) for keys in (first, value)]
        if ranks[0] > ranks[1]:
            value = {key: {name: m[key] for name, m in value.items()} for key in first}
    numbers = len(value) >= TELLING_ROWS and all(
        isinstance(m, float | int | None) for m in members
    )
    if not (_are_times(value) or (whole and (grid or numbers))):
        return []
    return [
        {"index": key, **(member if isinstance(member, dict) else {"value": member})}
        for key, member in value.items()
    ]


def _as_object(item: Any) -> dict:
    if isinstance(item, dict):
        return item
    if (
        isinstance(item, list)
        and item
        and all(isinstance(x, dict | list) for x in item)
    ):
        return {"rows": item}
    cells = item if isinstance(item, list) else [item]
    return {f"column {j}": cell for j, cell in enumerate(cells, 1)}


def _are_times(keys: dict) -> bool:
    """A few numbers, such as 50 and 95 for percentiles, are names."""
    kinds = set(map(kind_of, islice(keys, 20)))
    return kinds == {Kind.DATE} or (
        kinds == {Kind.NUMBER} and len(keys) >= TELLING_ROWS
    )


def _are_names(cells: list[Any]) -> bool:
    return {isinstance(c, str) and kind_of(c) for c in cells} == {Kind.TEXT}


def _is_flat(value: dict) -> bool:
    return not any(isinstance(member, dict | list) for member in value.values())


def _same(cells: np.ndarray) -> bool:
    return bool((cells == cells[0]).all())


def _text(value: Any) -> str:
    return one_line(as_text(value))
