"""Coefficients from the data files of the R package logquad5q0, read without running them."""

import os
import subprocess
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from pyb3.errors import InputError
from pyb3.files import PathLike, as_path
from pyb3.formats.r_files import read_r_objects
from pyb3.formats.sources import read_bytes
from pyb3.logquad.ages import BOUNDARY_DAYS
from pyb3.logquad.coefficients import Coefficients, Pattern
from pyb3.machine import find_rscript

TABLES = ("coef", "k_bounds1", "k_bounds2")
_HIGHEST_Q5 = {"A": 0.150, "B": 0.330}  # from the package's manual
_MAX_TABLE_BYTES = 2**24
_WHERE = "https://github.com/verhulsta/logquad5q0"


def load_coefficients(folder: PathLike | None = None) -> Coefficients:
    """Models A and B at full precision, with the regional priors of B.

    `folder` is a download of the R package logquad5q0, its `data` folder, or an installed copy.
    Without it, R is asked where the package is installed.
    """
    root = as_path(folder) if folder is not None else installed_folder()
    if root is None:
        raise InputError(
            f"No installed copy of the R package logquad5q0 was found. Download it from {_WHERE}"
            " and name its folder."
        )
    for place in (root, root / "data", root / "logquad5q0" / "data"):
        if (place / "coef.RData").is_file():
            files = (place / "coef.RData", place / "k_bounds.RData")
            objects = [read_r_objects(read_bytes(file), str(file)) for file in files]
            return from_tables(objects[0] | objects[1], place)
        if (place / "Rdata.rdx").is_file():
            return from_tables(_read_lazy_data(place), place)
    raise InputError(
        f"{root}: holds neither coef.RData nor an installed logquad5q0. The package is at {_WHERE}."
    )


def installed_folder() -> Path | None:
    if not (rscript := find_rscript()):
        return None
    command = [rscript, "-e", "cat('\\n', system.file(package = 'logquad5q0'), sep = '')"]
    try:
        done = subprocess.run(command, capture_output=True, timeout=60, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    path = os.fsdecode(done.stdout.rpartition(b"\n")[2])
    return Path(path) if path else None


def from_tables(tables: dict[str, Any], origin: object) -> Coefficients:
    """Coefficients from the package's three data frames."""
    try:
        patterns = {
            (str(model), str(sex)): _pattern(rows, tables, str(model), str(sex))
            for (model, sex), rows in tables["coef"].groupby(["model", "sex"], observed=True)
        }
    except (KeyError, IndexError, ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"{origin}: these are not the data of logquad5q0 0.2.0, with models A and B"
            f" ({type(error).__name__}: {error})."
        ) from None
    return Coefficients("logquad5q0", patterns)


def _pattern(rows: Any, tables: dict[str, Any], model: str, sex: str) -> Pattern:
    rows = rows.sort_values("upper_age")
    a, b, c, v = columns = rows[["ax", "bx", "cx", "vx"]].to_numpy(dtype=float).T
    if not (np.array_equal(rows["upper_age"], BOUNDARY_DAYS[1:]) and np.isfinite(columns).all()):
        raise ValueError(f"model {model} lacks some of the 22 ages for the sex {sex}")

    def by_region(name: str, columns: list[str]) -> dict[str, Any]:
        table = tables[name][tables[name]["sex"] == sex]
        values = table[columns].to_numpy(dtype=float).tolist()
        return dict(zip(map(str, table["region"]), map(tuple, values), strict=True))

    spreads = by_region("k_bounds2", ["p2.5", "p50", "p97.5"])
    low, _, high = spreads[f"Model {model}"]
    regions = {r: k for r, k in spreads.items() if model == "B" and not r.startswith("Model ")}
    k_range = by_region("k_bounds1", ["min", "max"])[f"Model {model}"]
    return Pattern(a, b, c, v, k_range, (low, high), _HIGHEST_Q5[model], regions, model == "A")


def _read_lazy_data(place: Path) -> dict[str, Any]:
    """R installs data as zlib blocks in Rdata.rdb, each after a 4-byte length, indexed by .rdx."""
    index = read_r_objects(read_bytes(place / "Rdata.rdx"), str(place / "Rdata.rdx"))[""]
    store, tables = read_bytes(place / "Rdata.rdb"), {}
    try:
        for name in TABLES:
            start, length = map(int, index["variables"][name])
            block = zlib.decompressobj().decompress(
                store[start + 4 : start + length], _MAX_TABLE_BYTES
            )
            tables[name] = read_r_objects(block, str(place / "Rdata.rdb"))[""]
    except (KeyError, TypeError, zlib.error) as error:
        raise InputError(f"{place}: this is not a sound copy of logquad5q0 ({error}).") from None
    return tables
