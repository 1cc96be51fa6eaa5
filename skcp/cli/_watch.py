"""`skcp watch`."""

import sys
from argparse import Namespace
from collections import deque
from typing import Any

from ..io._messages import Mistake, counted
from ..io._reading import Reading
from ..io._stream import Row, RowReader
from ._inputs import build_estimator
from ._messages import in_options, note
from ._output import print_csv, print_json, show
from ._parser import MONITORS

# The rows whose times are kept, to name the one at which a change began.
_REMEMBERED = 100_000
_FIELDS = ["position", "time", "line", "change_position", "change_time"]


def run(arguments: Namespace) -> int:
    monitor = build_estimator(
        MONITORS, arguments, "arl0", "warmup", "relearn", verbose=False
    )
    reading = Reading.from_arguments(arguments)
    reader = RowReader(reading, _rows_to_learn(monitor), note)
    if sys.stdin.isatty():
        note("Type one value a line; Ctrl-C ends.")
    if arguments.format == "csv":
        print_csv([_FIELDS])
    times: deque[str | None] = deque(maxlen=_REMEMBERED)
    seen, n_alarms, armed = 0, 0, False
    for row in reader.read(sys.stdin.buffer):
        times.append(row.time)
        seen += 1
        sounds = _update(monitor, row)
        if not armed and (armed := hasattr(monitor, "threshold_")):
            note(
                f"{type(monitor).__name__} is on watch after {counted(seen, 'row')}. "
                f"Expect a false alarm every {monitor.arl0:,.0f} rows."
            )
        if sounds:
            n_alarms += 1
            began = int(monitor.change_points_[-1])
            since = times[began - seen] if 0 < seen - began <= len(times) else None
            _print(seen - 1, row, began, since, arguments.format)

    if not armed:
        raise Mistake(
            f"The input ended after {counted(seen, 'row')}, while the monitor was "
            "still learning what is normal. Send more, or lower --warmup."
        )
    note(f"{counted(n_alarms, 'alarm')} in {counted(seen, 'row')}.")
    if reader.n_faults:
        raise Mistake(
            f"{counted(reader.n_faults, 'line')} could not be read. If such cells "
            "mark gaps, name them with --missing."
        )
    return 0


def _rows_to_learn(monitor: Any) -> int:
    """The rows before which no alarm can come, so that holding them delays none."""
    told = [monitor.get_params().get(name) for name in ("mean", "std")]
    return monitor.warmup if None in told else 0


def _update(monitor: Any, row: Row) -> bool:
    try:
        return monitor.update(row.values)
    except ValueError as error:
        raise Mistake(f"At line {row.line}: {in_options(error)}") from error


def _print(position: int, row: Row, began: int, since: str | None, style: str) -> None:
    values = [position, row.time, row.line, began, since]
    if style == "json":
        print_json(dict(zip(_FIELDS, values, strict=True)))
    elif style == "csv":
        print_csv([values])
    else:
        when = f"{show(row.time)}, " if row.time else ""
        print(
            f"Alarm at position {position} ({when}line {row.line}): the change began "
            f"near position {began}{f' ({show(since)})' if since else ''}.",
            flush=True,
        )
