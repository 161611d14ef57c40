"""Finished fits, saved at once under a hash of all that determines them, so that a run resumes."""

import shutil
import zipfile
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pyb3._version import __version__
from pyb3.files import atomic_path
from pyb3.jags.session import jags_version
from pyb3.models.problem import fingerprint

Result = TypeVar("Result")

FOLDER = ".checkpoints"


class Checkpoints:
    """Holds dataclasses whose fields are numbers, text, or mappings of arrays and text.

    A file from another release has another name, so it is never read.
    """

    def __init__(self, run_folder: Path | None) -> None:
        self._folder = run_folder / FOLDER if run_folder else None

    def path(self, task: object) -> Path | None:
        if self._folder is None:
            return None
        return self._folder / f"{fingerprint(task, __version__, jags_version())}.npz"

    def clear(self) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)


def save(result: Any, path: Path | None) -> None:
    if path is None:
        return
    arrays = {}
    for field in fields(result):
        value = getattr(result, field.name)
        entries = value.items() if isinstance(value, dict) else [("", value)]
        for key, entry in entries:
            is_text = isinstance(entry, str)
            arrays[f"{field.name}:{key}"] = np.asarray(entry.encode() if is_text else entry)
    with atomic_path(path) as scratch:
        np.savez(scratch, allow_pickle=False, **arrays)


def load(kind: type[Result], path: Path | None) -> Result | None:
    """The saved result, or None if there is none or it is damaged."""
    if path is None or not path.exists():
        return None
    values: dict[str, Any] = {}
    try:
        with np.load(path, allow_pickle=False) as saved:
            for name, array in saved.items():
                field, _, key = name.partition(":")
                entry = array.item().decode() if array.dtype.kind == "S" else array
                if key:
                    values.setdefault(field, {})[key] = entry
                else:
                    values[field] = entry if isinstance(entry, str) else entry.item()
        return kind(**values)
    except (OSError, ValueError, EOFError, TypeError, zipfile.BadZipFile):
        return None
