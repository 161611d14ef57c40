"""Data and initial values, from any of the files in which R and Python users keep them."""

import io
import json
import zipfile
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pyb3.errors import InputError, suggestion
from pyb3.files import PathLike, as_path, reading
from pyb3.formats.r_files import RValue, is_r_file, read_r_value
from pyb3.formats.sources import MAX_BYTES, read_bytes
from pyb3.formats.text import decode
from pyb3.jags.r_dump import parse_dump

_JSON_WORDS = {None: np.nan, "NA": np.nan, "NaN": np.nan, "Inf": np.inf, "-Inf": -np.inf}


def read_data(source: PathLike) -> dict[str, Any]:
    """The values in an R dump, rds, RData, JSON or npz file, as arrays with NaN for missing.

    `FILE:NAME` takes a list from inside the file, as in `mcmc.meta.rda:mcmc.meta$jags.data`.
    Without a name, a list called `jags.data` is taken if there is one. Nothing is evaluated.
    """
    return data_for(source, ())


def data_for(source: PathLike, variables: Collection[str]) -> dict[str, Any]:
    """As `read_data`, but of several lists it takes the one with most of the model's variables."""
    root, is_chosen = open_value(source)
    lists = {path: value for path, value in root.walk() if any(dict(value.items()))}
    if not lists or (is_chosen and "" not in lists):
        raise InputError(f"{source}: holds no list of named values.")
    if is_chosen:
        return _as_dict(root, source)

    def score(path: str) -> tuple[bool, int]:
        names = {name for name, item in lists[path].items() if _is_array(item)}
        return path.split("$")[-1] == "jags.data", len(names & set(variables))

    top = max(map(score, lists))
    best = [path for path in lists if score(path) == top]
    if len(best) > 1 and any(top):
        if "" not in best:
            raise InputError(f"{source}: the lists {best} all fit. Name one: '{source}:{best[0]}'.")
    elif len(best) > 1 and len(root.items()) == 1:
        best = best[1:]  # a workspace that holds one list
    return _as_dict(lists[best[0]], source)


def inits_for(source: PathLike, variables: Collection[str]) -> list[dict[str, Any]]:
    """The file's one set of initial values, or its set for each chain."""
    value, is_chosen = open_value(source)
    while value.items() and all(_is_plain_list(item) for _, item in value.items()):
        if len(value.items()) > 1:
            return [_as_dict(item, source) for _, item in value.items()]
        value, is_chosen = value.items()[0][1], True
    if is_chosen or value.content == []:
        return [_as_dict(value, source)]
    return [data_for(source, [*variables, ".RNG.name", ".RNG.seed"])]


def split_choice(source: PathLike) -> tuple[Path, str]:
    """The file and the name in `FILE:NAME`. The name is '' where none is given."""
    file, _, choice = str(source).rpartition(":")
    if file and not as_path(source).exists() and as_path(file).is_file():
        return as_path(file), choice
    return as_path(source), ""


def open_value(source: PathLike) -> tuple[RValue, bool]:
    """What a file holds, or the part of it that `FILE:NAME` names, and whether one was named."""
    path, choice = split_choice(source)
    root = _read(path)
    if not choice:
        return root, False
    parts = dict(root.walk())
    matches = [choice] if choice in parts else [p for p in parts if p.endswith(f"${choice}")]
    if len(matches) != 1:
        hint = f" It could be any of {matches}." if matches else suggestion(choice, parts)
        raise InputError(f"{path}: there is no single object {choice!r}.{hint}")
    return parts[matches[0]], True


def _read(path: Path) -> RValue:
    if path.suffix.lower() == ".npz":
        return _from_npz(reading(path))
    content = read_bytes(path)
    if is_r_file(content):
        return read_r_value(content, str(path))
    text = decode(content, str(path))[0].replace("\r\n", "\n").replace("\r", "\n")
    if not text.lstrip().startswith(("{", "[")):
        return parse_dump(text, str(path))
    try:
        return _from_json(json.loads(text, object_pairs_hook=_without_repeats))
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: this JSON is damaged or cut short: {error}.") from None
    except RecursionError:
        raise InputError(f"{path}: this JSON is nested too deeply.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError(f"a name is given twice among {[name for name, _ in pairs][:20]}")
    return dict(pairs)


def _from_array(array: np.ndarray) -> RValue:
    cells = array.ravel(order="F").astype(float if array.dtype.kind in "biuf" else object)
    return RValue(cells, {"dim": RValue(np.array(array.shape))} if array.ndim > 1 else {})


def _from_json(item: Any) -> RValue:
    """Nested lists are read as they are indexed: `x[i][j]` is the model's `x[i, j]`."""
    if isinstance(item, dict):
        return RValue.named({name: _from_json(value) for name, value in item.items()})
    cells = np.array(item, dtype=object)
    if any(isinstance(cell, dict | list) for cell in cells.ravel()):
        return RValue([_from_json(part) for part in item])
    numbers = [_JSON_WORDS.get(cell, cell) for cell in cells.ravel()]
    if any(isinstance(number, str) for number in numbers):
        return _from_array(cells)
    return _from_array(np.array(numbers, dtype=float).reshape(cells.shape))


def _from_npz(path: Path) -> RValue:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_BYTES // 2**20} MiB")
            arrays = {name: np.load(io.BytesIO(archive.read(name))) for name in archive.namelist()}
    except Exception as error:  # zip, zlib and numpy each have their own
        raise InputError(
            f"{path}: cannot be read as an npz file of plain arrays: {error}"
        ) from None
    return RValue.named({name.removesuffix(".npy"): _from_array(a) for name, a in arrays.items()})


def _is_array(value: RValue) -> bool:
    return value.is_numeric or "data.frame" in value.attribute("class")


def _is_plain_list(value: RValue) -> bool:
    return isinstance(value.content, list) and not _is_array(value)


def _as_dict(value: RValue, source: PathLike) -> dict[str, Any]:
    names = [name for name, _ in value.items()]
    if not isinstance(value.content, list) or not all(names):
        raise InputError(f"{source}: expected a list in which every value has a name.")
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"{source}: these names are given twice: {', '.join(repeated)}.")
    return {name: _plain(item) for name, item in value.items() if item.content is not None}


def _plain(value: RValue) -> Any:
    if isinstance(value.content, np.ndarray):
        is_word = not value.is_numeric and len(value.content) == 1
        return str(value.content[0]) if is_word else value.array()
    columns = [item for _, item in value.items()]
    if _is_array(value) and columns and all(column.is_numeric for column in columns):
        return np.column_stack([column.array() for column in columns])  # as rjags does
    return {name or str(n): _plain(item) for n, (name, item) in enumerate(value.items(), start=1)}


def used_values(
    values: Mapping[str, Any], variables: Collection[str], what: str
) -> tuple[dict[str, Any], list[str]]:
    """What the model names, as arrays of floats, and the names of the rest."""
    known = {*variables, ".RNG.name", ".RNG.seed", ".RNG.state"}
    used = {
        name: str(np.ravel(value)[0]) if name == ".RNG.name" else _floats(value, name, what)
        for name, value in values.items()
        if name in known and value is not None
    }
    return used, [str(name) for name in values if name not in known]


def _floats(value: Any, name: str, what: str) -> np.ndarray:
    try:
        if type(value).__module__.startswith("pandas"):
            value = value.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
        if np.asarray(value).dtype.kind not in "biufO":
            raise TypeError
        return np.atleast_1d(np.ma.filled(np.ma.asarray(value).astype(float), np.nan))
    except (TypeError, ValueError):
        raise InputError(
            f"{what}: {name!r} is not a number or a rectangular array of numbers."
            " Code categories as 1, 2, ..., and pad short rows with missing values."
        ) from None
