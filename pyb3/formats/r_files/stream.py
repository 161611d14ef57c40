"""The numbers and strings of R's serialisation, in its three forms: XDR, native binary and text."""

import codecs
import re
import struct
from typing import Protocol

import numpy as np

from pyb3.formats.r_files.value import NA

INTEGER_NA = -(2**31)

_START = re.compile(
    rb"(?P<workspace>RD[ABX]\d\r?\n)?"
    rb"(?:(?P<big>[XB]\n(?=\0\0\0))|(?P<little>B\n(?=.\0\0\0))|(?P<text>A\r?\n(?=\d\s+\d{6}\s)))?",
    re.DOTALL,
)
_LINE = re.compile(rb"([^\r\n]*+)\r*\n")


class Stream(Protocol):
    """Each method reads on from `position`. Damage raises ValueError, and the end EOFError."""

    position: int

    def integer(self) -> int: ...

    def string(self, length: int) -> bytes: ...

    def numbers(self, count: int, dtype: str) -> np.ndarray: ...


def is_r_file(content: bytes) -> bool:
    """Whether unpacked bytes are R's serialisation."""
    start = _START.match(content)
    return bool(start and start[0])


def open_stream(content: bytes) -> tuple[Stream, bool]:
    """The stream after the file's marks, and whether the file is a workspace (RData)."""
    start = _START.match(content)
    if start is None or start.lastgroup in (None, "workspace"):
        raise ValueError("it is in neither version 2 nor version 3 of R's format")
    stream: Stream = (
        _Text(content, start.end())
        if start["text"]
        else _Binary(content, start.end(), ">" if start["big"] else "<")
    )
    return stream, bool(start["workspace"])


class _Binary:
    def __init__(self, content: bytes, position: int, byte_order: str) -> None:
        self.content, self.position, self.byte_order = content, position, byte_order
        self.unpack = struct.Struct(f"{byte_order}i").unpack_from

    def _skip(self, size: int) -> int:
        start = self.position
        self.position += size
        if size < 0 or self.position > len(self.content):
            raise EOFError
        return start

    def integer(self) -> int:
        return self.unpack(self.content, self._skip(4))[0]

    def string(self, length: int) -> bytes:
        return self.content[self._skip(length) : self.position]

    def numbers(self, count: int, dtype: str) -> np.ndarray:
        cell = np.dtype(self.byte_order + dtype)
        return np.frombuffer(self.content, cell, count, self._skip(count * cell.itemsize))


class _Text:
    """One number or string to a line. Strings have C's escapes, also for spaces."""

    def __init__(self, content: bytes, position: int) -> None:
        self.content, self.position = content, position

    def _line(self) -> bytes:
        found = _LINE.match(self.content, self.position)
        if found is None:
            raise EOFError
        self.position = found.end()
        return found[1]

    def integer(self) -> int:
        word = self._line()
        number = INTEGER_NA if word == b"NA" else int(word)
        if not INTEGER_NA <= number < -INTEGER_NA:
            raise ValueError("an integer is too large")
        return number

    def _real(self) -> float:
        word = self._line().decode("latin-1")
        return NA if word == "NA" else float.fromhex(word) if "x" in word else float(word)

    def string(self, length: int) -> bytes:
        line = self._line()
        if b"\\" in line:
            line = re.sub(rb"\\([0-3][0-7]{2}|.)", _unescaped, line)
        if len(line) != length:
            raise ValueError("a text has not the length that the file states")
        return line

    def numbers(self, count: int, dtype: str) -> np.ndarray:
        if dtype == "c16":
            return self.numbers(2 * count, "f8").view(complex)
        if 2 * count > len(self.content) - self.position:
            raise EOFError
        read = {"i4": self.integer, "f8": self._real, "u1": lambda: int(self._line(), 16)}[dtype]
        return np.fromiter((read() for _ in range(count)), dtype, count)


def _unescaped(escape: re.Match[bytes]) -> bytes:
    is_coded = len(escape[1]) == 3 or escape[1] in b"abfnrtv"
    return codecs.decode(escape[0], "unicode_escape").encode("latin-1") if is_coded else escape[1]
