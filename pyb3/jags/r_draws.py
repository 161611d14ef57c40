"""Draws as R's packages save them, and an `mcmc.list` for coda."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyb3.errors import InputError
from pyb3.formats.r_files import RValue
from pyb3.jags.cells import Cells
from pyb3.jags.monitors import Monitor, cell_names

# Where R2jags, R2WinBUGS, jagsUI and runjags keep whole chains. Their `sims.list` is shuffled.
_HOLDERS = ("BUGSoutput", "sims.array", "samples", "mcmc")


def holds_draws(root: RValue) -> bool:
    return any(_search(root, ""))


def draws_in(root: RValue, source: object) -> Cells:
    found = dict(_search(root, ""))
    if not found:
        raise InputError(
            f"{source}: holds no draws. Expected an mcmc.list, a fit of R2jags, jagsUI or runjags,"
            " or an array of iteration by chain by parameter with the parameters' names."
        )
    if len(found) > 1:
        paths = list(found)
        raise InputError(f"{source}: {paths} all hold draws. Name one: '{source}:{paths[0]}'.")
    (value,) = found.values()
    try:
        cells = _cells(value)
    except (ValueError, IndexError, TypeError) as error:
        raise InputError(f"{source}: the draws are not whole: {error}.") from None
    if not cells.values.size:
        raise InputError(f"{source}: the object holds no draws.")
    return cells


def _is_chain(value: RValue) -> bool:
    return value.is_numeric and "mcpar" in value.attributes


def _is_draws(value: RValue) -> bool:
    items = [item for _, item in value.items()]
    if items:
        return all(map(_is_chain, items)) or all("mcarray" in i.attribute("class") for i in items)
    is_named_array = len(value.attribute("dim")) == 3 and bool(_names(value, 2))
    return _is_chain(value) or is_named_array or "mcarray" in value.attribute("class")


def _search(value: RValue, path: str) -> Iterator[tuple[str, RValue]]:
    items = dict(value.items())
    is_workspace_of_chains = len(items) > 1 and all(items) and all(map(_is_chain, items.values()))
    if _is_draws(value) and ("class" in value.attributes or not is_workspace_of_chains):
        yield path, value
        return
    is_fit = "class" in value.attributes or "sims.list" in items or "BUGSoutput" in items
    holders = [name for name in _HOLDERS if is_fit and name in items]
    for position, (name, item) in enumerate(value.items(), start=1):
        if not holders or name == holders[0]:
            item = _with_schedule(item, items) if name == "sims.array" else item
            yield from _search(item, f"{path}${name or position}".removeprefix("$"))


def _with_schedule(array: RValue, fit: dict[str, RValue]) -> RValue:
    """A `bugs` object keeps its burn-in and thinning beside its array. Count as R2jags does."""

    def number(name: str, least: int) -> int:
        values = fit[name].array().ravel() if name in fit and fit[name].is_numeric else np.empty(0)
        return int(values[0]) if len(values) == 1 and least <= values[0] < 2**31 else least

    thin = number("n.thin", 1)
    iterations = RValue(np.array([number("n.burnin", 0) + thin, np.nan, thin]))
    return replace(array, attributes=array.attributes | {"iterations": iterations})


def _names(value: RValue, axis: int) -> list[str]:
    labels = value.attribute("dimnames")[axis : axis + 1]
    has_names = labels and isinstance(labels[0], RValue) and labels[0].content is not None
    return [str(name) for name in labels[0].content] if has_names else []


def _cells(value: RValue) -> Cells:
    chains = [item for _, item in value.items()] or [value]
    if "mcarray" in chains[0].attribute("class"):
        return _from_mcarrays(value)
    if not _is_chain(chains[0]):
        names, values = _names(value, 2), value.array().astype(float).transpose(1, 0, 2)
        if len(names) != values.shape[2]:
            raise ValueError("the names do not match the array")
        return Cells(names, values, *_schedule(value))
    tables = [np.column_stack([chain.array()]) for chain in chains]
    names = _names(chains[0], 1) or [f"var{n + 1}" for n in range(tables[0].shape[1])]
    if any(t.shape != (len(tables[0]), len(names)) for t in tables) or any(
        _names(chain, 1) != _names(chains[0], 1) for chain in chains
    ):
        raise ValueError("the chains differ in length or in their parameters")
    start, _, thin = chains[0].attribute("mcpar")
    return Cells(names, np.stack(tables), int(start), int(thin))


def _schedule(array: RValue) -> tuple[int, int]:
    """The first iteration and the thinning."""
    start, _, thin = array.attribute("iterations") or (1, 0, 1)
    return int(start), int(thin)


def _from_mcarrays(value: RValue) -> Cells:
    """What rjags's `jags.samples` returns: each node's axes, then iteration and chain."""
    names, blocks = [], []
    for name, item in value.items() or [("", value)]:
        name, array = name or str(item.attribute("varname")[0]), item.array()
        if array.ndim < 3 or item.attribute("type") not in ([], ["trace"]):
            raise ValueError(f"{name} is not a trace of each chain")
        names += _cells_of(name, array.shape[:-2])
        blocks.append(array.reshape(-1, *array.shape[-2:], order="F").T)
    return Cells(names, np.concatenate(blocks, axis=2), *_schedule(item))


def _cells_of(name: str, shape: tuple[int, ...]) -> list[str]:
    """A slice such as `th[2:3,2]` is named so, and its array lacks the axes of length one."""
    with suppress(InputError):
        monitor = Monitor.parse(name)
        spans = [span for span in monitor.ranges if span]
        if spans and math.prod(map(len, spans)) == math.prod(shape):
            return cell_names(monitor.name, spans)
    return cell_names(name, [] if shape == (1,) else [range(1, length + 1) for length in shape])


def mcmc_list(cells: Cells) -> RValue:
    _, draws, columns = cells.values.shape
    last = cells.start + (draws - 1) * cells.thin
    attributes = {
        "dim": RValue(np.array([draws, columns])),
        "dimnames": RValue([RValue(None), RValue.texts(*cells.names)]),
        "mcpar": RValue(np.array([cells.start, last, cells.thin], dtype=float)),
        "class": RValue.texts("mcmc"),
    }
    chains = [RValue(chain.ravel(order="F").astype(float), attributes) for chain in cells.values]
    return RValue(chains, {"class": RValue.texts("mcmc.list")})
