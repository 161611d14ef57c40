"""WinBUGS's data: rectangular tables, and arrays whose last subscript runs fastest."""

import math
import re

import numpy as np

from pyb3.errors import InputError
from pyb3.formats.r_files.value import MAX_AXES, MAX_CELLS, NA, RValue
from pyb3.messages import warn

BY_ROW, BY_COLUMN = ORDERS = ("by-row", "by-column")

_COLUMN = re.compile(r"([A-Za-z][\w.]*+)[ \t]*+\[ *+((?:, *+[0-9]{1,9} *+)*+)\]")
HEADER = re.compile(rf"(?:{_COLUMN.pattern}(?:\s|#[^\n]*+)*+)++")

_END = re.compile(r"^[ \t]*+END\b", re.MULTILINE | re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?|NA")


def from_row_order(cells: np.ndarray, shape: list[int]) -> np.ndarray:
    """The cells of an array that was listed row by row, listed column by column as R does."""
    return cells.reshape(shape).ravel(order="F")


def order_advice(name: str) -> str:
    return (
        f"{name}: this looks like WinBUGS's format, whose arrays run row by row where R's run"
        f" column by column. Give it as '{name}:{BY_ROW}' for WinBUGS's order, or as"
        f" '{name}:{BY_COLUMN}' for R's."
    )


def read_rectangle(text: str, header: re.Match[str], name: str) -> tuple[dict[str, RValue], int]:
    """The variables under a header such as `x[] Y[,1] Y[,2]`, and the position after its END."""

    def error(cause: str, position: int, more_lines: int = 0) -> InputError:
        line = text.count("\n", 0, position) + 1 + more_lines
        return InputError(f"{name}, line {line}: {cause}.")

    heading = re.sub(r"#.*", "", header[0]).strip()
    columns = [(n, tuple(map(int, at.split(",")[1:]))) for n, at in _COLUMN.findall(heading)]
    end = _END.search(text, header.end())
    cells: list[float] = []
    for number, line in enumerate(text[header.end() : end and end.start()].split("\n")):
        words = line.partition("#")[0].split()
        if wrong := next((word for word in words if not _NUMBER.fullmatch(word)), None):
            raise error(f"{wrong[:40]!r} is not a number", header.end(), number)
        room = len(columns) - len(cells) % len(columns)
        # Only under a header that is itself wrapped may a row take several lines.
        if len(words) > room or (0 < len(words) < room and "\n" not in heading):
            raise error(f"has {len(words)} values for {room} columns", header.end(), number)
        cells += [NA if word == "NA" else float(word) for word in words]
    stop = end.end() if end else len(text)
    if not cells or len(cells) % len(columns):
        raise error("the table's last row is missing or cut short", stop)
    if not end:
        warn(f"{name}: the table has no line END, so it may be cut short.")
    try:
        return _variables(columns, np.reshape(cells, (-1, len(columns)))), stop
    except ValueError as fault:
        raise error(str(fault), header.start()) from None


def _variables(columns: list[tuple[str, tuple[int, ...]]], table: np.ndarray) -> dict[str, RValue]:
    """A column of an array that the table leaves out is missing, as in WinBUGS."""
    places: dict[str, dict[tuple[int, ...], int]] = {}
    for position, (name, at) in enumerate(columns):
        own = places.setdefault(name, {})
        if at in own or 0 in at or len(at) >= MAX_AXES or len(at) != len(next(iter(own), at)):
            raise ValueError(f"the columns of {name} are repeated or wrongly numbered")
        own[at] = position
    shapes = {n: (len(table), *map(max, zip(*own, strict=True))) for n, own in places.items()}
    if sum(map(math.prod, shapes.values())) > MAX_CELLS:
        raise ValueError(f"the arrays hold more than the limit of {MAX_CELLS:,} values")
    values = {}
    for name, shape in shapes.items():
        array = np.full(shape, NA, order="F")
        for at, position in places[name].items():
            np.moveaxis(array, 0, -1)[tuple(i - 1 for i in at)] = table[:, position]
        dimensions = {"dim": RValue(np.array(shape))} if len(shape) > 1 else {}
        values[name] = RValue(array.ravel(order="F"), dimensions)
    return values
