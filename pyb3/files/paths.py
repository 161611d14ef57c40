"""Paths as users give them, and the place where a result waits until it is whole."""

import errno
import os
import re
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
    return Path(_ASIDE.sub("", os.fspath(path)))


@contextmanager
def explained_faults(path: PathLike) -> Iterator[None]:
    """Around the writing of `path`: the system's errors become ours."""
    try:
        yield
    except OSError as error:
        message = f"{final_path(path)}: cannot be written: {error.strerror or error}."
        raise (WriteError if error.errno in _DISK_FAULTS else PlaceError)(message) from error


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
