"""The correction for missing mothers, for observations that were made earlier or elsewhere."""

import pandas as pd

from pyb3.errors import InputError
from pyb3.formats.tables import Source, Table
from pyb3.inputs.areas.countries import countries_among, country
from pyb3.inputs.observations.table import SERIES_KEY, read_observations
from pyb3.messages import warn_about
from pyb3.records.missing_mothers.adjustment import adjusted
from pyb3.records.missing_mothers.factors import read_factors
from pyb3.records.observations import COLUMNS
from pyb3.workflows.direct.request import DirectEstimates, Request

VALUES = ["value", "Estimates", "Observation Value", "OBS_VALUE"]
MEAN_DATE = "Average.date.of.Survey"
_USUAL_PERIOD = 5


def from_observations(source: Source, table: Table, request: Request) -> DirectEstimates:
    if not request.missing_mothers:
        raise table.error(
            "holds observations, which go to `pyb3 estimate` as they are, or through"
            " --missing-mothers."
        )
    request.allow_only("observations", ["--missing-mothers"])
    if request.by or request.series or request.source:
        raise InputError("--by, --series and --source do not apply to observations.")
    if request.area and not country(request.area):
        raise InputError(f"For observations, --area names their country; {request.area!r} is none.")
    read = read_observations(source)
    if len(read.faults):
        raise InputError(read.faults["message"].iloc[0])
    table.notes.extend(read.notes)
    codes = countries_among(read.table["area"].unique())
    rows = read.table.replace(
        {"area": {old: new for old, new in codes.items() if old[0].isdigit()}}
    )
    dates = rows["row"].map(table.numbers(table.find(MEAN_DATE))).fillna(rows["survey_year"])
    rows = rows[[*COLUMNS, "interval"]].assign(mean_date=dates, interval=_lengths(rows))
    factors = read_factors(request.missing_mothers)
    return DirectEstimates(adjusted(rows, factors, country(request.area or "")))


def _lengths(rows: pd.DataFrame) -> pd.Series:
    """The periods of a birth history adjoin, so its dates show a length that is not given."""
    lacking = rows["interval"].isna() & (rows["method"] == "direct") & (rows["indicator"] == "u5mr")
    warn_about(
        rows["series"][lacking],
        "These have no `interval`, so it was taken as the years to the nearest other date of the"
        f" series, and at most {_USUAL_PERIOD}: {{}}.",
    )
    years = rows.groupby(SERIES_KEY, dropna=False)["year"]
    nearest = years.diff().clip(upper=years.diff(-1).abs()).fillna(years.diff(-1).abs())
    return rows["interval"].mask(lacking, nearest.where(nearest.between(0.5, 5), _USUAL_PERIOD))
