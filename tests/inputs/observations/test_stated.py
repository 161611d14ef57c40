"""Dates, flags, units and wealth groups of observations. Every figure is made up."""

import io
import sys

import pytest

from pyb3 import InputError
from pyb3.cli import main
from pyb3.fitting.inputs import read_inputs
from pyb3.inputs.observations.table import read_observations

WEALTH = """\
Country.Name;Country.ISO;Series.Type;Series.Category;Series.Year;Reference.Date;Wealth.Quintile;\
Estimates;Inclusion
Ghana;GHA;Direct;DHS;2014;2012,5;1;90,5;1
Ghana;GHA;Direct;DHS;2014;2012,5;5;50,5;1
Togo;TGO;Direct;DHS;2014;2012,5;5;0,5;1
"""


@pytest.mark.parametrize(
    ("rows", "facts", "years"),
    [
        ("VR,,2005,\nVR,,2006,1", "", [2005.5, 2006.5]),
        ("VR,,2005,\nVR,,2006,", ":years=exact", [2005, 2006]),
        ("VR,,2005,2\nVR,,2007,2", "", [2005, 2007]),
        ("VR,,2005,\nVR,,2006.5,", "", [2005, 2006.5]),
        ("DHS,direct,2005,", "", [2005]),
        ("DHS,direct,2005,", ":years=calendar", [2005.5]),
    ],
)
def test_registration_by_calendar_year_is_at_mid_year(saved, rows, facts, years):
    text = "area,value,source,method,year,interval\n" + "\n".join(f"A,9,{r}" for r in rows.split())
    found = read_observations(f"{saved(text)}{facts}")
    assert found.table["year"].tolist() == years
    assert any("mid-year" in note for note in found.notes) == (years[0] > 2005 and not facts)


@pytest.mark.parametrize("flag", ["NA", ""])
def test_a_missing_flag_is_a_fault(saved, flag):
    text = f"area,source,year,value,include\nA,VR,2000.5,20,TRUE\nA,VR,2001.5,200,{flag}\n"
    found = read_observations(saved(text))
    assert found.table["include"].tolist() == [True, False]
    assert "row 3, column 'include'" in found.faults["message"][0]


def test_a_unit_and_missing_columns_may_be_stated(saved):
    path = saved("year,value,se\n2000.5,4,0.5\n")
    row = read_observations(f"{path}:area=A,source=VR,indicator=imr,unit=per100").table.iloc[0]
    assert row[["area", "indicator", "value", "se"]].tolist() == ["A", "imr", 40, 5]
    path = saved("area,source,year,value,unit\nA,VR,2000.5,4,per 100\n")
    assert read_observations(path).table["value"].tolist() == [40]
    with pytest.raises(InputError, match="has its own area"):
        read_observations(f"{path}:area=B")


def test_codes_and_labels_may_share_a_column(saved):
    text = (
        "REF_AREA:Geographic area;SERIES_NAME:Series Name;SERIES_CATEGORY:Series Category;"
        "REF_DATE:Reference date;OBS_VALUE:Observation Value;OBS_STATUS:Observation Status\n"
        "GHA: Ghana;12: Register;VR: VR;2010.5;20;IN: Included in IGME\n"
    )
    row = read_observations(saved(text)).table.iloc[0]
    assert row[["area", "name", "series", "value"]].tolist() == ["GHA", "Ghana", "Register", 20]


def test_quintiles_are_areas_that_their_country_selects(saved):
    inputs = read_inputs(saved(WEALTH), areas=["Ghana"])
    assert (inputs.areas, inputs.all_areas) == (
        ["GHA Q1", "GHA Q5"],
        ["GHA Q1", "GHA Q5", "TGO Q5"],
    )
    assert inputs.observations.faults.empty


def test_a_console_that_lacks_a_letter_still_prints(saved, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    with pytest.raises(SystemExit) as stop:
        main(["check", str(saved("area,year,value,source\n北京,2000.5,20,VR\n"))])
    assert not stop.value.code
    assert rb"\u5317\u4eac" in console.buffer.getvalue()
