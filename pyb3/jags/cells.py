"""Draws as a labelled dataset, and as coda has them: a named column for each cell."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pyb3.errors import InputError
from pyb3.formats.r_files.value import MAX_AXES
from pyb3.formats.sources import MAX_BYTES
from pyb3.jags.monitors import cell_names, split_cell


@dataclass(frozen=True)
class Cells:
    """`values` is chain by draw by cell. The first draw is iteration `start`."""

    names: list[str]
    values: np.ndarray
    start: int = 1
    thin: int = 1


def variable_name(node: str) -> str:
    """A node cannot share the name of an axis that all nodes have."""
    return f"{node}_" if node in ("chain", "draw") else node.replace("/", "_")


def node_name(variable: str) -> str:
    return variable[:-1] if variable in ("chain_", "draw_") else variable


def dataset(
    arrays: Mapping[str, np.ndarray],
    axes: Mapping[str, Sequence[Sequence[int]]],
    start: int,
    thin: int,
) -> xr.Dataset:
    """Arrays of chain by draw by a node's axes, whose coordinates are JAGS's 1-based positions."""
    chains, draws = next(iter(arrays.values())).shape[:2]
    coords = {"chain": np.arange(chains), "draw": np.arange(draws)}
    variables = {}
    for node, values in arrays.items():
        name = variable_name(node)
        own = {f"{name}_dim_{axis}": np.array(on) for axis, on in enumerate(axes[node])}
        shape = (chains, draws, *map(len, own.values()))
        attrs = {"jags_positions": json.dumps(axes[node])}
        variables[name] = (("chain", "draw", *own), values.reshape(shape), attrs)
        coords |= own
    return xr.Dataset(variables, coords, {"first_iteration": start, "thin": thin})


def to_dataset(cells: Cells, source: object) -> xr.Dataset:
    """Monitors that overlap give a cell twice, which is no fault if its draws are the same."""
    columns: dict[str, dict[tuple[int, ...], int]] = {}
    named = [*map(split_cell, cells.names)]
    ones = {name: position for name, position in named if set(position) == {1}}
    for column, (name, position) in enumerate(named):
        first = columns.setdefault(name, {}).setdefault(position or ones.get(name, ()), column)
        if first != column and not np.array_equal(
            cells.values[:, :, first], cells.values[:, :, column], equal_nan=True
        ):
            raise InputError(f"{source}: holds {cells.names[column]} twice, with different draws.")
    arrays, axes, size = {}, {}, cells.values.nbytes
    room = size + min(8 * MAX_BYTES, MAX_BYTES + 1000 * size)  # for undefined cells between them
    for name, found in columns.items():
        if len(set(map(len, found))) > 1:
            raise InputError(f"{source}: the cells of {name} differ in their number of subscripts.")
        if len(next(iter(found))) > MAX_AXES:
            raise InputError(f"{source}: {name} has over the limit of {MAX_AXES} subscripts.")
        axes[name] = [sorted(set(on)) for on in zip(*found, strict=True)]
        shape = (*cells.values.shape[:2], *map(len, axes[name]))
        if (room := room - 8 * math.prod(shape)) < 0:
            raise InputError(f"{source}: the cells of {name} are too scattered to form an array.")
        places = [np.searchsorted(on, [p[a] for p in found]) for a, on in enumerate(axes[name])]
        flat = np.ravel_multi_index(places, shape[2:]) if places else [0]
        arrays[name] = np.full((*shape[:2], math.prod(shape[2:])), np.nan)
        arrays[name][:, :, flat] = cells.values[:, :, list(found.values())]
    return dataset(arrays, axes, cells.start, cells.thin)


def to_cells(draws: xr.Dataset, *, labelled: bool = False) -> Cells:
    """Every cell that is defined, named by its positions in JAGS or else by its labels.

    Where chains differ in length, as in an unfinished fit, this is their largest common block.
    """
    names, blocks = [], []
    for name, variable in draws.items():
        if {"chain", "draw"} <= set(variable.dims):
            variable = variable.transpose("chain", "draw", ...)
            labels = [variable[dim].to_numpy().tolist() for dim in variable.dims[2:]]
            node = node_name(str(name))
            names += cell_names(node, labels if labelled else _positions(variable))
            values = variable.to_numpy()
            blocks.append(values.reshape(*values.shape[:2], -1, order="F"))
    if not blocks:
        raise InputError("There are no draws: no variable has the dimensions chain and draw.")
    values = blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=2)
    missing = np.isnan(values)
    defined, drawn = ~missing.all(axis=(0, 1)), ~missing.all(axis=2)
    lengths = (drawn * np.arange(1, drawn.shape[1] + 1)).max(axis=1, initial=0)
    length = max(lengths, key=lambda n: n * (lengths >= n).sum())
    if not (defined.all() and drawn.all()):
        values = values[lengths >= length, :length][:, :, defined]
    start, thin = (int(draws.attrs.get(key, 1)) for key in ("first_iteration", "thin"))
    return Cells([n for n, keep in zip(names, defined, strict=True) if keep], values, start, thin)


def _positions(variable: xr.DataArray) -> list[Sequence[object]]:
    recorded = json.loads(variable.attrs.get("jags_positions", "[]"))
    axes: list[Sequence[object]] = []
    for axis, dim in enumerate(variable.dims[2:]):
        length = variable.sizes[dim]
        if recorded and dim == f"{variable.name}_dim_{axis}":
            axes.append(variable[dim].to_numpy().tolist())
        elif not recorded:
            axes.append(range(1, length + 1))
        elif len(recorded[axis]) == length:
            axes.append(recorded[axis])
        else:  # a selection by label, whose positions are no longer known
            axes.append(variable[dim].to_numpy().tolist())
    return axes
