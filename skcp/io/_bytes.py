"""From a file to its bytes, unpacked, and from bytes to text."""

import codecs
import io
import os
import re
import sys
import zipfile
from importlib import import_module
from typing import Any

from ._messages import Mistake, listed, quoted
from ._reading import Reading, check_bytes
from ._table import find_names

ZIP, PARQUET = b"PK\x03\x04", b"PAR1\x15"
_PACKERS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ": "lzma"}
_PACKERS |= {b"BZh%d1AY" % level: "bz2" for level in range(1, 10)}
BINARY = (ZIP, PARQUET, *_PACKERS)
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old or a locked workbook. Save it as xlsx or CSV.",
    rb"%PDF": "a PDF. Save its table as CSV.",
    rb"(?s).{257}ustar[ \0]": "a tar archive. Unpack it first.",
}
# What comes in an archive beside the table.
_COMPANION = re.compile(
    r"(^|/)(\.|__macosx)|read_?me|meta_?dat|licen[cs]e|\.(pdf|html?|xml|md|png)$|/$",
    re.IGNORECASE,
)
# The UTF-32 mark begins with the UTF-16 one, so it goes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
# What Python's surrogateescape makes of each stray byte, and its Windows-1252 letter.
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte)
    for byte in range(0x80, 0x100)
}


def read_bytes(source: Any) -> bytes:
    """The content of a path, of an open file, or of standard input for "-"."""
    if isinstance(source, str) and source == "-":
        source = sys.stdin.buffer
    if hasattr(source, "read"):
        return _read_all(source, "The input holds")
    with open(os.path.expanduser(source), "rb") as file:
        check_bytes(size := os.fstat(file.fileno()).st_size, "The file holds")
        return _read_all(file, "The file holds", size)


def _read_all(file: Any, subject: str, expected: int = 0) -> bytes:
    blocks, size = [], 0
    while block := file.read(max(expected - size, 2**22)):
        blocks.append(block.encode() if isinstance(block, str) else block)
        size += len(block)
        check_bytes(size, subject)
    return b"".join(blocks)


def unpack(content: bytes, reading: Reading) -> bytes:
    """The text, workbook or Parquet file within, told by content and not by name."""
    try:
        for start, library in _PACKERS.items():
            if content.startswith(start):
                with import_module(library).open(io.BytesIO(content)) as file:
                    content = _read_all(file, "The file unpacks to")
        if content.startswith(ZIP):
            content = _unzip(content, reading)
    except (Mistake, MemoryError):
        raise
    except Exception as error:  # each packer has errors of its own
        raise Mistake(
            f"The packed file is damaged or locked ({error}). Fetch or save it again."
        ) from error
    for pattern, what in _UNREAD.items():
        if re.match(pattern, content):
            raise Mistake(f"The file is {what}")
    if content.startswith(tuple(_PACKERS)):
        raise Mistake("The file is packed twice. Unpack it first.")
    return content


def _unzip(content: bytes, reading: Reading) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if any(name.endswith("workbook.xml") for name in names):
            return content
        tables = [name for name in names if not _COMPANION.search(name)]
        if len(tables) != 1 and reading.sheet is not None:
            tables = [names[find_names(names, [reading.sheet], "--sheet")[0]]]
            reading.sheet = None  # the file within may be a workbook
        if len(tables) != 1:
            raise Mistake(
                f"The archive holds {listed(map(quoted, tables or names))}. Choose a "
                "table with --sheet, or save it as xlsx or CSV."
            )
        if others := listed(quoted(name) for name in names if name != tables[0]):
            reading.notes.append(
                f"Took {quoted(tables[0])} from the archive, and not {others}."
            )
        with archive.open(tables[0]) as file:
            return _read_all(file, "The file unpacks to")


def encoding_of(start: bytes) -> str:
    """The Unicode encoding that the first bytes of a file point to."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for half, encoding in ((start[1:400:2], "utf-16-le"), (start[:400:2], "utf-16-be")):
        if half.count(0) > 0.6 * len(half):
            return encoding
    return "utf-8"


def decode(content: bytes, reading: Reading) -> str:
    """The text of a file, tidied."""
    encoding = reading.encoding or encoding_of(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        before = tidy(content[: error.start].decode(encoding, "replace"))
        line = before.count("\n") + 1
        if reading.encoding or encoding != "utf-8":
            raise Mistake(
                f"Line {line} is not valid {encoding}. Name the file's encoding with "
                "--encoding, for example --encoding cp1252."
            ) from error
        # A code page only changes how names are spelled, so a guess costs no number.
        text = mend(content.decode("utf-8", "surrogateescape"))
        shown = tidy(text[: error.start + 50]).split("\n")[line - 1]
        reading.notes.append(
            f"Line {line} is not UTF-8, and was read as Windows-1252: {quoted(shown)}. "
            "If names look wrong, give --encoding."
        )
    if len(_CONTROL.findall(text, 0, 2000)) > 0.02 * len(text[:2000]):
        raise Mistake("The file is not text, xlsx or Parquet. Save it as CSV.")
    return tidy(text)


def mend(text: str) -> str:
    """Read the bytes that were not UTF-8 as Windows-1252."""
    return re.sub("[\udc80-\udcff]+", lambda run: run[0].translate(_STRAY_BYTES), text)


def tidy(text: str) -> str:
    """Unify line ends, and drop the marks that no editor shows."""
    if "\x1b" in text:
        text = _COLOUR.sub("", text)
    for invisible in "\ufeff\u200b\x00\x1a":
        text = text.replace(invisible, "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text
