"""Bytes to text, and delimited text to rows."""

import codecs
import csv
import re
from collections.abc import Iterator
from itertools import islice

from pyb3.errors import InputError, located

SEPARATORS = (",", ";", "\t", "|")
MAX_COLUMNS = 32_767  # Stata's limit, which the widest surveys keep to
MAX_LINE_LENGTH = 2**20
MAX_LINES = 10_000_000

_LINE = re.compile(rf"(?!\Z)[^\r\n]{{0,{MAX_LINE_LENGTH + 1}}}+(?:\r\n?|\n)?")
_FOREIGN_WORD = re.compile(r"(?<![^\s,;|\"])[^\s,;|\"\x80-\U0010ffff]*+[^\x00-\x7f][^\s,;|\"]*")
_SAMPLED_WORDS = 100_000
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY_ENCODINGS = ["cp1252", "mac_roman", "cp850", "cp1250", "cp1251", "cp1256"]
_LEGACY_ENCODINGS += ["gb18030", "cp932", "cp949", "big5"]


def decode(content: bytes, name: str) -> tuple[str, str | None]:
    """The text, and the name of its encoding where that had to be guessed."""
    marked = next((e for mark, e in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    head = content[:400]
    if marked is None and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    guessed = None
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(f"{name}: byte {error.start} is not valid {marked}.") from None
        if _is_mostly_utf8(content):
            line = content.count(b"\n", 0, error.start) + 1
            cause = f"the byte {content[error.start]:#x} is not UTF-8, as the rest of the file is."
            raise InputError(located(cause, name, line)) from None
        guessed = _guess_legacy_encoding(content)
        text = content.decode(guessed)
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file, nor a kind of file that pyb3 reads.")
    return text, guessed


def latin_1_as_utf8(content: bytes) -> bytes:
    """Each byte that is not part of UTF-8 as Latin-1, or as Windows extends it."""
    text = content.decode("utf-8", "surrogateescape")
    strays = {0xDC00 + n: bytes([n]).decode("cp1252", "ignore") or chr(n) for n in range(128, 256)}
    return content if content.isascii() else text.translate(strays).encode()


def _is_mostly_utf8(content: bytes) -> bool:
    """Legacy text seldom forms valid UTF-8 by chance, so these are stray bytes."""
    text = content.decode("utf-8", "replace")
    foreign = len(text) - len(text.encode("ascii", "ignore"))
    return 2 * text.count("\ufffd") <= foreign and not re.search(rb"[\x80-\xff]{5}", content)


def _guess_legacy_encoding(content: bytes) -> str:
    """Windows Western where it gives plausible words; detectors misjudge a few accents."""
    from charset_normalizer import from_bytes

    for encoding in _LEGACY_ENCODINGS[:3]:
        try:
            words = islice(_FOREIGN_WORD.finditer(content.decode(encoding)), _SAMPLED_WORDS)
        except UnicodeDecodeError:
            continue
        if all(_is_plausible(word) for word in {word[0] for word in words}):
            return encoding
    best = from_bytes(content, cp_isolation=_LEGACY_ENCODINGS).best()
    return best.encoding if best else "latin-1"


def _is_plausible(word: str) -> bool:
    accents_only = re.search(r"[^\x00-\x7f]{4}", word)
    odd_character = re.search(r"[^\x00-\x7f\xc0-\xff\u0152\u0153\u2013\u2014\u2018-\u201d°º]", word)
    capital_inside = re.search(r"[a-z][\xc0-\xde]", word)
    return not (accents_only or odd_character or capital_inside)


def split_rows(text: str, separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """Each record with the line on which it starts."""
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise InputError(f"{name}: has more than the limit of {MAX_LINES:,} lines.")
    start = end = 0  # of the record that is being read

    def lines() -> Iterator[str]:
        nonlocal end
        for found in _LINE.finditer(text):
            end = found.end()
            if end - start > MAX_LINE_LENGTH:
                raise csv.Error(f"it is longer than the limit of {MAX_LINE_LENGTH:,} characters")
            yield found[0]

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=separator != "\t")
    line, width = 1, 0
    try:
        for cells in reader:
            if len(cells) > MAX_COLUMNS:
                raise csv.Error(f"it has more than the limit of {MAX_COLUMNS:,} columns")
            if reader.line_num > line and _swallows_rows(text[start:end], cells, separator, width):
                raise csv.Error("a quotation mark is not closed")
            yield line, cells
            start, width = end, len(cells) or width
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(located(f"cannot be split into cells: {error}.", name, line)) from None


def _swallows_rows(record: str, cells: list[str], separator: str, width: int) -> bool:
    """Whether a record of several lines is a stray quotation mark, and not a note in one cell."""
    if not any(cell.count(separator) >= max(len(cells), 2) for cell in cells if "\n" in cell):
        return False
    outside = re.sub(rf'(?<![^{separator}]) *+"(?:[^"]|"")*+"(?![^{separator}\r\n])', "", record)
    return '"' in outside or len(cells) < width
