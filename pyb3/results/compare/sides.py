"""Whatever `compare` is given, as JAGS draws, a run's draws, or a table of estimates."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from pyb3 import draws as run_draws
from pyb3.errors import InputError
from pyb3.files import as_path, reading
from pyb3.formats.r_files import is_r_file
from pyb3.formats.sources import read_bytes
from pyb3.inputs import stated
from pyb3.inputs.estimates.table import read_estimates
from pyb3.jags import coda, fit_file
from pyb3.jags.cells import Cells, to_cells
from pyb3.jags.draw_files import read_draws
from pyb3.jags.fit import Fit
from pyb3.jags.r_draws import holds_draws
from pyb3.jags.values import open_value, split_choice
from pyb3.results.legacy.reading import as_source
from pyb3.results.run import Run


@dataclass(frozen=True)
class Side:
    """Draws, a way to get a table, or both. `is_run` marks draws by area and year."""

    draws: xr.Dataset | None = None
    table: Callable[[], pd.DataFrame] | None = None
    is_run: bool = False

    def groups(self) -> list[str]:
        """A run is read one variable at a time, since all its draws may not fit in memory."""
        return [str(name) for name in self.draws] if self.is_run and self.draws else [""]

    def derived(self) -> set[str]:
        """4q1 follows from U5MR and IMR, and has a Monte Carlo error that its draws do not show.

        IMR is U5MR times a median ratio, and subtracting the two magnifies that median's error.
        """
        groups = set(self.groups())
        return {
            name
            for name in groups
            if name.startswith("4q1")
            and {name.replace("4q1", r) for r in ("u5mr", "imr")} <= groups
        }

    def without_draws(self) -> set[str]:
        """What a run's table has and its draws do not, such as deaths."""
        if self.table is None:
            return set()
        pairs = self.table()[["indicator", "sex"]].drop_duplicates().to_numpy()
        return {run_draws.variable_name(*pair) for pair in pairs} - set(self.groups())

    def cells(self, group: str) -> Cells:
        assert self.draws is not None
        if not self.is_run:
            return to_cells(self.draws)
        return to_cells(self.draws[[group]].transpose(*run_draws.DIMS), labelled=True)


def side_of(source: Any) -> Side:
    source = as_source(source)
    if isinstance(source, Fit):
        return Side(source.posterior)
    if isinstance(source, pd.DataFrame):
        return Side(table=partial(read_estimates, source))
    if isinstance(source, xr.Dataset):
        return _of_dataset(source)
    if isinstance(source, Run):
        table = partial(read_estimates, source.estimates)
        return Side(_of_dataset(source.draws).draws, table, is_run=True)
    if hasattr(source, "posterior"):  # ArviZ
        posterior = source.posterior
        return Side(posterior.to_dataset() if isinstance(posterior, xr.DataTree) else posterior)
    if not isinstance(source, str | Path):
        raise InputError(f"Cannot compare a {type(source).__name__}: give a path, fit or table.")
    return _of_path(as_path(source))


def _of_dataset(draws: xr.Dataset) -> Side:
    names = [
        n
        for n, v in draws.items()
        if set(v.dims) == set(run_draws.DIMS) and not v.attrs.get("jags_positions")
    ]
    if not names:
        return Side(draws)
    draws = draws[names]
    has_draws = draws.sizes["chain"] * draws.sizes["draw"] > 1
    return Side(draws if has_draws else None, partial(run_draws.summarise, draws), is_run=True)


def _of_path(path: Path) -> Side:
    as_table = cache(partial(read_estimates, path))
    if stated.split(path)[1]:
        return Side(table=as_table)
    if (path / "estimates.csv").is_file() or (path / "Results.csv").is_file():
        has_draws = (path / "draws.nc").is_file()
        return Side(_of_path(path / "draws.nc").draws if has_draws else None, as_table, is_run=True)
    if fit_file.is_netcdf(path):
        try:
            root = xr.open_dataset(reading(path), engine="h5netcdf", cache=False)
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: not a whole netCDF file: {error}.") from None
        if root:
            return _of_dataset(root)
        root.close()
    return Side(read_draws(path)) if _holds_draws(path) else Side(table=as_table)


def _holds_draws(path: Path) -> bool:
    if path.is_dir() or fit_file.is_netcdf(path) or fit_file.partial_folder(path).is_dir():
        return True
    if coda.find_index(path) or split_choice(path)[1]:
        return True
    content = read_bytes(path)
    if is_r_file(content) or re.match(rb"\s*(?:\S+\s*<-|(?:structure|list)\()", content[:500]):
        value = open_value(path)[0]
        has_table = any("data.frame" in part.attribute("class") for _, part in value.walk())
        return holds_draws(value) or not has_table
    return False
