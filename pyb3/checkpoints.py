"""Finished pieces of work, saved at once, so that a killed run or chain can go on from them."""

import json
import shutil
import uuid
import zipfile
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pyb3.errors import Pyb3Error

Record = TypeVar("Record")

_ARRAY = "$array"


@dataclass(frozen=True)
class Checkpoints:
    """A folder of named records, or nowhere if `folder` is None.

    A record is a dataclass of numbers, text and arrays, in any nesting of dicts and lists.
    """

    folder: Path | None
    makes_folder: bool = True  # if not, removing the folder is how its writers are told to stop

    def save(self, name: str, record: Any) -> None:
        """Write it whole or not at all."""
        if self.folder is None:
            return
        arrays: list[np.ndarray] = []

        def set_aside(value: np.ndarray | np.generic) -> Any:
            if isinstance(value, np.generic):
                return value.item()
            arrays.append(value)
            return {_ARRAY: f"arr_{len(arrays) - 1}"}

        values = {field.name: getattr(record, field.name) for field in fields(record)}
        outline = np.array(json.dumps(values, default=set_aside).encode())
        scratch = self.folder / f".{uuid.uuid4().hex}"
        try:
            if self.makes_folder:
                self.folder.mkdir(parents=True, exist_ok=True)
            with scratch.open("wb") as stream:
                np.savez(stream, *arrays, outline=outline)
            scratch.replace(self.folder / f"{name}.npz")
        except OSError as error:
            if self.makes_folder or not isinstance(error, FileNotFoundError):
                cause = error.strerror or error
                raise Pyb3Error(f"{self.folder}: cannot write a checkpoint: {cause}.") from None

    def load(self, name: str, kind: type[Record]) -> Record | None:
        """None if there is no such record, or if it is damaged, as a power cut can leave it."""
        if self.folder is None:
            return None
        try:
            with (self.folder / f"{name}.npz").open("rb") as stream, np.load(stream) as arrays:
                values = json.loads(
                    arrays["outline"].item(),
                    object_hook=lambda entry: arrays[entry[_ARRAY]] if _ARRAY in entry else entry,
                )
            return kind(**values)
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            return None

    def names(self, prefix: str) -> list[str]:
        return [path.stem for path in self.folder.glob(f"{prefix}*.npz")] if self.folder else []

    def clear(self) -> None:
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)
