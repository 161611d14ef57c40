"""A run on disk. run.json is written last, so a folder that has it is whole."""

import gzip
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from pyb3.checkpoints import Checkpoints
from pyb3.errors import InputError
from pyb3.files import PathLike, atomic_path, refuse_existing, write_csv, write_json
from pyb3.fitting.hyperparameters import read_hyperparameters, write_hyperparameters
from pyb3.results.run import Run

FORMAT, VERSION = "pyb3-run", 1
MANIFEST = "run.json"
JAGS_INPUTS = "jags_inputs.jsonl.gz"
TABLES = ("methods", "rates_of_reduction", "series_biases", "regions", "unadjusted")
OUTLIER_TABLES = ("neonatal_outliers", "sex_ratios")

_TEXT_COLUMNS = ("area", "name", "indicator", "series", "reason", "file", "detail", "outlying")


def prepare_folder(folder: PathLike, overwrite: bool, manifest: str = MANIFEST) -> Path:
    """Refuse a finished run, or a place that cannot be written, before any work is done."""
    path = Path(folder)
    refuse_existing(path / manifest, overwrite)
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be made a folder: {error.strerror}.") from None
    return path


def checkpoints_in(folder: Path | None) -> Checkpoints:
    return Checkpoints(folder / ".checkpoints" if folder else None)


def write_results(run: Run, folder: Path) -> None:
    """Everything but run.json, in place of what an earlier run left."""
    stale = [MANIFEST, "hyperparameters.json", *(f"{name}.csv" for name in TABLES + OUTLIER_TABLES)]
    for path in (*(folder / name for name in stale), *folder.glob("global_*.nc")):
        path.unlink(missing_ok=True)
    tables = {"estimates": run.estimates, "diagnostics": run.diagnostics, **run.tables}
    for name, table in (tables | {"observations": run.observations}).items():
        write_csv(table, folder / f"{name}.csv")
    with atomic_path(folder / "draws.nc") as scratch:
        _write_netcdf(run.draws, scratch)
        if run.unadjusted_draws is not None:
            _write_netcdf(run.unadjusted_draws, scratch, "unadjusted")
    for indicator, posterior in run.global_fits.items():
        with atomic_path(folder / f"global_{indicator}.nc") as scratch:
            _write_netcdf(posterior, scratch, "posterior")
    if run._hyperparameters:
        write_hyperparameters(run._hyperparameters, folder / "hyperparameters.json")
    with (
        atomic_path(folder / JAGS_INPUTS) as scratch,
        gzip.open(scratch, "wt", compresslevel=1) as out,
    ):
        out.writelines(f"{json.dumps(key)}\n{text}\n" for key, text in run._jags_inputs.items())


def write_manifest(run: Run, folder: Path) -> None:
    contents = {"tables": list(run.tables), "global_fits": list(run.global_fits)}
    contents["groups"] = [] if run.unadjusted_draws is None else ["unadjusted"]
    manifest = {"format": FORMAT, "format_version": VERSION, **run.info, "contents": contents}
    write_json(manifest, folder / MANIFEST)


def _write_netcdf(draws: xr.Dataset, path: Path, group: str | None = None) -> None:
    marked = draws.assign_attrs(format="pyb3-draws", format_version=VERSION)
    marked.to_netcdf(path, mode="a" if path.exists() else "w", group=group, engine="h5netcdf")


def open_run(folder: PathLike) -> Run:
    """Read a run's folder. The draws stay on disk until they are used. JAGS is not needed."""
    path = Path(folder)
    info = _read_manifest(path)
    try:
        contents = info.pop("contents")
        hyperparameters = path / "hyperparameters.json"
        return Run(
            estimates=_read_csv(path / "estimates.csv"),
            diagnostics=_read_csv(path / "diagnostics.csv"),
            draws=_open_netcdf(path / "draws.nc"),
            observations=_read_csv(path / "observations.csv"),
            tables={
                name: _read_csv(path / f"{Path(name).name}.csv") for name in contents["tables"]
            },
            info=info,
            global_fits={
                name: _open_netcdf(path / f"global_{Path(name).name}.nc", "posterior").load()
                for name in contents["global_fits"]
            },
            unadjusted_draws=_open_netcdf(path / "draws.nc", "unadjusted")
            if contents["groups"]
            else None,
            _hyperparameters=read_hyperparameters(hyperparameters)
            if hyperparameters.exists()
            else {},
            _jags_inputs=_SavedJagsInputs(path / JAGS_INPUTS),
        )
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: the run is damaged or incomplete ({error}).") from None


def _read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8-sig"))
    except OSError:
        raise InputError(f"{folder}: not the folder of a finished run: no {MANIFEST}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{folder / MANIFEST}: not valid JSON: {error}") from None
    if not isinstance(manifest, dict) or manifest.pop("format", None) != FORMAT:
        raise InputError(f"{folder / MANIFEST}: not written by pyb3.")
    if (version := manifest.pop("format_version", None)) != VERSION:
        raise InputError(f"{folder}: format version {version} needs a newer pyb3.")
    return manifest


def _read_csv(path: Path) -> pd.DataFrame:
    """Text columns stay text, so that Namibia's code NA and an area called 007 survive."""
    others = pd.read_csv(path, nrows=0).columns.difference(list(_TEXT_COLUMNS))
    return pd.read_csv(
        path,
        converters=dict.fromkeys(_TEXT_COLUMNS, str),
        keep_default_na=False,
        na_values={column: [""] for column in others},
    )


def _open_netcdf(path: Path, group: str | None = None) -> xr.Dataset:
    return xr.open_dataset(path, group=group, engine="h5netcdf")


class _SavedJagsInputs(Mapping[tuple[str, str], str]):
    """Lines of JSON in pairs: an indicator and area, then that fit's model, data and starts."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def _entries(self) -> Iterator[tuple[tuple[str, str], str]]:
        try:
            with gzip.open(self._path, "rt") as lines:
                for key, text in zip(lines, lines, strict=True):
                    indicator, area = json.loads(key)
                    yield (indicator, area), text.rstrip("\n")
        except (OSError, EOFError, ValueError) as error:
            raise InputError(f"{self._path}: missing or damaged ({error}).") from None

    def __getitem__(self, key: tuple[str, str]) -> str:
        for found, text in self._entries():
            if found == key:
                return text
        raise KeyError(key)

    def __iter__(self) -> Iterator[tuple[str, str]]:
        return (key for key, _ in self._entries())

    def __len__(self) -> int:
        return sum(1 for _ in self._entries())
