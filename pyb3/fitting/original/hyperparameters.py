"""The original's data.global, which holds the posterior medians of a global run."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pyb3.errors import InputError
from pyb3.formats.r_files import RValue
from pyb3.inputs.observations.source_types import REPEATED_TYPES, SINGLE_OBSERVATION_TYPES

Cell = tuple[str, tuple[int, ...]]  # a node and its subscripts, from 1

WITH_ERRORS = "Others"  # among `typenoSEnames`, every series that is not set apart
AREA_SMOOTHING = "area_smoothing_sd"

_SINGLE = {
    "smoothing_mean": "mu.a",
    "smoothing_spread": "sigma.a",
    "degrees_of_freedom": "dft",
}
_BY_TYPE: dict[str, Cell] = {
    "level_bias_mean": ("mu.beta.tr", (1,)),
    "slope_bias_mean": ("mu.beta.tr", (2,)),
    "level_bias_sd": ("sigma.beta.tr", (1,)),
    "slope_bias_sd": ("sigma.beta.tr", (2,)),
    "nonsampling_sd": ("sigma.ynonvr.t", ()),
}
POOLING = {"pooling_mean": "global.gamma.median", "pooling_sd": "global.gamma.sd"}
_OF_OTHER_MODELS = {
    "mu.biasatzerorecall": "add.dhsdirect.bias",
    "mu.v.r[1]": "use.country.variance.multipliers",
    "a": "use.constant.sigma.u",
}


def cells(types: Sequence[str], without_errors: Sequence[str]) -> Iterator[tuple[str, str, Cell]]:
    """Each of our hyperparameters, its label or '', and the original's cell that holds it.

    The lists are a run's `typenames` and `typenoSEnames`. Cells that no data inform are left out.
    """
    yield from ((name, "", (node, ())) for name, node in _SINGLE.items())
    for name, (node, column) in _BY_TYPE.items():
        for code, kind in enumerate(types, start=1):
            if kind in REPEATED_TYPES or name in ("level_bias_mean", "nonsampling_sd"):
                yield name, kind, (node, (code, *column))
    for code, kind in enumerate(without_errors, start=1):
        if kind != WITH_ERRORS:
            group = kind.replace(" no SE", " without SE")
            yield "nonsampling_sd", group, ("sigma.ynonvr.tnoSE", (code,))


def spelt(node: str, index: tuple[int, ...]) -> str:
    return f"{node}[{','.join(map(str, index))}]" if index else node


def find_data_global(content: RValue) -> RValue | None:
    """In an R file: data.global itself, or the copy in a country run's mcmc.meta."""
    return next((value for _, value in content.walk() if "mcmc.post" in dict(value.items())), None)


def run_name(data_global: RValue) -> str:
    return "".join(_texts(dict(data_global.items()), "runname.global")[:1])


def values_of(data_global: RValue, file: str) -> dict[str, Any]:
    """Our hyperparameters. `file` is for messages.

    `AREA_SMOOTHING` has each country's own level, which the original holds it at when the smoothing
    of a period is changed.
    """
    items = dict(data_global.items())
    medians = {name.replace(" ", ""): value for name, value in items["mcmc.post"].items()}
    for name, option in _OF_OTHER_MODELS.items():
        if name in medians:
            raise InputError(f"{file}: its global run had {option}, which pyb3's B3 does not have.")
    if _number(items, "recall.mid", file) not in (None, 10):
        raise InputError(f"{file}: its recall.mid is not 10 years, at which pyb3 centres recall.")
    types = _texts(items, "typenames")
    if unknown := set(types) - {*REPEATED_TYPES, *SINGLE_OBSERVATION_TYPES}:
        raise InputError(
            f"{file}: pyb3 has no source type {min(unknown)!r}, which is in typenames."
        )
    if not types and "dft" in medians:
        raise InputError(f"{file}: has no typenames, so its medians cannot be told apart.")
    values: dict[str, Any] = {}
    for name, label, (node, index) in cells(types, _texts(items, "typenoSEnames")):
        key = spelt(node, index)
        if (median := _number(medians, key, file)) is None:
            if key == "dft" and not types:
                continue
            raise InputError(f"{file}: mcmc.post has no {key}.")
        values[name] = values.get(name, {}) | {label: median} if label else median
    pooling = {name: _number(items, key, file) for name, key in POOLING.items()}
    log_sds = {
        area: _number(medians, f"a.c[{number}]", file)
        for number, area in enumerate(_texts(items, "iso.c"), start=1)
    }
    # Beyond 5 is outside any posterior, and may overflow.
    own = {area: float(np.exp(min(a, 5))) for area, a in log_sds.items() if a is not None}
    values |= {name: value for name, value in pooling.items() if value is not None}
    return values | ({AREA_SMOOTHING: own} if own else {})


def _texts(items: Mapping[str, RValue], name: str) -> list[str]:
    value = items.get(name)
    if value is None or not value.is_text:
        return []
    return [str(text) for text in np.asarray(value.content)]


def _number(items: Mapping[str, RValue], name: str, file: str) -> float | None:
    """None for NULL and NA."""
    value = items.get(name)
    if value is None or value.length == 0:
        return None
    if not value.is_numeric or value.length > 1:
        raise InputError(f"{file}: {name} is not a single number.")
    number = float(np.asarray(value.content)[0])
    return None if np.isnan(number) else number
