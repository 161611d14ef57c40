"""How surveys write sexes, survival, dates and ages at death."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyb3.formats.numbers import MISSING
from pyb3.formats.tables import Table, fold
from pyb3.records.files import ValueLabels, labelled

DAY = 12 / 365.25  # in months
SEX_WORDS = {
    **dict.fromkeys(["1", "m", "male", "males", "boy", "masculin", "masculino"], "male"),
    **dict.fromkeys(["2", "f", "female", "females", "girl", "féminin", "femenino"], "female"),
}
ALIVE_WORDS = {
    **dict.fromkeys(["1", "yes", "y", "true", "alive", "oui", "si", "sí", "sim"], 1.0),
    **dict.fromkeys(["0", "2", "no", "n", "false", "dead", "non", "não"], 0.0),
}
UNIT_WORDS = {
    **dict.fromkeys(["1", "day", "days", "jours", "días"], DAY),
    **dict.fromkeys(["2", "month", "months", "mois", "meses"], 1.0),
    **dict.fromkeys(["3", "year", "years", "années", "años"], 12.0),
}
_UNKNOWN = {*map(fold, MISSING), "7", "8", "9", "missing", "dk", "dontknow", "unknown"}
_UNKNOWN |= {"noresponse", "inconsistent"}
_DATE = r"(\d{4})[-/](\d{1,2})(?:[-/]\d{1,2}(?:[ T].*)?)?"


def coded(
    table: Table, labels: ValueLabels, column: str | None, words: Mapping[str, Any], expected: str
) -> pd.Series:
    """A column through `words`: by its value labels where they are known, else by its codes."""
    by_label, by_code = (
        cells.map({text: fold(text.removesuffix(".0")) for text in set(cells)})
        for cells in (labelled(table, labels, column), table.text(column))
    )
    cells = by_label.where(by_label.isin({*words, *_UNKNOWN}), by_code)
    table.refuse(~cells.isin({*words, *_UNKNOWN}), column, f"is not {expected}.")
    if (cells == "0").any():
        table.refuse(cells == "2", column, f"stands beside 0 and 1. Use {expected}.")
    return cells.map(words)


def months(table: Table, column: str | None, offset: int = 0) -> pd.Series:
    """Century-month codes (January 1900 is 1), from such codes or from dates like 2015-03-21."""
    codes, is_text = table.numbers_or_flags(column, counts=True)
    parts = table.text(column)[is_text].str.extract(f"^{_DATE}$").astype(float)
    dates = ((parts[0] - 1900) * 12 + parts[1]).where(parts[1].between(1, 12))
    table.refuse(
        dates.isna(),
        column,
        "is neither a century-month code nor a date like 2015-03 or 2015-03-21.",
    )
    return np.floor(codes.where(codes < 9997)).fillna(dates) + offset  # type: ignore[no-any-return]


def as_year(month: Any) -> Any:
    """The decimal date at which a century-month code starts."""
    return 1900 + (month - 1) / 12


def split_dhs_age(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """DHS's b6 as a number and its unit in months. R files hold labels for some of its codes."""
    text = cells.str.lower().str.removesuffix(".0").replace("died on day of birth", "100")
    for digit, unit in enumerate(("days", "months", "years"), start=1):
        text = text.str.replace(rf"^{unit}: (\d)$", rf"{digit}0\1", regex=True)
    parts = text.str.extract(r"^([123])([0-8]\d|90)$")
    return parts[1].astype(float), parts[0].map(UNIT_WORDS).astype(float)
