"""Read a series from a file as people and agencies save it.

`_recording` takes a file through four stages, for the command and for `read_series`,
and `_stream` takes the first lines of a stream through the same ones:

bytes    `_bytes` unpacks and decodes.
table    `_delimited` (with `_separator` and `_bulk`) and `_workbook` give a grid, in
         which `_layout` (with `_stacked`, `_header` and `_footer`) finds the named
         columns; `_records` (JSON) and `_parquet` give them directly. `_unfold` turns
         times that run across.
roles    `_roles` sorts the columns into time, values and the rest, by their
         `_names` and `_traits`; `_labels` finds those that separate series.
values   `_numbers` and `_gaps` read the numbers, `_times`, `_calendar` and `_zones`
         the times; `_order` sorts the rows, or `_events` counts them.

`_cells` and `_dates` say what a single cell holds. Each stage notes what it decided,
and raises `Mistake` where the file can be read in two ways.
"""
