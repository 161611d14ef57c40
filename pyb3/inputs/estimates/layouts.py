"""Which columns of a table of estimates hold figures, and what each one's header says of them."""

import re
from dataclasses import dataclass

from pyb3.formats.tables import Table, fold
from pyb3.formats.words import SEXES
from pyb3.inputs import sdmx, spellings, units
from pyb3.inputs.estimates.labels import indicator_in, indicator_named, sex_in

AREA = (*spellings.AREA_CODES, "Code")
NAME = (*spellings.AREA_NAMES, "Location", *spellings.AREA_NUMBERS, "Region Name", "Region")
INDICATOR = ("indicator", "Indicator Name", "Shortind")
SEX = ("sex", "Subgroup")
YEAR = ("Reference Date", "REF_DATE", "year", "TIME_PERIOD", "Time")
QUANTILE = ("Quantile", "Uncertainty bounds", "Uncertainty")
_STATISTICS = {
    "median": ("median", "Observation Value", "OBS_VALUE", "Estimate", "value", "Mortality rate"),
    "lower": ("lower", "Lower Bound"),
    "upper": ("upper", "Upper Bound"),
}
# The years tell a sheet of all countries and years from the excerpts beside it.
KNOWN_HEADERS = [
    *(*AREA, *NAME, *INDICATOR, *SEX, *YEAR, *QUANTILE, *sdmx.STATUS_HEADERS),
    *(header for headers in _STATISTICS.values() for header in headers),
    *("u5mr", "imr", "nmr", "1990.5", "2000.5", "2010.5", "2015.5"),
]
_YEAR_HEADER = re.compile(
    r"(?P<label>.*?)[ ._]*(?<!\d)(?P<year>1[89]\d\d|2[01]\d\d)(?:[.,](?P<part>\d+))?"
    r"(?:[ ._](?P<sex>[A-Za-z]+)| \[YR\d+\])?"
)


@dataclass(frozen=True)
class Figures:
    """A column of figures. What is None comes from the rows, or from the table as a whole."""

    header: str
    statistic: str = "median"
    indicator: str | None = None
    sex: str | None = None
    year: float | None = None
    per: int | None = None


def is_our_world_in_data(table: Table) -> bool:
    return bool(table.find("Entity") and table.find("Year"))


def figures_of(table: Table, stated: str | None) -> list[Figures]:
    """`stated` is the header of the medians, where the user gives it."""
    median = table.require(stated) if stated else table.find(*_STATISTICS["median"])
    if median:
        bounds = {name: table.find(*_STATISTICS[name]) for name in ("lower", "upper")}
        first = _by_indicator(median) or Figures(median, per=units.per_in(median))
        return [first] + [
            Figures(header, name, first.indicator, first.sex, None, first.per)
            for name, header in bounds.items()
            if header
        ]
    headers = [str(header) for header in table.cells.columns]
    by_year = [own for header in headers if (own := _by_year(header))]
    figures = by_year or [own for header in headers if (own := _by_indicator(header))]
    if is_our_world_in_data(table) and not by_year:
        others = [h for h in headers if fold(h) not in ("", "entity", "code", "year")]
        figures = [_of_our_world_in_data(table, others[0])] if len(others) == 1 else figures
    seen: set[tuple[object, ...]] = set()
    for own in figures:
        if (key := (own.statistic, own.indicator, own.sex, own.year)) in seen:
            kind = "year" if own.year else "indicator"
            raise table.error(f"this {kind} has two columns.", column=own.header)
        seen.add(key)
    return figures


def _by_year(header: str) -> Figures | None:
    """`1990`, `X1990.5`, `U5MR.1990` or `IMR.1990.f`."""
    try:
        found = _YEAR_HEADER.fullmatch(f"{float(header):.10g}")  # however a number was written
    except ValueError:
        found = _YEAR_HEADER.fullmatch(header)
    if found is None or fold(found["sex"] or "") not in SEXES:
        return None
    year = float(f"{found['year']}.{(found['part'] or '').rstrip('0') or 5}")
    sex = SEXES[fold(found["sex"])] if found["sex"] else None
    if fold(found["label"]) in ("", "x", "y", "yr"):
        return Figures(header, sex=sex, year=year)
    named = _by_indicator(found["label"])
    if named is None:
        return None
    return Figures(header, named.statistic, named.indicator, sex or named.sex, year, named.per)


def _by_indicator(header: str) -> Figures | None:
    """`u5mr`, `imr_female`, `nmr_lower` or `Infant mortality rate (per 100)`."""
    found = re.fullmatch(
        r"(.*?)(?:[ ._]+(lower|upper|median)(?:[ ._]bound)?)?", header, re.I | re.S
    )
    assert found is not None
    indicator = indicator_named(found[1])
    if indicator is None:
        return None
    statistic = (found[2] or "median").lower()
    return Figures(header, statistic, indicator, sex_in(header), per=units.per_in(header))


def _of_our_world_in_data(table: Table, header: str) -> Figures:
    """There, child mortality is U5MR, and a rate may be headed `deaths`."""
    values = table.numbers(header).dropna()
    is_rate = values.max() < 1000 and (values % 1 != 0).any()
    label = re.sub("(?i)child[ _]mortality", "u5mr", header) + " rate" * bool(is_rate)
    return Figures(header, "median", indicator_in(label), sex_in(header), per=units.per_in(header))
