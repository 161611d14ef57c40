"""The factors applied to the U5MR of full birth histories."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pyb3.errors import InputError
from pyb3.inputs.areas.countries import country
from pyb3.messages import naming, note, warn_about
from pyb3.records.missing_mothers.factors import Factors
from pyb3.records.missing_mothers.spectrum import LONGEST_RECALL
from pyb3.records.observations import MOTHERS_ADJUSTED, in_order

# Those whose birth histories UN IGME corrected in its rounds of 2022 to 2024.
HIV_COUNTRIES = {"BWA", "CAF", "CIV", "CMR", "GAB", "KEN", "LSO", "MOZ", "MWI", "NAM", "RWA", "SWZ"}
HIV_COUNTRIES |= {"TZA", "UGA", "ZAF", "ZMB", "ZWE"}
_FIRST_YEAR = 1976.5  # of UN IGME's factors; a period that starts before it is left alone
_MARK = r"(?i)\s*\(?MM[ -]adjusted\)?"


def factor(factors: pd.Series, survey: float, year: float, length: float) -> tuple[float, bool]:
    """The mean factor of a period of `length` years around `year`; and whether the table has it.

    As in UN IGME's workbooks, the factor of a mid-year stands for the twelve months before it, and
    one that is missing counts as 1.
    """
    start, end = year - length / 2, year + length / 2
    years = np.arange(np.floor(start + 0.5), np.floor(end + 0.5) + 1) + 0.5
    if years[0] < _FIRST_YEAR:
        return 1.0, True
    surveys = np.floor(survey - 0.5) + np.array([0.5, 1.5])
    overlap = np.minimum(years, end) - np.maximum(years - 1, start)
    weights = np.outer(1 - np.abs(surveys - survey), overlap)
    found = np.array([[factors.get((s, y), np.nan) for y in years] for s in surveys])
    recall = surveys[:, None] - years
    lacks = np.isnan(found) & (weights > 0) & (recall > 0) & (recall <= LONGEST_RECALL)
    return float(np.average(np.nan_to_num(found, nan=1), weights=weights)), not lacks.any()


def adjusted(rows: pd.DataFrame, factors: Factors, of_country: str | None) -> pd.DataFrame:
    """The observations, with a corrected series in place of each that had none.

    `rows` also has each survey's `mean_date`. As in UN IGME's database, only U5MR of both sexes is
    corrected, and the old rows stay, excluded: NMR, IMR and the sexes are still paired with them.
    """
    histories = rows.query("indicator == 'u5mr' and sex == 'total' and method == 'direct'")
    histories = histories[histories["source"] != "Census"].dropna(subset=["value", "year"])
    survey = histories["area"] + "/" + histories["series"].str.replace(_MARK, "", regex=True)
    is_done = survey.isin(survey[histories["series"].str.contains(_MARK)])
    if len(histories) and is_done.all():
        raise InputError("Every birth history is corrected for missing mothers already.")
    warn_about(histories["series"][is_done], "These were corrected already, and stay so: {}.")
    histories = histories[~is_done]
    tables = {area: _table_of(area, factors, of_country) for area in histories["area"].unique()}
    chosen = histories[histories["area"].map(tables).notna()]
    if chosen.empty:
        wanted = naming(tables, " of {}")
        raise InputError(
            f"No full birth history's U5MR{wanted} can be corrected for missing mothers: the"
            + naming(factors, " factors are for {}. Name the country with --area.", 20)
        )
    warn_if_uncorrected(area for area in tables if tables[area] is None)
    warn_about(
        (area for area, name in tables.items() if name and name != area and not country(area)),
        "These areas took the factors of their country, though HIV is seldom spread evenly: {}.",
    )
    found = [_row_factor(row, factors[str(tables[row["area"]])]) for _, row in chosen.iterrows()]
    values, is_whole = np.array(found).T
    warn_about(chosen["series"][is_whole == 0], "The factors lack years of {}, which count as 1.")
    note(
        f"U5MR of both sexes was corrected for missing mothers in {len(chosen):,} rows, by factors"
        f" of {values.min():.3f} to {values.max():.3f}. `pyb3 estimate` then needs --hiv."
    )
    new = chosen.assign(
        value=chosen["value"] * values, series=chosen["series"] + f" {MOTHERS_ADJUSTED}"
    )
    old = rows.assign(include=rows["include"] & ~rows.index.isin(chosen.index))
    return in_order(pd.concat([old, new]).drop(columns="mean_date"))


def warn_if_uncorrected(areas: Iterable[str]) -> None:
    warn_about(
        (code for area in areas if (code := _country(area)) in HIV_COUNTRIES),
        "In {}, UN IGME corrects full birth histories for the mothers who have died of AIDS."
        " Without that, U5MR in the epidemic's years is too low, in some by over 10%: give"
        " --missing-mothers.",
    )


def _country(area: str) -> str | None:
    return country(area.split(" / ")[0])


def _table_of(area: str, factors: Factors, of_country: str | None) -> str | None:
    """The area whose factors serve: itself, its nation, or its country under any name."""
    for name in (area, area.split(" / ")[0], ""):
        if name in factors:
            return name
    code = of_country or _country(area)
    return next((name for name in factors if code and country(name) == code), None)


def _row_factor(row: pd.Series, factors: pd.Series) -> tuple[float, bool]:
    surveys = factors.index.get_level_values(0)
    if not surveys.min() - 0.5 <= max(row["mean_date"], _FIRST_YEAR) <= surveys.max():
        raise InputError(
            f"The factors for missing mothers are for surveys of {surveys.min():g} to"
            f" {surveys.max():g}, and {row['series']} ({row['area']}) is of {row['mean_date']:.1f}."
        )
    return factor(factors, row["mean_date"], row["year"], row["interval"])
