import openpyxl
import pandas as pd
import pytest

from pyb3.errors import InputError, Pyb3Warning
from pyb3.inputs.auxiliary.populations import (
    read_births,
    read_crises,
    read_hiv,
    read_population,
    read_regions,
)


def rows(table):
    return table.astype(object).where(table.notna(), None).to_numpy().tolist()


def test_births_have_mid_years_and_may_have_thousands_separators(saved):
    births = read_births(saved('area,year,births\nNA,2001,"1,234"\nNA,2000.5,990\nNA,2002,\n'))
    assert rows(births) == [["NA", 2000.5, 990], ["NA", 2001.5, 1234]]


def test_wpp_births_are_thousands_of_the_medium_variant_of_countries(saved):
    text = """LocID,ISO3_code,ISO2_code,Location,Variant,Time,Births,Births1519
900,,,World,Medium,2030,133000.5,1
288,GHA,GH,Ghana,Medium,2030,912.345,1
288,GHA,GH,Ghana,High,2030,999.999,1
"""
    assert rows(read_births(saved(text))) == [["GHA", 2030.5, 912345]]


def test_both_sheets_of_a_wpp_workbook_are_read(tmp_path):
    book = openpyxl.Workbook()
    header = ["Variant", "Location code", "ISO3 Alpha-code", "Year", "Births (thousands)"]
    for title, year in [("Estimates", 2023), ("Medium variant", 2024)]:
        sheet = book.create_sheet(title)
        for row in (
            ["World Population Prospects"],
            [],
            [*header, "5-9", "10-14"],
            [title, 1802, None, None, "...", "...", "..."],
            [title, 288, "AAA", year, 1.5, 2.25, 3],
        ):
            sheet.append(row)
    book.save(path := tmp_path / "wpp.xlsx")
    assert rows(read_births(path)) == [["AAA", 2023.5, 1500], ["AAA", 2024.5, 1500]]
    assert read_population(path).population.tolist() == [5250, 5250]


@pytest.mark.parametrize(
    "text",
    [
        "area,year,population\nA,2000,3000\n",
        "area,year,age,population\nA,2000,0-4,7\nA,2000,5-9,1000\nA,2000,10 to 14,2000\n",
        "area,year,5-9,10-14\nA,2000,1000,2000\n",
        "LocID,ISO3_code,Time,AgeGrp,PopTotal\n1,A,2000,100+,9\n"
        + "".join(f"1,A,2000,{age},0.3\n" for age in range(20)),
    ],
)
def test_every_layout_of_population_gives_ages_5_to_14(saved, text):
    assert rows(read_population(saved(text)).iloc[:, :3]) == [["A", 2000.5, 3000]]


def test_crises_come_as_rates_or_deaths(saved):
    text = "area,year,indicator,rate,deaths,good_vr\nA,2010,U5MR,5,99,\nB,2011,u5mr,,40,yes\n"
    assert rows(read_crises(saved(text))) == [
        ["A", 2010.5, "u5mr", 5, None, False],
        ["B", 2011.5, "u5mr", None, 40, True],
    ]


def test_hiv_may_be_wide_and_rows_by_sex_are_passed_over(saved):
    with pytest.warns(Pyb3Warning, match="both sexes"):
        hiv = read_hiv(saved("area,year,sex,u5mr,imr\nA,2000,total,20,8\nA,2000,male,21,9\n"))
    assert rows(hiv) == [["A", 2000.5, "imr", 8], ["A", 2000.5, "u5mr", 20]]


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_births, "area,year,births\nA,2000,1234.567\n"),
        (read_population, "area,year,5-14\nA,2000,10\n"),
        (read_regions, "area,region\nA,R\nA,S\nA,R\n"),
        (read_crises, "area,year,u5mr,infant_deaths\nA,2000,3,20\n"),
        (read_hiv, "area,year,rate\nA,2000,3\n"),
    ],
)
def test_a_reader_takes_its_own_result(saved, read, text):
    table = read(saved(text))
    pd.testing.assert_frame_equal(read(table), table)


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_births, "area,year,births\nA,2000,-1\n", "row 2, column 'births': '-1' is negative"),
        (read_births, "area,year,births\nA,1950-1955,1\n", "row 2, column 'year'"),
        (read_births, "area,year,births\nA,2000,1\nA,2000.5,2\n", "row 3: .* value in row 2"),
        (read_births, "area,year,birth\nA,2000,1\n", "Is it 'birth'"),
        (read_births, "area,year,births\n", "no rows"),
        (read_population, "area,year,age,population\nA,2000,5-9,1\n", "do not make up 5-14"),
        (read_population, "area,year,age,population\nA,2000,Oct-14,1\n", "into a date"),
        (read_regions, "area,region\nA,\n", "row 2, column 'region'"),
        (read_regions, "area,region\nA,R\nR,S\n", "'R' is itself a region"),
        (read_crises, "area,year,indicator,rate\nA,2000,u5m,1\n", "Did you mean 'u5mr'"),
        (read_crises, "area,year,u5mr,imr\nA,2000,1,2\n", "row 2: the imr .* exceeds"),
        (read_crises, "area,year,imr\nA,2000,1\n", "has no u5mr"),
        (read_crises, "area,year,rate\nA,2000,1500\n", "not a rate per 1,000"),
        (read_crises, "area,year,toll\nA,2000,1\n", "no column 'rate'"),
        (read_hiv, "area,year,deaths\nA,2000,10\n", "not deaths"),
        (read_hiv, "area,year,u5mr,nmr\nA,2000,10,1\n", "no neonatal"),
    ],
)
def test_bad_tables_are_refused_with_their_place(saved, read, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(text))


@pytest.mark.needs_data
def test_the_igme_workbook_is_read_as_it_is(data):
    path = data / "auxiliary" / "crises_2022.xlsx"
    sheet = pd.read_excel(path).sort_values(["ISO3Code", "Year"])
    crises = read_crises(path)
    for indicator, column in [("u5mr", "Crisis rate 0-5"), ("imr", "Crisis rate 0-1")]:
        assert crises.rate[crises.indicator == indicator].tolist() == sheet[column].tolist()


def test_a_name_in_another_letter_case_is_the_same_area(saved):
    with pytest.warns(Pyb3Warning, match="'gha' was taken to be 'GHA'"):
        births = read_births(saved("area,year,births\ngha,2000,9e5\nGHA,2001,9e5\nGHA,2002,9e5\n"))
    assert set(births.area) == {"GHA"}
