"""A file of values as an R object, and the part of it that `FILE:NAME` names."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from pyb3.errors import InputError, suggestion
from pyb3.files import PathLike, as_path, reading
from pyb3.formats.r_files import RValue, is_r_file, read_r_value
from pyb3.formats.r_files.value import MAX_AXES, MAX_CELLS, MAX_DEPTH, NA
from pyb3.formats.sources import MAX_BYTES, read_bytes
from pyb3.formats.text import decode
from pyb3.jags.r_dump import parse_dump
from pyb3.jags.winbugs import ORDERS

TOP_LEVEL = "."

_JSON_WORDS = {None: NA, "NA": NA, "NaN": np.nan, "Inf": np.inf, "-Inf": -np.inf}


def split_choice(source: PathLike) -> tuple[Path, str]:
    """The file and the name in `FILE:NAME`. The name is '' where none is given."""
    source = _split_order(source)[0]
    file, _, choice = str(source).rpartition(":")
    if file and not as_path(source).exists() and as_path(file).is_file():
        return as_path(file), choice
    return as_path(source), ""


def _split_order(source: PathLike) -> tuple[PathLike, str]:
    rest, _, order = str(source).rpartition(":")
    return (rest, order) if rest and order in ORDERS else (source, "")


def open_value(source: PathLike) -> tuple[RValue, bool]:
    """What a file holds, or the part of it that `FILE:NAME` names, and whether one was named."""
    path, choice = split_choice(source)
    root = _read(path, _split_order(source)[1]).opened()
    if choice in ("", TOP_LEVEL):
        return root, bool(choice)
    matches = _at_path(root, choice) or [
        (place, value) for place, value in root.walk() if place.endswith(f"${choice}")
    ]
    if len(matches) != 1:
        hint = f" It could be any of {[place for place, _ in matches[:10]]}."
        if not matches:
            hint = suggestion(choice, [place for place, _ in root.walk()][:10_000])
        raise InputError(f"{path}: there is no single object {choice!r}.{hint}")
    return matches[0][1].opened(), True


def _at_path(root: RValue, choice: str) -> list[tuple[str, RValue]]:
    """The values at a whole path, which may lead through environments and S4 objects."""
    found = [("", root)]
    while (inner := [part for part in found if part[0] != choice]) and len(inner) == len(found):
        parts = (part for place, value in inner for part in value.opened().parts(place))
        found = [part for part in parts if f"{choice}$".startswith(f"{part[0]}$")][:10]
    return [part for part in found if part[0] == choice]


def _read(path: Path, order: str) -> RValue:
    if path.suffix.lower() == ".npz":
        value = _from_npz(reading(path))
    elif is_r_file(content := read_bytes(path)):
        value = read_r_value(content, str(path))
    else:
        text = decode(content, str(path))[0].replace("\r\n", "\n").replace("\r", "\n")
        if not text.lstrip().startswith(("{", "[")):
            return parse_dump(text, str(path), order)
        value = _parse_json(text, path)
    if order:
        raise InputError(f"{path}: this kind of file states its arrays' order. Leave out :{order}.")
    return value


def _parse_json(text: str, path: Path) -> RValue:
    try:
        # Python writes its missing values as a bare NaN; R's jsonlite writes "NA" and "NaN".
        item = json.loads(text, object_pairs_hook=_without_repeats, parse_constant=_constant)
        return _from_json(item, 0)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: this JSON is damaged or cut short: {error}.") from None
    except RecursionError:
        raise InputError(f"{path}: this JSON is nested too deeply.") from None


def _constant(word: str) -> float | None:
    return None if word == "NaN" else float(word)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError(f"a name is given twice among {[name for name, _ in pairs][:20]}")
    return dict(pairs)


def _from_array(array: np.ndarray) -> RValue:
    cells = array.ravel(order="F").astype(float if array.dtype.kind in "biuf" else object)
    return RValue(cells, {"dim": RValue(np.array(array.shape))} if array.ndim > 1 else {})


def _from_json(item: Any, depth: int) -> RValue:
    """Nested lists are read as they are indexed: `x[i][j]` is the model's `x[i, j]`."""
    if depth > MAX_DEPTH:
        raise RecursionError
    if isinstance(item, dict):
        return RValue.named({name: _from_json(value, depth + 1) for name, value in item.items()})
    cells = np.array(item, dtype=object)
    if cells.ndim > MAX_AXES:
        raise RecursionError
    if any(isinstance(cell, dict | list) for cell in cells.ravel()):
        return RValue([_from_json(part, depth + 1) for part in item])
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
        if sum(array.size for array in arrays.values()) > 2 * MAX_CELLS:
            raise ValueError(f"it holds more than {2 * MAX_CELLS:,} values")
    except Exception as error:  # zip, zlib and numpy each have their own
        raise InputError(
            f"{path}: cannot be read as an npz file of plain arrays: {error}"
        ) from None
    return RValue.named(
        {
            name.removesuffix(".npy"): _from_array(
                np.where(np.isnan(array), NA, array.astype(float))
                if array.dtype.kind == "f"
                else array
            )
            for name, array in arrays.items()
        }
    )
