"""Writing files whole or not at all."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from pyb3.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """A scratch path, with the same suffix, that replaces `path` if the block ends well."""
    target = Path(path)
    scratch = target.with_name(f".partial-{uuid.uuid4().hex[:12]}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror or error}") from error


def refuse_existing(path: PathLike, overwrite: bool) -> None:
    """Stop before any work is done if that work would replace a finished result."""
    if Path(path).exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another place, or pass --overwrite.")


def write_text(text: str, path: PathLike) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_json(content: Any, path: PathLike) -> None:
    write_text(json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n", path)


def write_csv(table: "pd.DataFrame", path: PathLike) -> None:
    with atomic_path(path) as scratch:
        table.to_csv(scratch, index=False, lineterminator="\n", encoding="utf-8")
