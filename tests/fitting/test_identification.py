"""A global fit starts only on data that can identify it."""

import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3.fitting.identification import identifying_rows, warn_of_shared_surveys
from pyb3.fitting.inputs import read_inputs
from pyb3.inputs.observations.table import by_area
from pyb3.messages import collected_warnings
from tests.support import as_export, estimate, series

AREAS = [f"P{number:02}" for number in range(12)]


def survey(area, end, source="DHS"):
    return series(
        end - np.array([14.5, 10.5, 6.5, 2.5]),
        10,
        area=area,
        source=source,
        method="direct",
        end=end,
        error=0.2,
    )


def registration(area):
    return series(np.arange(2005, 2020) + 0.5, 10, area=area)


def kept_types(table, has_dhs_prior=False, is_asked=False):
    with collected_warnings():
        kept = identifying_rows(by_area(read_inputs(table).rows), "10q5", has_dhs_prior, is_asked)
    return {kind for rows in kept.values() for kind in rows["source_type"]}


def test_one_survey_in_twelve_provinces_starts_no_global_fit():
    table = pd.concat(survey(area, 2021) for area in AREAS).assign(indicator="10q5")
    run = estimate(table, areas=["P00"])
    assert "global" not in set(run.diagnostics["area"])
    assert run.estimates.query("indicator == '10q5' and year == 2012.5")[
        "median"
    ].item() == pytest.approx(10, rel=0.1)
    assert any("no global fit was made" in text for text in run.info["warnings"])


def test_nor_does_refit():
    run = estimate(
        pd.concat(survey(area, 2021) for area in AREAS),
        areas=["P00"],
        refit=True,
        indicators=["u5mr"],
    )
    assert "global" not in set(run.diagnostics["area"])


def test_overlapping_surveys_need_an_anchor():
    surveys = pd.concat(survey(a, end + n) for n, a in enumerate(AREAS) for end in (2002, 2008))
    assert kept_types(surveys) == set()
    assert kept_types(surveys, has_dhs_prior=True) == {"DHS Direct"}
    anchored = pd.concat([surveys, *map(registration, AREAS[-3:]), survey("P00", 2005, "MICS")])
    assert kept_types(anchored) == {"DHS Direct", "VR"}


def test_a_shared_survey_counts_once_unless_the_fit_is_asked_for():
    table = pd.concat(part for area in AREAS for part in (survey(area, 2021), registration(area)))
    assert kept_types(table) == {"VR"}
    assert kept_types(table, is_asked=True) == {"VR", "DHS Direct"}


def test_un_igmes_rows_all_enter():
    assert kept_types(as_export(pd.concat(survey(a, 2021) for a in AREAS))) == {"DHS Direct"}


def test_provinces_that_share_a_survey_are_told_of_nation_and_countries_are_not():
    def rows(*areas):
        return read_inputs(pd.concat(survey(area, 2021) for area in areas)).rows

    with pytest.warns(
        pyb3.Pyb3Warning, match=r"North, South share a survey \(DHS 2021\).*--nation"
    ):
        warn_of_shared_surveys(rows("North", "South"))
    countries = rows("GHA", "KEN")
    with collected_warnings() as warnings:
        warn_of_shared_surveys(countries)
    assert not warnings
