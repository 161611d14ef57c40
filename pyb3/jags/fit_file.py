"""A fit on disk: FIT.nc, and while chains run, the checkpoints in the folder FIT.nc.partial."""

import json
import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr

from pyb3._version import __version__
from pyb3.errors import InputError
from pyb3.files import PathLike, atomic_path, refuse_existing
from pyb3.jags.pieces import as_arrays, as_lists
from pyb3.jags.plan import Plan

FORMAT_VERSION = 1


@dataclass(frozen=True)
class ChainProgress:
    """How far one chain has come."""

    draws: int = 0
    state: dict[str, Any] = field(default_factory=dict)
    seconds: float = 0.0


def is_netcdf(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return stream.read(4) == b"\x89HDF"
    except OSError:
        return False


def write_draws_group(draws: xr.Dataset, path: Path) -> None:
    draws.to_netcdf(path, group="posterior", engine="h5netcdf")


def write_fit(draws: xr.Dataset, plan: Plan, progress: list[ChainProgress], path: PathLike) -> None:
    record = {
        "plan": vars(plan) | {"data": as_lists(plan.data), "inits": [*map(as_lists, plan.inits)]},
        "progress": [vars(chain) | {"state": as_lists(chain.state)} for chain in progress],
    }
    attrs = {"format_version": FORMAT_VERSION, "pyb3_version": __version__}
    with atomic_path(path) as scratch:
        write_draws_group(draws, scratch)
        run = xr.Dataset({"record": json.dumps(record)}, attrs=attrs)
        run.to_netcdf(scratch, mode="a", group="jags_run", engine="h5netcdf")


def read_groups(path: Path) -> dict[str, xr.Dataset]:
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            return {name: node.to_dataset().load() for name, node in tree.children.items()}
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        cause = (
            "there is no such file" if not path.exists() else f"not a whole netCDF file: {error}"
        )
        raise InputError(f"{path}: {cause}.") from None


def fit_parts(
    groups: dict[str, xr.Dataset], path: Path
) -> tuple[xr.Dataset, Plan, list[ChainProgress]]:
    """What `write_fit` was given, from the groups of its file."""
    if "jags_run" not in groups:
        raise InputError(f"{path}: not a fit that pyb3 ran. `read_draws` reads other draws.")
    if groups["jags_run"].attrs.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(f"{path}: written by a newer pyb3. Upgrade pyb3 to open it.")
    try:
        record = json.loads(groups["jags_run"]["record"].item())
        plan = record["plan"]
        plan |= {"data": as_arrays(plan["data"]), "inits": [*map(as_arrays, plan["inits"])]}
        progress = [
            ChainProgress(**c | {"state": as_arrays(c["state"])}) for c in record["progress"]
        ]
        return groups["posterior"], Plan(**plan), progress
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: the record of the run is damaged ({error!r}).") from None


def partial_folder(path: PathLike) -> Path:
    return Path(f"{path}.partial")


def discard_checkpoints(path: PathLike, keep: str = "") -> None:
    for folder in partial_folder(path).glob("[0-9a-f]" * 12):
        if folder.name != keep:
            shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        partial_folder(path).rmdir()


def refuse_existing_fit(path: PathLike, overwrite: bool) -> None:
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder. Name a file for the fit, such as fit.nc.")
    refuse_existing(path, overwrite)
    if partial_folder(path).exists() and not overwrite:
        raise InputError(
            f"{path} has an unfinished run. Go on with `pyb3 jags extend`, or pass --overwrite."
        )
