"""Any supported file or DataFrame as a table of text that remembers where each cell came from."""

import io
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pyb3.errors import InputError, located, suggestion
from pyb3.files import PathLike
from pyb3.formats import numbers
from pyb3.formats.numbers import DecimalMark
from pyb3.formats.r_files import data_frames, is_r_file, read_r_value, row_count, to_pandas
from pyb3.formats.sources import is_workbook, read_bytes
from pyb3.formats.text import (
    MAX_COLUMNS,
    MAX_LINES,
    SEPARATORS,
    decode,
    latin_1_as_utf8,
    split_rows,
)

Source: TypeAlias = PathLike | pd.DataFrame
Rows: TypeAlias = Iterable[tuple[int, list[str]]]

MAX_ROWS = 2_000_000
MAX_CELLS = 100_000_000
MAX_TITLE_ROWS = 50


def fold(text: str) -> str:
    """Text reduced to lower-case letters and digits: `Series.Name` matches `series name`."""
    return re.sub(r"[\W_]+", "", text.casefold())


@dataclass(frozen=True)
class Table:
    """Trimmed text cells under the file's own headers. The index is the row number in the file."""

    name: str
    cells: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    decimal_mark: DecimalMark | None = None  # known where the source has typed numbers
    separator: str | None = None
    title: str = ""  # the text above the header
    known: frozenset[str] = frozenset()  # the folded headers that its reader has a use for

    def find(self, *names: str) -> str | None:
        """The header of the first of these columns that is present, whatever its spelling."""
        for name in names:
            matches = [str(h) for h in self.cells.columns if fold(h) == fold(name)]
            if len(matches) > 1 and not self.cells[matches].nunique(axis=1).le(1).all():
                if matches.count(name) == 1:
                    return name
                raise self.error("appears twice, with different values.", column=name)
            if matches:
                return matches[0]
        return None

    def require(self, *names: str) -> str:
        header = self.find(*names)
        if header is None:
            spare = [header for header in self.cells.columns if fold(header) not in self.known]
            hint = suggestion(names[0], spare).replace("Did you mean", "Is it")
            raise self.error(f"there is no column {names[0]!r}.{hint}")
        return header

    def text(self, column: str | None) -> pd.Series:
        """A column's cells; empty text for a column that `find` did not find."""
        if column is None:
            return pd.Series("", index=self.cells.index, dtype=object)
        return self.cells.loc[:, self.cells.columns == column].iloc[:, 0]

    def numbers(self, column: str | None, *, counts: bool = False) -> pd.Series:
        """A column as floats, NaN where missing. A cell that is no number is an error.

        In a column of `counts`, 1,234 is over a thousand unless the file shows otherwise.
        """
        values, unreadable = self.numbers_or_flags(column, counts=counts)
        self.refuse(unreadable, column, "is not a number.")
        return values

    def numbers_or_flags(
        self, column: str | None, *, counts: bool = False
    ) -> tuple[pd.Series, pd.Series]:
        """A column as floats, and which of its cells are neither numbers nor missing."""
        return self.as_numbers(self.text(column), counts=counts)

    def as_numbers(self, text: pd.Series, *, counts: bool = False) -> tuple[pd.Series, pd.Series]:
        """As `numbers_or_flags`, for cells of this table that are indexed by their rows."""
        codes, distinct = pd.factorize(text)
        if (plain := numbers.parse_plain(list(distinct))) is not None:
            return pd.Series(plain[codes], index=text.index), pd.Series(False, index=text.index)
        cells = numbers.tidy(pd.Series(distinct, dtype=object))
        values = numbers.parse(cells, self._decimal_mark_of(cells, text, counts))
        unreadable = values.isna() & (cells != "")
        index = text.index
        return (
            pd.Series(values.to_numpy()[codes], index=index),
            pd.Series(unreadable.to_numpy(dtype=bool)[codes], index=index),
        )

    def rows(self, keep: pd.Series) -> "Table":
        return replace(self, cells=self.cells[keep])

    def error(self, cause: str, row: int | None = None, column: str | None = None) -> InputError:
        return InputError(located(cause, self.name, row, column))

    def refuse(self, bad: pd.Series, column: str | None, cause: str) -> None:
        """Raise for the first `bad` row, with its cell in front of `cause`."""
        if bad.any():
            row = int(bad.index[bad.to_numpy(dtype=bool)][0])
            others = f" ({bad.sum() - 1} more rows have the same fault.)" if bad.sum() > 1 else ""
            cell = self.text(column)[row]
            raise self.error(f"{cell[:80]!r} {cause}{others}", row, column)

    def _decimal_mark_of(self, cells: pd.Series, text: pd.Series, counts: bool) -> DecimalMark:
        marks = numbers.shown_marks(cells)
        if len(marks) == 1:
            return marks.pop()
        comma, point = (numbers.could_be_grouped(cells, mark) for mark in ",.")
        if not (comma.any() or point.any()):
            return "."
        if counts and comma.any() and not marks and self.separator != ";":
            return "."
        if not marks:
            marks = self._shown_marks or ({","} if self.separator == ";" else set())
            if point.any() and not counts and not comma.any():
                return "."
            if len(marks) == 1:
                return next(iter(marks))
        if not comma.any():
            return "."
        if self.decimal_mark:
            return self.decimal_mark
        first = text[text.str.contains(cells[comma].iloc[0], regex=False)]
        if len(first):
            cause = "could have a decimal comma or a thousands separator. Save it without either."
            raise self.error(f"{first.iloc[0]!r} {cause}", int(first.index[0]), str(text.name))
        return "."

    @cached_property
    def _shown_marks(self) -> set[DecimalMark]:
        sample = pd.Series(pd.unique(self.cells.head(5000).to_numpy().ravel()), dtype=object)
        return numbers.shown_marks(numbers.tidy(sample))


def read_table(
    source: Source, columns: Iterable[str], *, sheet: str | None = None, latin_1: Iterable[str] = ()
) -> Table:
    """Read CSV, TSV, xlsx, rds or RData, packed or not, or take a DataFrame.

    `columns` are headers that the caller knows. They tell the header from title rows, and choose
    the separator, the sheet of a workbook (unless `sheet` names it) and an RData file's data frame.
    `latin_1` are headers that show a text file to be Latin-1 if it is not UTF-8.
    """
    known = {fold(column) for column in columns}
    return replace(_read_table(source, known, sheet, latin_1), known=frozenset(known))


def _read_table(
    source: Source, known: set[str], sheet: str | None, latin_1: Iterable[str]
) -> Table:
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, "the data frame")
    name = str(source)
    content = read_bytes(source)
    if is_r_file(content):
        return _from_r(content, name, known)
    if is_workbook(content):
        return _from_workbook(content, name, known, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: an old or password-protected workbook. Save it as xlsx or CSV.")
    if any(header.encode() in content[:10_000].partition(b"\n")[0] for header in latin_1):
        content = latin_1_as_utf8(content)
    text, guessed = decode(content, name)
    head = "".join(text[:200_000].splitlines(keepends=True)[: MAX_TITLE_ROWS + 1])
    scores = {s: _best_header(_loosely_split(head, s), known)[0] for s in (*SEPARATORS, " ")}
    separator = max(SEPARATORS, key=scores.__getitem__)
    rows: Rows = split_rows(text, separator, name)
    last_line = head.strip().splitlines()[-1:]
    if scores[separator] < 2 < scores[" "] and not re.search("[,;|]", "".join(last_line)):
        separator, rows = " ", _aligned_rows(text.replace("\t", " "), name)
    notes = [f"{name} is not UTF-8; it was read as {guessed}."] if guessed else []
    cells, title = _to_cells(rows, name, known, notes)
    return Table(name, cells, notes, separator=separator, title=title)


def _aligned_rows(text: str, name: str) -> Rows:
    """Cells between spaces. None can be empty, so a row of another width is a title or a fault."""
    rows = [
        (n, list(filter(None, cells))) for n, cells in split_rows(text, " ", name) if any(cells)
    ]
    width = Counter(len(cells) for _, cells in reversed(rows)).most_common(1)[0][0]
    start = next(n for n, (_, cells) in enumerate(rows) if len(cells) == width)
    if start and len(rows[start - 1][1]) == width - 1 and re.search(r"\d", rows[start][1][0]):
        start -= 1  # R's write.table gives row names no header
    for number, cells in rows[start + 1 :]:
        if len(cells) != width:
            cause = (
                f"has {len(cells)} cells between spaces, not {width}. Write NA for an empty one."
            )
            raise InputError(located(cause, name, number))
    return [(number, [" ".join(cells)]) for number, cells in rows[:start]] + rows[start:]


def _loosely_split(text: str, separator: str) -> Rows:
    return enumerate((line.split(separator) for line in text.splitlines()), start=1)


def _best_header(rows: Rows, known: set[str]) -> tuple[int, int]:
    """How many known headers the best of the leading rows holds, and its position."""
    scores = [
        # SDMX may join a header's code and label, as in REF_AREA:Geographic area.
        len(known & {fold(re.sub(r'^"?([A-Z_]+):.+', r"\1", cell)) for cell in cells})
        for _, cells in islice(rows, MAX_TITLE_ROWS + 1)
    ]
    return (max(scores), int(np.argmax(scores))) if scores else (0, 0)


def _clean(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).replace("\u00a0", " ").replace("\u200b", "")
    return cell.strip()


def _filled_rows(rows: Rows, name: str) -> list[tuple[int, list[str]]]:
    filled, width, empty_cells = [], 0, 0
    clean = lru_cache(2**16)(_clean)  # so that equal cells share their memory
    for number, cells in rows:
        if any(cells) and any(cells := list(map(clean, cells))):
            filled.append((number, cells))
            width = max(width, len(cells))
        else:
            empty_cells += len(cells)
        if len(filled) > MAX_ROWS or number > MAX_LINES:
            raise InputError(f"{name}: has more than the limit of {MAX_ROWS:,} rows.")
        if len(filled) * width + empty_cells > MAX_CELLS:  # short rows are filled up
            cause = f"the table passes the limit of {MAX_CELLS:,} cells. Keep fewer columns."
            raise InputError(located(cause, name, number))
    if not filled:
        raise InputError(f"{name}: the file is empty.")
    return filled


def _to_cells(rows: Rows, name: str, known: set[str], notes: list[str]) -> tuple[pd.DataFrame, str]:
    """The cells, and the title above them."""
    filled = _filled_rows(rows, name)
    position = _best_header(filled, known)[1]
    header = filled[position][1]
    width = len(header)
    body = [row for row in filled[position + 1 :] if row[1] != header]
    while body and width > 1 and _is_footnote(body[-1][1]):
        notes.append(located("was taken for a footnote.", name, body.pop()[0]))
    if body and all(len(cells) == width + 1 and cells[-1] for _, cells in body):
        header, width = ["", *header], width + 1  # R's write.table gives row names no header
    for number, cells in body:
        if any(cells[width:]):
            cause = f"has {len(cells)} cells under {width} headers. Is a separator not quoted?"
            raise InputError(located(cause, name, number))
        cells[width:] = [""] * (width - len(cells))
    frame = pd.DataFrame(
        [cells for _, cells in body],
        index=pd.Index([number for number, _ in body], dtype=int),
        columns=header,
        dtype=object,
    )
    return frame, "\n".join(cell for _, cells in filled[:position] for cell in cells if cell)


def _is_footnote(cells: list[str]) -> bool:
    words = [cell for cell in cells if cell]
    is_marked = re.match(r"#|\*|(?:sources?|notes?)\s*:", words[0], re.IGNORECASE)
    return bool(is_marked) or (len(words) == 1 and len(words[0].split()) >= 3)


def _as_text(value: Any) -> str:
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else repr(float(value)).removesuffix(".0")
    return str(value)


def _from_frame(frame: pd.DataFrame, name: str) -> Table:
    if any(level is not None for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.astype(object).map(lambda value: _clean(_as_text(value))).astype(object)
    cells.index = pd.RangeIndex(1, len(frame) + 1)
    cells.columns = pd.Index([_clean(str(column)) for column in frame.columns])
    return Table(name, cells[(cells != "").any(axis=1)], decimal_mark=".")


def _from_r(content: bytes, name: str, known: set[str]) -> Table:
    frames = data_frames(read_r_value(content, name))
    if not frames:
        raise InputError(f"{name}: holds no data frame.")
    scores = {key: len(known & {fold(h) for h, _ in f.items()}) for key, f in frames.items()}
    best = _only_best(scores, name, "data frames")
    if frames[best].length > MAX_COLUMNS or row_count(frames[best]) > MAX_ROWS:
        raise InputError(
            f"{name}: is over the limit of {MAX_ROWS:,} rows or {MAX_COLUMNS:,} columns."
        )
    table = _from_frame(to_pandas(frames[best], name), name)
    if len(frames) > 1:
        table.notes.append(f"{name}: of its {len(frames)} data frames, {best!r} was read.")
    return table


def _only_best(scores: dict[str, int], name: str, kind: str) -> str:
    best = [key for key, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and scores[best[0]] > 0:
        raise InputError(f"{name}: the {kind} {best} all fit. Save the one to read on its own.")
    return best[0]


def _from_workbook(content: bytes, name: str, known: set[str], title: str | None) -> Table:
    import openpyxl

    def rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
        sheet.reset_dimensions()  # some writers state a wrong size
        for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            yield number, [_as_text(value) for value in values]

    notes: list[str] = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            scores = {s.title: _best_header(rows(s), known)[0] for s in book.worksheets}
            title = title or _only_best(scores, name, "sheets")
            if title not in scores:
                raise InputError(f"{name}: has no sheet {title!r}, only {list(scores)}.")
            cells, above = _to_cells(rows(book[title]), name, known, notes)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML parser raises
        raise InputError(f"{name}: the workbook is damaged ({error}).") from None
    return Table(name, cells, notes, decimal_mark=".", title=above)
