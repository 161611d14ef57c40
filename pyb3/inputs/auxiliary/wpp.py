"""World Population Prospects (WPP): its sheets, countries and variants, and its largest files."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import pandas as pd

from pyb3.errors import InputError
from pyb3.files import as_path
from pyb3.formats.tables import MAX_ROWS, Source, Table, fold
from pyb3.formats.text import SEPARATORS
from pyb3.inputs.areas.countries import country, plain
from pyb3.inputs.auxiliary.cells import AREA, YEAR
from pyb3.inputs.spellings import AREA_CODES
from pyb3.inputs.stated import how_to_state
from pyb3.messages import naming, warn

PLACE = ("LocID", "Location code")
HEADERS = (*PLACE, "Variant")
MAX_STREAMED_BYTES = 4 * 2**30

_NUMBER = r"\d+(?:\.0)?"
_CENTRAL = ("estimates", "medium", "median", "")
_STREAMED_FROM, _BLOCK = 2**20, 2**24
_OUR_AGES = [*map(str, range(5, 15)), "5-9", "10-14", "5-14"]


def is_wpp(table: Table) -> bool:
    return bool(table.find(*PLACE) or (table.find("Variant") and not table.find("area")))


def _variant_key(name: str) -> str:
    return fold(plain(name)).removesuffix("variant")


def sheets(source: Source, variant: str | None) -> Sequence[str | None]:
    """A workbook has the past on one sheet and each projection on another."""
    if (
        isinstance(source, pd.DataFrame) or not as_path(source).is_file()
    ):  # a pipe is read only once
        return [None]
    try:
        with zipfile.ZipFile(as_path(source)) as archive, archive.open("xl/workbook.xml") as stream:
            listing = stream.read(_BLOCK).decode("utf-8", "replace")
    except (zipfile.BadZipFile, zlib.error, KeyError, RuntimeError, OSError, EOFError):
        return [None]
    titles = {_variant_key(t): t for t in re.findall(r'sheet [^>]*?name="([^"]+)"', listing)}
    wanted = ("estimates", _variant_key(variant or "medium"))
    return [titles[key] for key in wanted] if set(wanted) <= set(titles) else [None]


def countries_only(table: Table) -> Table:
    """A WPP table without its aggregates, and with ISO codes where it has numbers alone."""
    if not is_wpp(table) or table.find("area"):
        return table
    column = table.find(*AREA_CODES, *PLACE) or table.require(*AREA)
    areas = table.text(column)
    if areas.drop_duplicates().str.fullmatch(f"(?:{_NUMBER})?").all():
        areas = areas.map({number: country(number) or "" for number in set(areas)})
    if len(areas) and (areas == "").all():
        raise table.error(
            "holds no countries, only regions and other aggregates. Take the whole file of World"
            " Population Prospects, or head a column of your own areas 'area'."
        )
    return replace(table, cells=table.cells.assign(REF_AREA=areas.astype(object))).rows(areas != "")


def one_variant(table: Table, stated: str | None, taken: list[str]) -> Table:
    """The past and the medium projection, or the projection that is `stated`."""
    column = table.find("Variant")
    if column is None and stated:
        raise table.error(f"has no column 'Variant', so variant={stated} cannot be chosen.")
    if column is None or table.cells.empty:
        return table
    names = table.text(column)
    keys = names.map({name: _variant_key(name) for name in set(names)})
    keep, only = keys.isin(_CENTRAL), naming(names, "{}")
    if stated and not (keys == "estimates").all():
        chosen = keys == _variant_key(stated)
        if not chosen.any():
            raise table.error(f"has no variant {stated!r}, only {only}.")
        years = table.text(table.find(*YEAR))
        keep = chosen | (keep & ~years.isin(years[chosen]))
    elif not keep.any():
        if keys.nunique() > 1:
            way = how_to_state(table.name, f"variant={names.iloc[0]}")
            raise table.error(f"has no medium variant, only {only}. To choose one, {way}.")
        warn(f"{table.name} has no medium variant: its variant {only} was used.")
        keep = ~keep
    taken += [f"variant {name}" for name in names[keep].unique() if name]
    taken.append(naming(names[~keep], "not {}"))
    return table.rows(keep)


def read_large(source: Source, columns: Sequence[str]) -> Table | None:
    """Of a large CSV file of WPP, these columns and the ages 5 to 14; None for any other file.

    It is read in blocks, because its millions of rows would not fit in memory as a whole.
    """
    if isinstance(source, pd.DataFrame) or not as_path(source).is_file():
        return None
    if as_path(source).stat().st_size < _STREAMED_FROM:
        return None
    try:
        with ExitStack() as stack:
            stream = _opened(as_path(source), stack)
            line = stream.readline(10_000).decode("utf-8-sig", "replace")
            separator = max(SEPARATORS, key=line.count)
            header = [cell.strip().strip('"') for cell in line.split(separator)]
            if not {"LocID", "Time"} <= set(header) or len(set(header)) < len(header):
                return None
            wanted = set(map(fold, columns))
            kept = [name for name in header if fold(name) in wanted]
            parts = list(_blocks(stream, separator, header, kept, str(source)))
    except InputError:
        raise
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError, ValueError):
        return None  # the reader of all tables says what is wrong, and where
    return Table(str(source), pd.concat(parts), separator=separator) if parts else None


def _opened(path: Path, stack: ExitStack) -> Any:
    stream = stack.enter_context(path.open("rb"))
    magic = stream.peek(4)
    if magic.startswith(b"\x1f\x8b"):
        return stack.enter_context(gzip.open(stream))
    if magic.startswith(b"PK\x03\x04"):
        archive = stack.enter_context(zipfile.ZipFile(stream))
        tables = [n for n in archive.namelist() if n.endswith(".csv") and "__MACOSX" not in n]
        # WPP packs its notes on locations beside the data.
        if len(tables := [name for name in tables if "notes" not in name.lower()]) == 1:
            return stack.enter_context(archive.open(tables[0]))
        stream.seek(0)
    return stream


def _blocks(
    stream: IO[bytes], separator: str, header: list[str], kept: list[str], name: str
) -> Iterator[pd.DataFrame]:
    row, size, count = 2, 0, 0
    while block := stream.read(_BLOCK) + stream.readline(_BLOCK):
        cells = pd.read_csv(
            io.BytesIO(block), sep=separator, names=header, dtype=object, na_filter=False,
            skip_blank_lines=False, encoding_errors="replace",
        )  # fmt: skip
        if not isinstance(cells.index, pd.RangeIndex):
            raise ValueError("more cells than headers")
        cells.index += row
        row, size = row + len(cells), size + len(block)
        cells = cells[kept][cells["LocID"].str.strip().str.fullmatch(_NUMBER)]
        if "AgeGrp" in cells:
            ages = cells["AgeGrp"].drop_duplicates()
            # Whatever is no age at all stays, to be refused.
            others = ages[ages.str.fullmatch(r"\d+(?:-\d+|\+)?") & ~ages.isin(_OUR_AGES)]
            cells = cells[~cells["AgeGrp"].isin(others)]
        count += len(cells)
        if size > MAX_STREAMED_BYTES or count > MAX_ROWS:
            raise InputError(
                f"{name}: is over the limit of {MAX_STREAMED_BYTES // 2**30} GiB unpacked, or of"
                f" {MAX_ROWS:,} rows that are needed. Take a file of one variant."
            )
        yield cells.apply(lambda column: column.str.strip()).astype(object)
