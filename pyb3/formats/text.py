"""Bytes to text, and delimited text to rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

from pyb3.errors import InputError, located

SEPARATORS = (",", ";", "\t", "|")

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


def _is_mostly_utf8(content: bytes) -> bool:
    """Legacy text seldom forms valid UTF-8 by chance, so these are stray bytes."""
    foreign = re.findall(r"[^\x00-\x7f]", content.decode("utf-8", "replace"))
    return 2 * foreign.count("\ufffd") <= len(foreign) and not re.search(
        rb"[\x80-\xff]{5}", content
    )


def _guess_legacy_encoding(content: bytes) -> str:
    """Windows Western where it gives plausible words; detectors misjudge a few accents."""
    from charset_normalizer import from_bytes

    for encoding in _LEGACY_ENCODINGS[:3]:
        try:
            words = re.findall(r"[^\s,;|\"]*[^\x00-\x7f][^\s,;|\"]*", content.decode(encoding))
        except UnicodeDecodeError:
            continue
        if all(_is_plausible(word) for word in set(words)):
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
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=separator != "\t"
    )
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(
                cell.count(separator) >= max(len(cells), 2) for cell in cells if "\n" in cell
            ):
                raise csv.Error("a quotation mark is not closed")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(located(f"cannot be split into cells: {error}.", name, line)) from None
