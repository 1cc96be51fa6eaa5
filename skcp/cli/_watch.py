"""`skcp watch`."""

import math
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from .. import report
from ..io._messages import Mistake, counted, listed, quoted
from ..io._reading import HEAD_ROWS, Reading
from ..io._stream import OtherLayout, Row, RowReader
from ._inputs import build_estimator
from ._messages import note
from ._options import MONITORS
from ._output import Record, print_csv, print_json, show
from ._saving import check_targets, save_report
from ._watch_input import Input
from ._watch_run import Watch
from ._watch_state import refusal

# The state is saved at each alarm, and else at most once in so many seconds.
_SAVE_EVERY = 1.0
_FIELDS = ["position", "time", "line", "change_position", "change_time"]
_DETAILS = ["column", "value", "expected", "direction", "size", "kind"]


def run(arguments: Namespace) -> int:
    # The default always learns anew, and has no such parameter.
    defaults = {"verbose": False, "relearn": arguments.relearn}
    options = ("arl0", "warmup", "holidays", "covariates")
    monitor = build_estimator(MONITORS, arguments, *options, **defaults)
    check_targets(arguments)
    reading = Reading.from_arguments(arguments)
    reader = RowReader(reading, _rows_to_learn(monitor), note)
    watch, source = Watch(monitor, reader, arguments), Input()
    if sys.stdin.isatty():
        note("Type one value a line; Ctrl-C ends.")
    if arguments.format == "csv":
        print_csv([_FIELDS + _DETAILS * arguments.details])
    with source.taking_signals():
        try:
            _follow(watch, _new_rows(watch, reader.read(source)), arguments)
        except OtherLayout as cause:
            columns = listed(map(quoted, watch.names))
            raise refusal(arguments.state, f"is for {columns}, but {cause}") from None
        except Mistake:
            if watch.seen.count or not source.signal:
                raise
        rows = counted(watch.seen.count, "row")
        if watch.is_armed:
            note(f"{counted(len(monitor.alarms_), 'alarm')} in {rows}.")
        elif arguments.state or source.signal:
            note(f"After {rows}, the monitor is still learning what is normal.")
        else:
            raise Mistake(
                f"The input ended after {rows}, while the monitor was still learning "
                "what is normal. Send more, or lower --warmup."
            )
        if arguments.report is not None and watch.seen.count:
            save_report(report(monitor), arguments.report)
    if source.signal:
        return 128 + source.signal  # as a shell reports it
    if reader.n_faults:
        raise Mistake(
            f"{counted(reader.n_faults, 'line')} could not be read. If such cells "
            "mark gaps, name them with --missing."
        )
    return 0


def _new_rows(watch: Watch, rows: Iterator[Row]) -> Iterator[Row]:
    """The rows that the watch has not seen, once their columns are settled."""
    # A counter's step shows in the rows of the warm-up, which are held back anyway.
    held = 1 if watch.seen.count else min(_rows_to_learn(watch.monitor), HEAD_ROWS)
    if first := list(islice(rows, held or 1)):
        watch.begin(first)
    rows = chain(first, rows)
    if watch.seen.count:
        rows, n_seen = watch.seen.new_rows(rows)
        note(
            f"Going on from position {watch.seen.count}."
            + f" Skipped {counted(n_seen, 'row')} seen before." * bool(n_seen)
        )
    return rows


def _follow(watch: Watch, rows: Iterator[Row], arguments: Namespace) -> None:
    monitor, armed, due = watch.monitor, False, 0.0
    stopped = monitor.stopped_ if watch.seen.count else {}
    for row in rows:
        sounds = watch.take(row)
        if not armed and (armed := watch.is_armed):
            note(
                f"{type(monitor).__name__} is on watch after "
                f"{counted(watch.seen.count, 'row')}. Expect a false alarm every "
                f"{monitor.arl0:,.0f} rows."
            )
        if sounds:
            _print(_record(watch, row), arguments)
        if monitor._stream["gaps"]:
            stopped = _note_stops(watch, stopped, row)
        # An alarm is printed first: a kill in between repeats it, and cannot lose it.
        if sounds or time.monotonic() > due:
            watch.save()
            due = time.monotonic() + _SAVE_EVERY
    watch.save()


def _note_stops(watch: Watch, before: dict[Any, int], row: Row) -> dict[Any, int]:
    now = watch.monitor.stopped_
    for column in now.keys() - before.keys():
        note(
            f"{quoted(watch.name_of(column))} has stopped: it has had no value from "
            f"position {now[column]} on."
        )
    for column in before.keys() - now.keys():
        note(f"{quoted(watch.name_of(column))} is back at line {row.line}.")
    return now


def _record(watch: Watch, row: Row) -> Record:
    alarm, seen, times = watch.monitor.last_alarm(), watch.seen.count, watch.times
    began = int(alarm["change_point"])
    since = times[began - seen] if 0 < seen - began <= len(times) else None
    record = dict(
        zip(_FIELDS, [seen - 1, row.time, row.line, began, since], strict=True)
    )
    record |= {name: alarm[name] for name in _DETAILS}
    return record | {"column": watch.name_of(alarm["column"])}


def _rows_to_learn(monitor: Any) -> int:
    """The rows before which no alarm can come, so that holding them delays none."""
    told = [monitor.get_params().get(name) for name in ("mean", "std")]
    # The order chart has a warm-up of 100 rows at least, unless one is given.
    return (monitor.warmup or 100) if None in told else 0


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
