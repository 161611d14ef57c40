"""What an area's observations of IMR and of 4q1 say about IMR."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pyb3.fitting.step_result import Curve
from pyb3.inputs.observations.flags import misses_deaths
from pyb3.inputs.observations.pairing import paired_with_under_five
from pyb3.inputs.observations.standard_errors import DEFAULT_ERROR
from pyb3.inputs.observations.table import by_area

_SAME_PERIOD = ["area", "series", "source_type", "survey_year", "year"]


def infant_rows(table: pd.DataFrame, under_five: Mapping[str, Curve]) -> pd.DataFrame:
    """Rows of IMR, with `under_five` from their own source if it has one, and the `fitted` U5MR.

    A 4q1 with no IMR beside it becomes the IMR that it implies. One with an IMR beside it would
    count the same deaths again, and serves only to give a U5MR that the source lacks.
    """
    infants, children = (
        with_fitted(paired_with_under_five(table, name), under_five) for name in ("imr", "4q1")
    )
    beside = children.drop_duplicates(_SAME_PERIOD).set_index(_SAME_PERIOD)["value"]
    periods = pd.MultiIndex.from_frame(infants[_SAME_PERIOD])
    q4 = beside.reindex(periods).to_numpy(dtype=float)
    implied = infants["value"] + q4 * (1 - infants["value"] / 1000)
    infants = infants.assign(under_five=infants["under_five"].fillna(implied))
    alone = children[~pd.MultiIndex.from_frame(children[_SAME_PERIOD]).isin(periods)]
    return pd.concat([infants, _as_infant(alone)]) if len(alone) else infants


def shows_ratio(rows: pd.DataFrame) -> pd.Series:
    """Of `infant_rows`. A source that misses deaths shows the ratio only to its own U5MR."""
    return ~(rows["is_incomplete"] | misses_deaths(rows)) | rows["under_five"].notna()


def goes_by_its_flags(rows: pd.DataFrame) -> pd.Series:
    """The `infant_rows` that B3 takes as bounds, or with an unknown completeness."""
    return misses_deaths(rows) & ((rows["indicator"] == "imr") | rows["under_five"].notna())


def with_fitted(rows: pd.DataFrame, under_five: Mapping[str, Curve]) -> pd.DataFrame:
    """The rows with the `fitted` U5MR of their dates, or NaN."""
    fitted = pd.Series(np.nan, index=rows.index)
    for area, own in by_area(rows).items():
        if area in under_five:
            fitted[own.index] = under_five[area].median_at(own["year"].to_numpy())
    return rows.assign(fitted=fitted)


def _as_infant(rows: pd.DataFrame) -> pd.DataFrame:
    total = rows["under_five"].fillna(rows["fitted"])
    infant = (total - rows["value"]) / (1 - rows["value"] / 1000)
    share = (infant / total).where(infant > 0)
    # A source's own U5MR shares the error of its deaths, as a binomial share does.
    scale = np.where(rows["under_five"].notna(), np.sqrt(share / (1 - share)), 1)
    se = rows["se"].fillna(DEFAULT_ERROR * rows["value"]) * scale
    return rows.assign(value=infant.where(infant > 0), se=se)
