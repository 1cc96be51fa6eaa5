"""Files that store their names and types: JSON, and Parquet through pyarrow."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ._cells import as_text, label_of
from ._messages import Mistake, needing, one_line
from ._reading import Reading, check_bytes, check_cells
from ._table import Column, Table

_ASIDE = re.compile(r"(?m)^[ \t]*(//|#|```).*")
JSON = re.compile(r'(\s*(//|#|```).*\n){0,9}\s*(\{\s*"|\[\s*(\{|\[|-?[\d.]+\s*,))')


def read_json(text: str, reading: Reading) -> Table:
    """JSON Lines, a list of records, or an object that holds such a list."""
    text = _ASIDE.sub("", text)
    lines = {i: x for i, x in enumerate(text.split("\n"), 1) if x.strip()}
    first = next(iter(lines.values()), "").strip()
    if reading.live or (len(lines) > 1 and first[:1] + first[-1:] in ("{}", "[]")):
        if not (reading.live or text.rstrip(" ").endswith(("\n", "}", "]"))):
            reading.notes.append(
                f"Skipped line {lines.popitem()[0]}, which is cut off."
            )
        records = [record_of(x, i, reading.live) for i, x in lines.items()]
        rows, unit = np.array(list(lines), dtype=np.int64), "line"
    else:
        found = max(_lists(_load(text, 1)), key=len, default=[])
        records = [_fields(each) for each in found]
        rows, unit = np.arange(1, len(records) + 1), "record"
    names = list(dict.fromkeys(name for record in records for name in record))
    if not names:
        raise Mistake("The JSON holds no list of records. Save it as CSV.")
    check_cells(len(records) * len(names), len(names))
    columns = (np.array([r.get(n, "") for r in records], dtype=object) for n in names)
    return Table(
        [
            Column(name, j, cells, rows, unit, reading.missing)
            for j, (name, cells) in enumerate(zip(names, columns, strict=True), 1)
        ]
    )


def record_of(text: str, line: int, lenient: bool = False) -> dict[str, str]:
    """The fields of one line of JSON; none, if it is broken and that is allowed."""
    try:
        return _fields(_load(text, line))
    except Mistake:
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


def _lists(value: Any, depth: int = 4) -> Iterator[list[Any]]:
    """The lists in a document that could be its rows."""
    if isinstance(value, dict) and depth:
        lists = {k: v for k, v in value.items() if isinstance(v, list) and v}
        flat = {k: v for k, v in lists.items() if not isinstance(v[0], dict | list)}
        if len({len(each) for each in flat.values()}) == 1:  # a list for each column
            rows = zip(*flat.values(), strict=True)
            yield [dict(zip(flat, row, strict=True)) for row in rows]
        for each in value.values():
            yield from _lists(each, depth - 1)
    elif isinstance(value, list):
        yield value
        for each in value[:3] if depth else []:
            yield from _lists(each, depth - 1)


def _fields(record: Any, prefix: str = "", depth: int = 4) -> dict[str, str]:
    """A record as cells, with names such as "wind.speed" for what is nested."""
    if not isinstance(record, dict):
        items = record if isinstance(record, list) else [record]
        record = {f"column {j}": item for j, item in enumerate(items, 1)}
    fields: dict[str, str] = {}
    for name, value in record.items():
        if isinstance(value, dict) and depth:
            fields |= _fields(value, f"{prefix}{name}.", depth - 1)
        elif not isinstance(value, dict | list):
            fields[label_of(one_line(prefix + name))] = one_line(as_text(value))
    return fields


def read_parquet(content: bytes, reading: Reading) -> Table:
    with needing("pyarrow", "Reading Parquet"):
        import pyarrow as pa
        from pyarrow import parquet
    try:
        about = parquet.read_metadata(pa.BufferReader(content))
        check_cells(about.num_rows * about.num_columns, about.num_columns)
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
        check_bytes(sum(g.total_byte_size for g in groups), "The file unpacks to")
        stored = [about.schema.column(i) for i in range(about.num_columns)]
        check_cells(
            sum(g.column(i).num_values for g in groups for i in range(len(stored)))
        )
        # As dictionaries, texts that repeat take the room of one.
        texts = [each.path for each in stored if each.physical_type == "BYTE_ARRAY"]
        file = parquet.ParquetFile(pa.BufferReader(content), read_dictionary=texts)
        frame = _plain_texts(file.read(use_threads=False)).to_pandas(use_threads=False)
    except (Mistake, MemoryError):
        raise
    except Exception as error:  # pandas, too, trusts what the file says of itself
        raise Mistake(f"The Parquet file is damaged ({error}).") from error
    if frame.empty:
        raise Mistake("The file has no rows.")

    named: list[tuple[Any, Any]] = list(frame.items())
    # An unnamed index of whole numbers is what pandas leaves after a filter or a sort.
    if frame.index.name is not None or frame.index.dtype.kind != "i":
        levels = enumerate(frame.index.names)
        named[:0] = [(name, frame.index.get_level_values(i)) for i, name in levels]
    rows = np.arange(1, len(frame) + 1)
    return Table(
        [
            Column(_name(name), i, _cells(values), rows, "row", reading.missing)
            for i, (name, values) in enumerate(named, 1)
        ]
    )


def _plain_texts(table: Any) -> Any:
    """Forget the types of text; pandas 2.2 cannot read them as dictionaries."""
    about = table.schema.pandas_metadata
    if about is None:
        return table
    for column in about["columns"]:
        if "string" in column["numpy_type"]:
            column["numpy_type"] = "object"
    return table.replace_schema_metadata({"pandas": json.dumps(about)})


def _name(name: Any) -> str:
    return "" if name is None else label_of(str(name))


def _cells(values: Any) -> Any:
    if isinstance(values.dtype, pd.ArrowDtype):
        values = values.array.__arrow_array__().to_pandas()
    index = pd.Index(values.astype(float) if values.dtype == np.float16 else values)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.dtype.kind in "iufMm":
        return index
    if index.inferred_type == "decimal":
        return index.astype(float)
    return np.where(index.isna(), "", np.array([str(x) for x in index], dtype=object))
