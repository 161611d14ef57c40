"""Numbers as people type them: decimal commas, thousands separators, words for missing."""

import re
from typing import Literal

import numpy as np
import pandas as pd

DecimalMark = Literal[".", ","]

MISSING: tuple[str, ...] = (
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "<na>",
    "nan",
    "null",
    "none",
    "-",
    "\u2013",
    "\u2014",
)
MISSING += (".", "..", "...", "\u2026")

_SPACES = "[ \u00a0\u202f\u2009'\u2019]"


def tidy(cells: pd.Series) -> pd.Series:
    """Cells without grouping spaces or spreadsheet text marks; missing values become ''."""
    cells = cells.str.replace(r'^(?:\'|="(?=.*"$))|"$', "", regex=True).str.replace("\u2212", "-")
    cells = cells.str.replace(rf"(?<=\d){_SPACES}(?=\d{{3}}(?!\d))", "", regex=True)
    return cells.mask(cells.str.lower().isin(MISSING), "")


def could_be_grouped(cells: pd.Series, mark: str) -> pd.Series:
    """Cells like 1,234, where `mark` may be a decimal mark or a thousands separator."""
    return cells.str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}")


def shown_marks(cells: pd.Series) -> set[DecimalMark]:
    """The decimal marks that these tidy cells prove to be in use."""
    marks: set[DecimalMark] = set()
    pairs: tuple[tuple[DecimalMark, str], ...] = ((".", ","), (",", "."))
    for mark, other in pairs:
        decimal = cells.str.fullmatch(rf"[+-]?[\d{other}]*[{mark}]\d+(?:[eE][+-]?\d+)?")
        grouped_twice = cells.str.fullmatch(rf"[+-]?\d{{1,3}}(?:[{other}]\d{{2,3}}){{2,}}")
        if ((decimal & ~could_be_grouped(cells, mark)) | grouped_twice).any():
            marks.add(mark)
    return marks


def parse_plain(cells: list[str]) -> np.ndarray | None:
    """A short cut for cells of digits and a point that cannot be a separator; else None."""
    text = "\n".join(cell for cell in cells if cell not in ("", "NA"))
    is_decimal = "." not in text or re.search(r"\.(?:\d\d?|\d{4,})$", text, re.MULTILINE)
    if re.search(r"[^0-9.\n]", text) or not is_decimal:
        return None
    try:
        values = np.array([float(cell) if cell not in ("", "NA") else np.nan for cell in cells])
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def parse(cells: pd.Series, mark: DecimalMark) -> pd.Series:
    """Tidy cells as floats, with NaN for whatever is not a finite number."""
    other = "," if mark == "." else "."
    grouped = cells.str.fullmatch(
        rf"[+-]?[1-9]\d{{0,2}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}}(?:[{mark}]\d*)?"
    )
    plain = cells.mask(grouped, cells[grouped].str.replace(other, "")).str.replace(",", ".")
    valid = plain.str.fullmatch(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
    values = plain.where(valid, "nan").to_numpy(dtype=object).astype(float)
    return pd.Series(np.where(np.isfinite(values), values, np.nan), index=cells.index)
