"""What `direct` takes from a survey's file, what it says of it, and how to overrule that."""

import zipfile
from itertools import pairwise

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from fixtures.make_direct import birth_history
from pyb3 import InputError, Pyb3Warning, direct_estimates

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")

OPTIONS = {"area": "X", "period_years": 10, "years_back": 10}


def observe(records, **options):
    return direct_estimates(records, **OPTIONS | options).observations


def moved(records, months):
    return records.assign(b3=records["b3"] + months, v008=records["v008"] + months)


@pytest.fixture(scope="module")
def survey():
    """Simulated, and in the field from August to October 2016."""
    return moved(birth_history(np.random.default_rng(1), 900, clusters=12, south=2), -96)


@pytest.fixture(scope="module")
def right(survey):
    return observe(survey)


@pytest.mark.parametrize(
    ("shift", "code", "message", "options"),
    [
        (-92, None, "calendar is unknown.*December 2008.*offset 92", {"month_offset": 92}),
        (-92, None, "calendar is unknown", {"survey_year": 2016}),
        (-30, None, "calendar is unknown", {"survey_year": 2016.7}),
        (0, "ET7", "converted already.*--month-offset 0", {"month_offset": 0}),
    ],
)
def test_a_doubtful_calendar_is_said_and_can_be_overruled(
    survey, right, shift, code, message, options
):
    records = moved(survey, shift).assign(v000=code)
    with pytest.warns(Pyb3Warning, match=message):
        observe(records)
    pd.testing.assert_frame_equal(observe(records, **options), right)


@pytest.mark.parametrize("code", ["NP7", "AF7"])
def test_dates_that_a_second_conversion_makes_impossible_are_refused(survey, code):
    with pytest.raises(InputError, match=r"converted already.*--month-offset 0"):
        observe(survey.assign(v000=code))


@pytest.mark.parametrize("code", [0, -1, 99, 996])
def test_a_code_for_the_living_is_no_age_at_death(survey, code):
    coded = survey.drop(columns="b6").fillna({"b7": code})
    with pytest.raises(InputError, match="column 'b7': makes 100% of the children dead"):
        observe(coded.drop(columns="b5"))
    pd.testing.assert_frame_equal(observe(coded), observe(survey.drop(columns="b6")))


def test_survival_the_wrong_way_round_is_refused(survey):
    with pytest.raises(InputError, match=r"column 'b5': makes 9.% of the children dead"):
        observe(survey.assign(b5=1 - survey["b5"]))


@pytest.mark.parametrize(("empty", "other"), [("v021", "v001"), ("v022", "v023")])
def test_a_design_variable_of_zeros_gives_way_to_the_next(survey, right, empty, other):
    with pytest.warns(Pyb3Warning, match=f"'{empty}': is not filled in, so {other}"):
        found = observe(survey.assign(**{other: survey[empty], empty: 0}))
    pd.testing.assert_frame_equal(found, right)


def test_strata_and_weights_can_be_named_or_dropped(survey, right):
    renamed = survey.assign(odd=survey["v022"] % 2, w=survey["v005"], v022=1, v005=1)
    pd.testing.assert_frame_equal(observe(renamed, strata=["v024", "odd"], weights="w"), right)
    plain = observe(survey, strata="none", weights="none")
    pd.testing.assert_frame_equal(plain, observe(renamed))
    assert not np.allclose(plain["value"], right["value"])


def test_the_wrong_recode_is_named(survey):
    with pytest.warns(Pyb3Warning, match="last 5 years, as a children's recode"):
        observe(survey[survey["v008"] - survey["b3"] < 60])
    with pytest.raises(InputError, match=r"a row for each woman.*pyb3 indirect"):
        observe(pd.DataFrame({"v008": [1400], "v201": 1, "b3_01": 1390}))


def test_the_nation_is_the_whole_survey(survey, right):
    records = survey.assign(area=survey["v024"].mask(survey.index % 50 == 0))
    pd.testing.assert_frame_equal(observe(records), right)
    grouped = direct_estimates(records, by=["area"], **OPTIONS)
    assert grouped.nation == "X"
    assert set(grouped.observations["area"]) == {"X", "X / North", "X / South"}
    nation = grouped.observations.query("area == 'X'").drop(columns="birth_share")  # of provinces
    pd.testing.assert_frame_equal(nation, right)


@pytest.mark.parametrize(("code", "name"), [("GH7", "GH"), ("LB7", "LBR")])
def test_dhs_s_letters_never_name_another_country(survey, code, name):
    assert set(observe(survey.assign(v000=code), area=None)["area"]) == {name}


@pytest.mark.needs_r
def test_labels_that_haven_kept_name_the_groups(survey, rscript, tmp_path):
    survey.assign(v024=1 + (survey["v024"] == "South")).to_csv(tmp_path / "in.csv", index=False)
    rscript(
        'd <- read.csv("in.csv"); d$v024 <- structure(d$v024, labels = c(North = 1, South = 2),'
        ' class = c("haven_labelled", "vctrs_vctr", "double")); saveRDS(d, "in.rds")'
    )
    found = observe(tmp_path / "in.rds", by=["v024"])
    pd.testing.assert_frame_equal(found, observe(survey, by=["v024"]))


def test_archives_as_dhs_and_mics_make_them(survey, right, tmp_path):
    mics = pd.DataFrame({"BH4C": survey["b3"], "WDOI": survey["v008"], "BH3": survey["b4"]})
    mics = mics.assign(BH5=2 - survey["b5"], BH9C=survey["b7"], wmweight=survey["v005"] / 1e6)
    mics = mics.assign(BH9U=survey["b6"] // 100, BH9N=survey["b6"] % 100, PSU=survey["v021"])
    # Ages that the mother did not give are there only as imputed.
    mics.loc[survey["b7"].between(1, 11).fillna(False), ["BH9U", "BH9N"]] = [9, 99]
    pyreadstat.write_sav(mics.assign(stratum=survey["v022"]).astype(float), str(tmp_path / "s"))
    pyreadstat.write_dta(survey.drop(columns="v024").astype(float), str(tmp_path / "d"))
    archives = {
        "DHS": ("d", "XXBR71FL.DTA", "XXBR71FL.DO", "XXBR71FL.MAP", "XXBR71.DOC"),
        "MICS": ("s", "data/bh.sav", "data/wm.sav", "Read me_MICS6.txt"),
    }
    for source, (file, data, *others) in archives.items():
        with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
            archive.write(tmp_path / file, data)
            for other in others:
                archive.writestr(other, "other")
        expected = right.assign(source=source, series=f"{source} 2016")
        pd.testing.assert_frame_equal(observe(tmp_path / "all.zip"), expected)


@pytest.mark.parametrize(
    ("name", "change", "source", "series"),
    [
        ("births.csv", {}, "mis", "MIS 2016"),
        ("uganda_AIS_2016.csv", {}, None, "AIS 2016"),
        ("births.csv", {"v313": None}, None, "Other DHS 2016"),
    ],
)
def test_malaria_and_aids_surveys_are_other_dhs(survey, tmp_path, name, change, source, series):
    survey.assign(**change).to_csv(tmp_path / name, index=False)
    found = observe(tmp_path / name, source=source)
    assert set(zip(found["source"], found["series"], strict=True)) == {("Other DHS", series)}


def test_synthetic_cohorts_agree_with_the_rule_child_by_child(survey):
    found = observe(survey, rule="cohorts", period_years=5).query("sex == 'total'")
    edges, expected = [0, 1, 3, 6, 12, 24, 36, 48, 60], []
    children = survey[["b3", "v008", "b7", "v005"]].astype(float).fillna(999).to_numpy()
    for back in (60, 0):
        surviving = 1
        for lower, upper in pairwise(edges):
            deaths = at_risk = 0
            for born, interview, age, weight in children:
                end = interview - back
                if age >= lower and end - 60 - upper <= born < end - lower:
                    is_late = born >= end - upper
                    share = 0.5 if is_late or born < end - 60 - lower else 1
                    at_risk += weight * share
                    deaths += weight * (age < upper) * (1 if is_late and not back else share)
            surviving *= 1 - deaths / at_risk
        expected.append(1000 * (1 - surviving))
    assert found.query("indicator == 'u5mr'")["value"].tolist() == pytest.approx(expected)


@pytest.mark.needs_data
def test_synthetic_cohorts_match_dhs_rates(data):
    path = data / "birth_histories" / "ADBR70.rda"
    found = observe(path, rule="cohorts", period_years=5, years_back=5, strata="none")
    found = found.set_index("indicator").round(1)
    assert found["value"][["u5mr", "imr", "nmr"]].tolist() == [71.5, 53.8, 29.7]
    assert found["se"]["u5mr"] == 10.2
