"""Registered deaths, populations and births, read and checked."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pyb3.formats.tables import Table, fold
from pyb3.records.codes import SEX_WORDS

AGE_GROUPS = {"0": (0, 0), "1-4": (1, 4), "5-9": (5, 9), "10-14": (10, 14)}
COUNTS = [
    *("births", "deaths neonatal"),
    *(f"{count} {group}" for group in AGE_GROUPS for count in ("deaths", "population")),
]
HEADERS = ["area", "country", "year", "sex", "age", "age_group", "deaths", "population", "births"]
HEADERS += ["live_births", "neonatal_deaths", "infant_deaths", *COUNTS]

_KEY = ["area", "sex", "year"]
_AGE_WORDS = {
    **dict.fromkeys(["neonatal", "<28d", "<28days", "0-27d", "0-27days", "<1m"], "neonatal"),
    **dict.fromkeys(["<1", "under1", "infant", "<1year"], "0-0"),
    **dict.fromkeys(["total", "all", "allages"], "other"),
    **dict.fromkeys(["unknown", "notstated", "unk"], "unknown"),
}
_WIDE_HEADER = re.compile(r"(deaths|population)[\W_]+?(<?\w.*)|(neonatal|infant)[\W_]*deaths")
_SEXES = SEX_WORDS | dict.fromkeys(["total", "both", "bothsexes", "all", "t"], "total")
_SEXES |= dict.fromkeys(["unknown", "notstated"], "unknown")


def has_counts(table: Table) -> bool:
    return bool(table.find("deaths")) or any(map(_wide_column, table.cells.columns))


def read_counts(table: Table, areas: pd.Series) -> pd.DataFrame:
    """The columns `COUNTS` by area, sex and year, NaN where unknown, with totals of the sexes."""
    year, sex = table.require("year"), table.find("sex")
    years = table.numbers(year)
    is_year = years.between(1700, 2100) & (years % 0.5 == 0)
    table.refuse(~is_year, year, "is not a calendar year.")
    sexes = table.text(sex).map(fold).map(_SEXES) if sex else pd.Series("total", years.index)
    table.refuse(sexes.isna(), sex, "is not male, female, total or unknown.")
    keys = pd.DataFrame({"area": areas, "sex": sexes, "year": years // 1})
    cells = pd.concat([keys.assign(**part) for part in _columns(table)]).dropna(subset="value")
    cells = cells.rename_axis("row").reset_index()
    _refuse_repeats(table, cells)
    counts = _by_age_group(table, cells.drop_duplicates([*_KEY, "count", "age"]))
    _check(table, counts, cells.groupby(_KEY)["row"].min())
    return _with_totals(counts)


def _age(text: str) -> str | None:
    """`first-last` in completed years; or neonatal, unknown, or other for ages of no use here."""
    text = re.sub(r"(?<=\d)(?:[_\u2013\u2014]|to)", "-", "".join(text.lower().split()))
    if text in _AGE_WORDS:
        return _AGE_WORDS[text]
    ages = re.fullmatch(r"(\d+)(?:\.0)?(?:[-.](\d+))?(\+)?(?:y|years?)?", text)
    if not ages:
        return None
    first, last = int(ages[1]), int(ages[2] or ages[1])
    if first >= 15 or (first, last) in ((0, 4), (0, 14), (5, 14)):
        return "other"
    fits = any(low <= first <= last <= high for low, high in AGE_GROUPS.values())
    return f"{first}-{last}" if fits and not ages[3] else None


def _wide_column(header: str) -> tuple[str, str | None] | None:
    parts = _WIDE_HEADER.fullmatch(header.lower())
    return (parts[1] or "deaths", _age(parts[2] or parts[3])) if parts else None


def _columns(table: Table) -> list[dict[str, Any]]:
    """Each column of counts: what it counts, at which ages, and its values."""
    cause = (
        "is not an age that can be used: neonatal, 0, 1-4, 5-9, 10-14, or single years."
        " Has a spreadsheet made it a date?"
    )
    columns: list[tuple[str | None, str, object]] = []
    if deaths := table.find("deaths"):
        age = table.require("age", "age_group")
        ages = table.text(age).map({text: _age(text) for text in set(table.text(age))})
        table.refuse(ages.isna(), age, cause)
        columns += [(deaths, "deaths", ages), (table.find("population"), "population", ages)]
        columns.append((table.find("neonatal_deaths"), "deaths", "neonatal"))
    else:
        for header in table.cells.columns:
            if wide := _wide_column(header):
                if wide[1] is None:
                    raise table.error(f"the end of this header {cause}", column=header)
                columns.append((table.require(header), *wide))
    columns.append((table.find("births", "live_births"), "births", "birth"))
    parts = []
    for column, count, at in columns:
        values = table.numbers(column, counts=True)
        table.refuse(values < 0, column, "is negative.")
        parts.append({"column": column, "count": count, "age": at, "value": values})
    return parts


def _refuse_repeats(table: Table, cells: pd.DataFrame) -> None:
    """A yearly count may stand on each row of its year. Other repeats may be unnamed groups."""
    cells = cells[cells["age"] != "other"]
    is_yearly = cells["column"].map(fold).isin(["births", "livebirths", "neonataldeaths"])
    cells = cells[~(is_yearly & cells.duplicated([*_KEY, "column", "value"]))]
    repeats = cells[cells.duplicated([*_KEY, "count", "age"])]
    if len(repeats):
        first = repeats.iloc[0]
        raise table.error(
            f"is a second count for {first['area']}, {first['sex']}, {first['year']:.0f}."
            " If another column tells the rows apart, name it with --by.",
            first["row"],
            first["column"],
        )


def _by_age_group(table: Table, cells: pd.DataFrame) -> pd.DataFrame:
    if unknown := cells.query("age == 'unknown' and count == 'deaths'")["value"].sum():
        table.notes.append(f"{table.name}: {unknown:,.0f} deaths of unknown age were left out.")
    given = cells.set_index([*_KEY, "count", "age"])["value"].unstack(["count", "age"])
    counts = pd.DataFrame(np.nan, given.index, COUNTS)
    absent = pd.Series(np.nan, given.index)
    counts["births"] = given.get(("births", "birth"), absent)
    counts["deaths neonatal"] = given.get(("deaths", "neonatal"), absent)
    for count in ("deaths", "population"):
        for group, (first, last) in AGE_GROUPS.items():
            singles = [given.get((count, f"{a}-{a}"), absent) for a in range(first, last + 1)]
            whole = given.get((count, f"{first}-{last}"), absent)
            counts[f"{count} {group}"] = whole.fillna(sum(singles, 0 * absent.fillna(0)))
    return counts


def _check(table: Table, counts: pd.DataFrame, rows: pd.Series) -> None:
    limits = [
        ("deaths neonatal", "deaths 0"),
        ("deaths neonatal", "births"),
        ("deaths 0", "births"),
    ]
    limits += [(f"deaths {group}", f"population {group}") for group in AGE_GROUPS]
    of_known_sex = counts.drop(index="unknown", level="sex", errors="ignore")
    for part, whole in limits:
        for key, row in of_known_sex[of_known_sex[part] > of_known_sex[whole]].iterrows():
            raise table.error(
                f"'{part}' is {row[part]:g}, more than '{whole}', {row[whole]:g}. Counts must be of"
                " persons, not thousands, and deaths at age 0 must include neonatal deaths.",
                rows.to_dict()[key],
            )


def _with_totals(counts: pd.DataFrame) -> pd.DataFrame:
    sex = counts.index.get_level_values("sex")
    parts = {name: counts[sex == name].droplevel("sex") for name in set(_SEXES.values())}
    summed = parts["male"] + parts["female"]
    summed += parts.pop("unknown").reindex(summed.index).fillna(0)
    parts["total"] = parts["total"].combine_first(summed)[COUNTS]
    return pd.concat(parts, names=["sex"]).reorder_levels(_KEY).dropna(how="all").sort_index()


def gaps(counts: pd.DataFrame) -> Iterator[str]:
    """Notes on counts that cannot be used for want of their other half."""
    no_infants = counts["deaths 0"].notna() & counts["population 0"].isna()
    if (no_infants & counts["births"].notna()).any():
        yield "where the population aged 0 is missing, IMR is infant deaths over births."
    pairs = [(f"deaths {group}", f"population {group}") for group in AGE_GROUPS]
    for given, needed in [("deaths neonatal", "births"), *pairs, *(p[::-1] for p in pairs)]:
        lacking = counts[given].notna() & counts[needed].isna()
        if needed == "population 0":
            lacking &= counts["births"].isna()
        if lacking.any():
            area, sex, year = counts.index[lacking][0]
            yield (
                f"'{given}' has no '{needed}' beside it, and is not used, in {lacking.sum():,}"
                f" cases, first {area}, {sex}, {year:.0f}. A count of none must be written as 0."
            )
