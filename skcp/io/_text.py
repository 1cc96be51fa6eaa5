"""From bytes to text."""

import codecs
import re

from ._messages import Mistake, quoted
from ._reading import Reading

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
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
