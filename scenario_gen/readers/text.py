"""Bytes to text, however an editor or a spreadsheet saved them. Imports nothing heavy."""

import codecs
import re

from scenario_gen.errors import DataError, NoTable

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}
_JAPANESE = "日付|日時|年月日|受渡|時刻|時間|価格|円|エリア|プライス|電力|気温|風速"
_CODE_PAGES = {
    "cp932": _JAPANESE,
    "euc_jp": _JAPANESE,
    "gb18030": "日期|时间|时刻|时段|电价|价格|元/|节点|负荷",
    "cp950": "日期|時間|時段|電價|價格|元/",
    "cp949": "일자|날짜|일시|시간|거래|가격|원/|육지",
    "cp1251": "(?i)дата|час|цена|ціна|время",
    "cp1250": r"(?i)\b(zł|kč|dzień|deň|čas|idő|preţ|měsíc|miesiąc|množstv|količin|čtvrt)|ość\b",
}
"""Words of a price file's headings, by which a code page shows itself."""


def decode(raw: bytes, encoding: str | None = None) -> str:
    """The text in `raw`, without byte-order marks and with `\\n` for every line end.

    Bytes that are neither Unicode nor show their code page are read as Windows-1252. Names may
    then have wrong accents, but digits, signs and separators are the same in every code page.
    """
    try:
        text = raw.decode(encoding) if encoding else _characters(raw)
    except LookupError:
        raise DataError(
            f'encoding {encoding!r} is not known; give one such as "utf-8", "cp1250" or "shift_jis"'
        ) from None
    except UnicodeError as error:
        raise DataError(
            f"it is not in {encoding} ({error}); correct or remove `encoding`"
        ) from None
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise NoTable("it is not a text file; save it as UTF-8 text")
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
        opening = raw[: 16 * _SAMPLE_BYTES]
        signs = {
            page: len(re.findall(known, opening.decode(page, "replace")))
            for page, known in _CODE_PAGES.items()
        }
        if max(signs.values()):
            return raw.decode(max(signs, key=signs.__getitem__), "replace")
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
