import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3.inputs.observations.pairing import paired_with_under_five
from pyb3.inputs.observations.standard_errors import log_error
from pyb3.inputs.observations.table import included
from tests.support import series

HEADER = "area,series,source,method,survey_year,year,value,se\n"
SOUND = "".join(f"NA,VR,VR,,,{year}.5,{2050 - year},1\n" for year in (2000, 2001, 2002))


@pytest.fixture
def check_text(tmp_path):
    def check(text):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return pyb3.check(tmp_path / "data.csv")

    return check


@pytest.mark.parametrize(
    ("source", "method", "expected"),
    [
        ("svr", "", "VR"),
        ("DHS", "Direct", "DHS Direct"),
        ("WFS", "direct", "Other DHS Direct"),
        ("MICS", "direct", "Others Direct"),
        ("MICS", "indirect", "Others Indirect"),
        ("MICS", "indirect tsfb", "MICS Indirect"),
        ("DHS", "indirect", "Others Indirect"),
        ("CENSUS", "Indirect", "Census Indirect"),
        ("Census", "household deaths", "Others Household Deaths"),
        ("VR", "life table", "Others Life Table"),
    ],
)
def test_source_types(source, method, expected):
    found = pyb3.check(series([2000.5], 50, source=source, method=method, end=2005))
    assert found.observations["source_type"].item() == expected


@pytest.mark.parametrize(
    ("cell", "end"),
    [
        ("2012", 2012.5),
        ("2005-2006", 2006.5),
        ("1999/00", 2000.5),
        ("2012.25", 2012.25),
        ("0", 1995.5),
        ("1990", 1995.5),
    ],
)
def test_survey_dates(check_text, cell, end):
    found = check_text(f"{HEADER}A,S,DHS,direct,{cell},1995.5,80,4\n")
    assert found.observations["survey_year"].item() == end


def test_default_and_minimum_errors(check_text):
    rows = "A,a,VR,,,2000,50,0.1\nA,b,VR,,,2000,50,\nA,c,Census,indirect,2005,2000,50,\n"
    rows += "A,d,DHS,direct,2005,2000,50,0\nA,e,DHS,direct,2005,2000,50,0.5\n"
    assert list(log_error(check_text(HEADER + rows).observations)) == [0.025, 0.1, 0.025, 0.1, 0.01]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("NA,VR,VR,,,2003.5,0.047,0.001", "row 5, column 'value': 0.047 looks like a probability"),
        ("B,S,DHS,direct,2005,2000,0.08,", "row 5, column 'value'.*probability"),
        ("NA,VR,VR,,,2002.5,44,1", "row 5: duplicates the series and date of .*row 4"),
        ("B,S,DSH,direct,2005,2000,80,", "row 5, column 'source'.*Did you mean 'DHS'"),
        ("B,S,DHS,,2005,2000,80,", "row 5, column 'method'"),
        ("B,S,VR,,,2000,-3,", "row 5, column 'value': '-3' is not a possible rate"),
        ("B,S,VR,,,2000,1200,", "row 5, column 'value'"),
        ("B,S,VR,,,2000,12,-1", "row 5, column 'se'"),
        ("B,S,VR,,,200,12,1", "row 5, column 'year'"),
        ("B,S,VR,,,,12,1", "row 5, column 'year'"),
        ("B,S,VR,,,2000,twelve,1", "row 5, column 'value': 'twelve' is not a number"),
        ("B,S,DHS,direct,last year,2000,80,", "row 5, column 'survey_year'"),
    ],
)
def test_a_faulty_row_is_named_and_the_others_are_kept(check_text, row, message):
    found = check_text(f"{HEADER}{SOUND}{row}\n")
    assert found.faults["message"].str.contains(f"data.csv, {message}").tolist() == [True]
    assert list(included(found.observations, "u5mr")["area"]) == ["NA"] * 3


def test_repeats_zeros_and_blanks_are_dropped_with_their_rows(check_text):
    found = check_text(
        f"{HEADER}{SOUND}na,vr,VR,,,2002.5,48,1\nNA,VR,VR,,,2003,0,\nNA,VR,VR,,,2004,,\n"
    )
    assert found.faults.empty and found.observations["include"].sum() == 3
    for words in (
        "a duplicate (row 5)",
        "no logarithm (row 6)",
        "no value (row 7)",
        "'na' was taken",
    ):
        assert words in str(found)


def test_the_command_exits_with_2_for_a_fault(cli, tmp_path):
    (tmp_path / "good.csv").write_text(HEADER + SOUND)
    (tmp_path / "bad.csv").write_text(f"{HEADER}{SOUND}B,S,VR,,,2000,-3,\n")
    assert [cli("check", tmp_path / name).status for name in ("good.csv", "bad.csv", "no.csv")] == [
        0,
        2,
        2,
    ]


def test_totals_are_made_only_where_an_area_has_none():
    rows = [
        series([2000.5], v, area=a, sex=s)
        for a in "AB"
        for s, v in (("male", 61), ("female", 40.5))
    ]
    found = pyb3.check(pd.concat([*rows, series([1990.5], 70, area="B", sex="total")]))
    assert list(included(found.observations, "u5mr")["value"]) == pytest.approx([51, 70])


def test_neonatal_rows_pair_with_their_own_source():
    survey = {"source": "DHS", "method": "direct", "end": 2010}
    table = pd.concat(
        [
            series([2001.0, 2005.0], np.array([100, 80]), indicator="u5mr", **survey),
            series([2001.0, 2003.0, 2009.0], 30, indicator="nmr", **survey),
            series([2003.0], 50, indicator="u5mr"),
            series([2003.0], 20, indicator="nmr").assign(series="Another name"),
        ]
    )
    paired = paired_with_under_five(pyb3.check(table).observations, "nmr")
    assert list(paired["pairing"]) == ["same date", "same date", "interpolated", "unpaired"]
    np.testing.assert_allclose(paired["under_five"], [50, 100, 90, np.nan])


@pytest.mark.needs_data
@pytest.mark.parametrize(
    ("name", "count"),
    [("export_2024.zip", 12_491), ("database_2023.csv", 12_353), ("sdmx_tunisia.csv", 34)],
)
def test_igme_layouts(data, name, count):
    found = pyb3.check(data / "igme" / name)
    rows = included(found.observations, "u5mr")
    assert found.faults.empty and len(rows) == count
    assert rows["value"].between(1, 500).all() and rows["year"].between(1930, 2024).all()
