"""Joining Parquet files of one schema into one, without decoding a value.

A file is its row groups, then a footer that says where each lies. So the groups are copied as they
are, and only the footer is written anew. It is a Thrift structure in the compact protocol, whose
fields are numbered as in parquet.thrift.
"""

from __future__ import annotations

import hashlib
import os
from pathlib import Path
from typing import Any

from sweep.runs.folder import checksum_of

_MAGIC = b"PAR1"
_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _, _STRUCT = range(1, 13)
_SCHEMA, _ROWS, _GROUPS = 2, 3, 4
"""Of a file."""
_COLUMNS, _GROUP_OFFSET, _ORDINAL = 1, 5, 7
"""Of a row group."""
_CHUNK_OFFSET, _METADATA, _PAGE_INDEXES = 2, 3, (4, 5, 6, 7)
"""Of a column chunk. Page indexes hold offsets of their own. They are optional, and dropped."""
_OFFSETS = 9, 10, 11, 14
"""Of a chunk's metadata: its data, index and dictionary pages, and its Bloom filter."""

Struct = dict[int, tuple[int, Any]]
"""By field number, a type and a value. A list's value is the type of its items, and those."""


class JoinedFile:
    def __init__(self, file: Path) -> None:
        self._file, self._hash = file, hashlib.sha256()
        self._first: Struct = {}
        self._groups: list[bytes] = []
        self._rows = self._length = 0
        file.write_bytes(b"")
        self._write(_MAGIC)

    def add(self, content: bytes) -> None:
        start = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
        footer = _Reader(content[start:-8]).value(_STRUCT)
        self._first = self._first or footer
        if footer[_SCHEMA] != self._first[_SCHEMA]:
            raise ValueError(f"the pieces of {self._file.name} differ in their columns")
        for group in footer[_GROUPS][1][1]:
            _move(group, self._length - len(_MAGIC))
            self._groups.append(_encoded(_STRUCT, group))
        self._rows += footer[_ROWS][1]
        self._write(memoryview(content)[len(_MAGIC) : start])

    def finish(self) -> str:
        """Return the file's checksum."""
        whole = {
            **self._first,
            _ROWS: (_I64, self._rows),
            _GROUPS: (_LIST, (_STRUCT, self._groups)),
        }
        footer = _encoded(_STRUCT, whole)
        self._write(footer + len(footer).to_bytes(4, "little") + _MAGIC, last=True)
        return checksum_of(self._hash)

    def _write(self, content: bytes | memoryview, last: bool = False) -> None:
        with self._file.open("ab") as file:
            file.write(content)
            if last:
                file.flush()
                os.fsync(file.fileno())
        self._hash.update(content)
        self._length += len(content)


def _move(group: Struct, distance: int) -> None:
    def shift(owner: Struct, *fields: int) -> None:
        for field in fields:
            if owner.get(field, (0, 0))[1] > 0:
                owner[field] = _I64, owner[field][1] + distance

    shift(group, _GROUP_OFFSET)
    group.pop(_ORDINAL, None)
    for chunk in group[_COLUMNS][1][1]:
        shift(chunk, _CHUNK_OFFSET)
        shift(chunk[_METADATA][1], *_OFFSETS)
        for field in _PAGE_INDEXES:
            chunk.pop(field, None)


class _Reader:
    def __init__(self, content: bytes) -> None:
        self._next = iter(content).__next__

    def value(self, kind: int) -> Any:
        if kind in (_I16, _I32, _I64):
            number = self._unsigned()
            return (number >> 1) ^ -(number & 1)
        if kind == _STRUCT:
            fields, number = {}, 0
            while head := self._next():
                number, own = number + (head >> 4) if head >> 4 else self.value(_I16), head & 15
                fields[number] = own, None if own in (_TRUE, _FALSE) else self.value(own)
            return fields
        if kind in (_LIST, _SET):
            count, own = divmod(self._next(), 16)
            return own, [self.value(own) for _ in range(count if count < 15 else self._unsigned())]
        length = self._unsigned() if kind == _BINARY else 8 if kind == _DOUBLE else 1
        return bytes([self._next() for _ in range(length)])

    def _unsigned(self) -> int:
        number = shift = 0
        while (byte := self._next()) > 127:
            number, shift = number | (byte & 127) << shift, shift + 7
        return number | byte << shift


def _encoded(kind: int, value: Any) -> bytes:
    """A structure that is given as bytes has been encoded already."""
    if kind in (_I16, _I32, _I64):
        return _unsigned((value << 1) ^ (value >> 63))
    if kind == _BINARY:
        return _unsigned(len(value)) + value
    if kind in (_LIST, _SET):
        own, items = value
        count = _unsigned(len(items)) if len(items) >= 15 else b""
        head = bytes([min(len(items), 15) << 4 | own])
        return b"".join([head, count, *(_encoded(own, item) for item in items)])
    if not isinstance(value, dict):
        return value or b""
    pieces: list[bytes] = []
    last = 0
    for number, (own, inner) in value.items():
        near = 0 < number - last < 16
        head = (
            bytes([(number - last) << 4 | own]) if near else bytes([own]) + _encoded(_I16, number)
        )
        pieces += head, _encoded(own, inner)
        last = number
    return b"".join([*pieces, b"\0"])


def _unsigned(number: int) -> bytes:
    content = bytearray()
    while number > 127:
        content.append(number & 127 | 128)
        number >>= 7
    content.append(number)
    return bytes(content)
