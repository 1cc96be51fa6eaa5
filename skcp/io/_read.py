"""The reader for Python."""

import os
from collections.abc import Sequence
from typing import IO, Any, TypeAlias

import pandas as pd

from ._messages import Mistake
from ._reading import Reading, in_python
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

    Returns
    -------
    pandas.DataFrame
        Floats in time order, NaN in the gaps. A file with years across its columns
        gives a column for each of its rows. ``attrs["notes"]`` lists in sentences
        what was taken, skipped and guessed.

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
    except Mistake as mistake:
        raise ValueError(in_python(str(mistake))) from None
    frame, groups = recording.values, recording.groups
    if groups is not None and reading.by:
        for place, name in enumerate(groups):
            frame.insert(place, name, groups[name].to_numpy(), allow_duplicates=True)
    elif groups is not None:
        names = [", ".join(labels) for labels in groups.drop_duplicates().to_numpy()]
        values = frame.to_numpy().reshape(len(names), -1).T
        frame = pd.DataFrame(values, frame.index[: len(values)], names)
    frame.attrs["notes"] = [in_python(note) for note in reading.notes]
    return frame
