"""Parquet, through pyarrow."""

import json
from typing import Any

import numpy as np
import pandas as pd

from ._cells import label_of
from ._messages import Mistake, needing
from ._reading import Reading, check_bytes, check_cells
from ._table import Column, Table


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
