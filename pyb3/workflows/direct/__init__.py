"""`direct_estimates`: a file of records in, observations out."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from pyb3.errors import InputError
from pyb3.formats.tables import Source, Table, fold
from pyb3.inputs.observations.source_types import SOURCES
from pyb3.inputs.observations.table import as_list
from pyb3.records import areas, completeness, counts, histories, households
from pyb3.records.files import opened_records
from pyb3.records.observations import written_series
from pyb3.records.periods import Pooling
from pyb3.records.surveys import design, recodes
from pyb3.workflows.direct import mothers
from pyb3.workflows.direct.kinds import from_counts, from_histories, from_households
from pyb3.workflows.direct.request import SCHEDULE_COLUMNS, DirectEstimates, Request

__all__ = ["SCHEDULE_COLUMNS", "DirectEstimates", "direct_estimates", "is_direct_result"]

_HEADERS = [*areas.HEADERS, *counts.HEADERS, *completeness.HEADERS, *households.HEADERS]
_HEADERS += [*recodes.HEADERS, *recodes.headers_of({**histories.VARIABLES, **design.VARIABLES})]
_HEADERS += [
    "b3_01",
    "b3$01",
    "v201",
    *mothers.VALUES,
    mothers.MEAN_DATE,
    "source",
    "Series Category",
]


def is_direct_result(path: Path) -> bool:
    """Whether a file has our columns and one series an area, unlike those that users compile."""
    series = written_series(path)
    if series is None:
        return False
    return series["area"].is_unique and not series["method"].iloc[0].startswith("indirect")


def direct_estimates(
    records: Source,
    *,
    area: str | None = None,
    by: Sequence[str] = (),
    series: str | None = None,
    source: str | None = None,
    period_years: int | None = None,
    max_cv: float | None = None,
    separate_periods: bool = False,
    a0: float | None = None,
    columns: Mapping[str, str] | None = None,
    years_back: int | None = None,
    month_offset: int | None = None,
    survey_year: float | None = None,
    strata: Sequence[str] = (),
    weights: str | None = None,
    rule: str | None = None,
    completeness: float | None = None,
    recall_months: float | None = None,
    growth: float | None = None,
    missing_mothers: Source | Sequence[Source] | None = None,
) -> DirectEstimates:
    """Rates from NMR to 10q5 by sex, from counts of deaths or a full birth history.

    Args:
        records: Registration counts, household deaths, or a row for each birth of a survey.
        area: The name of the area; with `by`, of the nation.
        by: Columns whose groups become areas, beside the nation that they make up.
        series: The name of the series.
        source: VR or SVR; or DHS, MIS, MICS, Census and so on, whose counts are household deaths.
        period_years: Periods of this length. By default, calendar years are pooled.
        max_cv: The coefficient of variation above which they are: 0.1, and 0.2 for 10q5.
        separate_periods: Pool each indicator and sex by its own coefficient.
        a0: For counts, the years lived by infants who die.
        columns: For surveys, the header that has each role, such as `{"birth": "dob"}`.
        years_back: The years that a birth history covers: 25.
        month_offset: The months that take its dates to the Gregorian calendar.
        survey_year: The middle of fieldwork, or the date of a census, such as 2008.46.
        strata: The columns that together give the strata, or "none".
        weights: The column of weights, or "none".
        rule: For a birth history, "exposure" (the default) or DHS's synthetic "cohorts".
        completeness: The share of deaths that registration records.
        recall_months: The months for which households report deaths: 12.
        growth: The growth of their child population, in percent a year: 0.
        missing_mothers: UN IGME's factors, or Spectrum's two tables, to correct a birth history's
            U5MR for AIDS among mothers. With these, `records` may also be observations.
    """
    stated = recodes.Stated(
        dict(columns or {}), as_list(strata), weights, month_offset, survey_year
    )
    pooling = Pooling(period_years, max_cv, separate_periods)
    request = Request(
        *(area, as_list(by), series, source, stated, pooling, a0, years_back),
        *(rule, completeness, recall_months, growth),
        [] if missing_mothers is None else as_list(missing_mothers),
    )
    headers = [*_HEADERS, *stated.headers(), *request.by]
    with opened_records(records, headers, "bh") as (table, labels):
        has_rates = table.find(*mothers.VALUES) and table.find("source", "Series Category")
        if has_rates and not counts.has_counts(table):
            return mothers.from_observations(records, table, request)
        if _is_birth_history(table, stated.columns):
            return from_histories(table, labels, request)
        if source and SOURCES.get(fold(source)) in recodes.SURVEYS:
            return from_households(table, labels, request)
        if table.find("died"):
            raise InputError("For household deaths, say where they are from: --source Census.")
        return from_counts(table, labels, request)


def _is_birth_history(table: Table, mapping: Mapping[str, str]) -> bool:
    is_recode = recodes.programme(table) and table.find("b3", "BH4C")
    if is_recode or set(mapping) - set(design.VARIABLES) or table.find("interview"):
        return True
    if counts.has_counts(table) or table.find("died"):
        return False
    if table.find("birth"):
        return True
    if table.find("v201", "b3_01") or recodes.programme(table):
        raise table.error(
            "has a row for each woman. Give the file of births (BR for DHS, bh for MICS), or use"
            " `pyb3 indirect`."
        )
    raise table.error(
        "holds neither registration counts (year, age, deaths, population, births) nor a DHS births"
        " recode (b3, b5, b7, v005, v008, v021) or a MICS one (BH4C, BH5, BH9C, WDOI). For another"
        " survey, name its variables with"
        " --columns birth=NAME,interview=NAME,death_months=NAME,cluster=NAME. For children ever"
        " born and dead, use `pyb3 indirect`."
    )
