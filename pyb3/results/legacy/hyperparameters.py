"""The hyperparameters among a global run's chains, and in a country run's JAGS data."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import xarray as xr

from pyb3.fitting.original.hyperparameters import Cell, cells, spelt
from pyb3.jags.cells import Cells
from pyb3.results.legacy.folder import Folder

_AS_DATA = {
    "mu.a": "mu0.a",
    "sigma.a": "sigma0.a",
    "dft": "dft0",
    "mu.beta.tr": "mu0.beta.tr",
    "sigma.beta.tr": "sigma0.beta.tr",
    "sigma.ynonvr.t": "sigma0.ynonvr.t",
    "sigma.ynonvr.tnoSE": "sigma0.ynonvr.tnoSE",
}


def _cells(folder: Folder) -> Iterator[tuple[str, str, Cell]]:
    return cells(folder.data.texts("typenames"), folder.data.texts("typenoSEnames"))


def monitored(folder: Folder, variables: Collection[str]) -> list[str]:
    return [spelt(*cell) for *_, cell in _cells(folder) if cell[0] in variables]


def hyperparameter_draws(folder: Folder, chains: Cells) -> dict[tuple[str, str], np.ndarray]:
    """Chain by draw, under our name of each hyperparameter and its source type or ''."""
    columns, found = {name: column for column, name in enumerate(chains.names)}, {}
    for name, label, (node, index) in _cells(folder):
        column = columns.get(spelt(node, index), columns.get(node) if index == (1,) else None)
        if column is not None:
            found[name, label] = chains.values[..., column]
    return found


def unlike_its_data(folder: Folder) -> list[str]:
    """The hyperparameters that JAGS was given with other values than data.global has."""
    values, unlike = folder.hyperparameters(), []
    for name, label, (node, index) in _cells(folder):
        stated = values.get(name, {}).get(label) if label else values.get(name)
        if stated is not None and _AS_DATA[node] in folder.jags_data:
            given = folder.jags_data.array(_AS_DATA[node])[tuple(i - 1 for i in index) or 0]
            unlike += [spelt(_AS_DATA[node], index)] * (not np.isclose(given, stated, rtol=1e-5))
    return unlike


def as_dataset(draws: Mapping[tuple[str, str], np.ndarray]) -> xr.Dataset:
    variables = {}
    for name in dict.fromkeys(name for name, _ in draws):
        labels = [label for own, label in draws if own == name]
        values = np.stack([draws[name, label] for label in labels], axis=-1)
        array = xr.DataArray(values, {f"{name}_label": labels}, ("chain", "draw", f"{name}_label"))
        variables[name] = array if labels[0] else array.squeeze(f"{name}_label", drop=True)
    return xr.Dataset(variables)
