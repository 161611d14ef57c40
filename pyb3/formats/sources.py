"""A path to its bytes: size limits, and unpacking of zip, gzip, bzip2, xz and zstd."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO, Any

from pyb3.errors import InputError
from pyb3.files import PathLike, reading

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_BYTES = 512 * 2**20
MAX_NESTING = 3

# The dictionaries, frequencies, programs and manuals that come with a survey's data.
_COMPANIONS = (
    ".do",
    ".dct",
    ".dcf",
    ".map",
    ".frq",
    ".frw",
    ".sas",
    ".sps",
    ".doc",
    ".docx",
    ".pdf",
)

_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": zstd.open,
}
_DAMAGE: tuple[type[Exception], ...] = (OSError, EOFError, RuntimeError, ValueError, MemoryError)
_DAMAGE += (zipfile.BadZipFile, lzma.LZMAError, zlib.error, zstd.ZstdError)


def is_workbook(content: bytes) -> bool:
    if not content.startswith(b"PK\x03\x04"):
        return False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return "xl/workbook.xml" in archive.namelist()


def read_bytes(path: PathLike, member: str = "") -> bytes:
    """The file's content, unpacked. Kinds are told by content, since names often mislead.

    Of several data files in an archive, the one whose name before its suffix is `member` is taken.
    """
    file = reading(path)
    try:
        if file.stat().st_size > MAX_BYTES:
            raise _too_large(path)
        with file.open("rb") as stream:
            content = _read_limited(stream, path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}.") from None
    try:
        for _ in range(MAX_NESTING + 1):
            inner = _unpack(content, path, member)
            if inner is None:
                return content
            content = inner
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path}: the archive is damaged or cut short ({error}).") from None
    raise InputError(f"{path}: archives are nested more than {MAX_NESTING} deep. Unpack it first.")


def _unpack(content: bytes, path: PathLike, member: str) -> bytes | None:
    for magic, decompress in _DECOMPRESSORS.items():
        if content.startswith(magic):
            with decompress(io.BytesIO(content)) as stream:
                return _read_limited(stream, path)
    if not content.startswith(b"PK\x03\x04"):
        return None
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise _too_large(path)
        if is_workbook(content):
            return None
        with archive.open(_only_member(archive, path, member)) as stream:
            return _read_limited(stream, path)


def _only_member(archive: zipfile.ZipFile, path: PathLike, stem: str) -> str:
    def is_data(name: str) -> bool:
        member = PurePosixPath(name)
        hidden = any(part.startswith((".", "__MACOSX")) for part in member.parts)
        return not (name.endswith("/") or hidden or member.stem.lower() in ("readme", "license"))

    names = [name for name in archive.namelist() if is_data(name)]
    names = [name for name in names if not name.lower().endswith(_COMPANIONS)] or names
    if any(name.lower().endswith((".dta", ".sav")) for name in names):
        names = [name for name in names if not name.lower().endswith((".txt", ".rtf"))]
    names = [name for name in names if PurePosixPath(name).stem.lower() == stem] or names
    if len(names) != 1:
        raise InputError(
            f"{path}: expected one data file in the archive, found {len(names)}"
            f" ({', '.join(names[:5])}). Unpack it and name the file to read."
        )
    return names[0]


def _read_limited(stream: IO[bytes], path: PathLike) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(2**24):
        size += len(chunk)
        if size > MAX_BYTES:
            raise _too_large(path)
        chunks.append(chunk)
    return b"".join(chunks)


def _too_large(path: PathLike) -> InputError:
    return InputError(f"{path}: larger than the limit of {MAX_BYTES // 2**20} MiB, unpacked.")
