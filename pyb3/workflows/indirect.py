"""`indirect_estimates`: a summary birth history in, observations out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from pyb3.errors import InputError, located
from pyb3.formats.tables import Source, Table
from pyb3.inputs.observations.standard_errors import DEFAULT_CENSUS_ERROR, DEFAULT_ERROR
from pyb3.inputs.observations.table import as_list
from pyb3.messages import note
from pyb3.records import areas
from pyb3.records.files import opened_records
from pyb3.records.observations import Row, as_observations, written_series
from pyb3.records.summary import equations, tables, women
from pyb3.records.summary.conversion import CONVERSIONS
from pyb3.records.summary.equations import BY_AGE, Equations, Grouping
from pyb3.records.summary.rates import RATES, group_rates
from pyb3.records.summary.tally import Summary
from pyb3.records.surveys import design, fieldwork, recodes

GROUP_COLUMNS = ["area", "sex", "group", "women", "born", "dead", "age", "qx", "year"]

_FULL_HISTORY = ("b3_01", "bidx_01", "bord_01", "b5_01", "b7_01", "BH11", "BH4C_01")
_MEAN_AGE = ("mean_age", "mean_age_maternity")
_HEADERS = [*areas.HEADERS, *recodes.HEADERS, *fieldwork.DATE_HEADERS, *women.HEADERS]
_HEADERS += recodes.headers_of({**women.VARIABLES, **women.CHILDREN, **design.VARIABLES})
_HEADERS += [*(name for names in tables.HEADERS.values() for name in names)]
_HEADERS += [*_FULL_HISTORY, *_MEAN_AGE, "family"]


@dataclass(frozen=True)
class IndirectEstimates:
    """The result of `indirect_estimates`.

    Attributes:
        observations: U5MR and IMR per 1,000, for `pyb3.estimate`.
        groups: The working: each group's women, children born and dead, the probability `qx` of
            dying by an `age`, its date `year`, and `u5mr` and `imr` with their errors.
        problems: For women's records, a count of each kind of faulty one.
        nation: With `by`, the area that the groups make up.
    """

    observations: pd.DataFrame
    groups: pd.DataFrame
    problems: pd.DataFrame = field(default_factory=pd.DataFrame)
    nation: str | None = None


def is_indirect_result(path: Path) -> bool:
    series = written_series(path)
    if series is None:
        return False
    return series["area"].is_unique and series["method"].iloc[0].startswith("indirect")


def indirect_estimates(
    records: Source,
    *,
    area: str | None = None,
    by: Sequence[str] = (),
    series: str | None = None,
    source: str | None = None,
    survey_year: float | None = None,
    family: str | None = None,
    method: str | None = None,
    conversion: str = "logit",
    mean_age: float | None = None,
    full_history: bool | None = None,
    columns: Mapping[str, str] | None = None,
    strata: Sequence[str] = (),
    weights: str | None = None,
    month_offset: int | None = None,
) -> IndirectEstimates:
    """U5MR and IMR by sex, with their dates, from the children that women have borne and lost.

    Args:
        records: A table of `group, women, born, dead`, or a row for each woman.
        area: The name of the area; with `by`, of the nation.
        by: Columns whose groups become areas, beside the nation that they make up.
        series: The name of the series.
        source: Census, DHS, MICS and so on. By default as the file shows, and else Census.
        survey_year: The date of the census, or the middle of fieldwork, such as 2008.46.
        family: Of model life tables: West (the default), North, South, East, or one of the UN's.
        method: "age" of the mother, or "tsfb", her time since first birth, where the file has it.
        conversion: To U5MR and IMR: by "logit", or between Coale and Demeny's "levels".
        mean_age: Of mothers at their children's births, for the UN's families: 27.
        full_history: Whether the survey has a full birth history too, which excludes these rows.
        columns: The header that has each role, such as `{"dead": "sons_dead+daughters_dead"}`.
        strata: The columns that together give the strata, or "none".
        weights: The column of weights, or "none".
        month_offset: The months that take the records' dates to the Gregorian calendar.
    """
    stated = recodes.Stated(
        dict(columns or {}), as_list(strata), weights, month_offset, survey_year
    )
    if conversion not in CONVERSIONS:
        raise InputError(f"--conversion is {' or '.join(CONVERSIONS)}, not {conversion!r}.")
    grouping = equations.find_grouping(method) if method else None
    headers = [*_HEADERS, *stated.headers(), *as_list(by)]
    with opened_records(records, headers, "wm") as (table, labels):
        family = equations.find_family(family or _one_value(table, "family") or "West")
        if conversion == "levels" and not equations.is_coale_demeny(family):
            raise InputError(
                f"--conversion levels is for North, South, East and West, not {family}."
            )
        is_table = tables.is_grouped(table, stated.columns)
        places = areas.read_areas(table, labels, area, as_list(by), has_totals=is_table)
        if is_table:
            read = _from_table(table, places, stated, grouping)
        else:
            grouping = grouping or (None if equations.is_coale_demeny(family) else BY_AGE)
            read = women.read_women(table, labels, places, stated, grouping)
        is_sample = any(tally.jackknife for tally in read.tallies)
        kind, word = recodes.survey_source(table, source, "Others" if is_sample else "Census")
        chosen = _equations(table, read.grouping, family, mean_age)
        assumed = DEFAULT_CENSUS_ERROR if kind == "Census" else DEFAULT_ERROR
        groups = group_rates(table, read.tallies, chosen, conversion, read.date, assumed)
        if groups.empty:
            raise table.error("gives no possible rate in any group.")
        _say_taken(table, chosen, conversion, kind, read.date, None if is_sample else assumed)
        groups["include"] &= not _has_full_history(table, kind, bool(source), full_history)
        about = {"series": series or f"{word} {read.years} (indirect)", "source": kind}
        found = as_observations(
            table, _rows(groups), **about, method=read.grouping.method, survey_year=read.end
        )
    return IndirectEstimates(
        found.drop(columns="interval"), groups, read.problems, places.only_nation
    )


def _from_table(
    table: Table, places: areas.Areas, stated: recodes.Stated, grouping: Grouping | None
) -> Summary:
    if stated.strata or stated.weights or stated.month_offset is not None:
        raise InputError("--strata, --weights and --month-offset are for women's records.")
    grouping, tallies = tables.read_groups(table, places, stated.columns, grouping)
    date = fieldwork.one_date(table, stated.survey_year)
    return Summary(grouping, tallies, pd.DataFrame(), date, str(int(date)), date)


def _rows(groups: pd.DataFrame) -> list[Row]:
    return [
        (row["area"], name, row["sex"], row["year"], *q, float("nan"), row["include"])
        for row in groups.to_dict("records")
        for name in RATES
        for q in [(row[name] / 1000, row[f"{name}_se"] / 1000)]
    ]


def _one_value(table: Table, *names: str) -> str:
    """What a column says of the whole file; '' without it."""
    column = table.find(*names)
    cells = table.text(column)[~recodes.is_missing(table, column)]
    if names == ("family",) and cells.str.fullmatch(r"[\d.]+").all():  # a number of the household
        return ""
    table.refuse(cells != next(iter(cells), ""), column, "is a second value: a file can have one.")
    return str(next(iter(cells), ""))


def _equations(table: Table, grouping: Grouping, family: str, mean_age: float | None) -> Equations:
    if equations.is_coale_demeny(family):
        if mean_age is not None:
            raise InputError(f"--mean-age is for the UN's families: {family} does not use it.")
        return Equations(grouping, family)
    if mean_age is None and _one_value(table, *_MEAN_AGE):
        mean_age = table.numbers(table.find(*_MEAN_AGE)).max()
    if mean_age is None:
        mean_age = equations.USUAL_MEAN_AGE
        table.notes.append(
            f"The mothers' mean age at birth was taken as {mean_age:g}. Each year more raises the"
            " older groups' rates by 1 to 2%: give --mean-age."
        )
    return Equations(grouping, family, mean_age)


def _say_taken(
    table: Table, chosen: Equations, conversion: str, source: str, date: float, error: float | None
) -> None:
    grouping = chosen.grouping
    note(
        f"{table.name}: read by {grouping.words}, as source {source} of {date:.2f}; equations of"
        f" {chosen.authors}, family {chosen.family}, conversion by {conversion}. As UN IGME does,"
        f" {' and '.join(grouping.labels[: grouping.excluded])} got include false."
        " See --method, --source, --survey-year, --family and --conversion."
    )
    if grouping is not BY_AGE:
        note("In simulations, the published equation for 20-24 years gives U5MR about 7% too high.")
    if error:
        note(
            f"Without clusters there is no jackknife, and the model takes errors of {error:.1%}."
            " Where a group has so few deaths that its binomial error is larger, that is given."
        )


def _has_full_history(table: Table, source: str, is_named: bool, stated: bool | None) -> bool:
    """UN IGME uses a survey's full history alone: the summary would count the same deaths again."""
    if stated is not None:
        if stated:
            note("The survey has a full birth history, so all rows have include false.")
        return stated
    columns = (table.find(name) for name in _FULL_HISTORY)
    sign = next(
        (f"it has {c}" for c in columns if c and not recodes.is_missing(table, c).all()), ""
    )
    if source == "DHS" and (is_named or recodes.dhs_survey(table)):
        sign = sign or "every standard DHS has one"
    if sign:
        cause = (
            f"all rows have include false, since the survey has a full birth history ({sign}),"
            " which UN IGME uses instead: see `pyb3 direct`. To use them, give --no-full-history."
        )
        table.notes.append(located(cause, table.name))
    elif source in ("DHS", "Other DHS", "MICS"):
        cause = (
            "if the survey has a full birth history too, UN IGME uses that alone: give"
            " --full-history to exclude these rows, or --no-full-history if it has none."
        )
        table.notes.append(located(cause, table.name))
    return bool(sign)
