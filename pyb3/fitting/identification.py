"""Which data can tell a global fit of B3 anything, and which areas are parts of one survey.

A survey's bias shows only against another source in the same years. Without such overlaps the
prior on the level, which favours high rates, drives the biases down and their spread up without
limit. Rows in UN IGME's layouts keep its rule, that all of them enter.
"""

from collections.abc import Mapping

import pandas as pd

from pyb3.inputs.areas.countries import countries_among
from pyb3.inputs.observations.source_types import DHS_DIRECT, VR
from pyb3.inputs.observations.table import by_area
from pyb3.messages import naming, warn, warn_about

FEWEST_SERIES = 3  # of a source type, for the spread of its biases
_NEAR_YEARS = 2.5
_AREAS_FOR_EACH_ANCHOR = 5
_SURVEY = ["series", "source_type", "survey_year"]


def identifying_rows(
    rows: Mapping[str, pd.DataFrame], indicator: str, has_dhs_prior: bool, is_asked: bool
) -> dict[str, pd.DataFrame]:
    """The rows without the surveys whose biases they cannot show, by area.

    Unless the fit `is_asked` for, a survey that several areas share counts once.
    """
    if not rows or (table := pd.concat(rows.values()))["is_igme"].all():
        return dict(rows)
    kept = table
    while len(fewer := _without_unknowable(kept, has_dhs_prior, is_asked)) < len(kept):
        kept = fewer
    lost = set(table["source_type"]) - set(kept["source_type"])
    if kept.empty:
        warn(
            f"{indicator}: no global fit was made, since these data cannot show the biases of"
            " surveys. That takes several surveys that overlap one another, and some that overlap"
            " registration."
        )
    else:
        warn_about(
            sorted(lost),
            f"{indicator}: the global fit left out {{}}: too few such series overlap another source"
            " to show their biases.",
        )
    return by_area(kept)


def _without_unknowable(rows: pd.DataFrame, has_dhs_prior: bool, is_asked: bool) -> pd.DataFrame:
    usable = rows[~rows["is_incomplete"]]
    spans = usable.groupby(["area", *_SURVEY], dropna=False)["year"].agg(["min", "max"])
    spans = spans.reset_index().reset_index(names="number")
    pairs = spans[spans["source_type"] != VR].merge(spans, on="area", suffixes=("", "_other"))
    pairs = pairs[
        (pairs["number"] != pairs["number_other"])
        & (pairs["min"] <= pairs["max_other"] + _NEAR_YEARS)
        & (pairs["min_other"] <= pairs["max"] + _NEAR_YEARS)
    ]
    is_own = is_asked | pairs["area"].isin(countries_among(set(rows["area"])))
    series = pairs.assign(area=pairs["area"].where(is_own, "")).drop_duplicates(["area", *_SURVEY])
    counts = series["source_type"].value_counts()
    types = set(counts.index[counts >= FEWEST_SERIES])
    anchors = pairs.loc[pairs["source_type_other"] == VR, "area"].nunique()
    is_anchored = anchors * _AREAS_FOR_EACH_ANCHOR >= pairs["area"].nunique()
    is_anchored |= has_dhs_prior and DHS_DIRECT in types
    is_shown = rows["source_type"].isin(types) & rows["area"].isin(pairs["area"]) & is_anchored
    return rows[is_shown | (rows["source_type"] == VR) | rows["is_igme"]]


def warn_of_shared_surveys(rows: pd.DataFrame) -> None:
    """Countries' surveys have like names. So may a few other areas', by chance."""
    areas = set(rows["area"].unique())
    parts = areas - set(countries_among(areas))
    rows = rows[rows["include"] & (rows["source_type"] != VR) & rows["area"].isin(parts)]
    counts = rows.groupby(["series", rows["survey_year"] // 1], dropna=False)["area"].transform(
        "nunique"
    )
    shared = rows[(counts > 1) & ((counts >= 4) | (counts > len(parts) / 2))]
    if len(shared):
        warn(
            naming(shared["area"], "{} share a survey")
            + naming(shared["series"], " ({})", most=3)
            + ", but each was given a bias of its own, so the interval of their total is too"
            " narrow. If they are parts of one nation, name it with --nation."
        )
