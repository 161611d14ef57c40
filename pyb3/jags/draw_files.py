"""Draws from, and to, the files of the other tools."""

import gzip
from collections.abc import Callable
from pathlib import Path

import xarray as xr

from pyb3.errors import InputError
from pyb3.files import PathLike, as_path, atomic_path, marks, output_files, reading
from pyb3.formats.r_files import rds_bytes
from pyb3.jags import coda, fit_file, resuming
from pyb3.jags.cells import to_cells, to_dataset
from pyb3.jags.fit import Fit
from pyb3.jags.r_draws import draws_in, mcmc_list
from pyb3.jags.values import open_value
from pyb3.messages import warn


def read_draws(source: PathLike) -> xr.Dataset:
    """Saved draws, laid out like a fit's `posterior`.

    `source` is a netCDF file with a `posterior` group; CODA files (their folder, their stem or any
    one of them); or an rds, RData or dump file with an `mcmc.list`, a fit of R2jags, jagsUI or
    runjags, or an array of iteration by chain by parameter. `FILE:NAME` picks one of several.
    """
    path = reading(source)
    if fit_file.partial_folder(path).is_dir():
        return _posterior(resuming.load(path), path)
    if fit_file.is_netcdf(path):
        groups = fit_file.read_groups(path)
        if "jags_run" in groups:
            return _posterior(Fit(*fit_file.fit_parts(groups, path)), path)
        if "posterior" not in groups:
            raise InputError(f"{path}: this netCDF file has no group `posterior`.")
        return groups["posterior"]
    if index := coda.find_index(path):
        return to_dataset(coda.read_coda(index), index)
    if path.is_dir():
        raise InputError(f"{path}: this folder holds no CODA index.")
    return to_dataset(draws_in(open_value(source)[0], source), source)


def _posterior(fit: Fit, path: Path) -> xr.Dataset:
    if not fit.is_finished:
        warn(f"{path}: the run is unfinished; `pyb3 jags extend` goes on with it.")
    return fit.posterior


def write_draws(draws: xr.Dataset, path: PathLike, *, overwrite: bool = False) -> None:
    """Write draws in the format that the name asks for.

    NAME.rds is an `mcmc.list` and NAME.nc is netCDF for ArviZ. STEMindex.txt, or a folder, gets
    CODA files. As in rjags, undefined cells are left out of an `mcmc.list` and of CODA files.
    """
    _write(lambda: draws, as_path(path), overwrite)


def convert(source: PathLike, out: PathLike, *, overwrite: bool = False) -> None:
    """`read_draws` and `write_draws` together, so that the source cannot be replaced."""
    _write(lambda: read_draws(source), as_path(out), overwrite)


def _write(draws: Callable[[], xr.Dataset], path: Path, overwrite: bool) -> None:
    if path.is_dir() or not path.suffix:
        path /= "CODAindex.txt"
    is_coda = path.name.endswith("index.txt")
    if not is_coda and path.suffix.lower() not in (".rds", ".nc"):
        raise InputError(f"{path}: expected NAME.rds, NAME.nc, STEMindex.txt or a folder.")
    is_rds = path.suffix.lower() == ".rds"
    mark = coda.is_index if is_coda else marks.rds if is_rds else fit_file.is_written_draws
    chains = dict.fromkeys(coda.chain_files(path) if is_coda else [], coda.is_chain)
    with output_files({path: mark} | chains, overwrite=overwrite) as files:
        for chain in chains:  # one left of a larger set would be read with the new ones
            files.retire(chain)
        if is_coda:
            coda.write_coda(to_cells(draws()), files.aside(path))
        elif is_rds:
            content = gzip.compress(rds_bytes(mcmc_list(to_cells(draws()))), 1, mtime=0)
            with atomic_path(files.aside(path)) as scratch:
                scratch.write_bytes(content)
        else:
            fit_file.write_bare_draws(draws(), files.aside(path))
