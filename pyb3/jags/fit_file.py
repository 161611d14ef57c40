"""A fit on disk: FIT.nc, and while chains run, the checkpoints in the folder FIT.nc.partial."""

import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import xarray as xr

from pyb3._version import __version__
from pyb3.errors import InputError
from pyb3.files import OutputFiles, PathLike, as_path, output_files
from pyb3.files.netcdf import write_netcdf
from pyb3.jags.pieces import as_arrays, as_lists
from pyb3.jags.plan import Plan

FORMAT_VERSION = 1
# In a folder of checkpoints: the fit that they continue, and a sign that FIT.nc is another fit.
START, REPLACES = "start.nc", "replaces"

_RUN_FOLDER = "[0-9a-f]" * 12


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


def is_written_draws(path: Path) -> bool:
    """A fit of ours, or draws that `write_draws` wrote, which the first release left unmarked."""
    with h5py.File(path) as file:
        is_bare = list(file) == ["posterior"] and "first_iteration" in file["posterior"].attrs
        return "jags_run" in file or "pyb3_version" in file.attrs or is_bare


def write_bare_draws(draws: xr.Dataset, path: PathLike) -> None:
    write_netcdf({None: xr.Dataset(attrs={"pyb3_version": __version__}), "posterior": draws}, path)


def write_fit(draws: xr.Dataset, plan: Plan, progress: list[ChainProgress], path: PathLike) -> None:
    fields = vars(plan) | {"data": as_lists(plan.data), "inits": [*map(as_lists, plan.inits)]}
    record = {
        "seed": fields.pop("seed"),  # beside the plan, where a reader that knows no seed passes it
        "plan": fields,
        "progress": [vars(chain) | {"state": as_lists(chain.state)} for chain in progress],
    }
    attrs = {"format_version": FORMAT_VERSION, "pyb3_version": __version__}
    run = xr.Dataset({"record": json.dumps(record)}, attrs=attrs)
    write_netcdf({"posterior": draws, "jags_run": run}, path)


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
        return groups["posterior"], Plan(**plan, seed=record.get("seed")), progress
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: the record of the run is damaged ({error!r}).") from None


def partial_folder(path: PathLike) -> Path:
    return as_path(f"{path}.partial")


def starts(path: PathLike) -> list[Path]:
    """Where the unfinished runs of this file began. There is one at most, but for a kill."""
    return sorted(partial_folder(path).glob(f"{_RUN_FOLDER}/{START}"))


def is_being_replaced(path: PathLike) -> bool:
    return as_path(path).exists() and any(s.with_name(REPLACES).exists() for s in starts(path))


def discard_checkpoints(path: PathLike, keep: str = "") -> None:
    for folder in partial_folder(path).glob(_RUN_FOLDER):
        if folder.name != keep:
            remove_run_folder(folder)
    with suppress(OSError):
        partial_folder(path).rmdir()


def remove_run_folder(folder: Path) -> None:
    with suppress(OSError):  # the start goes first, so that half a folder is never read
        (folder / START).unlink(missing_ok=True)
        shutil.rmtree(folder, ignore_errors=True)


@dataclass
class FitFile:
    """FIT.nc, while this process holds it."""

    path: Path
    holds_another_fit: bool  # which stays until the new one is finished
    is_behind: bool  # checkpoints hold draws that the file lacks
    _files: OutputFiles

    def __str__(self) -> str:
        return str(self.path)

    def write(self, draws: xr.Dataset, plan: Plan, progress: list[ChainProgress]) -> None:
        write_fit(draws, plan, progress, self._files.aside(self.path))
        self._files.commit()
        self.holds_another_fit = self.is_behind = False
        discard_checkpoints(self.path)


@contextmanager
def held_for_new_fit(
    path: PathLike | None, overwrite: bool, inputs: Iterable[object] = ()
) -> Iterator[FitFile | None]:
    if path is None:
        yield None
        return
    file = as_path(path)
    if file.is_dir():
        raise InputError(f"{file} is a folder. Name a file for the fit, such as fit.nc.")
    with output_files({file: is_written_draws}, overwrite=overwrite, inputs=inputs) as files:
        if starts(file) and not overwrite:
            raise InputError(
                f"{file} has an unfinished run. Use `pyb3 jags extend`, or pass --overwrite."
            )
        yield FitFile(file, file.exists(), False, files)


@contextmanager
def held_to_extend(path: PathLike | None) -> Iterator[FitFile | None]:
    if path is None:
        yield None
        return
    file = as_path(path)
    # Without checkpoints the file is read next, which says best what is wrong with it.
    mark = is_written_draws if starts(file) else Path.exists
    with output_files({file: mark}, overwrite=True) as files:
        yield FitFile(file, is_being_replaced(file), bool(starts(file)), files)
