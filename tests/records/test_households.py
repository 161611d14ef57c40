import numpy as np
import pandas as pd
import pytest

from pyb3 import InputError, direct_estimates
from pyb3.inputs.observations.table import read_observations

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")

CENSUS = pd.DataFrame({"age": ["0", "1-4"], "deaths": [900, 450], "population": [12000, 45000]})


def observe(table, **options):
    options = {"area": "X", "source": "Census", "survey_year": 2010.25} | options
    return direct_estimates(table, **options).observations


def u5mr(table, **options):
    return observe(table, **options).query("indicator == 'u5mr' and sex == 'total'").iloc[0]


def test_a_census_by_hand():
    found = observe(CENSUS)
    assert found["value"].tolist() == pytest.approx([107.5379, 71.2589, 39.0625], abs=5e-5)
    assert set(found["year"]) == {2009.75}
    assert found["se"][1] / found["value"][1] == pytest.approx(900**-0.5, rel=0.06)
    assert set(read_observations(found).table["source_type"]) == {"Others Household Deaths"}
    pd.testing.assert_frame_equal(observe(CENSUS.assign(year=2010.25), survey_year=None), found)


def test_a_longer_recall_in_a_growing_population():
    grown = CENSUS.eval("deaths = 2 * deaths").assign(
        population=CENSUS["population"] * np.exp(0.03)
    )
    found = u5mr(grown, recall_months=24, growth=3)
    assert found[["value", "year", "interval"]].tolist() == pytest.approx([107.5379, 2009.25, 2])


def test_a_survey_s_error_is_that_of_leaving_out_each_cluster():
    rng = np.random.default_rng(0)
    persons = pd.DataFrame({"age": rng.integers(0, 20, 3000), "cluster": rng.integers(0, 6, 3000)})
    persons["died"] = (rng.random(3000) < 0.15 / (1 + persons["age"])).astype(int)
    persons = persons.assign(weight=1 + persons["cluster"] % 2, sex=rng.integers(1, 3, 3000))

    def by_hand(some):
        counts = {"deaths": some["died"], "population": 1 - some["died"]}
        table = pd.DataFrame(counts).mul(some["weight"], axis=0).groupby(some["age"]).sum()
        m0, m1 = (
            rows["deaths"].sum() / rows["population"].sum() for rows in (table[:1], table[1:5])
        )
        return 1000 * (1 - (1 - m0 / (1 + 0.7 * m0)) * (1 - 4 * m1 / (1 + 2.4 * m1)))

    found, whole = u5mr(persons, source="MICS"), by_hand(persons)
    without = np.array([by_hand(persons[persons["cluster"] != n]) for n in range(6)])
    assert found["value"] == pytest.approx(whole)
    assert found["se"] == pytest.approx(np.sqrt(5 / 6 * ((without - whole) ** 2).sum()))


def test_provinces_come_with_their_nation():
    halves = pd.concat([CENSUS.assign(province=name) for name in "AB"])
    found = observe(halves, by=["province"]).query("indicator == 'u5mr'")
    assert found["area"].tolist() == ["X", "X / A", "X / B"]
    assert found["value"].tolist() == pytest.approx([107.5379] * 3)
    assert found["se"].iloc[1] / found["se"].iloc[0] == pytest.approx(2**0.5)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (CENSUS, {"survey_year": None}, "Give --survey-year"),
        (CENSUS.assign(year=[2000, 2010]), {}, "one census at a time"),
        (CENSUS, {"source": None}, "For household deaths, give --source Census"),
        (CENSUS, {"completeness": 0.9}, "--completeness does not apply"),
        (CENSUS, {"recall_months": 1}, "--recall-months must be above 2"),
        (CENSUS.assign(weight=1, population=[12, 45]), {}, "persons, not thousands"),
        (pd.DataFrame({"age": [0, 1], "died": 1}), {}, "List the living too"),
    ],
)
def test_faults_are_explained(table, options, message):
    with pytest.raises(InputError, match=message):
        observe(table, **options)
