"""Data and initial values as arrays of floats, with NaN for missing."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyb3.errors import InputError
from pyb3.files import PathLike
from pyb3.formats.r_files import RValue, Unusable
from pyb3.formats.r_files.value import is_na
from pyb3.jags.values.choice import GENERATOR, chain_sets, data_list, inits_lists
from pyb3.jags.values.files import open_value
from pyb3.messages import warn, warn_about


def read_data(source: PathLike) -> dict[str, Any]:
    """The values in an R dump, rds, RData, WinBUGS, JSON or npz file, as arrays.

    `FILE:NAME` takes a list from inside the file, as in `mcmc.meta.rda:mcmc.meta$jags.data`.
    Without a name, a list called `jags.data` is taken if there is one. `FILE:by-row` reads arrays
    in WinBUGS's order. Missing values are NaN. Nothing is evaluated: a function or the like
    becomes a marker, which `run` refuses if the model uses its name.
    """
    return data_for(source, ())


def data_for(source: PathLike, variables: Collection[str]) -> dict[str, Any]:
    """As `read_data`, from the list that holds the model's variables. Only those are expanded."""
    value, is_chosen = open_value(source)
    return _as_dict(value if is_chosen else data_list(value, variables, source), variables, source)


def inits_for(source: PathLike, variables: Collection[str]) -> list[dict[str, Any]]:
    """The file's one set of initial values, or its set for each chain."""
    value, is_chosen = open_value(source)
    sets = chain_sets(value) if is_chosen else inits_lists(value, variables, source)
    return [_as_dict(values, variables, source) for values in sets]


def _as_dict(value: RValue, variables: Collection[str], source: PathLike) -> dict[str, Any]:
    names = Counter(name for name, _ in value.items())
    if not value.is_list or "" in names:
        found = f", not {value.kind}" if value.stored is None and value.kind else ""
        raise InputError(f"{source}: expected a list in which every value has a name{found}.")
    if repeated := sorted(name for name, count in names.items() if count > 1):
        raise InputError(f"{source}: these names are given twice: {', '.join(repeated)}.")
    values: dict[str, Any] = {}
    for name, item in value.items():
        if item.stored is None and not item.kind and name not in variables:
            continue  # NULL
        is_needed = not variables or name in variables or name in GENERATOR
        values[name] = _plain(item, name, source) if is_needed else Unusable("not read")
    return values


def _plain(value: RValue, name: str, source: PathLike) -> Any:
    if value.is_numeric:
        return _with_nan_for_missing(value.array(), name, source)
    if value.is_text:
        is_word = value.length == 1 and value.array().item() is not None
        return str(value.array().item()) if is_word else value.array()
    if not value.is_list:
        return Unusable(value.kind) if value.kind else None
    columns = [item for _, item in value.items()]
    if value.is_frame and columns and all(column.is_numeric for column in columns):
        try:
            matrix = np.column_stack([column.array() for column in columns])  # as rjags does
        except InputError:
            raise
        except ValueError:
            return Unusable("a data frame whose columns differ in shape")
        return _with_nan_for_missing(matrix, name, source)
    return {key: _plain(item, f"{name}${key}", source) for key, item in value.parts()}


def _with_nan_for_missing(array: np.ndarray, name: str, source: PathLike) -> np.ndarray:
    is_missing = np.isnan(array)
    if not is_missing.any():
        return array
    is_failed = is_missing & ~is_na(array)
    if count := int(is_failed.sum()):
        first = np.unravel_index(is_failed.ravel(order="F").argmax(), array.shape, order="F")
        cell = f"{name}[{','.join(str(i + 1) for i in first)}]"
        warn(
            f"{source}: {f'{cell} and {count - 1:,} more are' if count > 1 else f'{cell} is'} NaN,"
            " which in R comes from a calculation such as 0/0. NaN was taken as missing, so JAGS"
            " draws a value in its place where it can. Write NA if that is meant."
        )
    return np.where(is_missing, np.nan, array)


def used_values(
    values: Mapping[str, Any], variables: Collection[str], what: str
) -> tuple[dict[str, Any], list[str]]:
    """What the model names, as arrays of floats, and the names of the rest."""
    known = {*variables, *GENERATOR}
    used = {
        name: _generator_name(value, what) if name == ".RNG.name" else _floats(value, name, what)
        for name, value in values.items()
        if name in known and value is not None
    }
    warn_about(
        (name for name in values if name in variables and not np.size(used.get(name, []))),
        f"{what}: the model gets no values of {{}}: NULL, None or empty was given.",
    )
    return used, [str(name) for name in values if name not in known]


def _generator_name(value: Any, what: str) -> str:
    words = np.ravel(np.asarray(value, dtype=object))
    if not (words.size and isinstance(words[0], str)):
        raise InputError(f"{what}: .RNG.name must be a name such as 'base::Mersenne-Twister'.")
    return str(words[0])


def _floats(value: Any, name: str, what: str) -> np.ndarray:
    if isinstance(value, Unusable):
        raise InputError(f"{what}: the model needs numbers for {name!r}, which is {value.what}.")
    try:
        if type(value).__module__.startswith("pandas") and hasattr(value, "astype"):
            value = value.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
        cells = np.ma.asarray(value)
        if cells.dtype.kind not in "biufO":
            raise TypeError
        if cells.dtype == object:
            cells = np.ma.array(np.where(pd.isna(cells.data), np.nan, cells.data), mask=cells.mask)
        return np.atleast_1d(np.ma.filled(cells.astype(float), np.nan))
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{what}: {name!r} is not a number or a rectangular array of numbers."
            " Code categories as 1, 2, ..., and pad short rows with missing values."
        ) from None
