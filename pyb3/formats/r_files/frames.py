"""R's objects as those of pandas and numpy."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pyb3.errors import InputError
from pyb3.formats.r_files.reader import read_file
from pyb3.formats.r_files.value import MAX_CELLS, RValue, Unusable

MAX_MATRIX_COLUMNS = 1000


def read_r_objects(content: bytes, name: str) -> dict[str, Any]:
    """The objects of an RData file by name. The one object of an rds file has the name ''.

    They are DataFrames, arrays and dicts. What cannot be read is `Unusable`, and spoils no other.
    """
    root, is_workspace = read_file(content, name)

    def converted(value: RValue) -> Any:
        try:
            if value.is_frame:
                return to_pandas(value, name)
            if value.is_list:
                return {key: converted(item) for key, item in value.parts()}
            return Unusable(value.kind or "NULL") if value.stored is None else value.array()
        except InputError as error:
            return Unusable(str(error))

    return {key: converted(item) for key, item in (root.items() if is_workspace else [("", root)])}


def data_frames(root: RValue) -> dict[str, RValue]:
    """The data frames by path: of those in lists, only the least deeply nested."""
    level = [("", root)]
    while level and not any(value.is_frame for _, value in level):
        level = [part for path, value in level for part in value.parts(path)]
    return {path: value for path, value in level if value.is_frame}


def value_labels(frame: RValue) -> dict[str, dict[str, str]]:
    """For each column that the package haven labelled: each code, as text, and its label."""
    found = {}
    for header, column in frame.items():
        labels = column.attributes.get("labels")
        if labels and (labels.is_numeric or labels.is_text):
            pairs = zip(labels.array().ravel().tolist(), labels.attribute("names"), strict=False)
            found[header] = {
                str(code).removesuffix(".0"): str(label).strip()
                for code, label in pairs
                if not pd.isna(code)
            }
    return found


def to_pandas(frame: RValue, name: str) -> pd.DataFrame:
    """Factors give their labels, dates ISO text, and a matrix or a frame a column for each of its.

    The cells of a column that holds anything else are `Unusable`.
    """
    rows = row_count(frame)
    if rows * max(_width(frame), 1) > 2 * MAX_CELLS:
        raise InputError(f"{name}: a data frame has over the limit of {2 * MAX_CELLS:,} cells.")
    try:
        columns = [part for header, item in frame.items() for part in _columns(header, item, rows)]
    except InputError:
        raise
    except (ValueError, TypeError, IndexError, OverflowError) as error:
        raise InputError(f"{name}: a data frame is damaged: {error!s:.100}.") from None
    table = pd.DataFrame({n: cells for n, (_, cells) in enumerate(columns)}, pd.RangeIndex(rows))
    return table.set_axis([header for header, _ in columns], axis=1)


def _width(value: RValue) -> int:
    return sum(_width(column) for _, column in value.items()) if value.is_frame else 1


def row_count(frame: RValue) -> int:
    names = frame.attributes.get("row.names")
    if names is None:
        return max((column.length for _, column in frame.items()), default=0)
    if names.is_numeric and names.length == 2:
        mark, count = frame.attribute("row.names")
        if np.isnan(mark) and np.isfinite(count):  # R's short form of 1:count
            return abs(int(count))
    return names.length


def _columns(header: str, value: RValue, rows: int) -> Iterator[tuple[str, Any]]:
    is_plain = value.is_numeric or value.is_text
    width = value.length // max(rows, 1)
    if value.is_frame:
        for inner, column in value.items():
            yield from _columns(f"{header}.{inner}", column, rows)
    elif is_plain and value.length == rows:
        yield header, _cells(value)
    elif is_plain and value.attribute("dim") == [rows, width] and width <= MAX_MATRIX_COLUMNS:
        names = [name for axis in value.attribute("dimnames")[1:] for name in _listed(axis)]
        for n, cells in enumerate(np.asarray(_cells(value)).reshape(width, rows)):
            yield f"{header}.{names[n] if names else n + 1}", cells
    elif is_plain and "dim" not in value.attributes:
        raise ValueError(f"the column {header!r} has {value.length} values for {rows} rows")
    elif value.is_list and value.length == rows and not value.inherits("POSIXlt"):
        yield header, np.fromiter((_one_cell(item) for _, item in value.items()), object, rows)
    else:
        yield header, np.full(rows, Unusable(value.kind or "a list or an array"), dtype=object)


def _listed(value: Any) -> list[Any]:
    return list(value.array()) if isinstance(value, RValue) and value.is_text else []


def _one_cell(item: RValue) -> Any:
    if item.length == 1 and (item.is_numeric or item.is_text):
        return _cells(item)[0]
    return None if item.length == 0 and not item.kind else Unusable("a list")


def _cells(value: RValue) -> Any:
    cells = np.asarray(value.content)
    if value.inherits("haven_labelled_spss"):  # codes that SPSS's user declared missing
        is_declared = np.isin(cells, value.attribute("na_values"))
        if limits := value.attribute("na_range"):
            is_declared |= (limits[0] <= cells) & (cells <= limits[1])
        cells = np.where(is_declared, np.array(None if value.is_text else np.nan), cells)
    if value.is_text:
        return cells
    is_known = np.isfinite(cells)
    if value.inherits("factor"):
        levels = np.array([None, *value.attribute("levels")], dtype=object)
        if not ((cells[is_known] >= 1) & (cells[is_known] < len(levels))).all():
            raise ValueError("a factor has a code without a level")
        return levels[np.where(is_known, cells, 0).astype(int)]
    if value.inherits("Date") or value.inherits("POSIXct"):
        is_known &= np.abs(cells) < 2**40
        unit = "D" if value.inherits("Date") else "s"
        times = np.floor(np.where(is_known, cells, 0)).astype(np.int64).astype(f"M8[{unit}]")
        texts: Any = np.datetime_as_string(times, timezone="UTC").astype(object)
        return np.where(is_known, texts, None)
    if value.kind in ("logical", "integer"):
        whole = pd.array(np.where(is_known, cells, np.nan), dtype="Int64")
        return (whole != 0) if value.kind == "logical" else whole
    return cells
