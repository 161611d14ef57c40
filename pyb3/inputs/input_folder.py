"""The `input` folder of UN IGME's R code, given in the place of a file of observations."""

from collections.abc import Sequence
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pyb3.errors import InputError
from pyb3.files import as_path
from pyb3.formats.tables import Source
from pyb3.inputs import stated
from pyb3.inputs.auxiliary.original_rates import partner_of
from pyb3.inputs.observations.table import as_list
from pyb3.messages import naming

# Each role's file: that code's default name, and then the names of its dated copies.
_DATABASES = {name: (f"data_{name}_CMEInfo.csv", f"data_{name}_*.csv") for name in ("U5MR", "IMR")}
_TABLES = {
    "hiv": ("dataUNAIDS_U5MR.csv", "dataUNAIDS_U5MR*.csv"),
    "crises": ("dataPostAdj_U5MR.csv", "dataPostAdj_U5MR*.csv"),
    "births": ("data_livebirths.csv",),
    "regions": ("country.info.CME.csv",),
    "country_table": ("infoUNinclHIV.csv", "infoUNinclHIV*.csv"),
    "life_tables": ("data_lt.csv",),
    "hyperparameters": ("data.global.rda",),
}


class InputFolder(NamedTuple):
    """`observations` has the folder's databases in its place. Without a folder, it has no files."""

    observations: list[Source]
    path: Path | None = None
    files: tuple[Path, ...] = ()

    def table(self, role: str) -> Path | None:
        option = role.replace("_", "-")
        return self.only(_TABLES.get(role, ()), f"Name one with --{option}.")

    def only(self, patterns: Sequence[str], remedy: str) -> Path | None:
        for pattern in patterns:
            found = [file for file in self.files if fnmatch(file.name.lower(), pattern.lower())]
            if len(found) > 1:
                names = naming((file.name for file in found), "{}")
                raise InputError(
                    f"{self.path}: has several files like {pattern}: {names}. {remedy}"
                )
            if found:
                return found[0]
        return None

    def account(self, taken: Sequence[Source]) -> tuple[str, str]:
        """What was taken from the folder, and what was not. `taken` are the run's tables."""
        used = [*self.observations, *taken, *map(partner_of, taken)]
        paths = {path for path in used if isinstance(path, Path)}
        others = [
            file for file in self.files if file not in paths and file.suffix.lower() == ".csv"
        ]
        return (
            naming((f.name for f in self.files if f in paths), f"{self.path}: took {{}}.", 20),
            naming((f.name for f in others), f"{self.path}: these files were not read: {{}}."),
        )


def find_input_folder(observations: Source | Sequence[Source]) -> InputFolder:
    """A database that is named beside the folder takes the place of the folder's own."""
    sources = as_list(observations)
    paths = {n: as_path(s) for n, s in enumerate(sources) if not isinstance(s, pd.DataFrame)}
    folders = {n: path for n, path in paths.items() if path.is_dir()}
    if not folders:
        return InputFolder(sources)
    if len(folders) > 1:
        raise InputError(naming(folders.values(), "Only one input folder can be read, not {}."))
    (path,) = folders.values()
    path = path / "input" if (path / "input").is_dir() else path
    try:
        folder = InputFolder([], path, tuple(sorted(f for f in path.iterdir() if f.is_file())))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}.") from None
    others = [source for n, source in enumerate(sources) if n not in folders]
    files = (stated.split(source)[0] for source in others)
    named = [Path(file).name.lower() for file in files if not isinstance(file, pd.DataFrame)]
    remedy = "Name the one to read beside the folder, as a file of observations."
    found = [
        folder.only(patterns, remedy)
        for patterns in _DATABASES.values()
        if not any(fnmatch(name, patterns[-1].lower()) for name in named)
    ]
    if not any(found) and not others:
        raise InputError(
            f"{path}: is a folder, but not the input folder of UN IGME's R code: it has no"
            " data_U5MR_*.csv or data_IMR_*.csv. Name the files of observations themselves."
        )
    return folder._replace(observations=[*filter(None, found), *others])
