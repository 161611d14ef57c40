"""A fit on disk: FIT.nc, and while chains run, the checkpoints in the folder FIT.nc.partial."""

import json
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import xarray as xr

from pyb3._version import __version__
from pyb3.errors import InputError
from pyb3.files import PathLike, atomic_path, refuse_existing
from pyb3.jags.checkpoints import Piece, as_arrays, as_lists, read_pieces
from pyb3.jags.fit import Fit, Progress, with_pieces
from pyb3.jags.plan import Plan

FORMAT_VERSION = 1
_START = "start.nc"


def is_netcdf(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return stream.read(4) == b"\x89HDF"
    except OSError:
        return False


def write_draws_group(draws: xr.Dataset, path: Path) -> None:
    draws.to_netcdf(path, group="posterior", engine="h5netcdf")


def write_fit(fit: Fit, path: PathLike) -> None:
    plan = fit._plan
    record = {
        "plan": vars(plan) | {"data": as_lists(plan.data), "inits": [*map(as_lists, plan.inits)]},
        "progress": [vars(chain) | {"state": as_lists(chain.state)} for chain in fit._progress],
    }
    attrs = {"format_version": FORMAT_VERSION, "pyb3_version": __version__}
    with atomic_path(path) as scratch:
        write_draws_group(fit.posterior, scratch)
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


def fit_from(groups: dict[str, xr.Dataset], path: Path) -> Fit:
    if "jags_run" not in groups:
        raise InputError(f"{path}: not a fit that pyb3 ran. `read_draws` reads other draws.")
    if groups["jags_run"].attrs.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(f"{path}: written by a newer pyb3. Upgrade pyb3 to open it.")
    try:
        record = json.loads(groups["jags_run"]["record"].item())
        plan = record["plan"]
        plan |= {"data": as_arrays(plan["data"]), "inits": [*map(as_arrays, plan["inits"])]}
        progress = [Progress(**c | {"state": as_arrays(c["state"])}) for c in record["progress"]]
        return Fit(groups["posterior"], Plan(**plan), progress)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: the record of the run is damaged ({error!r}).") from None


def partial_folder(path: PathLike) -> Path:
    return Path(f"{path}.partial")


def new_pieces(fit: Fit, folder: Path, chains: Iterable[int]) -> dict[int, Piece]:
    found = {chain: read_pieces(folder, chain, fit._progress[chain].draws) for chain in chains}
    return {chain: piece for chain, piece in found.items() if piece}


def recover(path: PathLike) -> Fit:
    """The fit with all that its checkpoints hold. It has no draws if it was killed in warm-up."""
    for start in partial_folder(path).glob(f"*/{_START}"):
        fit = fit_from(read_groups(start), start)
        pieces = new_pieces(fit, start.parent, range(len(fit._progress)))
        if pieces or fit.posterior or not Path(path).exists():
            return with_pieces(fit, pieces)
    return fit_from(read_groups(Path(path)), Path(path))


def load(path: PathLike) -> Fit:
    """A saved fit. Of one that was killed or is still running, the draws so far."""
    fit = recover(path)
    if not fit.posterior:
        raise InputError(f"{path}: the run has no draws yet. `pyb3 jags extend` starts it again.")
    return fit


@contextmanager
def checkpoint_folder(fit: Fit, out: PathLike | None) -> Iterator[Path]:
    """A folder for the chains, which outlives the block only if the block fails to save them."""
    if out is None:
        with tempfile.TemporaryDirectory(prefix="pyb3-", ignore_cleanup_errors=True) as scratch:
            yield Path(scratch)
        return
    # A name of its own keeps out the chains of an earlier run that still go on in a cluster.
    folder = partial_folder(out).absolute() / uuid.uuid4().hex[:12]
    write_fit(fit, folder / _START)
    discard_checkpoints(out, keep=folder.name)
    yield folder
    discard_checkpoints(out)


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
