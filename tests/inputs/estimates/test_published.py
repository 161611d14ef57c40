"""The layouts in which estimates are published. Every figure in the small tables is made up."""

import warnings

import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3 import InputError, Pyb3Warning
from pyb3.inputs.estimates.table import open_estimates, read_estimates
from pyb3.inputs.observations.table import read_observations
from pyb3.results.given_u5mr import read_given_u5mr

EXPORT = """\
REF_AREA,Regional group,Indicator,Sex,Wealth Quintile,Series Category,Reference Date,\
Observation Value,Lower Bound,Upper Bound,Observation Status,Unit of measure
GHA,,Under-five mortality rate,Total,Total,VR,2010.5,48,,,Included in IGME,Deaths per 1000
GHA,,Under-five mortality rate,Total,Total,,2010.5,60,55,66,Normal value,Deaths per 1000
GHA,,Under-five mortality rate,Total,Lowest,,2010.5,90,80,99,Normal value,Deaths per 1000
GHA,,Under-five deaths,Total,Total,,2010.5,50000,45000,55000,Normal value,Number of deaths
GHA,,Stillbirth rate,Total,Total,,2010.5,20,15,25,Normal value,Stillbirths per 1000
WEST,UNICEF,Under-five mortality rate,Total,Total,,2010.5,70,65,76,Normal value,Deaths per 1000
"""


@pytest.mark.parametrize(
    ("text", "facts"),
    [
        ("ISO.Code,Uncertainty.Bounds*,2010.5\nGHA,Median,40\n", ":indicator=imr,sex=female"),
        ("Female infant mortality rate\n\nISO Code,Uncertainty bounds*,2010\nGHA,Median,40\n", ""),
        ("OfficialName,ISO3Code,IMR.2010.f,MR15to24.2010.f\nGhana,GHA,40,9\n", ""),
        ("area,year,imr_female,10q15\nGHA,2010,40,9\n", ""),
        ("Year,Estimate\n2010.5,40\n", ":area=GHA,indicator=IMR,sex=f"),
        ("area,indicator,sex,year,median\nGHA,imr,female,2010,4\n", ":unit=per100"),
        ("area,indicator,sex,year,median,unit\nGHA,imr,female,2010,0.04,probability\n", ""),
        ("area,indicator,sex,year,median,unit\nGHA,imr,female,2010,40,%\n", ":unit=per1000"),
        ("area,year,imr_female,imr_male,nmr\nGHA,2010,40,44,9\n", ":indicator=imr,sex=female"),
        ("area,year,ours,theirs\nGHA,2010,40,44\n", ":column=ours,indicator=imr,sex=female"),
        ("Entity,Code,Year,Infant deaths of girls per 100 births\nGhana,GHA,2010,4\n", ""),
        (
            "Country Code,Indicator Name,2010\n"
            'GHA,"Mortality rate, infant, female (per 1,000 live births)",40\n',
            "",
        ),
        (
            "REF_AREA:Geographic area;INDICATOR:Indicator;SEX:Sex;TIME_PERIOD:Time period;"
            "OBS_VALUE:Observation Value\nGHA: Ghana;CME_MRY0: Infant mortality rate;F: Female;"
            "2010-06;40\n",
            "",
        ),
    ],
)
def test_each_layout_gives_the_same_row_without_a_guess(saved, text, facts):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        rows = read_estimates(f"{saved(text)}{facts}")
    assert rows.iloc[:, :5].to_numpy().tolist() == [["GHA", "imr", "female", 2010.5, 40]]


def test_a_guess_from_the_name_or_the_publisher_is_told(saved):
    with pytest.warns(Pyb3Warning, match="read as NMR, by its name"):
        rows = read_estimates(saved("iso,Quantile,2010.5\nGHA,Median,30\n", "results_nmr.csv"))
    assert rows["indicator"].tolist() == ["nmr"]
    text = "Entity,Code,Year,deaths_under_five\nGhana,GHA,2010,6.5\nAfrica,,2010,9.5\n"
    with pytest.warns(Pyb3Warning, match="read as per 100"):
        found = open_estimates(saved(text))
    assert found.table[["indicator", "median"]].to_numpy().tolist() == [["u5mr", 95], ["u5mr", 65]]
    assert "Africa" in found.regions


@pytest.mark.parametrize(
    ("text", "facts", "words"),
    [
        ("Year,Estimate\n2010.5,40\n", "", "table.csv:area=GHA"),
        (EXPORT, ":unti=per100", "Did you mean 'unit'"),
        (EXPORT, ":unit=furlongs", "unit=furlongs is not"),
        (EXPORT, ":indicator=nmr", "has no indicator 'nmr'"),
        (EXPORT.replace("Deaths per 1000", "Number of deaths"), "", "row 3.*not a rate's unit"),
        ("area,source,year,value\nA,VR,2010.5,20\n", "", "holds observations"),
    ],
)
def test_what_cannot_be_told_is_refused(saved, text, facts, words):
    with pytest.raises(InputError, match=words):
        read_estimates(f"{saved(text)}{facts}")


def test_an_export_gives_its_official_rows_and_keeps_them_out_of_the_fit(saved):
    path = saved(EXPORT)
    rows, found = read_estimates(path), read_observations(path)
    assert rows[["area", "indicator", "median"]].to_numpy().tolist() == [
        ["GHA", "Stillbirth rate", 20],
        ["GHA", "u5_deaths", 50000],
        ["GHA", "u5mr", 60],
        ["WEST", "u5mr", 70],
    ]
    pd.testing.assert_frame_equal(found.published, rows)
    assert found.table["value"].tolist() == [48]
    assert read_estimates(f"{path}:wealth=quintiles")["area"].tolist() == ["GHA Q1"]
    with pytest.warns(Pyb3Warning, match="regions WEST were not used"):
        assert read_given_u5mr(path).table["area"].tolist() == ["GHA"]


@pytest.mark.parametrize(
    ("old", "new"),
    [(",60,", ",sixty,"), (",60,", ",-60,"), (",,2010.5,60", ",,soon,60"), ("Lowest", "Total")],
)
def test_a_faulty_official_row_is_left_out_and_stops_nothing(saved, old, new):
    found = read_observations(saved(EXPORT.replace(old, new)))
    assert found.faults.empty
    assert found.published["median"].tolist() == [20, 50000, 70]
    assert "official estimate was left out" in found.notes[0]


def test_a_file_without_official_rows_has_an_empty_table_of_them(saved):
    published = read_observations(saved("area,source,year,value\nA,VR,2010.5,20\n")).published
    assert published.empty
    assert list(published) == ["area", "indicator", "sex", "year", "median", "lower", "upper"]


def test_a_stated_unit_is_used_and_a_contradiction_is_told(saved, cli):
    head = "area,indicator,year,median\n"
    a, b = saved(f"{head}A,u5mr,2010,110\n", "a.csv"), saved(f"{head}A,u5mr,2010,11\n", "b.csv")
    with pytest.warns(Pyb3Warning, match="differ 10-fold in u5mr"):
        assert not pyb3.compare(a, b)
    outcome = cli("compare", a, f"{b}:unit=per100")
    assert outcome.status == 0
    assert "b.csv: read u5mr (total) for A, 2010.5 to 2010.5; rates per 100." in outcome.err


@pytest.mark.needs_data
@pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")
@pytest.mark.parametrize(
    ("name", "area", "indicator"),
    [
        ("igme2013_results_table.csv", "GHA", "imr"),
        ("igme2018_u5mr.xlsx", "GHA", "u5mr"),
        pytest.param("igme2022_rates_deaths.xlsx", "GHA", "u5_deaths", marks=pytest.mark.slow),
        ("igme2022_results_nmr.csv", "GHA", "nmr"),
        ("owid_child_mortality_igme.csv", "GHA", "u5mr"),
        ("portal_gha_u5_est.csv:area=GHA", "GHA", "u5mr"),
        ("unicef2020_nmr.xlsx", "GHA", "nmr"),
        ("unicef_warehouse_bra.csv", "BRA", "u5mr"),
    ],
)
def test_each_round_is_near_that_of_2022(data, name, area, indicator):
    known = pd.read_csv(data / "igme" / "official_2022_countries.csv", index_col=["area", "year"])
    rows = read_estimates(data / "published" / name).set_index(["area", "indicator", "sex", "year"])
    ours = rows.loc[(area, indicator, "total", 2000.5), "median"]
    np.testing.assert_allclose(ours, known.loc[(area, 2000), indicator], rtol=0.05)


@pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")
def test_progress_gives_what_a_published_table_allows(saved):
    one_year = pyb3.progress(saved(EXPORT))
    by_sex = pyb3.progress(saved("area,year,u5mr_male\nA,2000,40\nA,2010,20\n"))
    assert one_year.reduction.empty
    assert one_year.targets["required"][0] == pytest.approx(100 * np.log(60 / 25) / 20)
    assert by_sex.targets.empty
    assert by_sex.reduction["median"][0] == pytest.approx(10 * np.log(2))
    assert list(one_year.reduction) == list(by_sex.reduction)
    assert list(one_year.targets) == list(by_sex.targets)
    with pytest.warns(Pyb3Warning, match="which years are projections"):
        to_2030 = pyb3.progress(saved("area,1990,2015,2030\nA,90,50,30\n"))
    assert to_2030.targets["base_value"].tolist() == [50]


@pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")
def test_a_table_with_a_statement_is_still_never_replaced_by_the_result(saved, tmp_path):
    births = saved("area,year,births\nGHA,2010,880000\n", "births.csv")
    pyb3.aggregate(saved(EXPORT), births=births, out=tmp_path / "out")
    again = f"{tmp_path / 'out' / 'estimates.csv'}:unit=per100"
    with pytest.raises(InputError, match="input"):
        pyb3.aggregate(again, births=births, out=tmp_path / "out", overwrite=True)


def test_an_area_in_another_case_and_a_year_in_another_notation_are_not_lost(saved):
    text = "iso,Indicator,Quantile,2.0105e3,2011.5\nGHA,imr,Lower,5,4\ngha,imr,Median,6,5\n"
    with pytest.warns(Pyb3Warning, match="'gha' was taken to be 'GHA'"):
        rows = read_estimates(saved(text))
    assert rows[["year", "median", "lower"]].to_numpy().tolist() == [[2010.5, 6, 5], [2011.5, 5, 4]]
