"""The cells of a table of estimates as one long table, with an account of what was taken."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from pyb3.errors import InputError, suggestion
from pyb3.formats.tables import Table, fold
from pyb3.formats.words import SEXES, by_spelling
from pyb3.inputs import sdmx, units
from pyb3.inputs.areas.countries import AGENCY_REGION, country
from pyb3.inputs.estimates import labels, layouts
from pyb3.inputs.estimates.igme_results import KEYS, VALUES
from pyb3.inputs.spellings import INDICATOR_NAMES, usual_spellings
from pyb3.inputs.stated import how_to_state

_QUANTILES = by_spelling(
    {"median": ("estimate",), "lower": ("lower bound",), "upper": ("upper bound",)}
)
_DEATHS = list(labels.DEATHS_OF.values())
_RATES = [name for name in INDICATOR_NAMES if name not in _DEATHS]
_TYPES = dict.fromkeys(KEYS[:3], str) | dict.fromkeys(["year", *VALUES], float)


def no_estimates() -> pd.DataFrame:
    return pd.DataFrame(columns=[*KEYS, *VALUES]).astype(_TYPES)


@dataclass
class Estimates:
    """`table` has KEYS and VALUES. `regions` are those of its areas that the file marks as such."""

    table: pd.DataFrame = field(default_factory=no_estimates)
    regions: set[str] = field(default_factory=set)
    names: dict[str, str] = field(default_factory=dict)  # of the areas that have a code too
    taken: list[str] = field(default_factory=list)  # what the file or the user said
    assumed: list[str] = field(default_factory=list)  # what nobody said, and what was left out


def parse_estimates(table: Table, facts: Mapping[str, str], *, lenient: bool = False) -> Estimates:
    """`facts` are what the user stated. If `lenient`, a faulty row is left out, and reported."""
    return _Parser(table, facts, lenient).parse()


class _Parser:
    def __init__(self, table: Table, facts: Mapping[str, str], lenient: bool) -> None:
        self.table, self.facts, self.lenient = table, facts, lenient
        self.found = Estimates()
        self.faulty: set[int] = set()

    def parse(self) -> Estimates:
        keep, endings = sdmx.quintiles(self.table, self.facts.get("wealth"))
        if not keep.all():
            self.found.taken.append(f"not {(~keep).sum():,} rows of other wealth groups")
        self.table = self.table.rows(keep)
        cells = self.figures()
        self.table = self.table.rows(self.table.cells.index.to_series().isin(cells["row"]))
        cells["area"] = cells["row"].map(self.areas() + endings[self.table.cells.index])
        cells = self.with_indicators(cells)
        cells = self.with_sexes(cells)
        cells["year"] = self.years(cells)
        if column := self.table.find(*layouts.QUANTILE):
            quantiles = sdmx.words(self.table.text(column)).map(_QUANTILES)
            self.refuse(quantiles.isna(), column, "is not Lower, Median or Upper.")
            cells["statistic"] = cells["row"].map(quantiles)
        cells["value"] = self.values(cells)
        cells["value"] *= self.scale(cells)
        self.found.table = self.one_row_each(cells[~cells["row"].isin(self.faulty)])
        return self.found

    def refuse(self, bad: pd.Series, column: str | None, cause: str) -> None:
        try:
            self.table.refuse(bad, column, cause)
        except InputError as error:
            if not self.lenient:
                raise
            self.faulty |= set(bad.index[bad])
            self.found.assumed.append(f"An official estimate was left out. {error}")

    def refuse_cells(self, bad: pd.DataFrame, cause: str) -> None:
        for header, own in bad.groupby("header", sort=False):
            self.refuse(self.table.cells.index.to_series().isin(own["row"]), str(header), cause)

    def assume(self, what: str, fact: str) -> None:
        way = how_to_state(self.table.name, fact)
        self.found.assumed.append(f"{self.table.name} {what}. If that is wrong, {way}.")

    def figures(self) -> pd.DataFrame:
        """A row for each filled cell of figures: its `row` and `text`, and what its header says."""
        table = self.table
        figures = layouts.figures_of(table, self.facts.get("column"))
        if not figures:
            raise table.error(
                "there is no column 'median', nor one of a year ('X1990.5') or of an indicator"
                f" ('u5mr'). To name the medians, {how_to_state(table.name, 'column=HEADER')}."
            )
        columns = table.cells.loc[:, ~table.cells.columns.duplicated()]
        block = columns[[own.header for own in figures]].to_numpy()
        rows, positions = np.nonzero(block != "")
        if not len(rows):
            raise table.error("holds no estimates.")
        cells = pd.DataFrame([vars(own) for own in figures], dtype=object).iloc[positions]
        cells = cells.reset_index(drop=True).astype({"year": float, "per": float})
        return cells.assign(row=table.cells.index[rows], text=block[rows, positions])

    def areas(self) -> pd.Series:
        table, stated = self.table, self.facts.get("area")
        code, name = table.find(*layouts.AREA), table.find(*layouts.NAME)
        if not (code or name):
            if stated is None:
                way = how_to_state(table.name, "area=GHA")
                raise table.error(f"there is no column 'area'. If it is of one area, {way}.")
            return table.text(None) + stated
        if stated is not None:
            raise table.error("names its own areas, so none can be stated.", column=code or name)
        codes = sdmx.codes(table.text(code))
        areas = codes.mask(codes == "", table.text(name))
        self.refuse(areas == "", code or name, "is empty.")
        spellings = usual_spellings(areas)
        self.found.assumed += [
            f"{table.name}: {old!r} was taken to be {new!r}." for old, new in spellings.items()
        ]
        areas = areas.replace(spellings)
        distinct = areas.drop_duplicates()
        names = table.text(name or code)[distinct.index].str.replace(r"^\w+: ", "", regex=True)
        self.found.names = {a: n for a, n in zip(distinct, names, strict=True) if n not in ("", a)}
        regions = {*distinct[distinct.str.fullmatch(AGENCY_REGION)]}
        regions |= {*areas[sdmx.words(table.text(table.find("Regional group"))) != ""]}
        if code and fold(code) != "area":
            regions |= {area for area in set(areas[codes == ""]) if not country(area)}
        if not code and fold(name or "").startswith("region") and "World" in set(distinct):
            regions |= {*distinct}
        world = dict.fromkeys(regions & {"OWID_WRL", "World"}, "WORLD")
        self.found.regions = (regions - set(world)) | ({"WORLD"} if regions else set())
        return areas.replace(world)

    def with_indicators(self, cells: pd.DataFrame) -> pd.DataFrame:
        """An indicator that we have no name for keeps the file's."""
        stated = self.facts.get("indicator")
        stated = stated and (labels.indicator_named(stated) or stated)
        column = self.table.find(*layouts.INDICATOR)
        if column and cells["indicator"].isna().any():
            text = self.table.text(column)
            self.refuse(text == "", column, "is empty.")
            for key, read in (
                ("indicator", lambda label: labels.indicator_named(label) or label),
                ("sex", labels.sex_in),
                ("per", units.per_in),
            ):
                own = cells["row"].map(text.map({label: read(label) for label in set(text)}))
                cells[key] = cells[key].where(cells[key].notna(), own)
        named = list(cells["indicator"].dropna().unique())
        if stated and stated not in (*INDICATOR_NAMES, *named):
            hint = suggestion(stated, [*INDICATOR_NAMES, *named])
            raise self.table.error(f"indicator={stated} is not an indicator.{hint}")
        if not named and not stated:
            stated = self.unnamed_indicator()
        return self.chosen(cells, "indicator", stated)

    def unnamed_indicator(self) -> str:
        if titled := labels.indicator_in(self.table.title):
            return titled
        named = labels.indicator_in(Path(self.table.name).name)
        reading = f"{named.upper()}, by its name" if named else "U5MR"
        other = "imr" if named in (None, "u5mr") else "u5mr"
        self.assume(f"has no indicator column; it was read as {reading}", f"indicator={other}")
        return named or "u5mr"

    def with_sexes(self, cells: pd.DataFrame) -> pd.DataFrame:
        stated = self.facts.get("sex")
        if stated and fold(stated) not in SEXES:
            raise self.table.error(f"sex={stated} is not total, male or female.")
        stated = stated and SEXES[fold(stated)]
        if column := self.table.find(*layouts.SEX):
            sexes = sdmx.words(self.table.text(column)).map(SEXES)
            self.refuse(sexes.isna(), column, "is not total, male or female.")
            cells["sex"] = cells["sex"].where(cells["sex"].notna(), cells["row"].map(sexes))
        if cells["sex"].isna().all() and not stated:
            stated = labels.sex_in(self.table.title)
            if not stated and (stated := labels.sex_in(Path(self.table.name).name)):
                self.assume(f"has no sex column; it was read as {stated}, by its name", "sex=total")
        cells["sex"] = cells["sex"].where(cells["sex"].notna(), "total")
        return self.chosen(cells, "sex", stated)

    def chosen(self, cells: pd.DataFrame, key: str, stated: str | None) -> pd.DataFrame:
        """What is stated picks one of several that the table has, or else names its only one."""
        if not stated:
            return cells
        present = cells[key].dropna().unique()
        if len(present) < 2:
            if len(present) and present[0] not in (stated, "total"):
                self.found.assumed.append(
                    f"{self.table.name} says {present[0]}, and was read as {stated}, as stated."
                )
            return cells.assign(**{key: stated})
        if stated not in present:
            raise self.table.error(f"has no {key} {stated!r}, only {', '.join(present)}.")
        return cells[cells[key] == stated].copy()

    def years(self, cells: pd.DataFrame) -> pd.Series:
        if cells["year"].notna().all():
            return cells["year"]
        column = self.table.find(*layouts.YEAR) or self.table.require("year")
        text = self.table.text(column)
        # SDMX writes the middle of 1990 as 1990-06.
        text = text.map({t: re.sub(r"^(\d{4})-0[67](?:-\d\d)?$", r"\1", t) for t in set(text)})
        years = self.numbers(text, counts=False)[0]
        self.refuse(~years.between(1000, 3000), column, "is not a year.")
        return cells["row"].map(years.mask(years % 1 == 0, years + 0.5))

    def numbers(self, text: pd.Series, counts: bool) -> tuple[pd.Series, pd.Series]:
        return self.table.as_numbers(text.astype(object), counts=counts)

    def values(self, cells: pd.DataFrame) -> pd.Series:
        values = pd.Series(np.nan, index=cells.index)
        is_count = cells["indicator"].map(
            {
                name: bool(re.search("deaths|births$", name.lower()))
                for name in {*cells["indicator"]}
            }
        )
        for counts, own in cells.groupby(is_count):
            text = own["text"].set_axis(own["row"]).rename(own["header"].iloc[0])
            parsed, unreadable = self.numbers(text, bool(counts))
            self.refuse_cells(own[unreadable.to_numpy()], "is not a number.")
            values[own.index] = parsed.to_numpy()
        self.refuse_cells(cells[(values < 0) & (cells["statistic"] == "median")], "is negative.")
        return values

    def scale(self, cells: pd.DataFrame) -> pd.Series:
        """What brings our rates to deaths per 1,000, and our deaths to persons."""
        table, stated = self.table, self.facts.get("unit")
        is_rate, is_deaths = cells["indicator"].isin(_RATES), cells["indicator"].isin(_DEATHS)
        column = None if stated else table.find(*units.UNIT_HEADERS)
        text = table.text(column) + (stated or "")
        per = cells["row"].map(text.map({unit: units.per_of(unit) for unit in set(text)}))
        unknown = is_rate & per.isna() & (cells["row"].map(sdmx.words(text)) != "")
        if stated and unknown.any():
            raise table.error(f"unit={stated} is not {units.RATE_UNITS}.")
        self.refuse_cells(
            cells[unknown].assign(header=column), f"is not a rate's unit: {units.RATE_UNITS}."
        )
        per = per.astype(float).fillna(cells["per"].astype(float))
        per = per.fillna(units.per_in(table.title) or np.nan)
        unsaid = is_rate & per.isna()
        if unsaid.any() and layouts.is_our_world_in_data(table):
            guess, other = (100, 1000) if cells["value"][is_rate].max() < 100 else (1000, 100)
            per = per.fillna(guess)
            self.assume(
                "is from Our World in Data and names no unit; it was read as"
                f" {units.rate_unit(guess)}",
                f"unit=per{other}",
            )
        elif unsaid.any():
            way = how_to_state(table.name, "unit=per100")
            self.found.taken.append(f"rates per 1,000, as no unit is named (for another, {way})")
            self.found.assumed += units.doubt_about_name(table)
        self.found.taken += [f"rates {units.rate_unit(p)}" for p in per[is_rate].dropna().unique()]
        persons = text.map({u: None if units.per_of(u) else units.persons_in(u) for u in set(text)})
        in_persons = cells["row"].map(persons).astype(float).where(is_deaths)
        return (1000 / per).where(is_rate, in_persons).fillna(1)

    def one_row_each(self, cells: pd.DataFrame) -> pd.DataFrame:
        keys = [*KEYS, "statistic"]
        cells = cells.dropna(subset="value").drop_duplicates([*keys, "value"])
        twice = cells.duplicated(keys)
        if twice.any() and set(cells["area"]) <= self.found.regions:
            names = ", ".join(cells["area"][twice].unique())
            self.found.assumed.append(
                f"{self.table.name} has several regions called {names}; the first were read."
            )
        elif twice.any():
            area = self.table.find(*layouts.AREA, *layouts.NAME, *layouts.YEAR)
            cause = "has this indicator, sex and year twice, with different values."
            self.refuse_cells(cells[twice].assign(header=area or cells["header"]), cause)
            twice = cells.duplicated(keys, keep=False)
        wide = cells[~twice].pivot(index=KEYS, columns="statistic", values="value")
        rows = wide.reindex(columns=VALUES).rename_axis(columns=None).reset_index()
        if (lacking := rows["median"].isna()).any():
            self.found.assumed.append(
                f"{self.table.name}: {lacking.sum()} rows without a median were left out."
            )
        return rows[~lacking].astype(_TYPES).sort_values(KEYS, ignore_index=True)
