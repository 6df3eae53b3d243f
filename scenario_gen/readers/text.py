"""Bytes to text, however an editor or a spreadsheet saved them. Imports nothing heavy."""

import codecs
import re

from scenario_gen.errors import DataError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}


def decode(raw: bytes) -> str:
    """The text in `raw`, without byte-order marks and with `\\n` for every line end.

    Bytes that are not Unicode are read as Windows-1252. Another code page then shows wrong accents
    in names, but digits, signs and separators are the same in all of them.
    """
    text = _characters(raw).replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise DataError("it is not a text file; save it as UTF-8 text")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _characters(raw: bytes) -> str:
    if wide := _wide_encoding(raw):
        try:
            return raw.decode(wide)
        except UnicodeDecodeError:
            raise DataError(f"it is cut short or is not {wide.upper()}; save it as UTF-8") from None
    raw = raw.removeprefix(codecs.BOM_UTF8)
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        # Byte by byte, since an edited or pasted-together file may hold both encodings.
        text = raw.decode("utf-8", errors="surrogateescape")
        return re.sub("[\udc80-\udcff]+", lambda run: run[0].translate(_WINDOWS_1252), text)


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by the zero half of each Latin letter and digit.
    even, odd = raw[:_SAMPLE_BYTES:2].count(0), raw[1:_SAMPLE_BYTES:2].count(0)
    if max(even, odd) > min(len(raw), _SAMPLE_BYTES) / 4 and min(even, odd) * 10 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
