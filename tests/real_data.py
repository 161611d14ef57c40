"""Where the real data of docs/data.md are."""

import os
from pathlib import Path


def find_data(clone):
    """The folder that PYB3_DATA names; else one with the data, in the clone or beside it."""
    if named := os.environ.get("PYB3_DATA"):
        folder = Path(named).expanduser().resolve()
        if not folder.is_dir():
            raise NotADirectoryError(f"PYB3_DATA names {folder}, which is not a folder.")
        return folder
    for place in (clone, *sorted(clone.parent.glob("*"))):
        # Unlike Path's, this test raises nothing at a folder that may not be read.
        if os.path.isfile(place / "data/igme/export_2024.zip"):  # noqa: PTH113
            return place / "data"
    return None
