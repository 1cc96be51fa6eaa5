"""The reader for Python."""

import os
from collections.abc import Sequence
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from ._labels import title_of
from ._messages import Mistake
from ._reading import Reading, check_cells, in_python
from ._recording import read_file

_Several: TypeAlias = str | float | Sequence[str | float] | None


def read_series(
    path: str | os.PathLike[str] | IO[Any],
    *,
    column: _Several = None,
    time: _Several = None,
    by: _Several = None,
    missing: _Several = None,
    keep: _Several = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header: int | None = None,
    date_order: str | None = None,
    time_format: str | None = None,
    repeats: str | None = None,
    events: bool = False,
) -> pd.DataFrame:
    """Read the measurements of a file, indexed by time, as the command does.

    The format, the header, the time and the codes for gaps are worked out from the
    content. An option is needed only where an error or a note asks for it.

    Parameters
    ----------
    path : str, path or open file
        CSV or other text, JSON, xlsx or Parquet; plain, gzipped or in a zip.
    column : str, int or list, optional
        The value columns, by name or by number from 1. By default all measurements.
        The label of a series chooses that series.
    time : str, int or list, optional
        The column or columns of the time, or "none" to keep the file's order.
    by : str, int or list, optional
        Columns whose labels tell separate series apart. They come first in the result.
    missing : str, number or list, optional
        Further cells that mark a gap.
    keep : number or list, optional
        Numbers that are values, although they look like a code for a gap.
    separator : str, optional
        One character, "tab" or "space".
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        Such as "cp1251".
    sheet : str or int, optional
        A workbook's sheet or an archive's file, by name or by number from 1.
    header : int, optional
        The line with the names, counted from 1, or 0 if there is none.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order in dates such as 03/04/20.
    time_format : str, optional
        A ``strptime`` pattern.
    repeats : {"mean", "first", "last", "keep"}, optional
        What to do with rows that have the same time.
    events : bool, default=False
        Take each row as an event, and return their counts in equal intervals.

    Returns
    -------
    pandas.DataFrame
        Floats in time order, NaN in the gaps. Without `by`, a file of several series
        gives a column for each. ``attrs["notes"]`` lists in sentences what was taken,
        skipped and guessed.

    Raises
    ------
    ValueError
        If the file cannot be read, or can be read in two ways. The message names the
        line and the remedy.

    Examples
    --------
    >>> import io
    >>> from skcp import read_series
    >>> text = "# missing: -999\\ndate;flow\\n30.01.2020;1,5\\n31.01.2020;-999"
    >>> series = read_series(io.StringIO(text))
    >>> series["flow"].tolist()
    [1.5, nan]
    >>> str(series.index[0].date())
    '2020-01-30'
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    reading = Reading.from_python(**options)
    try:
        recording = read_file(path, reading)
        frame, groups = recording.values, recording.groups
        if groups is not None and reading.by:
            for place, name in enumerate(groups):
                frame.insert(
                    place, name, groups[name].to_numpy(), allow_duplicates=True
                )
        elif groups is not None:
            frame = _side_by_side(frame, groups)
    except Mistake as mistake:
        raise ValueError(in_python(str(mistake))) from None
    frame.attrs["notes"] = [in_python(note) for note in reading.notes]
    return frame


def _side_by_side(values: pd.DataFrame, groups: pd.DataFrame) -> pd.DataFrame:
    """A column for each series, on the times of them all."""
    series = groups.groupby(list(groups), sort=False).ngroup().to_numpy()
    times = pd.DataFrame({"time": values.index})
    # A time comes twice in the hour that summer time's end repeats.
    times["turn"] = times.groupby([series, "time"]).cumcount()
    hour = values.index.floor("h") if values.index.dtype == "M8[us]" else values.index
    rows = times.groupby([hour, "turn", "time"]).ngroup().to_numpy()
    shape = rows.max() + 1, series.max() + 1, values.shape[1]
    check_cells(int(np.prod(shape)))
    table = np.full(shape, np.nan)
    table[rows, series] = values
    names = [
        title_of([*labels, name if values.shape[1] > 1 else ""])
        for labels in groups.drop_duplicates().to_numpy()
        for name in values
    ]
    index = values.index[np.unique(rows, return_index=True)[1]]
    return pd.DataFrame(table.reshape(len(table), -1), index, names)
