"""A run as an xlsx workbook, in which text stays text."""

import io
import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from pyb3.files import atomic_path
from pyb3.results.contents import RunContents
from pyb3.results.plots.charts import INDICATORS, is_simulated
from pyb3.results.report.account import flattened

MOST_ROWS = 1_048_575  # Excel's limit, less the header

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ROUNDED = ("median", "lower", "upper")


def about(run: RunContents) -> pd.DataFrame:
    """What a reader needs who has only the workbook."""
    info = run.info
    rows = [("Child mortality estimates", "Simulated data" if is_simulated(run) else "")]
    rows.append(("Not official", "These estimates are not a publication of UN IGME"))
    rows += [
        ("year", "The middle of the year: 2023.5 is 2023"),
        ("median, lower, upper", "The estimate and its 90% interval"),
        ("projected", "The year is before the first or after the latest included observation"),
        ("Rates of reduction", "Percent a year"),
    ]
    rows += [(key, ". ".join(INDICATORS[key])) for key in run.estimates["indicator"].unique()]
    rows += [
        ("not estimated", "{area} ({indicator}): {message}".format(**failure))
        for failure in info["failures"]
    ]
    rows += [("warning", warning) for warning in info["warnings"]]
    rows += flattened({key: info[key] for key in ("created", "versions", "models", "settings")})
    rows += [(f"input: {i['role']}", f"{i['name']}, SHA-256 {i['sha256']}") for i in info["inputs"]]
    return pd.DataFrame(rows, columns=["item", "value"])


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """A sheet for each table. One that is too long for Excel goes on in further sheets."""
    # After a failed write, openpyxl leaves files open that print tracebacks when they are freed.
    book, content = Workbook(write_only=True), io.BytesIO()
    with atomic_path(path) as scratch:
        try:
            for title, table in tables.items():
                for part, start in enumerate(range(0, len(table), MOST_ROWS), start=1):
                    sheet = book.create_sheet(title if part == 1 else f"{title} {part}")
                    _fill(sheet, table.iloc[start : start + MOST_ROWS])
                    sheet.close()
        except BaseException:
            _abandon(book.worksheets)
            raise
        book.save(content)
        scratch.write_bytes(content.getbuffer())


def _abandon(sheets: list[Any]) -> None:
    for sheet in sheets:
        for stream in ("_rows", "_writer"):
            with suppress(Exception):
                getattr(sheet, stream).close()


def is_written_workbook(path: Path) -> bool:
    """Whether it has our first sheet, and no spreadsheet program has saved it since."""
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        texts = {"docProps/app.xml": b"Openpyxl", "xl/workbook.xml": b'name="Latest year"'}
        return all(text in archive.open(name).read(2**16) for name, text in texts.items())


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(table.shape[1])}{len(table) + 1}"
    for position, (name, column) in enumerate(table.items(), start=1):
        texts = [value for value in column.unique()[:500] if isinstance(value, str)]
        longest = max(map(len, [f"{name}   ", *texts]))
        sheet.column_dimensions[get_column_letter(position)].width = min(max(longest + 2, 12), 70)
    header = [WriteOnlyCell(sheet, str(name)) for name in table.columns]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    for row in zip(*(_cells(sheet, column) for _, column in table.items()), strict=True):
        sheet.append(row)


def _cells(sheet: Any, column: pd.Series) -> Iterator[Any]:
    for value in column.astype(object).where(column.notna(), None).tolist():
        if isinstance(value, str):
            yield _text(sheet, value)
        elif isinstance(value, float) and math.isinf(value):
            yield str(value)
        elif isinstance(value, float) and column.name in _ROUNDED:
            cell = WriteOnlyCell(sheet, value)  # type: ignore[arg-type]
            size = abs(value)
            cell.number_format = "#,##0" if size >= 1000 else "0.00" if size >= 1 else "0.000"
            yield cell
        else:
            yield value


def _text(sheet: Any, text: str) -> Any:
    """openpyxl would store `=1+1` as a formula and `#N/A` as an error."""
    text = _NOT_XML.sub("\ufffd", text)
    if not text.lstrip().startswith(("=", "+", "-", "@", "#")):
        return text or None
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "s"
    cell.quotePrefix = True  # it stays text when someone edits it, too
    return cell
