"""Deaths, populations and births by age, read from a table."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pyb3.errors import located
from pyb3.formats.tables import Table, fold
from pyb3.messages import naming, note
from pyb3.records.ages import AGE_GROUPS, TOO_WIDE, child_ages
from pyb3.records.codes import SEX_WORDS

COUNTS = [
    *("births", "deaths neonatal"),
    *(f"{count} {group}" for group in AGE_GROUPS for count in ("deaths", "population")),
]
_POPULATION = ("population", "exposure", "exposures", "person_years", "pop")
_BIRTHS = ("births", "live_births")
HEADERS = ["year", "sex", "age", "age_group", "deaths", "neonatal_deaths", "infant_deaths"]
HEADERS += [*_POPULATION, *_BIRTHS, *COUNTS]

KEY = ["area", "sex", "year"]
_WIDE_HEADER = re.compile(r"(deaths|population)[\W_]+?(<?\w.*)|(neonatal|infant)[\W_]*deaths")
_SEXES = SEX_WORDS | dict.fromkeys(["total", "both", "bothsexes", "all", "t"], "total")
_SEXES |= dict.fromkeys(["unknown", "notstated"], "unknown")
_NO_AGE = (
    "is not an age that can be used: neonatal, 0, 1-4, 5-9, 10-14, or single years."
    " Has a spreadsheet made it a date?"
)


def has_counts(table: Table) -> bool:
    return bool(table.find("deaths")) or any(map(_wide_column, table.cells.columns))


def calendar_years(table: Table) -> pd.Series:
    year = table.require("year")
    years = table.numbers(year)
    table.refuse(~(years.between(1700, 2100) & (years % 0.5 == 0)), year, "is not a calendar year.")
    return years // 1


def read_sexes(table: Table) -> pd.Series:
    """Each row's sex: male, female, total or unknown."""
    if not (sex := table.find("sex")):
        return pd.Series("total", table.cells.index)
    sexes = table.text(sex).map({text: _SEXES.get(fold(text)) for text in set(table.text(sex))})
    table.refuse(sexes.isna(), sex, "is not male, female, total or unknown.")
    return sexes


def read_cells(table: Table, areas: pd.Series, years: pd.Series) -> pd.DataFrame:
    """A row for each count in the table: `row, area, sex, year, column, count, age, value`."""
    keys = pd.DataFrame({"area": areas, "sex": read_sexes(table), "year": years})
    cells = pd.concat([keys.assign(**part) for part in _columns(table)]).dropna(subset="value")
    if unknown := cells.query("age == 'unknown' and count == 'deaths'")["value"].sum():
        table.notes.append(f"{table.name}: {unknown:,.0f} deaths of unknown age were left out.")
    return cells.rename_axis("row").reset_index()


def read_counts(table: Table, areas: pd.Series, years: pd.Series) -> tuple[pd.DataFrame, pd.Series]:
    """The columns `COUNTS` by area, sex and year, NaN where unknown; and the first row of each."""
    if (areas == "").any():
        raise table.error("has no area or group.", areas.index[areas == ""][0])
    cells = read_cells(table, areas, years)
    if cells.empty:
        raise table.error("holds no counts.")
    _refuse_repeats(table, cells)
    counts = by_age_group(table, cells.drop_duplicates([*KEY, "count", "age"]), KEY)
    return counts, cells.groupby(KEY)["row"].min()


def _wide_column(header: str) -> tuple[str, str] | None:
    parts = _WIDE_HEADER.fullmatch(header.lower())
    return (parts[1] or "deaths", parts[2] or parts[3]) if parts else None


def _ages(table: Table, populations: pd.Series) -> dict[str, str | None]:
    ages, widened = child_ages({str(label): size for label, size in populations.items()})
    if widened:
        cause = "ages were read as the lower bounds of groups: {}. Labels like 1-4 override that."
        note(located(naming(widened, cause), table.name))
    return ages


def _columns(table: Table) -> list[dict[str, Any]]:
    """Each column of counts: what it counts, at which ages, and its values."""
    columns: list[tuple[str | None, str, object]] = []
    if deaths := table.find("deaths"):
        age, population = table.require("age", "age_group"), table.find(*_POPULATION)
        sizes = table.numbers(population, counts=True).groupby(table.text(age)).mean()
        ages = table.text(age).map(_ages(table, sizes))
        table.refuse(ages.isna(), age, _NO_AGE)
        columns += [(deaths, "deaths", ages), (population, "population", ages)]
        columns.append((table.find("neonatal_deaths"), "deaths", "neonatal"))
    else:
        wide = {header: own for header in table.cells.columns if (own := _wide_column(header))}
        sizes = pd.Series(dict.fromkeys((label for _, label in wide.values()), np.nan))
        for header, (count, label) in wide.items():
            if count == "population":
                sizes[label] = table.numbers(header, counts=True).mean()
        age_of = _ages(table, sizes)
        for header, (count, label) in wide.items():
            if age_of[label] is None:
                raise table.error(f"the end of this header {_NO_AGE}", column=header)
            columns.append((table.require(header), count, age_of[label]))
    columns.append((table.find(*_BIRTHS), "births", "birth"))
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
    cells = cells[~(is_yearly & cells.duplicated([*KEY, "column", "value"]))]
    repeats = cells[cells.duplicated([*KEY, "count", "age"])]
    if len(repeats):
        first = repeats.iloc[0]
        raise table.error(
            f"is a second count for {first['area']}, {first['sex']}, {first['year']:g}."
            " If another column tells the rows apart, name it with --by.",
            first["row"],
            first["column"],
        )


def by_age_group(
    table: Table, cells: pd.DataFrame, key: list[str], absent: float | None = None
) -> pd.DataFrame:
    """The columns `COUNTS` by `key`. A count of an age that the table has elsewhere is `absent`."""
    given = cells.groupby([*key, "count", "age"])["value"].sum().unstack(["count", "age"])
    given = given if absent is None else given.fillna(absent)
    unknown = pd.Series(np.nan, given.index)

    def at(count: str, age: str) -> pd.Series:
        return given.get((count, age), unknown)

    counts = pd.DataFrame(np.nan, given.index, COUNTS)
    counts["births"] = at("births", "birth")
    parts = at("deaths", "early") + at("deaths", "late")
    counts["deaths neonatal"] = at("deaths", "neonatal").fillna(parts)
    for count in ("deaths", "population"):
        for group, (first, last) in AGE_GROUPS.items():
            singles = pd.concat([at(count, f"{a}-{a}") for a in range(first, last + 1)], axis=1)
            own = at(count, f"{first}-{last}").fillna(singles.sum(axis=1, skipna=False))
            if group == "0" and count == "deaths":
                own = own.fillna(counts["deaths neonatal"] + at(count, "postneonatal"))
            if group == "1-4":
                own = own.fillna(at(count, "0-4") - counts[f"{count} 0"])
            if (own < 0).any():
                raise table.error(
                    f"'{count}' at ages 0-4 is less than at age 0, which it includes."
                )
            if (own.isna() & singles.notna().any(axis=1)).any():
                cause = f"'{count}' lacks some single years of ages {group}, which were not used."
                table.notes.append(located(cause, table.name))
            counts[f"{count} {group}"] = own
    for wide in TOO_WIDE:
        first, last = map(int, wide.split("-"))
        inside = [name for name, (low, _) in AGE_GROUPS.items() if first <= low <= last]
        unsplit = counts[[f"deaths {name}" for name in inside]].isna().any(axis=1)
        if (at("deaths", wide).notna() & unsplit).any():
            cause = f"ages {wide} must be split into {' and '.join(inside)}, and give no rate so."
            table.notes.append(located(cause, table.name))
    return counts


def with_both_sexes(counts: pd.DataFrame) -> pd.DataFrame:
    """The counts with totals of the sexes where the table has none, and without unknown sex."""
    sex = counts.index.get_level_values("sex")
    parts = {name: counts[sex == name].droplevel("sex") for name in set(_SEXES.values())}
    summed = parts["male"] + parts["female"]
    summed += parts.pop("unknown").reindex(summed.index).fillna(0)
    parts["total"] = parts["total"].combine_first(summed)[counts.columns]
    whole = pd.concat(parts, names=["sex"]).reorder_levels(KEY)
    return whole.dropna(how="all").sort_index()
