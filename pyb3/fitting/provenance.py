"""What a run records about each of its inputs."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from pyb3.errors import InputError
from pyb3.files import as_path
from pyb3.formats.tables import Source
from pyb3.inputs import stated


def describe(role: str, source: Source) -> dict[str, str]:
    """An input's name and SHA-256. The folder that it came from is nobody else's business."""
    if isinstance(source, pd.DataFrame):
        digest = hashlib.sha256(source.to_csv(index=False, lineterminator="\n").encode())
        return {"role": role, "name": "a data frame", "sha256": digest.hexdigest()}
    file, facts = stated.split(source)
    assert not isinstance(file, pd.DataFrame)
    path = as_path(file)
    try:
        with (_standing_for(path) if path.is_dir() else path).open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256")
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror or error}.") from None
    return {"role": role, "name": path.name, "sha256": digest.hexdigest(), **facts}


def _standing_for(folder: Path) -> Path:
    """The file by whose hash a folder of results is known: ours, or UN IGME's."""
    names = ("estimates.csv", "Results.csv", "u5new5.ctj.rda", "mcmc.array.rda")
    files = [*(folder / name for name in names), *sorted(folder.glob("*.rda"))]
    return next((file for file in files if file.is_file()), files[0])


def as_taken(notes: Sequence[str]) -> dict[str, str]:
    """What a reader's notes say that it took, without the file's name, for the provenance."""
    taken = [said.rpartition(": read ")[2] for said in notes if ": read " in said]
    return {"read": " ".join(taken)} if taken else {}
