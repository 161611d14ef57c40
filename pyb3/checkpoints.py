"""Finished pieces of work, saved at once, so that a killed run or chain can go on from them."""

import json
import re
import uuid
import zipfile
from contextlib import nullcontext, suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pyb3.files.paths import explained_faults, made_folder, remove_if_empty

Record = TypeVar("Record")

_ARRAY = "$array"
_HASH_OR_SCRATCH = re.compile(r"[0-9a-f]{64}\.npz|\.[0-9a-f]{32}")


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
        outline = np.frombuffer(json.dumps(values, default=set_aside).encode(), np.uint8)
        scratch = self.folder / f".{uuid.uuid4().hex}"
        with (
            explained_faults(self.folder),
            made_folder(self.folder) if self.makes_folder else nullcontext(),
            nullcontext() if self.makes_folder else suppress(FileNotFoundError),
        ):
            try:
                with scratch.open("wb") as stream:
                    np.savez(stream, *arrays, outline=outline)
                scratch.replace(self.folder / f"{name}.npz")
            finally:
                scratch.unlink(missing_ok=True)

    def load(self, name: str, kind: type[Record]) -> Record | None:
        """None if there is no such record, or if it is damaged, as a power cut can leave it."""
        if self.folder is None:
            return None
        try:
            with (self.folder / f"{name}.npz").open("rb") as stream, np.load(stream) as archive:
                arrays = dict(archive)
            values = json.loads(
                arrays["outline"].tobytes(),
                object_hook=lambda entry: arrays[entry[_ARRAY]] if _ARRAY in entry else entry,
            )
            return kind(**values)
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            return None

    def names(self, prefix: str) -> list[str]:
        return [path.stem for path in self.folder.glob(f"{prefix}*.npz")] if self.folder else []

    def clear(self) -> None:
        """Remove the records that are named by a hash. Anything else in the folder is not ours."""
        if self.folder:
            with suppress(OSError):
                for path in self.folder.iterdir():
                    if _HASH_OR_SCRATCH.fullmatch(path.name):
                        path.unlink()
            remove_if_empty([self.folder])
