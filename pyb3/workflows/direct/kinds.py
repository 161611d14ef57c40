"""From each kind of file to observations."""

import numpy as np
import pandas as pd

from pyb3.errors import located
from pyb3.formats.tables import Table
from pyb3.inputs.observations.source_types import REGISTRATION
from pyb3.messages import note, year_spans
from pyb3.records import completeness, counts, households
from pyb3.records.areas import Areas, read_areas
from pyb3.records.codes import as_year
from pyb3.records.files import ValueLabels
from pyb3.records.histories import read_histories
from pyb3.records.missing_mothers.adjustment import adjusted, warn_if_uncorrected
from pyb3.records.missing_mothers.factors import read_factors
from pyb3.records.observations import Row, as_observations
from pyb3.records.plausibility import check_counts, gaps
from pyb3.records.registration import registration_rows
from pyb3.records.survey import birth_shares, survey_rows
from pyb3.records.surveys import design, fieldwork, recodes
from pyb3.workflows.direct.request import SCHEDULE_COLUMNS, DirectEstimates, Request

_POOLING = ("--period-years", "--max-cv", "--separate-periods")
_SAMPLE = ("--columns", "--strata", "--weights", "--survey-year")
_NO_RATE = "gives no rate: deaths need the population of their age, or births."


def from_counts(table: Table, labels: ValueLabels, request: Request) -> DirectEstimates:
    source, _ = recodes.stated_source(request.source or "VR", recodes.REGISTERS + recodes.SURVEYS)
    request.allow_only(
        "registration counts. For household deaths, give --source Census or another survey",
        (*_POOLING, "--a0", "--completeness"),
    )
    areas = read_areas(table, labels, request.area, request.by, has_totals=True)
    years = counts.calendar_years(table)
    read, first_rows = counts.read_counts(table, areas.area, years)
    check_counts(table, read, first_rows)
    keys = pd.DataFrame({"area": areas.area, "sex": counts.read_sexes(table), "year": years})
    shares = completeness.read_completeness(table, request.completeness, keys)
    read = _with_totals(table, areas, completeness.corrected(read, shares))
    rows = _some(table, list(registration_rows(read, request.pooling, request.a0)), _NO_RATE)
    note(f"{table.name}: read as registration ({source}) of {year_spans(years)}, in persons.")
    about = {"series": request.series or source, "source": source, "method": REGISTRATION}
    found = as_observations(table, rows, **about, survey_year=float("nan"))
    if excluded := (~found["include"]).sum():
        table.notes.append(
            f"{excluded:,} rates have include false: UN IGME uses registration that is at least"
            f" {completeness.ENOUGH:.0%} complete."
        )
    return DirectEstimates(found, nation=areas.only_nation)


def from_households(table: Table, labels: ValueLabels, request: Request) -> DirectEstimates:
    request.allow_only("household deaths", (*_SAMPLE, "--a0", "--recall-months", "--growth"))
    source, word = recodes.survey_source(table, request.source)
    stated, months = request.stated, request.recall_months or 12
    date = fieldwork.one_date(table, stated.survey_year)
    recall = households.Recall(date, months / 12, (request.growth or 0) / 100)
    is_list = bool(table.find("died")) and not counts.has_counts(table)
    is_sample = is_list or design.is_sample(table, stated)
    areas = read_areas(table, labels, request.area, request.by, has_totals=not is_sample)
    if is_sample:
        recodes.check_roles(stated.columns, list(design.VARIABLES))
        sample = design.read_design(table, stated)
        table = households.persons_as_counts(table, labels) if is_list else table
        rows = list(households.sample_rows(table, areas, sample, recall, request.a0))
    else:
        read, first_rows = counts.read_counts(table, areas.area, pd.Series(date, areas.area.index))
        check_counts(table, recall.exposed(read), first_rows)
        rows = list(households.census_rows(_with_totals(table, areas, read), recall, request.a0))
    note(
        f"{table.name}: read as household deaths of the {months:g} months before {date:g}, in a"
        f" population that grows by {recall.growth:.1%} a year. See --recall-months and --growth."
    )
    series = request.series or f"{word} {int(date)} (household deaths)"
    about = {"series": series, "source": source, "method": "household deaths"}
    found = as_observations(table, _some(table, rows, _NO_RATE), **about, survey_year=date)
    return DirectEstimates(found, nation=areas.only_nation)


def from_histories(table: Table, labels: ValueLabels, request: Request) -> DirectEstimates:
    request.allow_only(
        "a birth history",
        (*_POOLING, *_SAMPLE, "--years-back", "--month-offset", "--rule", "--missing-mothers"),
    )
    source, word = recodes.survey_source(table, request.source)
    areas = read_areas(table, labels, request.area, request.by, has_totals=False)
    factors = read_factors(request.missing_mothers) if request.missing_mothers else None
    births, problems = read_histories(table, labels, areas, request.stated)
    years, end = fieldwork.years_and_end(births["interview"])
    series, rule = request.series or f"{word} {years}", request.rule or "exposure"
    rows, by_age = survey_rows(
        births, areas, request.pooling, request.years_back or 25, rule, table.notes
    )
    _some(table, rows, "gives no rate: no child of any area was alive in the periods asked for.")
    hint = " For a MIS or an AIS, give --source MIS or AIS." * (source == "DHS")
    note(f"{table.name}: read {len(births):,} births as source {source}; rates by {rule}.{hint}")
    schedules = pd.DataFrame(by_age, columns=["area", "sex", "year", "upper_age", "rate", "se"])
    schedules = schedules.assign(series=series, type="qx", lower_age="0").round({"year": 4})
    found = as_observations(
        table, rows, series=series, source=source, method="direct", survey_year=end
    )
    if factors:
        mean = as_year(np.average(births["interview"], weights=births["weight"]) + 0.5)
        found = adjusted(found.assign(mean_date=mean), factors, areas.country)
    elif areas.country:
        warn_if_uncorrected([areas.country])
    if areas.only_nation:
        found["birth_share"] = found["area"].map(birth_shares(births, areas)).round(6)
    return DirectEstimates(found, schedules[SCHEDULE_COLUMNS], problems, areas.only_nation)


def _with_totals(table: Table, areas: Areas, read: pd.DataFrame) -> pd.DataFrame:
    read = counts.with_both_sexes(read)
    table.notes.extend(located(text, table.name) for text in gaps(read[counts.COUNTS]))
    return areas.with_nations(read, table)


def _some(table: Table, rows: list[Row], cause: str) -> list[Row]:
    if not rows:
        raise table.error(cause)
    return rows
