import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fixtures.make_direct import HAZARD, SEX_LEVELS, registration
from pyb3 import InputError, Pyb3Warning
from pyb3.records.periods import Estimate, Pooling, pool_backwards
from pyb3.workflows.direct import direct_estimates

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")

LONG = "year,age,deaths,population,births\n"
ONE_YEAR = """\
2020,neonatal,1000,,102000
2020,0,2000,100000,102000
2020,1-4,800,400000,
2020,5-9,250,500000,
2020,10-14,200,500000,
"""


def observe(text, **options):
    frame = pd.read_csv(io.StringIO(text), dtype=str) if isinstance(text, str) else text
    return direct_estimates(frame, **{"area": "X"} | options).observations


def infant_deaths(deaths, years=None, **options):
    """IMR from 10,000 births a year, the first count being for 2000."""
    years = years or range(2000, 2000 + len(deaths))
    return observe(pd.DataFrame({"year": years, "deaths_0": deaths, "births": 10_000}), **options)


def test_the_notes_formulas():
    rates = observe(LONG + ONE_YEAR).set_index("indicator")
    q0, q1 = 0.02 / (1 + 0.9 * 0.02), 4 * 0.002 / (1 + 2.4 * 0.002)
    q5, q10 = (5 * m / (1 + 2.5 * m) for m in (0.0005, 0.0004))
    expected = {"u5mr": 1 - (1 - q0) * (1 - q1), "imr": q0, "nmr": 1000 / 102000, "4q1": q1}
    expected |= {"10q5": 1 - (1 - q5) * (1 - q10), "5q5": q5, "5q10": q10}
    assert (rates["value"] / 1000).to_dict() == pytest.approx(expected)
    assert rates["se"]["u5mr"] / 1000 == pytest.approx(np.sqrt(expected["u5mr"] / 102000))
    assert rates["se"]["10q5"] / rates["value"]["10q5"] == pytest.approx(450**-0.5, rel=0.01)
    assert set(rates["year"]) == {2020.5}
    assert rates["survey_year"].isna().all()


@pytest.mark.parametrize(
    ("deaths", "given", "used"), [(80, None, 0.3), (40, None, 0.1), (80, 0.2, 0.2)]
)
def test_a0_follows_the_level_unless_given(deaths, given, used):
    m = deaths / 1000
    value = observe(f"{LONG}2020,0,{deaths},1000,", a0=given)["value"].item()
    assert value == pytest.approx(1000 * m / (1 + (1 - used) * m))


@pytest.mark.parametrize(
    "text",
    [
        "Year,Live births,Neonatal deaths,Infant deaths,Population <1,deaths_1_4,Population 1-4,"
        "Deaths 5 to 9,population_5_9,deaths 10\u201314,population 10-14\n"
        "2020,102000,1000,2000,100000,800,400000,250,500000,200,500000",
        LONG
        + ONE_YEAR.replace(
            "2020,1-4,800,400000,", "\n".join(f"2020,{a},200,100000," for a in range(1, 5))
        )
        + "2020,Total,9999,9999999,\n2020,85+,5,50,",
    ],
)
def test_other_layouts_give_the_same_rates(text):
    pd.testing.assert_frame_equal(observe(text), observe(LONG + ONE_YEAR))


def test_years_are_pooled_from_the_latest_and_none_is_dropped():
    rates = infant_deaths([7, 60, 0, 50, 0, 101, 150])
    assert rates["year"].tolist() == [2002.5, 2005.5, 2006.5]
    assert rates["value"].tolist() == pytest.approx([117 / 50, 10.1, 15])
    assert (rates["se"] <= 0.1 * rates["value"]).all()


def test_fixed_periods_limits_and_gaps():
    assert infant_deaths([9] * 4, period_years=2)["year"].tolist() == [2001, 2003]
    assert len(infant_deaths([9] * 4, max_cv=0.34)) == 4
    assert infant_deaths([9] * 3, [1990, 2010, 2011])["year"].tolist() == [1990.5, 2011]
    assert infant_deaths([0, 0])[["value", "include"]].to_numpy().tolist() == [[0, True]]


@given(st.lists(st.integers(0, 150), min_size=1, max_size=30), st.sampled_from([None, 5]))
def test_periods_cover_each_year_once(deaths, widest):
    def estimate(span):
        return {("u5mr", "total"): Estimate(0, sum(deaths[span]), sum(deaths[span]) ** 0.5)}

    spans = [span for span, _ in pool_backwards(len(deaths), estimate, Pooling(), widest=widest)]
    assert [year for s in spans for year in range(s.start, s.stop)] == [*range(len(deaths))]
    assert all(sum(deaths[span]) > 0 for span in spans) or not any(deaths)


def test_indicators_and_sexes_share_periods_unless_told_not_to(fixtures):
    counts = pd.read_csv(fixtures / "simulated_registration.csv")
    shared = (
        observe(counts)
        .query("indicator not in ('10q5', '5q5', '5q10')")
        .groupby(["indicator", "sex"])["year"]
    )
    assert len(shared) == 12
    assert shared.agg(tuple).nunique() == 1
    separate = observe(counts, separate_periods=True).query("indicator == 'u5mr'")
    assert separate.groupby("sex")["year"].agg(tuple).nunique() > 1
    assert (separate["se"] <= 0.1 * separate["value"]).all()


def test_totals_include_deaths_of_unknown_sex():
    text = "year,sex,deaths_0,births\n2020,M,300,10000\n2020,F,200,10000\n2020,unknown,10,"
    values = observe(text).set_index("sex")["value"].to_dict()
    assert values == pytest.approx({"total": 25.5, "male": 30, "female": 20})


def test_groups_become_areas():
    text = "year,province,deaths_0,births\n2020,North,300,10000\n2020,South,200,10000"
    values = observe(text, by=["province"]).set_index("area")["value"].to_dict()
    assert values == pytest.approx({"X": 25, "X / North": 30, "X / South": 20})
    with pytest.raises(InputError, match=r"row 2.*--by"):
        observe(text)


@pytest.mark.parametrize("level", [0.2, 1.5])
def test_simulated_counts_return_their_rates_and_spread(level):
    counts = registration(np.random.default_rng(1), 100_000, level, range(1800, 2100))
    rates = observe(counts, period_years=1).query("sex == 'male'").groupby("indicator")
    ages = {"nmr": (0, 1), "imr": (0, 12), "u5mr": (0, 60), "4q1": (12, 60), "10q5": (60, 180)}
    for indicator, (lower, upper) in ages.items():
        found = rates.get_group(indicator)
        truth = -1000 * np.expm1(-level * SEX_LEVELS["male"] * (HAZARD[upper] - HAZARD[lower]))
        assert found["value"].mean() == pytest.approx(truth, rel=0.015)
        assert found["se"].mean() == pytest.approx(found["value"].std(), rel=0.15)


def test_a_blank_count_is_reported_and_is_not_zero():
    with pytest.warns(Pyb3Warning, match="'population 1-4' has no 'deaths 1-4'"):
        rates = observe(LONG + ONE_YEAR.replace(",800,", ",,"))
    assert set(rates["indicator"]) == {"imr", "nmr", "10q5", "5q5", "5q10"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1-4", "04-Jan", "row 3, column 'age': '04-Jan' is not an age"),
        (",800,", ",-8,", "row 3, column 'deaths': '-8' is negative"),
        (",800,", ",many,", "row 3, column 'deaths': 'many' is not a number"),
        ("400000", "400", "not thousands"),
        ("neonatal,1000", "neonatal,3000", "must include neonatal"),
        ("2020,5-9", "20,5-9", "row 4, column 'year'"),
        ("100000,102000", "100000,5", "row 2, column 'births': is a second count"),
    ],
)
def test_bad_counts_are_located(old, new, message):
    with pytest.raises(InputError, match=message):
        observe(LONG + ONE_YEAR.replace(old, new))


def test_years_without_deaths_are_zeros_and_each_period_has_its_length():
    single = infant_deaths([3, 0, 0, 2], period_years=1)
    assert single["value"].tolist() == pytest.approx([0.3, 0, 0, 0.2])
    assert single["include"].all() and set(single["interval"]) == {1}
    assert infant_deaths([3, 0, 0, 2])[["value", "interval"]].to_numpy().tolist() == [
        [pytest.approx(0.125), 4]
    ]


@pytest.mark.parametrize(
    "ages",
    [
        ("0", "1", "5", "10"),
        ("Under 1 year", "1-4 years", "5 to 9 years", "10 \u2013 14 yrs"),
        ("Moins d'un an", "1 à 4 ans", "5-9 ans", "10-14 ans"),
        ("Menores de 1 año", "De 1 a 4 años", "5 a 9", "10 a 14"),
        ("Y_LT1", "Y1-4", "Y5T9", "Y10T14"),
        ("0-11 months", "12-59 months", "Age 5-9", "10_14"),
    ],
)
def test_ages_as_offices_write_them(ages):
    text = ONE_YEAR.replace("neonatal", "Under 28 days")
    for usual, own in zip(("0", "1-4", "5-9", "10-14"), ages, strict=True):
        text = text.replace(f"2020,{usual},", f"2020,{own},")
    for older in ("", "2020,15,300,500000,\n2020,85 and over,9,90,"):
        pd.testing.assert_frame_equal(observe(LONG + text + older), observe(LONG + ONE_YEAR))


def test_lower_bounds_in_headers_and_groups_found_by_adding_or_subtracting():
    wide = {"year": 2020, "births": 102000, "neonatal_deaths": 1000}
    for age, deaths, size in ((0, 2000, 1), (1, 800, 4), (5, 250, 5), (10, 200, 5)):
        wide |= {f"deaths_{age}": deaths, f"population_{age}": size * 100_000}
    parts = ONE_YEAR.replace("1-4,800,400000", "0-4,2800,500000").replace("0,2000,", "0,,")
    parts = parts.replace("neonatal,1000", "0-6 days,700,,\n2020,7-27 days,300")
    for table in (pd.DataFrame([wide]), f"{LONG}{parts}2020,postneonatal,1000,,"):
        pd.testing.assert_frame_equal(observe(table), observe(LONG + ONE_YEAR))


@pytest.mark.parametrize(
    ("rows", "message", "left"),
    [
        ("0-4,28,5000;5-9,3,5000;10-14,2,5000", "0-4 must be split", {"10q5", "5q5", "5q10"}),
        ("0,28,5000;5,3,5000;10,2,5000;15,4,5000", "0-4 must be split", {"10q5", "5q5", "5q10"}),
        ("0,20,1000;1-4,8,4000;5-14,5,9900", "5-14 must be split", {"u5mr", "imr", "4q1"}),
        ("0,20,1000;1,4,1000", "lacks some single years of ages 1-4", {"imr"}),
        ("0,20,1000;1-4,8,1000", "is 1 times 'population 0'", {"u5mr", "imr", "4q1"}),
    ],
)
def test_ages_that_cannot_be_used_are_named(rows, message, left):
    with pytest.warns(Pyb3Warning, match=message):
        rates = observe(LONG + "".join(f"2020,{row},\n" for row in rows.split(";")))
    assert set(rates["indicator"]) == left


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("M,60,5900,12000;F,60,5900,12000", "twice the population aged 0"),
        ("M,60,,12000;F,60,,12000;total,120,,12000", "equal the total"),
        ("total,6,12000,12", "persons, not thousands"),
    ],
)
def test_births_that_do_not_fit_the_population_are_refused(rows, message):
    lines = (f"2020,{row}" for row in rows.split(";"))
    with pytest.raises(InputError, match=message):
        observe("\n".join(["year,sex,deaths_0,population_0,births", *lines]))


def test_columns_between_spaces(tmp_path):
    path, title = tmp_path / "counts.txt", "Deaths and population by year and age, births\n\n"
    lines = [line.split(",") for line in (LONG + ONE_YEAR).splitlines()]
    path.write_text(title + "".join(" ".join(f"{c or '.':>11}" for c in x) + "\n" for x in lines))
    pd.testing.assert_frame_equal(observe(path), observe(LONG + ONE_YEAR))
    path.write_text(path.read_text().replace(" 800 ", " "))
    with pytest.raises(InputError, match="row 6: has 4 cells between spaces"):
        observe(path)


PROVINCES = "year,area,deaths_0,births\n2020,North,300,10000\n2020,South,100,10000\n"


@pytest.mark.parametrize(
    ("more", "national"),
    [("", 20), ("2020,Total,420,20000", 21), ("2020,Unknown,40,", 22), ("2020,East,,900", None)],
)
def test_the_nation_is_the_sum_of_its_parts_or_its_own_rows(more, national):
    result = direct_estimates(pd.read_csv(io.StringIO(PROVINCES + more)), by=["area"])
    values = result.observations.set_index("area")["value"].to_dict()
    assert result.nation == "National"
    assert values.pop("National", None) == pytest.approx(national)
    assert values == pytest.approx({"North": 30, "South": 10})


def test_areas_are_one_whatever_their_case_and_can_be_overruled():
    text = PROVINCES + "2021,NORTH ,300,10000\n2021,North,,"
    assert set(observe(text, area=None)["area"]) == {"North", "South"}
    with pytest.warns(Pyb3Warning, match="no rows for X total 2021"):
        merged = observe(text)
    assert merged[["area", "value"]].to_numpy().tolist() == [
        ["X", pytest.approx(v)] for v in (20, 30)
    ]


@pytest.mark.parametrize(("given", "share", "used"), [(0.8, 0.8, False), (90, 0.9, True)])
def test_a_completeness_scales_deaths_and_decides_on_their_use(given, share, used):
    whole, partial = infant_deaths([200]), infant_deaths([200], completeness=given)
    for column in ("value", "se"):
        assert partial[column].item() == pytest.approx(whole[column].item() / share)
    assert partial["include"].item() is used


def test_completeness_by_year():
    rates = observe("year,deaths_0,births,completeness\n2019,150,10000,75%\n2020,190,10000,95%")
    assert rates["value"].tolist() == pytest.approx([20, 20])
    assert rates["include"].tolist() == [False, True]
    with pytest.raises(InputError, match="share of deaths"):
        infant_deaths([200], completeness=2)


def test_a_province_with_the_nation_s_name_is_not_taken_for_it():
    text = "year,state,deaths_0,births\n2020,Mexico,300,10000\n2020,Other,900,40000\n"
    with pytest.raises(InputError, match="taken as all of Mexico are less than the sum"):
        observe(text, area="Mexico", by=["state"])
    found = observe(text + "2020,Total,1200,50000", area="Mexico", by=["state"])
    assert found["value"].tolist() == pytest.approx([24, 30, 22.5])
    with pytest.raises(InputError, match="unknown sex alone"):
        observe("year,sex,deaths_0,births\n2020,unknown,3,100")
