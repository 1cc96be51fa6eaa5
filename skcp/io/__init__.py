"""Read a series from a file as people save it.

Bytes become a grid of text (`_text`, `_separator`, `_delimited`, `_workbook`), the
grid a table (`_layout`; `_parquet` gives one directly), and the table a series
(`_roles`, `_numbers`, `_times`, `_order`). Each step notes what it decided, and raises
`Mistake` where the file can be read in two ways.
"""
