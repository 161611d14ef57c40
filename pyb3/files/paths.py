"""Paths as users give them, and the place where a result waits until it is whole."""

import errno
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from pyb3.errors import PlaceError, WriteError

PathLike: TypeAlias = str | os.PathLike[str]

WORK = ".pyb3-writing"
NEW = "new"

_ASIDE = re.compile(rf"{re.escape(WORK)}(-\w+)?([/\\]{NEW})?([/\\]|$)")
_STATEMENT = re.compile(r"(.+?):\s*([A-Za-z_]+\s*=.*)", re.DOTALL)
_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)
_LONGEST_ON_WINDOWS = 247  # of a folder, unless long paths are switched on; a file may have 259
_REFUSED_BY_WINDOWS = re.compile(
    r'(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\..*)?|.*[<>:"|?*].*|.*[^.][. ]+', re.I
)


def as_path(path: PathLike) -> Path:
    """With `~` expanded. A name such as `~draft.csv`, which is nobody's home, stays as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def split_statement(path: PathLike) -> tuple[PathLike, str]:
    """Part `births.csv:unit=thousands` at its colon, unless a file has just that name."""
    found = _STATEMENT.fullmatch(os.fspath(path))
    if found is None or os.path.lexists(as_path(path)):
        return path, ""
    return as_path(found[1]), found[2]


def final_path(path: PathLike) -> Path:
    """Where a file that is being written aside will end up."""
    return Path(with_final_paths(os.fspath(path)))


def with_final_paths(text: str) -> str:
    return _ASIDE.sub("", text)


@contextmanager
def explained_faults(path: PathLike) -> Iterator[None]:
    """Around the writing of `path`: the system's errors become ours."""
    try:
        yield
    except OSError as error:
        message = f"{final_path(path)}: cannot be written: {error.strerror or error}."
        message += _advice_on_windows(error) if sys.platform == "win32" else ""
        raise (WriteError if error.errno in _DISK_FAULTS else PlaceError)(message) from error


def _advice_on_windows(error: OSError) -> str:
    if isinstance(error, PermissionError):
        return " If it is open in Excel or another program, close it; in Python, use `run.close()`."
    names = (name for name in (error.filename, error.filename2) if isinstance(name, str))
    if any(len(os.path.abspath(name)) > _LONGEST_ON_WINDOWS for name in names):  # noqa: PTH100
        return " The path may be too long for Windows: choose a shorter one."
    return ""


def check_name(path: Path) -> None:
    """Windows would send `nul.csv` to a device, and hide `a:b.csv` inside a file called `a`."""
    if sys.platform == "win32":
        for name in path.parts[bool(path.anchor) :]:
            if _REFUSED_BY_WINDOWS.fullmatch(name):
                raise PlaceError(f"{path}: Windows does not allow the name {name!r}.")


def check_not_open(path: Path) -> None:
    """Windows refuses to rename a file that is open, even to the name that it has."""
    if sys.platform == "win32":
        path.rename(path)


@contextmanager
def made_folder(folder: Path) -> Iterator[None]:
    """Make the folder and its parents, and afterwards remove those that stayed empty."""
    missing = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        remove_if_empty(missing)


def remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
