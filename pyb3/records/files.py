"""A file of records as a table. Surveys have thousands of variables, so only some are read."""

import io
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd

from pyb3.errors import InputError
from pyb3.files import as_path
from pyb3.formats.r_files import data_frames, is_r_file, read_r_value, to_pandas, value_labels
from pyb3.formats.sources import read_bytes
from pyb3.formats.tables import MAX_ROWS, Source, Table, fold, read_table
from pyb3.messages import warn

ValueLabels = dict[str, dict[str, str]]  # by column: a code, as text, to its label


@contextmanager
def opened_records(
    source: Source, columns: Collection[str], member: str
) -> Iterator[tuple[Table, ValueLabels]]:
    """What `read_table` reads, and Stata, SPSS and R's files with their value labels.

    `member` names the file to take from an archive of several, such as bh for MICS's bh.sav. The
    table's notes become warnings at the end, or are added to an error, which they may explain.
    """
    table, labels = _read_records(source, columns, member)
    try:
        if table.cells.empty:
            raise table.error("has no rows under its header.")
        yield table, labels
    except InputError as error:
        for message in dict.fromkeys(table.notes):
            error.add_note(message)
        raise
    for message in dict.fromkeys(table.notes):
        warn(message)


def _read_records(
    source: Source, columns: Collection[str], member: str
) -> tuple[Table, ValueLabels]:
    if isinstance(source, pd.DataFrame):
        return read_table(source, columns), {}
    name, wanted = str(source), set(map(fold, columns))
    if kind := _package_format(_head(name)):  # read in place: these can outgrow memory
        return _from_package(name, kind, name, wanted)
    content = read_bytes(source, member)
    if kind := _package_format(content[:16]):
        return _from_package(content, kind, name, wanted)
    if is_r_file(content):
        frames = list(data_frames(read_r_value(content, name)).values())
        if len(frames) == 1:
            frame = to_pandas(frames[0], name)
            table = _as_table(frame[_needed(list(frame.columns), wanted)], name)
            return table, value_labels(frames[0])
    return read_table(source, columns), {}


def _head(path: str) -> bytes:
    try:
        if not as_path(path).is_file():
            return b""
        with as_path(path).open("rb") as stream:
            return stream.read(16)
    except OSError:
        return b""  # read_bytes explains it


def _package_format(head: bytes) -> str | None:
    if head.startswith((b"$FL2", b"$FL3")):
        return "SPSS"
    is_old_stata = len(head) > 3 and 104 <= head[0] <= 115 and head[1:3] in (b"\1\1", b"\2\1")
    return "Stata" if is_old_stata or head.startswith(b"<stata_dta>") else None


def _needed(headers: list[Any], wanted: set[str]) -> list[Any]:
    """The wanted columns of a survey. A narrow file is kept whole, for its counts by age."""
    chosen = [header for header in headers if fold(str(header)) in wanted]
    return chosen if len(headers) > 60 and chosen else headers


def _as_table(frame: pd.DataFrame, name: str) -> Table:
    return replace(read_table(frame.reset_index(drop=True), []), name=name)


def _from_package(
    file: str | bytes, kind: str, name: str, wanted: set[str]
) -> tuple[Table, ValueLabels]:
    import pyreadstat

    def read(**options: Any) -> Any:
        reader = pyreadstat.read_dta if kind == "Stata" else pyreadstat.read_sav
        try:
            return reader(io.BytesIO(file) if isinstance(file, bytes) else file, **options)
        except (pyreadstat.ReadstatError, UnicodeDecodeError):  # labels in an undeclared code page
            stream = io.BytesIO(file) if isinstance(file, bytes) else file
            return reader(stream, encoding="LATIN1", **options)

    try:
        headers = read(metadataonly=True)[1].column_names
        frame, about = read(usecols=_needed(headers, wanted), row_limit=MAX_ROWS + 1)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError) as error:
        raise InputError(f"{name}: this {kind} file is damaged or cut short ({error}).") from None
    if len(frame) > MAX_ROWS:
        raise InputError(f"{name}: has more than the limit of {MAX_ROWS:,} rows.")
    labels = {
        column: {str(code).removesuffix(".0"): str(label).strip() for code, label in codes.items()}
        for column, codes in about.variable_value_labels.items()
    }
    return _as_table(frame, name), labels


def labelled(table: Table, labels: ValueLabels, column: str | None) -> pd.Series:
    """A column's cells, with each code that has a label replaced by it."""
    cells = table.text(column)
    known = labels.get(column or "", {})
    return cells.map({code: known.get(code, code) for code in set(cells)}).astype(object)
