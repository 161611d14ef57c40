import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from fixtures.make_direct import DAY, HAZARD, SEX_LEVELS, birth_history, fall_then_rise
from pyb3 import InputError, Pyb3Warning
from pyb3.logquad import AGES
from pyb3.records.exposure import AGE_EDGES, tally
from pyb3.workflows.direct import direct_estimates

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")

MONTHS = {"nmr": (0, 1), "imr": (0, 12), "u5mr": (0, 60), "4q1": (12, 60), "10q5": (60, 180)}
MONTHS |= {"5q5": (60, 120), "5q10": (120, 180)}


def estimate(records, **options):
    return direct_estimates(
        records, **{"area": "X", "period_years": 10, "years_back": 10} | options
    )


def rate(result, indicator="u5mr", sex="total"):
    return result.observations.query("indicator == @indicator and sex == @sex")


def truth(indicator, level):
    lower, upper = MONTHS[indicator]
    return -1000 * np.expm1(-level * (HAZARD[upper] - HAZARD[lower]))


@pytest.fixture(scope="module")
def small():
    return birth_history(np.random.default_rng(1), 2500, clusters=12, south=2)


def test_months_lived_agree_with_counting_half_months():
    rng = np.random.default_rng(0)
    birth = rng.integers(1200, 1400, 40).astype(float)
    exits = np.where(rng.random(40) < 0.5, np.inf, rng.integers(2, 100, 40) / 2)
    children = pd.DataFrame({"birth": birth, "exit": exits, "interview": 1400.0, "end": 1405.0})
    totals = tally(children.assign(weight=2.0), np.zeros(40, int), 1, 24, 9)
    expected = np.zeros((9, len(AGE_EDGES) - 1))
    for born, exit_age in zip(birth + 0.5, exits, strict=True):
        for age in np.arange(1.25, min(exit_age, 1400 - born, 180), 0.5):
            expected[int((1405 - born - age) // 24), AGE_EDGES.searchsorted(age) - 1] += 1
    np.testing.assert_allclose(totals[1, 0, :, 5:], expected[:, 5:], atol=1e-9)
    assert totals[0].sum() == 2 * (birth + 0.5 + exits <= 1400).sum()


@pytest.mark.slow
def test_a_large_survey_returns_its_true_rates():
    records = birth_history(
        np.random.default_rng(2), 80_000, trend=lambda year: 3 + 0 * year, south=1.5
    )
    result = estimate(records, by=["v024"], area=None)
    rows = result.observations.query("sex != 'total' and area != 'National'")
    level = 3 * rows["sex"].map(SEX_LEVELS) * rows["area"].map({"North": 1, "South": 1.5})
    true = [truth(*each) for each in zip(rows["indicator"], level, strict=True)]
    assert len(rows) == 28
    assert ((rows["value"] - true).abs() < 3 * rows["se"]).all()
    assert (rows["value"] / true).mean() == pytest.approx(1, abs=0.02)
    by_age = result.schedules.query("area == 'North' and sex == 'male'").set_index("upper_age")
    assert tuple(by_age.index) == AGES
    for age, months in (("7d", 7 * DAY), ("3m", 3), ("2y", 24)):
        expected = -np.expm1(-3.3 * HAZARD[months])
        assert by_age["rate"][age] == pytest.approx(expected, abs=3 * by_age["se"][age])


@pytest.mark.slow
def test_errors_match_the_spread_over_repeated_surveys():
    """Each of 60 surveys is an area, with strata of its own."""
    rng = np.random.default_rng(3)
    options = {"clusters": 16, "trend": lambda year: 3 + 0 * year, "cluster_sd": 0.4}
    surveys = [birth_history(rng, 1200, **options).assign(survey=n) for n in range(60)]
    records = pd.concat(surveys).assign(v022=lambda frame: frame["v022"] + 4 * frame["survey"])
    result = estimate(records, by=["survey"], period_years=20, years_back=20)
    for indicator in MONTHS:
        found = rate(result, indicator)
        assert np.sqrt((found["se"] ** 2).mean()) == pytest.approx(found["value"].std(), rel=0.25)


def test_the_jackknife_equals_estimating_again_without_each_cluster(small):
    records = small.assign(v022=small["v022"] % 2, v005=small["v005"].astype(float))
    whole, squares = rate(estimate(records)), 0
    for (stratum, cluster), _ in records.groupby(["v022", "v021"]):
        factor = np.where(records["v022"] == stratum, 6 / 5, 1) * (records["v021"] != cluster)
        without = rate(estimate(records.assign(v005=records["v005"] * factor)))
        squares += 5 / 6 * (without["value"].item() - whole["value"].item()) ** 2
    assert whole["se"].item() == pytest.approx(np.sqrt(squares))


def test_a_weight_counts_as_so_many_births(small):
    repeated = small.loc[small.index.repeat((small["v005"] // 500_000).to_numpy(int))]
    unweighted = estimate(repeated.drop(columns="v005")).observations
    np.testing.assert_allclose(estimate(small).observations["value"], unweighted["value"])


def test_calendar_periods_widen_and_follow_the_trend(fixtures):
    result = direct_estimates(fixtures / "simulated_birth_history.csv.gz", area="X")
    found = rate(result)
    assert np.diff(found["year"]).min() < np.diff(found["year"]).max()
    assert (found["se"] <= 0.1 * found["value"]).all()
    true = truth("u5mr", 1.075 * fall_then_rise(found["year"]))
    assert ((found["value"] - true).abs() < 3 * found["se"]).all()
    assert rate(result, "nmr", "female")["year"].tolist() == found["year"].tolist()
    assert found["survey_year"].iloc[0] == pytest.approx(2024 + 9.5 / 12, abs=1e-4)


@pytest.mark.parametrize("kind", ["dta", "sav", "zip", "csv", "rds"])
def test_each_file_format_gives_the_same_result(small, tmp_path, kind):
    path = tmp_path / f"births.{kind}"
    frame = (
        small.assign(v024=1 + (small["v024"] == "South")).astype(float).rename(columns=str.upper)
    )
    labels = {"V024": {1: "North", 2: "South"}, "B4": {1: "Garçon", 2: "Fille"}}
    if kind == "csv":
        small.to_csv(path, sep=";", index=False, na_rep="NA")
    elif kind == "rds":
        import rdata

        rdata.write_rds(path, small.astype({name: float for name in small if name != "v024"}))
    else:
        write = pyreadstat.write_sav if kind == "sav" else pyreadstat.write_dta
        write(frame, str(path), variable_value_labels=labels)
    if kind == "zip":
        content = path.read_bytes()
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("XXBR70FL.DTA", content)
    pd.testing.assert_frame_equal(
        estimate(path, by=["v024"]).observations, estimate(small, by=["v024"]).observations
    )


def test_another_survey_is_read_through_a_mapping(small):
    def dates(codes):
        return [f"{1900 + (code - 1) // 12}-{(code - 1) % 12 + 1:02}-15" for code in codes]

    other = pd.DataFrame({"born": dates(small["b3"]), "interview": dates(small["v008"])})
    other = other.assign(BH3=small["b4"], BH5=2 - small["b5"], HH1=small["v021"], w=small["v005"])
    other = other.assign(BH9U=small["b6"] // 100, BH9N=small["b6"] % 100, stratum=small["v022"])
    columns = {"birth": "born", "sex": "BH3", "alive": "BH5", "cluster": "HH1", "weight": "w"}
    columns |= {"death_unit": "BH9U", "death_number": "BH9N"}
    pd.testing.assert_frame_equal(
        estimate(other, columns=columns, source="dhs").observations, estimate(small).observations
    )


def test_months_or_dates_of_death_give_rates_but_no_schedule(small):
    months = small.drop(columns="b6")
    dated = months.assign(death_date=months["b3"] + months["b7"]).drop(columns="b7")
    for records in (months, dated):
        result = estimate(records)
        assert result.schedules.empty
        assert rate(result)["value"].item() == pytest.approx(
            rate(estimate(small))["value"].item(), rel=0.04
        )


def test_the_ethiopian_calendar_is_converted(small):
    local = small.assign(v000="ET7", b3=small["b3"] - 92, v008=small["v008"] - 92)
    pd.testing.assert_frame_equal(estimate(local).observations, estimate(small).observations)


def test_faulty_records_are_counted_and_reported(small):
    records = small.copy()
    dead = records.index[records["b5"] == 0]
    alive = records.index[records["b5"] == 1]
    records.loc[dead[:2], ["b6", "b7"]] = [None, -3]
    records.loc[dead[2:5], ["b6", "b7"]] = [999, None]
    records.loc[dead[5], ["b6", "b7"]] = [None, 600]
    records.loc[alive[:4], "b3"] = 1600
    records.loc[alive[4], "b3"] = None
    with pytest.warns(Pyb3Warning, match=f"death before birth: 2 births.* row {dead[0] + 1}"):
        problems = estimate(records).problems
    assert problems.query("births > 0").set_index("problem")["births"].to_dict() == {
        "no date of birth or interview": 1,
        "birth after the interview": 4,
        "death before birth": 2,
        "death after the interview": 1,
        "missing age at death": 3,
    }


def test_deaths_without_an_age_are_not_lost(small):
    blanked = small.copy()
    blanked.loc[small.index[small["b5"] == 0][::4], ["b6", "b7"]] = None
    full, partial = (rate(estimate(r, period_years=30))["value"].item() for r in (small, blanked))
    assert partial == pytest.approx(full, rel=0.04)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"v008": 2024}, {}, "row 1, column 'v008': '2024' is not a month"),
        ({"b3": "03/04/2015"}, {}, "column 'b3': .* neither a century-month code"),
        ({"b4": 0}, {}, "column 'b4': '0' is not male"),
        ({"b5": "perhaps"}, {}, "column 'b5'"),
        ({"v005": -1}, {}, "negative weight"),
        ({"v021": None}, {}, "--columns cluster=NAME"),
        ({"b3": 1600}, {}, "no birth can be used"),
        ({"v000": ["AA7", "BB7"] * 25}, {}, "several surveys"),
        ({}, {"by": ["v025"]}, "no column 'v025'"),
        ({}, {"columns": {"wieght": "v005"}}, "Did you mean 'weight'"),
        ({}, {"source": "VR"}, "source is one of DHS"),
        ({}, {"period_years": 0}, "whole number"),
    ],
)
def test_bad_histories_are_explained(small, change, options, message):
    with pytest.raises(InputError, match=message):
        estimate(small[:50].assign(**change), **options)


@pytest.mark.needs_data
def test_the_dhs_model_data_agree_with_demogsurv(data):
    result = estimate(data / "birth_histories" / "zzbr.rda", period_years=5, years_back=15)
    published = {"u5mr": [221.2, 193.8, 140.9], "imr": [145.1, 125.7, 87.1]}
    for indicator, values in (published | {"nmr": [43.6, 45.9, 37.9]}).items():
        assert rate(result, indicator)["value"].tolist() == pytest.approx(values, rel=0.03)
    assert rate(result)["se"].tolist() == pytest.approx([11.93, 8.28, 6.43], rel=0.15)


def test_months_of_death_that_are_whole_years_stand_for_the_whole_year(small):
    older = small[small["b7"].isna() | (small["b7"] >= 24)]
    in_years, in_months = (rate(estimate(r))["value"] for r in (older, older.drop(columns="b6")))
    assert in_months.item() == pytest.approx(in_years.item())
