"""Units, variants, ages and groupings. Every figure in the small tables is made up."""

import gzip

import openpyxl
import pandas as pd
import pytest

from pyb3 import InputError, Pyb3Warning
from pyb3.inputs.auxiliary import wpp
from pyb3.inputs.auxiliary.populations import read_births, read_hiv, read_population, read_regions
from pyb3.inputs.auxiliary.together import for_areas
from pyb3.messages import collected_warnings

pytestmark = pytest.mark.filterwarnings("error::pyb3.Pyb3Warning")
VARIANTS = (
    "LocID,Variant,Time,Births\n288,Medium,2020,880\n288,Medium,2030,900\n288,High,2030,990\n"
)


@pytest.mark.parametrize(
    ("text", "facts"),
    [
        ("area,year,births\nGHA,2020,880125\n", ""),
        ("area,year,births\nGHA,2020,880.125\n", ":unit=thousands"),
        ("area,year,births,unit\nGHA,2020,880.125,thousands\n", ""),
        ("area,year,Live births ('000)\nGHA,2020,880.125\n", ""),
        ("Live births, in thousands\narea,year,births\nGHA,2020,880.125\n", ""),
        ("Births, not rates per 1,000\narea,year,births\nGHA,2020,880125\n", ""),
        ("LocID,Location,Time,Births\n288,Ghana,2020,880.125\n900,World,2020,134000\n", ""),
        ("LocID,Time,Births\n288.0,2020.0,880.125\n", ""),
        ("iso3,2020\nGHA,880125\n", ""),
        ("iso3,Time,Value\nGHA,2020,880125\n", ":column=Value"),
    ],
)
def test_births_come_in_the_unit_that_is_named(saved, text, facts):
    assert read_births(f"{saved(text)}{facts}").to_numpy().tolist() == [["GHA", 2020.5, 880125]]


@pytest.mark.parametrize(
    ("text", "words", "births"),
    [
        ("ISO3_code,Time,Births\nAAA,2020,880.125\n", "read in thousands", 880125),
        ("ISO3_code,Time,Births\nGHA,2020,880\n", "read in thousands", 880000),
        ("LocID,ISO3_code,Time,Births\n1,AAA,2020,880125\n", "read in persons", 880125),
        ("LocID,Time,Births\n674,2020,230\n", "read in persons", 230),
        ("area,year,births\nAAA,2020,880.125\n", "has fractions", 880.125),
        ("LocID,Variant,Time,Births\n288,High,2030,990\n", "variant High was used", 990000),
    ],
)
def test_what_is_inferred_is_told(saved, text, words, births):
    with pytest.warns(Pyb3Warning, match=words):
        assert read_births(saved(text))["births"].tolist() == [births]


def test_the_user_may_overrule_what_seems_impossible(saved):
    path = saved("area,year,births\nIndia,2020,23000\n")
    with pytest.raises(InputError, match=r"23,000 is impossible for India.*unit=thousands"):
        read_births(path)
    with pytest.warns(Pyb3Warning, match="unlikely for India"):
        assert read_births(f"{path}:unit=persons")["births"].tolist() == [23000]


def test_a_stated_variant_follows_the_past(saved):
    assert read_births(saved(VARIANTS))["births"].tolist() == [880e3, 900e3]
    assert read_births(f"{saved(VARIANTS)}:variant=high")["births"].tolist() == [880e3, 990e3]


def test_five_year_periods_run_from_mid_year_to_mid_year(saved, tmp_path):
    births = read_births(saved("LocID,Time,Births\n288,2010-2015,4000\n288,2015-2020,4500\n"))
    assert births["year"].tolist() == [year + 0.5 for year in range(2010, 2021)]
    assert births["births"].tolist() == [800e3] * 5 + [850e3] + [900e3] * 5
    book = openpyxl.Workbook()
    for title, period, count in (
        ("ESTIMATES", "2010-2015", 4000),
        ("MEDIUM VARIANT", "2015-2020", 4500),
    ):
        sheet = book.create_sheet(title)
        sheet.append(["Variant", "Country code", period])
        sheet.append([title, 900, 690000])
        sheet.append([title, 288, count])
    book.save(tmp_path / "wpp.xlsx")
    pd.testing.assert_frame_equal(read_births(tmp_path / "wpp.xlsx"), births)


@pytest.mark.parametrize(
    "text",
    [
        "area,year,population,5-9,10-14\nGHA,2020,31000000,4000000,3500000\n",
        "LocID,Time,AgeGrp,PopMale,PopFemale\n288,2020,5-9,2100,1900\n288,2020,10-14,1800,1700\n",
        "iso3,age,2020\nGHA,Total,31000000\nGHA,5-9,4000000\nGHA,10-14,3500000\n",
        f"LocID,Year,{','.join(map(str, range(5, 15)))},59\n288,2020,{'800,' * 5}{'700,' * 5}9\n",
    ],
)
def test_the_two_age_groups_are_kept(saved, text):
    people = read_population(saved(text))
    assert people.to_numpy().tolist() == [["GHA", 2020.5, 7.5e6, 4e6, 3.5e6]]
    pd.testing.assert_frame_equal(read_population(people), people)


@pytest.mark.parametrize(
    ("read", "text", "words"),
    [
        (read_population, "LocID,Time,PopTotal\n288,2020,31000\n", "all ages"),
        (read_population, "LocID,Time,AgeGrp,PopMale\n288,2020,5-14,3700\n", "one sex"),
        (read_population, "Female population\narea,year,5-14\nA,2020,3700\n", "females only"),
        (read_population, "area,year,sex,5-14\nA,2020,male,3700\n", "both sexes"),
        (
            read_population,
            "LocID,ISO3_code,Time,AgeGrp,PopTotal\n900,,2020,5-9,6\n",
            "no countries",
        ),
        (read_population, "area,year,5-14\nGHA,2020,7500\n", "impossible for GHA"),
        (read_births, "area,year,births (thousands)\nGHA,2020,880125\n", "impossible for GHA"),
        (read_births, VARIANTS.replace("Medium", "Low"), "no medium variant, only Low, High"),
        (read_births, "Year,births\n2020,5\n", r"no column 'area'\.$"),
    ],
)
def test_what_is_not_the_needed_count_is_refused(saved, read, text, words):
    with pytest.raises(InputError, match=words):
        read(saved(text))


def checked(column, people):
    births = pd.DataFrame({"area": ["A"], "year": 2020.5, "births": 880_000})
    population = read_population(pd.DataFrame({"area": ["A"], "year": 2020, column: people}))
    return for_areas(["A"], births, population, None)


def test_a_population_is_checked_against_the_births():
    checked("population", 7e6)
    for column, people, words in (("population", 30e6, "all ages"), ("5-14", 7e3, "thousands")):
        with pytest.raises(InputError, match=words):
            checked(column, people)
    for people, words in ((3.5e6, "one sex"), (30e6, "other ages")):
        with pytest.warns(Pyb3Warning, match=words):
            checked("population_5_14", people)


def test_a_large_file_read_in_blocks_gives_what_a_small_one_does(saved, tmp_path, monkeypatch):
    text = "LocID,Location,Variant,Time,AgeGrp,PopTotal\n" + "".join(
        f'{place},"Name, of",Medium,{year},{age},{700 + age + year % 10}.5\n'
        for place in (900, 288, 4)
        for year in range(2000, 2004)
        for age in range(20)
    )
    expected = read_population(saved(text))
    monkeypatch.setattr(wpp, "_STREAMED_FROM", 0)
    monkeypatch.setattr(wpp, "_BLOCK", 500)
    (packed := tmp_path / "wpp.csv.gz").write_bytes(gzip.compress(text.encode()))
    assert len(wpp.read_large(packed, ["LocID", "AgeGrp"]).cells) == 120
    pd.testing.assert_frame_equal(read_population(packed), expected)
    with pytest.raises(InputError, match="row 87, column 'PopTotal': 'many'"):
        read_population(
            saved(text.replace('288,"Name, of",Medium,2000,5,705.5', "288,G,Medium,2000,5,many"))
        )


def test_regions_of_one_name_in_two_groupings_stay_apart(saved):
    long = saved("Regional_Grouping,Region,ISO3Code\nWHO,Africa,A\nSDG,Africa,B\nSDG,Asia,C\n")
    with pytest.warns(Pyb3Warning, match="kept apart"):
        assert read_regions(long)["region"].tolist() == ["Africa (SDG)", "Africa (WHO)", "Asia"]
    assert read_regions(f"{long}:grouping=who").to_numpy().tolist() == [["A", "Africa"]]
    with pytest.warns(Pyb3Warning, match="kept apart"):
        wide = read_regions(saved("area,who_region,sdg_region\nA,Africa,\nB,,Africa\n"))
    assert wide.to_numpy().tolist() == [["B", "Africa (sdg_region)"], ["A", "Africa (who_region)"]]


def test_added_mortality_takes_a_stated_unit(saved):
    path = saved("area,year,u5mr,imr\nA,2000,0.02,0.008\n")
    assert read_hiv(f"{path}:unit=probability")["rate"].tolist() == [8, 20]


@pytest.mark.needs_data
@pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")
def test_two_revisions_of_wpp_agree_and_raise_no_doubt(data):
    with collected_warnings() as doubts:
        old = read_births(data / "published" / "wpp2019_period_indicators.csv")
        new = read_births(data / "auxiliary" / "births.csv")
        people = read_population(data / "auxiliary" / "population_5_14.csv")
        for_areas(set(new["area"]), new, people, None)
    assert doubts == []
    both = old.merge(new, on=["area", "year"])
    assert (both["births_x"] / both["births_y"]).median() == pytest.approx(1, abs=0.01)
