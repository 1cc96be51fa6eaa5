"""`skcp watch`."""

import math
import sys
from argparse import Namespace
from collections import deque
from typing import Any

from .. import report
from ..io._messages import Mistake, counted
from ..io._reading import Reading
from ..io._stream import Row, RowReader, with_moments
from ._inputs import build_estimator
from ._messages import in_options, note
from ._options._watch import MONITORS
from ._output import Record, print_csv, print_json, show
from ._saving import check_targets, save_report

# The rows whose times are kept, to name the one at which a change began.
_REMEMBERED = 100_000
_FIELDS = ["position", "time", "line", "change_position", "change_time"]
_DETAILS = ["column", "value", "expected", "direction", "size", "kind"]


def run(arguments: Namespace) -> int:
    # The default always learns anew, and has no such parameter.
    wishes = {"verbose": False, "relearn": arguments.relearn}
    monitor = build_estimator(MONITORS, arguments, "arl0", "warmup", **wishes)
    check_targets(arguments)
    reading = Reading.from_arguments(arguments)
    reader = RowReader(reading, _rows_to_learn(monitor), note)
    if sys.stdin.isatty():
        note("Type one value a line; Ctrl-C ends.")
    if arguments.format == "csv":
        print_csv([_FIELDS + _DETAILS * arguments.details])
    times: deque[str | None] = deque(maxlen=_REMEMBERED)
    seen, n_alarms, armed = 0, 0, False
    rows = reader.read(sys.stdin.buffer)
    # Only the default has a season to keep in step through a pause.
    for row, moment in with_moments(rows, arguments.method == "auto"):
        times.append(row.time)
        seen += 1
        sounds = _update(monitor, row, moment)
        if not armed and (armed := hasattr(monitor, "threshold_")):
            note(
                f"{type(monitor).__name__} is on watch after {counted(seen, 'row')}. "
                f"Expect a false alarm every {monitor.arl0:,.0f} rows."
            )
        if sounds:
            n_alarms += 1
            alarm = monitor.last_alarm()
            began = int(alarm["change_point"])
            since = times[began - seen] if 0 < seen - began <= len(times) else None
            released = [seen - 1, row.time, row.line, began, since]
            record = dict(zip(_FIELDS, released, strict=True))
            record |= {name: alarm[name] for name in _DETAILS}
            _print(record | {"column": reader.names[alarm["column"]]}, arguments)

    if not armed:
        raise Mistake(
            f"The input ended after {counted(seen, 'row')}, while the monitor was "
            "still learning what is normal. Send more, or lower --warmup."
        )
    note(f"{counted(n_alarms, 'alarm')} in {counted(seen, 'row')}.")
    if arguments.report is not None:
        save_report(report(monitor), arguments.report)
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


def _update(monitor: Any, row: Row, moment: Any) -> bool:
    try:
        return monitor.update(row.values, moment)
    except ValueError as error:
        raise Mistake(f"At line {row.line}: {in_options(error)}") from error


def _print(alarm: Record, arguments: Namespace) -> None:
    if arguments.format == "json":
        print_json(alarm)
    elif arguments.format == "csv":
        print_csv([[alarm[name] for name in _FIELDS + _DETAILS * arguments.details]])
    else:
        print(_sentence(alarm), flush=True)


def _sentence(alarm: Record) -> str:
    when = f"{show(alarm['time'])}, " if alarm["time"] else ""
    since = f" ({show(alarm['change_time'])})" if alarm["change_time"] else ""
    size = f" by {abs(alarm['size']):.1f} sd" if math.isfinite(alarm["size"]) else ""
    moved = f"{'up' if alarm['size'] >= 0 else 'down'}{size}"
    what = "its spread" if alarm["kind"] == "spread" else "it"
    return (
        f"Alarm at position {alarm['position']} ({when}line {alarm['line']}): "
        f"{show(alarm['column'])} is {show(alarm['value'])}, {moved} from the expected "
        f"{show(alarm['expected'])}; {what} went {alarm['direction']} near position "
        f"{alarm['change_position']}{since}."
    )
