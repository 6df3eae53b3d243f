"""Numbers as each country writes them. The decimal mark is proved from the file, not guessed."""

import re
from collections.abc import Callable, Iterable

import polars as pl

from scenario_gen.errors import Ambiguous, DataError
from scenario_gen.readers.names import quoted

Place = Callable[[int], str]
"""Names a row, by its position, for a message: `prices.csv, line 7`."""

BLANK = r"(?i)^([-–—.]+|n[/.]?[ae]\.?|nan|null|none|nil|missing|k\.a\.|#[a-z/0]+[!?]?)$"
_GROUP = r"[ '’\x{a0}\x{202f}\x{2009}]"
MONEY = r"[€$£¥￥₹₩円元원]|EUR|USD|GBP|PLN|CZK|HUF|zł|Kč|Ft|lei|Rs\.?"


def _spelling(decimal: str, thousands: str) -> str:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands}]\d{{3}})+|\d{{1,3}}({_GROUP}\d{{3}})+)"
    return rf"^[-+]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?$"


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def _tidied(column: pl.Series) -> pl.Series:
    """Without currency signs, with a plain minus in front, and null where it says "no value"."""
    text = column.set(column.str.contains(BLANK).fill_null(False), None)
    if not text.str.contains(r"[^0-9.,-]|-$").any():
        return text
    return (
        text.str.normalize("NFKC")
        .str.replace_all(rf"\s*({MONEY})\s*", "")
        .str.replace(r"^'", "")
        .str.replace(r"^[−–-]\s*", "-")
        .str.replace(r"^\((.*)\)$", "-${1}")
        .str.replace(r"^([^-]*)-$", "-${1}")
    )


def _proofs(text: pl.Series) -> dict[str, pl.Series]:
    """For each decimal mark, the rows that can be read with it and not with the other."""
    point, comma = (text.str.contains(_SPELLINGS[mark]).fill_null(False) for mark in ".,")
    return {".": point & ~comma, ",": comma & ~point}


def unreadable(column: pl.Series) -> pl.Series:
    """Which cells are neither a number, in any dialect, nor blank."""
    text = _tidied(column)
    return ~text.str.contains("|".join(_SPELLINGS.values())).fill_null(True)


def parse_numbers(
    column: pl.Series,
    place: Place,
    *,
    decimal: str | None = None,
    delimiter: str | None = None,
    others: Iterable[pl.Series] = (),
    usual: str | None = None,
) -> pl.Series:
    """A column as floats, null where blank.

    Where it does not show its own decimal mark, as in `1.234`, the table's `others` may, and
    after them the publisher's `usual` mark.
    """
    if column.dtype == pl.String and (plain := _plain_numbers(column, decimal)) is not None:
        return plain
    if column.dtype.is_numeric():
        values = column.cast(pl.Float64).fill_nan(None)
        wrong = values.is_infinite()
    else:
        text = _tidied(column.cast(pl.String))
        mark = decimal or _decimal_mark(text, place, delimiter, others, usual)
        plain = text.str.replace_all(rf"{_GROUP}|[{',' if mark == '.' else '.'}]", "")
        values = plain.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        wrong = ~text.str.contains(_SPELLINGS[mark]) | ~values.is_finite().fill_null(False)
        wrong = wrong & text.is_not_null()
    if wrong.any():
        row = wrong.arg_true()[0]
        stated = f' with decimal = "{decimal}"' if decimal else ""
        raise DataError(
            f"{place(row)}: {quoted(column[row])} in column {quoted(column.name)} is not a "
            f"number{stated}; correct it, or leave the cell empty"
        )
    return values


def _plain_numbers(column: pl.Series, decimal: str | None) -> pl.Series | None:
    """The usual column, read ten times as fast: bare numbers, whose first show the decimal mark."""
    shown = re.search(r"\d([.,])(\d\d?|\d{4,}) ", " ".join([*column.head(50).drop_nulls(), ""]))
    if not shown or decimal not in (None, shown[1]):
        return None
    if shown[1] == ",":
        if column.str.contains(".", literal=True).any():
            return None
        column = column.str.replace(",", ".", literal=True)
    values = column.cast(pl.Float64, strict=False)
    sound = values.null_count() == column.null_count() and values.is_finite().all()
    return values if sound else None


def _decimal_mark(
    text: pl.Series,
    place: Place,
    delimiter: str | None,
    others: Iterable[pl.Series],
    usual: str | None,
) -> str:
    proofs = _proofs(text)
    shown = [mark for mark, rows in proofs.items() if rows.any()]
    if len(shown) == 2:
        rare, common = (rows.arg_true()[0] for rows in sorted(proofs.values(), key=pl.Series.sum))
        raise DataError(
            f"{place(rare)}: {quoted(text[rare])} in column {quoted(text.name)} has another "
            f"decimal mark than {quoted(text[common])} ({place(common)}); use one mark throughout"
        )
    if shown:
        return shown[0]
    doubtful = text.str.contains(r"^[-+]?\d+[.,]\d{3}$").fill_null(False)
    commas = text.str.contains(",", literal=True).any()
    if not doubtful.any() or (delimiter is None and not commas):
        return "."
    elsewhere = {
        mark
        for other in others
        if other.dtype == pl.String
        for mark, rows in _proofs(_tidied(other.head(10_000))).items()
        if rows.any()
    }
    if len(elsewhere) == 1:
        return elsewhere.pop()
    if delimiter == "," and not commas:
        return "."
    if usual and text.str.contains(usual, literal=True).any():
        return usual
    row = doubtful.arg_true()[0]
    raise Ambiguous(
        f"{place(row)}: the mark in {quoted(text[row])} (column {quoted(text.name)}) could be for "
        "decimals or for thousands",
        'set decimal = "." or decimal = "," to name the decimal mark',
    ).asking("decimal", ".,")
