"""A run on disk. run.json lists its files, and a folder that has it is whole."""

import gzip
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from pyb3.errors import InputError
from pyb3.files import PathLike, as_path, atomic_path, marks, reading, write_csv
from pyb3.files.netcdf import write_netcdf
from pyb3.files.swap import recover
from pyb3.fitting.hyperparameters import read_hyperparameters, write_hyperparameters
from pyb3.results.packing import packed
from pyb3.results.run import Run

FORMAT, VERSION = "pyb3-run", 1
MANIFEST = "run.json"
JAGS_INPUTS = "jags_inputs.jsonl.gz"
REPORT, PLOTS, HYPERPARAMETERS = "report.html", "plots", "hyperparameters.json"
EVERY_RUN = (
    "estimates.csv",
    "diagnostics.csv",
    "observations.csv",
    "draws.nc",
    JAGS_INPUTS,
    REPORT,
)

_TEXT_COLUMNS = ("area", "name", "indicator", "series", "reason", "file", "detail", "outlying")


def _files_of_first_release(manifest: dict[str, Any], folder: Path) -> list[str]:
    """It kept no hashes, so a table counts only while it has the look of one that it wrote."""
    contents = manifest["contents"]
    is_table = marks.begins(r"area,(indicator|year|name,indicator,.*,reason)(,\w+){3,}\n")
    names = [
        *EVERY_RUN,
        *(f"{name}.csv" for name in contents["tables"]),
        *(f"global_{name}.nc" for name in contents["global_fits"]),
        *([HYPERPARAMETERS] if manifest["settings"]["method"] == "b3" else []),
        *(f"{PLOTS}/{path.name}" for path in (folder / PLOTS).glob("*.png")),
    ]
    checks = {".csv": is_table, ".png": marks.picture}
    files = {name: folder / name for name in names if (folder / name).is_file()}
    return [name for name, path in files.items() if checks.get(path.suffix, Path.is_file)(path)]


RUN = marks.Manifest(MANIFEST, FORMAT, VERSION, _files_of_first_release)


def write_results(run: Run, folder: Path) -> None:
    """Everything but the plots, the report and run.json."""
    tables = {"estimates": run.estimates, "diagnostics": run.diagnostics, **run.tables}
    for name, table in (tables | {"observations": run.observations}).items():
        write_csv(table, folder / f"{name}.csv")
    groups = {None: run.draws, "unadjusted": run.unadjusted_draws}
    parts = {name: packed(_marked(own)) for name, own in groups.items() if own is not None}
    write_netcdf(parts, folder / "draws.nc")
    for indicator, posterior in run.global_fits.items():
        write_netcdf({"posterior": _marked(posterior)}, folder / f"global_{indicator}.nc")
    if run._hyperparameters:
        write_hyperparameters(run._hyperparameters, folder / HYPERPARAMETERS)
    with (
        atomic_path(folder / JAGS_INPUTS) as scratch,
        gzip.open(scratch, "wt", compresslevel=1, encoding="utf-8", newline="\n") as out,
    ):
        out.writelines(f"{json.dumps(key)}\n{text}\n" for key, text in run._jags_inputs.items())


def write_manifest(run: Run, folder: Path) -> None:
    contents = {"tables": list(run.tables), "global_fits": list(run.global_fits)}
    contents["groups"] = [] if run.unadjusted_draws is None else ["unadjusted"]
    RUN.write({**run.info, "contents": contents}, folder)


def _marked(draws: xr.Dataset) -> xr.Dataset:
    return draws.assign_attrs(format="pyb3-draws", format_version=VERSION)


def is_run(folder: PathLike) -> bool:
    recover(as_path(folder))
    return (as_path(folder) / MANIFEST).is_file()


def open_run(folder: PathLike) -> Run:
    """Read a run's folder. JAGS is not needed.

    The draws stay on disk until they are used, and their file is open until `Run.close`.
    """
    path = as_path(folder)
    recover(path)
    manifest = _read_manifest(path)
    run = _opened(path, dict(manifest))
    # If another run took its place meanwhile, the files that were read may be of both.
    return run if _read_manifest(path).get("files") == manifest.get("files") else open_run(path)


def _opened(path: Path, info: dict[str, Any]) -> Run:
    try:
        contents, files = info.pop("contents"), info.pop("files", [HYPERPARAMETERS])
        hyperparameters = path / HYPERPARAMETERS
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
                name: _loaded(path / f"global_{Path(name).name}.nc", "posterior")
                for name in contents["global_fits"]
            },
            unadjusted_draws=_open_netcdf(path / "draws.nc", "unadjusted")
            if contents["groups"]
            else None,
            _hyperparameters=read_hyperparameters(hyperparameters)
            if HYPERPARAMETERS in files and hyperparameters.exists()
            else {},
            _jags_inputs=_SavedJagsInputs(path / JAGS_INPUTS),
            _folder=path.absolute(),
        )
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: the run is damaged or incomplete ({error}).") from None


def _read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads(reading(folder / MANIFEST).read_text(encoding="utf-8-sig"))
    except OSError:
        raise InputError(f"{folder}: not the folder of a finished run: no {MANIFEST}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{folder / MANIFEST}: not valid JSON: {error}") from None
    if not isinstance(manifest, dict) or manifest.pop("format", None) != FORMAT:
        raise InputError(f"{folder / MANIFEST}: not written by pyb3.")
    if (version := manifest.pop("format_version", None)) != VERSION:
        raise InputError(f"{folder}: format version {version} needs a newer pyb3.")
    return manifest


# Before pandas 3.1, the default parser can be off in the last digit.
_EXACT_FLOATS: dict[str, Any] = (
    {"float_precision": "round_trip"} if [*map(int, pd.__version__.split(".")[:2])] < [3, 1] else {}
)


def _read_csv(path: Path) -> pd.DataFrame:
    """Text columns stay text, so that Namibia's code NA and an area called 007 survive."""
    others = pd.read_csv(reading(path), nrows=0).columns.difference(list(_TEXT_COLUMNS))
    return pd.read_csv(
        path,
        converters=dict.fromkeys(_TEXT_COLUMNS, str),
        **_EXACT_FLOATS,
        keep_default_na=False,
        na_values={column: [""] for column in others},
    )


def _open_netcdf(path: Path, group: str | None = None) -> xr.Dataset:
    return xr.open_dataset(reading(path), group=group, engine="h5netcdf")


def _loaded(path: Path, group: str) -> xr.Dataset:
    with _open_netcdf(path, group) as dataset:
        return dataset.load()


class _SavedJagsInputs(Mapping[tuple[str, str], str]):
    """Lines of JSON in pairs: an indicator and area, then that fit's model, data and starts."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def _entries(self) -> Iterator[tuple[tuple[str, str], str]]:
        try:
            with gzip.open(self._path, "rt", encoding="utf-8") as lines:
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
