"""Writing one file whole or not at all."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyb3.files.paths import PathLike, as_path, explained_faults, made_folder

if TYPE_CHECKING:
    import pandas as pd


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """A scratch path, with the same suffix, that replaces `path` if the block ends well."""
    target = as_path(path)
    scratch = target.with_name(f".partial-{uuid.uuid4().hex[:12]}{target.suffix}")
    with explained_faults(target), made_folder(target.parent):
        try:
            yield scratch
            # Some disks report that they are full only now, and a power cut must find the bytes.
            with scratch.open("r+b") as stream:
                os.fsync(stream.fileno())
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


def write_text(text: str, path: PathLike) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_json(content: Any, path: PathLike) -> None:
    write_text(json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n", path)


def write_csv(table: "pd.DataFrame", path: PathLike) -> None:
    with atomic_path(path) as scratch:
        table.to_csv(scratch, index=False, lineterminator="\n", encoding="utf-8")
