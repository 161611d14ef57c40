"""One file's cells to typed observations, with the fault of each row that has one."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pyb3.errors import located, suggestion
from pyb3.formats import numbers
from pyb3.formats.tables import Source, Table, fold, read_table
from pyb3.formats.words import SEXES
from pyb3.inputs import sdmx, spellings, stated, units
from pyb3.inputs.estimates.table import official_rows
from pyb3.inputs.observations import flags, internal, source_types
from pyb3.inputs.observations.layouts import (
    DATABASE,
    INTERNAL_DATABASE,
    KNOWN_HEADERS,
    OWN_LAYOUT,
    Layout,
    header_of,
    recognise,
)
from pyb3.messages import about, note

EARLIEST_YEAR, LATEST_YEAR = 1750, 2100

_STATED_COLUMNS = ("area", "indicator", "sex", "source", "method")
_FACTS = (*_STATED_COLUMNS, "unit", "wealth", "years")


@dataclass(frozen=True)
class FileRows:
    """`rows` has a `fault` column: a message, or '' for a sound row."""

    name: str
    layout: Layout
    rows: pd.DataFrame
    skipped: Counter[str]
    notes: list[str]
    published: pd.DataFrame
    published_names: dict[str, str]


def read_rows(source: Source, rates: Sequence[str]) -> FileRows:
    indicators = {word: name for word, name in spellings.INDICATORS.items() if name in rates}
    indicators |= {fold(name): name for name in rates}
    source, facts = stated.checked(source, _FACTS)
    table = read_table(source, KNOWN_HEADERS, sheet=facts.get("sheet"), latin_1=["Set.As.Minimum"])
    table = _with_stated_columns(sdmx.with_labels(table), facts)
    layout = recognise(table)
    status = sdmx.words(table.text(layout.columns["include"])).map(sdmx.STATUSES)
    official = official_rows(table.rows(status == "official"), _only(facts, "unit", "wealth"))
    in_groups, endings = sdmx.quintiles(table, facts.get("wealth"))
    table, skipped = _observations_only(table, layout, indicators, in_groups)
    said = units.per_of_rows(table, facts.get("unit"))
    per = said.fillna(1000)
    notes = [*table.notes, *official.assumed]
    if layout.name == INTERNAL_DATABASE:
        table, assumed = internal.in_our_words(table, layout)
        notes += assumed
    parser = _Parser(table, layout, 1000 / per)
    rows = parser.parse(indicators)
    if layout.name == INTERNAL_DATABASE:
        survey = parser.text("series") + " " + parser.series_year()
        notes += filter(
            None, internal.settle_surveys(rows, survey, parser.is_undated(), table.name)
        )
    notes += units.doubt_about_name(table) if said.isna().all() else []
    if (endings := endings[rows.index]).ne("").any():
        rows["area"], rows["name"] = rows["area"] + endings, rows["name"] + endings
        example = rows["area"][endings != ""].iloc[0]
        notes.append(
            f"{table.name}: each wealth quintile was read as an area, such as {example!r};"
            " Q1 is the poorest."
        )
    notes += _dates_of_registration(rows, layout, facts.get("years"), table)
    statuses = sdmx.words(table.text(layout.columns["include"]))
    if layout.name != OWN_LAYOUT and (unflagged := statuses == "").any():
        cause = "{count} rows without a status were taken as excluded."
        notes.append(about(rows["area"][unflagged], f"{table.name}: {cause}"))
    taken = "".join(f"; rates {units.rate_unit(own)}" for own in per.unique())
    note(f"{table.name}: read {len(rows):,} observations in the {layout.name} layout{taken}.")
    if layout.name == OWN_LAYOUT:
        defaults = {"indicator": "u5mr", "sex": "total", "se": "missing", "include": "true"}
        notes += [
            f"{table.name} has no column {field!r}; it was taken as {default} in every row."
            for field, default in defaults.items()
            if layout.columns[field] is None
        ]
        if layout.ignored:
            notes.append(f"{table.name}: these columns were not read: {', '.join(layout.ignored)}.")
    return FileRows(table.name, layout, rows, skipped, notes, official.table, official.names)


def _only(facts: Mapping[str, str], *keys: str) -> dict[str, str]:
    return {key: facts[key] for key in keys if key in facts}


def _with_stated_columns(table: Table, facts: Mapping[str, str]) -> Table:
    columns = _only(facts, *_STATED_COLUMNS)
    for field in columns:
        if (header := header_of(table, field)) is not None:
            raise table.error(f"has its own {field}, so none can be stated.", column=header)
    return replace(table, cells=table.cells.assign(**columns).astype(object)) if columns else table


def _dates_of_registration(
    rows: pd.DataFrame, layout: Layout, choice: str | None, table: Table
) -> list[str]:
    """Move, in place, the registration that is dated by calendar years to the middle of each.

    A period of two or four years has its middle on 1 January, and UN IGME's dates are exact.
    """
    if choice not in (None, "calendar", "exact"):
        raise table.error(f"years={choice} is not calendar or exact.")
    if choice == "exact" or (choice is None and layout.name != OWN_LAYOUT):
        return []
    whole = (rows["year"] % 1 == 0) & (rows["interval"] % 2 != 0)
    moved = whole & (rows["source"].isin(("VR", "SVR")) | (choice == "calendar"))
    if choice is None:
        moved &= (
            (whole | rows["year"].isna()).groupby([rows["area"], rows["series"]]).transform("all")
        )
    rows["year"] += 0.5 * moved
    if choice or not moved.any():
        return []
    year = rows["year"][moved].iloc[0]
    way = (
        "give an `interval` of 2"
        if table.name == "the data frame"
        else stated.how_to_state(table.name, "years=exact")
    )
    message = (
        f"{table.name}: registration dated by whole years was taken at mid-year, {int(year)} as"
        f" {year:g}. If those dates are 1 January, {way}."
    )
    return [about(rows["area"][moved], message)]


def _observations_only(
    table: Table, layout: Layout, indicators: Mapping[str, str], in_groups: pd.Series
) -> tuple[Table, Counter[str]]:
    """Leave out the rows that are no observations of ours, and count them by kind."""

    def folded(field: str) -> pd.Series:
        return sdmx.words(table.text(layout.columns[field]))

    kinds = {
        "official estimates": folded("include").map(sdmx.STATUSES) == "official",
        "wealth-quintile rows": ~in_groups,
        "rows marked invisible": folded("visible").map(sdmx.STATUSES) == "excluded",
    }
    if layout.name != OWN_LAYOUT and layout.columns["indicator"]:
        kinds["rows of other indicators"] = ~folded("indicator").isin([*indicators, ""])
    keep = pd.Series(True, index=table.cells.index)
    skipped: Counter[str] = Counter()
    for kind, rows in kinds.items():
        skipped[kind] = int((keep & rows).sum())
        keep &= ~rows
    return table.rows(keep), +skipped


class _Parser:
    def __init__(self, table: Table, layout: Layout, to_per_1000: pd.Series) -> None:
        self.table, self.layout, self.to_per_1000 = table, layout, to_per_1000
        self.faults = table.text(None).copy()

    def parse(self, indicators: Mapping[str, str]) -> pd.DataFrame:
        is_ours = self.layout.name == OWN_LAYOUT
        blank_status = self.default("include", "included") if is_ours else "excluded"
        self.table.refuse(
            self.text("area") == "",
            self.layout.columns["area"],
            "is empty: each row needs an area.",
        )
        rows = pd.DataFrame({"area": sdmx.codes(self.text("area"))})
        rows["name"] = self.text("name").mask(self.text("name") == "", rows["area"])
        status = self.choice("include", sdmx.STATUSES, blank_status)
        rows["indicator"] = self.choice("indicator", indicators, self.default("indicator", "u5mr"))
        rows["sex"] = self.choice("sex", SEXES, "total")
        rows["source"] = self.choice("source", source_types.SOURCES, None)
        rows["method"] = self.method(rows["source"])
        rows["survey_year"] = self.survey_end()
        rows["series"] = self.series_name(rows)
        rows["year"] = self.number("year", EARLIEST_YEAR, LATEST_YEAR, "a possible year")
        rows["value"] = self.number("value", 0, 1000, "a possible rate per 1,000")
        rows["se"] = self.number("se", 0, np.inf, "a possible standard error")
        rows["birth_share"] = self.number("birth_share", 0, 1, "a share under 1")
        rows["interval"] = self.table.numbers_or_flags(self.layout.columns["interval"])[0]
        self.flag(
            rows["year"].isna() & rows["value"].notna(), "year", "is empty: a date is needed."
        )
        is_old = (status != "excluded") & (sdmx.words(self.text("old_data")) != "")
        rows["include"] = (status != "excluded") & ~is_old
        rows["reason"] = np.where(is_old, internal.OLD_DATA, "")
        rows["survey_end"] = self.exact_end()
        rows["survey_year"] = rows["survey_end"].fillna(rows["survey_year"])
        rows = rows.assign(**self.flags())
        rows["source_type"] = [
            source_types.source_type(*pair)
            for pair in zip(rows["source"], rows["method"], strict=True)
        ]
        return rows.assign(file=self.table.name, row=rows.index, fault=self.faults)

    def text(self, field: str) -> pd.Series:
        return self.table.text(self.layout.columns[field])

    def default(self, field: str, value: str) -> str | None:
        return value if self.layout.columns[field] is None else None

    def flag(self, bad: pd.Series, field: str, cause: str) -> None:
        cells, column = self.text(field), self.layout.columns[field] or field
        for row in bad.index[bad & (self.faults == "")]:
            self.faults[row] = located(f"{cells[row][:80]!r} {cause}", self.table.name, row, column)

    def choice(self, field: str, words: Mapping[str, str], blank: str | None) -> pd.Series:
        cells = self.text(field)
        chosen = sdmx.words(cells).map({**words, "": blank}).astype(object)
        is_switch = field in ("include", *flags.SWITCHES)
        options = ["true", "false"] if is_switch else sorted(set(words.values()))
        for cell in cells[chosen.isna()].unique()[:100]:
            cause = f"is not one of {', '.join(options)}.{suggestion(cell, options)}"
            self.flag(cells == cell, field, cause)
        self.flag(chosen.isna(), field, f"is not one of {', '.join(options)}.")
        return chosen.fillna("")

    def method(self, source: pd.Series) -> pd.Series:
        method = self.choice("method", source_types.METHODS, "")
        is_registration = source.isin(("VR", "SVR"))
        method[is_registration & method.isin(("", "direct"))] = source_types.REGISTRATION
        self.flag(method == "", "method", "is empty: a survey or census needs its method.")
        by_first_birth = ~sdmx.words(self.text("first_birth")).isin(("", "0", "00", "false"))
        method[(method == "indirect") & by_first_birth] = source_types.INDIRECT_BY_FIRST_BIRTH
        return method

    def number(self, field: str, lowest: float, beyond: float, kind: str) -> pd.Series:
        values, unreadable = self.table.numbers_or_flags(self.layout.columns[field])
        self.flag(unreadable, field, "is not a number.")
        if field in ("value", "se"):
            values *= self.to_per_1000
        impossible = (values < lowest) | (values >= beyond)
        self.flag(impossible, field, f"is not {kind}.")
        return values.mask(impossible)

    def survey_end(self) -> pd.Series:
        cells = self.text("survey_year")
        dates = {cell: _end_date(cell) for cell in set(cells)}
        unreadable = cells.isin([cell for cell, date in dates.items() if date is None])
        self.flag(unreadable, "survey_year", "is not a year such as 2012, 2012.4 or 2005-2006.")
        return cells.map(dates).astype(float)

    def is_undated(self) -> pd.Series:
        return self.table.numbers_or_flags(self.layout.columns["survey_end"])[0] == 0

    def exact_end(self) -> pd.Series:
        """A date as it stands, so that 2006 is 1 January. UN IGME writes 0 for an unknown one."""
        dates = self.number("survey_end", 0, LATEST_YEAR, "a possible date")
        self.flag((dates > 0) & (dates < EARLIEST_YEAR), "survey_end", "is not a possible date.")
        return dates.where(dates >= EARLIEST_YEAR)

    def flags(self) -> dict[str, pd.Series]:
        words = {word: status for word, status in sdmx.STATUSES.items() if status != "official"}
        found = {name: self.choice(name, words, "") == "included" for name in flags.SWITCHES}
        for name in flags.COMPLETENESS:
            found[name] = self.number(name, 0, flags.BEYOND_ANY_COMPLETENESS, "a share such as 0.8")
        least, most = (found[name].where(found["lower_bound"]) for name in flags.COMPLETENESS)
        self.flag(most == 0, "maximum_completeness", "is not above 0.")
        cause = "is not below the maximum completeness, which is 1 unless given."
        self.flag(least >= most.fillna(1), "minimum_completeness", cause)
        return found

    def series_year(self) -> pd.Series:
        return self.text("survey_year").str.replace(r"[.,]0+$", "", regex=True).astype(object)

    def series_name(self, rows: pd.DataFrame) -> pd.Series:
        """The file's name for the series, with year and method where the name alone lacks them."""
        given, year = self.text("series"), self.text("survey_year")
        name = given.mask(given == "", rows["source"])
        has_no_year = rows["survey_year"].isna()
        if self.layout.name == INTERNAL_DATABASE:  # where any year but 0 tells two series apart
            year = self.series_year()
            has_no_year = sdmx.words(year).isin(("", "0"))
        detail = (" " + year).mask(has_no_year, "") + " (" + rows["method"] + ")"
        needs_detail = (given == "") | (self.layout.name in (DATABASE, INTERNAL_DATABASE))
        return name.mask(needs_detail, name + detail)


def _end_date(cell: str) -> float | None:
    """When fieldwork ended: mid-year unless given as a decimal. NaN for IGME's placeholders."""
    if cell.lower() in numbers.MISSING or re.fullmatch(r"\d(?:[.,]0+)?", cell):
        return np.nan
    if span := re.fullmatch(r"(\d{4})\s*[-/\u2010-\u2015]\s*(\d{4}|\d{2})", cell):
        first, last = int(span[1]), int(span[2])
        date = (last if last > 99 else first + (last - first) % 100) + 0.5
        if not first <= date <= first + 100 - 90 * (last <= 99):
            return None
    elif re.fullmatch(r"\d[,. \u00a0\u202f]?\d{3}(?:[.,]\d+)?", cell):
        date = float(re.sub(r"^(\d)\D(?=\d{3})", r"\1", cell).replace(",", "."))
        date += 0.5 * date.is_integer()
    else:
        return None
    return date if EARLIEST_YEAR <= date < LATEST_YEAR else None
