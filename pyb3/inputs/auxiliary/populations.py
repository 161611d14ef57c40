"""Births and populations, in our layouts and those of World Population Prospects (WPP).

Each reader also takes its own result, so a function may accept either a file or a read table.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from pyb3.formats.tables import Source, Table, fold
from pyb3.inputs import sdmx, stated, units
from pyb3.inputs.auxiliary import sizes, wpp
from pyb3.inputs.auxiliary.cells import (
    AREA,
    YEAR,
    amounts,
    areas_and_years,
    both_sexes,
    labels,
    one_row_each,
    open_table,
    say_read,
)
from pyb3.inputs.auxiliary.rates import read_crises, read_hiv
from pyb3.inputs.auxiliary.regions import read_regions
from pyb3.inputs.estimates.labels import sex_in

__all__ = ["read_births", "read_crises", "read_hiv", "read_population", "read_regions"]

_FACTS = ("unit", "variant", "column", "sex")
_BIRTHS = ("births", "live births", "number of births", "lb")
_POPULATION = ("population", "PopTotal", "pop")
_BY_SEX = ("PopMale", "PopFemale")
_OF_ALL_AGES = ("PopTotal", "TPopulation1July", "Total Population, as of 1 July (thousands)")
_AGE = ("age", "AgeGrp", "age group")
_AGES = set(range(5, 15))
_GROUPS = {"population_5_9": set(range(5, 10)), "population_10_14": set(range(10, 15))}
_HEADERS = [*AREA, *YEAR, *wpp.HEADERS, *units.UNIT_HEADERS, *_BIRTHS, *_POPULATION, *_BY_SEX]
_HEADERS += [*_OF_ALL_AGES, *_AGE, *_GROUPS, "sex", "Births (thousands)", "5-9", "10-14"]
_PERIOD = r"(\d{4})\s*[-\u2013.]\s*(\d{4})"


@dataclass
class _Reading:
    """One sheet, what the user stated of it, and what has been taken from it so far."""

    table: Table
    facts: Mapping[str, str]
    taken: list[str] = field(default_factory=list)

    def column(self, *names: str) -> str | None:
        """A column of counts, whose header may end in a unit, as `Births (thousands)` does."""
        if "column" in self.facts:
            return self.table.require(self.facts["column"])
        keys = set(map(fold, names))
        with_unit = (
            str(header)
            for header in self.table.cells.columns
            if fold(re.sub(r"(?i)\(.*\)|(?:in.)?(?:thousand|million|'?000)s?", "", header)) in keys
            and units.persons_in(header)
        )
        return self.table.find(*names) or next(with_unit, None)

    def by_year(self, column: str | None, name: str) -> list[tuple[Table, str]]:
        """The table and its `column`; or each column of a year, as a table with a year column."""
        table = self.table
        years = [h for h in table.cells.columns if re.fullmatch(rf"X?(?:\d{{4}}|{_PERIOD})", h)]
        if column or not years or table.find(*YEAR):
            return [(table, column or table.require(name))]
        keys = table.cells.drop(columns=years)
        return [
            (replace(table, cells=keys.assign(year=h.lstrip("X"), **{h: table.text(h)})), h)
            for h in years
        ]

    def in_persons(
        self, parts: Sequence[tuple[Table, str, pd.DataFrame]], years: int
    ) -> pd.DataFrame:
        """Each part's keys, with its column as `count`. An area's counts span `years` of births."""
        unit = sizes.unit_of(self.table, parts[0][1], self.facts.get("unit"))
        rows = pd.concat(
            keys.assign(count=amounts(table, column, counts=unit.persons == 1))
            for table, column, keys in parts
        ).dropna(subset="count")
        if rows.empty:
            raise self.table.error("has no rows with a value.")
        yearly = rows["count"] * rows.get("to_whole", 1)
        persons = sizes.checked_unit(self.table, unit, rows["area"], yearly, years)
        self.taken.insert(0, f"in {sizes.unit_name(persons)}")
        return rows.assign(count=(rows["count"] * persons).round(6)) if persons > 1 else rows


def _read(source: Source, what: str, read: Callable[[_Reading], pd.DataFrame]) -> pd.DataFrame:
    source, facts = stated.checked(source, _FACTS)
    columns = [*_HEADERS, facts.get("column", "births")]
    sheets = [facts["sheet"]] if "sheet" in facts else wpp.sheets(source, facts.get("variant"))
    parts = []
    taken: list[str] = []
    for sheet in sheets:
        table = wpp.read_large(source, columns) or open_table(source, columns, sheet)
        _refuse_one_sex(table, facts.get("sex"))
        table = wpp.one_variant(wpp.countries_only(table), facts.get("variant"), taken)
        reading = _Reading(both_sexes(table), facts)
        parts.append(read(reading))
        taken = [*reading.taken, *taken]
    # Periods on two sheets meet in one year, which gets the mean of both.
    rows = pd.concat(parts).groupby(["area", "year"], as_index=False).mean()
    say_read(table, rows, what, taken)
    return rows


def _refuse_one_sex(table: Table, sex: str | None) -> None:
    if sex is not None and fold(sex) != "total":
        raise table.error(f"sex={sex} cannot be used: the counts must be of both sexes together.")
    named = sex_in(table.title) or sex_in(Path(table.name).name)
    if named and not (sex or table.find("sex")):
        way = stated.how_to_state(table.name, "sex=total")
        raise table.error(f"by its title or name, counts {named}s only. If it has both, {way}.")


def read_births(source: Source) -> pd.DataFrame:
    """Live births as `area, year, births`, in persons, with mid-years."""
    return _read(source, "births", _births)


def _births(reading: _Reading) -> pd.DataFrame:
    if reading.table.find("lb") and (codes := reading.table.find("iso3code")):
        # UN IGME's R code lists regions too, with no code.
        reading.table = reading.table.rows(sdmx.words(reading.table.text(codes)) != "")
    table, parts = reading.table, reading.by_year(reading.column(*_BIRTHS), "births")
    first = parts[0][0]
    years = first.text(first.require(*YEAR))
    is_from_wpp = wpp.is_wpp(table) or table.find("Time")
    if is_from_wpp and len(years) and re.fullmatch(_PERIOD, years.iloc[0]):
        periods = reading.in_persons([(own, name, _periods(own)) for own, name in parts], 1)
        rows = _spread_over_years(one_row_each(table, periods, ["area", "start"]))
        reading.taken.append("each period's births spread evenly over its years")
    else:
        rows = reading.in_persons([(own, name, areas_and_years(own)) for own, name in parts], 1)
    return one_row_each(table, rows.rename(columns={"count": "births"}), ["area", "year"])


def _periods(table: Table) -> pd.DataFrame:
    column = table.require(*YEAR)
    ends = table.text(column).str.extract(f"^{_PERIOD}$").astype(float)
    table.refuse(ends[1] - ends[0] != 5, column, "is not a period such as 2015-2020.")
    return pd.DataFrame({"area": labels(table, *AREA), "start": ends[0], "to_whole": 1 / 5})


def _spread_over_years(periods: pd.DataFrame) -> pd.DataFrame:
    """Periods run from 1 July to 1 July, so the year in which two meet gets the mean of both."""
    years = pd.concat(periods.assign(year=periods["start"] + step + 0.5) for step in range(6))
    return (years.groupby(["area", "year"])["count"].mean() / 5).reset_index()


def read_population(source: Source) -> pd.DataFrame:
    """The mid-year population aged 5-14 as `area, year, population`, in persons.

    Ages come in an `age` column (5-14, 5-9 and 10-14, or single years; other ages are passed
    over) or as a column each. With neither, `population` is that aged 5-14. Where the table tells
    them apart, `population_5_9` and `population_10_14` follow.
    """
    named = []

    def read(reading: _Reading) -> pd.DataFrame:
        named.append(bool(_age_columns(reading.table) or reading.table.find(*_AGE)))
        return _population(reading)

    rows = _read(source, "the population aged 5-14", read)
    rows.attrs["ages_are_named"] = all(named)
    return rows


def _population(reading: _Reading) -> pd.DataFrame:
    table = reading.table
    if (columns := _age_columns(table)) and "column" not in reading.facts:
        places = areas_and_years(table)
        parts = [(table, header, places.assign(age=age)) for age, header in columns.items()]
    else:
        ages = _age_labels(reading)
        reading.table = table.rows(ages.map({a: bool(_span(a) & _AGES) for a in ages.unique()}))
        parts = [
            (own, header, areas_and_years(own).assign(age=ages[own.cells.index]))
            for own, header in reading.by_year(_both_sexes_column(reading), "population")
        ]
    for _, _, keys in parts:
        keys["to_whole"] = keys["age"].map({a: 10 / len(_span(a)) for a in keys["age"].unique()})
    rows = reading.in_persons(parts, 10).drop(columns="to_whole")
    return _sum_over_ages(table, one_row_each(table, rows, ["area", "year", "age"]))


def _both_sexes_column(reading: _Reading) -> str | None:
    table, column = reading.table, reading.column(*_POPULATION)
    sexes = [header for name in _BY_SEX if (header := table.find(name))]
    if column or not sexes:
        return column
    if len(sexes) == 1:
        raise table.error("counts one sex only. Both are needed, as PopTotal.", column=sexes[0])
    total = (amounts(table, sexes[0]) + amounts(table, sexes[1])).map("{:.6f}".format)
    reading.table = replace(table, cells=table.cells.assign(PopTotal=total.astype(object)))
    reading.taken.append("males and females added")
    return "PopTotal"


def _age_columns(table: Table) -> dict[str, str]:
    """Headers by age: the finest of single years, two groups and 5-14 that has any values."""
    pattern = r"(?i)(?:population|pop|ages?|x)?[ ._]*(\d\d?)(?:(?:[ ._\u2013-]+|\s*to\s*)(\d\d?))?"
    found = {
        "-".join(str(int(age)) for age in ages.groups() if age): str(header)
        for header in table.cells.columns
        if (ages := re.fullmatch(pattern, header)) and (table.text(header) != "").any()
    }
    choices = [[str(age) for age in sorted(_AGES)], ["5-9", "10-14"], ["5-14"]]
    whole = next((ages for ages in choices if set(ages) <= set(found)), choices[1])
    return {age: found[age] for age in whole if age in found}


def _age_labels(reading: _Reading) -> pd.Series:
    table = reading.table
    column = table.find(*_AGE)
    if column is None:
        of_all = table.find(*_OF_ALL_AGES, *_BY_SEX) or "total population" in table.title.lower()
        if of_all and "column" not in reading.facts:
            raise table.error(
                "has no ages, so it is the population of all ages, and that aged 5-14 is needed:"
                " take the file of population by age. If it is of 5-14, head its column"
                " 'population_5_14'."
            )
        return pd.Series("5-14", index=table.cells.index)
    text = table.text(column)
    ages = text.map({a: re.sub(r"\s*(?:[-\u2013]|to)\s*", "-", a) for a in set(text)})
    is_age = {a: bool(re.fullmatch(r"[0-9]{1,3}(?:-[0-9]{1,3}|\+)?", a)) for a in set(ages)}
    is_total = ages.isin([a for a in is_age if fold(a) in ("total", "all", "allages")])
    table.refuse(
        ~(ages.map(is_age).astype(bool) | is_total),
        column,
        "is not an age group such as 5-9. Has a spreadsheet turned it into a date?",
    )
    ages = ages.mask(is_total, "0")
    if len(ages) and not any(_span(age) & _AGES for age in set(ages)):
        raise table.error("has no rows of the ages 5 to 14.", column=column)
    return ages


def _span(age: str) -> set[int]:
    limits = [int(limit) for limit in re.findall(r"\d+", age)]
    return set(range(limits[0], 130 if age.endswith("+") else limits[-1] + 1))


def _sum_over_ages(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    counts = rows.pivot(index=["area", "year"], columns="age", values="count")
    patterns = counts.notna().drop_duplicates()
    for place, given in zip(
        patterns.index.to_frame().to_dict("records"), patterns.to_numpy(), strict=True
    ):
        ages = list(counts.columns[given])
        if sorted(year for age in ages for year in _span(age)) != sorted(_AGES):
            where = f"{place['area']!r} in {int(place['year'])}"
            raise table.error(f"the ages {', '.join(ages)} of {where} do not make up 5-14.")
    sums = {"population": counts.sum(axis=1)}
    groups = {name: [a for a in counts if _span(str(a)) <= ages] for name, ages in _GROUPS.items()}
    if sum(map(len, groups.values())) == counts.shape[1]:
        sums |= {name: counts[ages].sum(axis=1) for name, ages in groups.items()}
    return pd.DataFrame(sums).reset_index()
