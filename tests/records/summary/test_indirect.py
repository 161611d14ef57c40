import io

import numpy as np
import pandas as pd
import pytest

from fixtures.make_indirect import BOYS_ODDS, DATE, census_table, true_u5mr, women
from pyb3 import InputError, Pyb3Warning, indirect_estimates
from pyb3.inputs.observations.table import read_observations
from pyb3.records.summary.conversion import by_logits

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")

TABLE = """group,women,born,dead
15-19,77000,17000,1100
20-24,70000,96000,8000
25-29,64000,190000,18000
30-34,57000,260000,28000
35-39,50000,285000,35000
40-44,43000,278000,40000
45-49,37000,250000,43000
"""


def table(text=TABLE):
    return pd.read_csv(io.StringIO(text))


def estimate(records, **options):
    date = {} if {"v008", "WDOI"} & set(records) else {"survey_year": DATE}
    return indirect_estimates(records, **{"area": "X"} | date | options)


def assert_same(records, expected, **options):
    pd.testing.assert_frame_equal(estimate(records, **options).observations, expected)


@pytest.fixture(scope="module")
def sample():
    return women(np.random.default_rng(1), 1500, clusters=5)


@pytest.mark.slow
@pytest.mark.parametrize(("slowing", "within"), [(30, 0.04), (25, 0.07)])
def test_falling_mortality_is_found_at_its_true_level_and_dates(slowing, within):
    """The equations cannot see that women stop early, and then date the oldest groups too late."""
    everyone = women(np.random.default_rng(2), 250_000, slowing=slowing)
    by_age = census_table(everyone, everyone["v012"])
    by_first_birth = census_table(everyone, everyone.eval("(v008 - v211) / 12"))
    for conversion in ("logit", "levels"):
        for counts, groups, limit in ((by_age, 5, within), (by_first_birth, 3, 0.04)):
            found = estimate(counts, conversion=conversion).groups.query("include")
            total, boys, girls = (found[found["sex"] == sex] for sex in ("total", "male", "female"))
            errors = (total["u5mr"] / true_u5mr(total["year"]) - 1).to_numpy()
            assert np.abs(errors[:groups]).max() < limit and np.ptp(total["year"]) > 7
            fall = -np.polyfit(total["year"][:groups], np.log(total["u5mr"][:groups]), 1)[0]
            assert fall == pytest.approx(0.025, abs=0.004)
            odds = [(1 / (1000 / own["u5mr"] - 1)).mean() for own in (boys, girls)]
            assert odds[0] / odds[1] == pytest.approx(BOYS_ODDS, rel=0.03)
    # The published equation for 20-24 years since the first birth is said to give q(10), but what
    # it gives is q(15). The command says that this group is too high.
    assert 0.05 < errors[3] < 0.1
    oldest = total.iloc[3]
    as_q15 = by_logits(np.array([oldest["qx"]]), [15], "West", "total", 5)
    assert 1000 * as_q15 == pytest.approx(true_u5mr(oldest["year"]), rel=0.03)


def test_one_group_by_hand():
    row = estimate(table()).groups.iloc[3]
    r1, r2 = (17 / 77) / (96 / 70), (96 / 70) / (190 / 64)
    assert row["u5mr"] == pytest.approx(28000 / 260 * (1.172 + 0.2341 * r1 - 0.4272 * r2))
    assert row["year"] == pytest.approx(DATE - (1.9991 - 2.4261 * r1 + 10.4282 * r2))
    older, younger = (estimate(table(), family="general", mean_age=m).groups for m in (28, 26))
    assert older["qx"][3] - younger["qx"][3] == pytest.approx(2 * 0.0105 * 28 / 260)


@pytest.mark.parametrize(
    ("method", "source", "kind", "used"),
    [("age", "Census", "Census Indirect", 5), ("tsfb", "MICS", "MICS Indirect", 4)],
)
def test_records_equal_their_table_and_are_read_back(sample, method, source, kind, used):
    years = sample.eval("(v008 - v011) / 12" if method == "age" else "(v008 - v211) / 12")
    found = estimate(sample, method=method, source=source).observations
    counted = estimate(census_table(sample, years), source=source).observations
    pd.testing.assert_frame_equal(found.drop(columns="se"), counted.drop(columns="se"))
    rows = read_observations(found).table.query("indicator == 'u5mr' and sex == 'total'")
    assert set(rows["source_type"]) == {kind}
    assert rows["include"].tolist() == [True] * used + [False] * (len(rows) - used)


def test_the_jackknife_equals_estimating_again_without_each_cluster(sample):
    sample = sample.drop(columns=["v202", "v203"])
    whole = estimate(sample).groups
    without = np.array([estimate(sample[sample["v021"] != n]).groups["u5mr"] for n in range(1, 6)])
    expected = np.sqrt(4 / 5 * ((without - whole["u5mr"].to_numpy()) ** 2).sum(axis=0))
    np.testing.assert_allclose(whole["u5mr_se"], expected)


def test_a_table_has_errors_only_where_deaths_are_few():
    assert estimate(table()).groups["u5mr_se"][1:].isna().all()
    small = estimate(table().set_index("group") // 100).groups.iloc[3]
    assert small["u5mr_se"] / small["u5mr"] == pytest.approx(np.sqrt((1 - 280 / 2600) / 280))


def test_other_layouts_of_a_table():
    plain, right = table(), estimate(table()).observations
    surviving = plain.eval("surviving = born - dead").drop(columns="dead")
    named = surviving.set_axis(
        ["Age group", "Number of women", "CEB", "Children surviving"], axis=1
    )
    extra = table("group,women,born,dead\n12-14,900,2,0\n50+,9,40,9\nTotal,1,1,1\n15-49,1,1,1")
    single = plain.loc[plain.index.repeat(5)].set_index("group") // 5
    for other in (
        named,
        plain.assign(group=range(15, 50, 5))[::-1],
        pd.concat([plain, extra]),
        single.assign(age=range(15, 50)).reset_index(drop=True),
        plain.assign(women=plain["women"] + 500, unstated=500),
    ):
        assert_same(other, right)
    assert_same(plain.rename(columns={"women": "N"}), right, columns={"women": "N"})


def test_sexes_share_their_mothers_and_provinces_make_a_nation():
    half, right = table().eval("born = born / 2\ndead = dead / 2"), estimate(table()).groups
    rows = pd.concat([half.assign(sex=s, region=r) for s in "MF" for r in ("North", "South")])
    result = estimate(rows, by=["region"])
    assert result.nation == "X" and len(result.groups.groupby(["area", "sex"])) == 9
    nation = result.groups.query("area == 'X' and sex == 'total'")
    assert nation["women"].tolist() == (2 * right["women"]).tolist()
    np.testing.assert_allclose(nation["u5mr"], right["u5mr"])


def test_mics_and_mapped_records_equal_dhs_s(sample):
    right = estimate(sample, source="MICS").observations
    names = {"v008": "WDOI", "v011": "WDOB", "v211": "WDOBFC", "v201": "CEB", "v021": "HH1"}
    mics = sample[list(names)].rename(columns=names).assign(CDEAD=sample["v206"] + sample["v207"])
    questions = {"CM3": "v202", "CM4": "v203", "CM9": "v206", "CM10": "v207"}
    mics = mics.assign(**{q: sample[v].mask(sample[v] == 0) for q, v in questions.items()})
    absent = pd.DataFrame({"HH1": [1] * 9, "wmweight": 0})
    assert_same(pd.concat([mics.assign(CM6=None, CM7=None, wmweight=1.5), absent]), right)

    census = sample[["v012", "v201", "v206", "v207"]].set_axis(["edad", "n", "a", "b"], axis=1)
    census = pd.concat([census.assign(sex=2), census[:50].assign(sex=1, n=99)])
    found = estimate(census, columns={"age": "edad", "born": "n", "dead": "a+b"})
    counted = estimate(census_table(sample, sample["v012"])).observations.query("sex == 'total'")
    pd.testing.assert_frame_equal(found.observations, counted.reset_index(drop=True))


def test_an_ever_married_sample_needs_its_factors(sample):
    mothers = sample[sample["v201"] > 0].assign(v020=1)
    group = sample.eval("(v008 - v011) // 60")
    factors = 100 / (sample["v201"] > 0).groupby(group).transform("mean")
    found = estimate(mothers.assign(awfactt=factors), method="age").groups
    np.testing.assert_allclose(found["u5mr"], estimate(sample, method="age").groups["u5mr"])
    with pytest.raises(InputError, match="ever-married"):
        estimate(mothers, method="age")
    with pytest.raises(InputError, match="mothers alone"):
        estimate(mothers.drop(columns="v020"), method="age")


@pytest.mark.parametrize(
    ("change", "options", "used"),
    [
        ({"b3_01": 1400}, {"source": "MIS"}, False),
        ({"v000": "ZZ8"}, {}, False),
        ({}, {"source": "MICS", "full_history": True}, False),
        ({"v000": "ZZ8"}, {"full_history": False}, True),
        ({"v000": "ZZ8"}, {"source": "AIS"}, True),
    ],
)
def test_a_survey_with_a_full_history_is_excluded(sample, change, options, used):
    found = estimate(sample.assign(**change), **options).observations
    assert found["include"].any() == used


def test_faulty_women_are_counted_and_left_out(sample):
    faulty = sample.copy()
    rows = sample.index[sample["v012"].between(30, 40) & (sample["v201"] > 0)]
    faulty.loc[rows[:40], "v201"] = 99
    faulty.loc[rows[40:42], "v206"] = 30
    with pytest.warns(Pyb3Warning, match="3% of the women have no stated parity"):
        result = estimate(faulty, method="age")
    assert result.problems.query("women > 0")["women"].tolist() == [40, 2]
    assert_same(sample.drop(index=rows[:42]), result.observations, method="age")


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        (",1100", ",17001", {}, "row 1, column 'dead': '17001' is more than were born"),
        (",1100", ",-1", {}, "row 1, column 'dead'.*negative"),
        ("77000", "", {}, "row 1, column 'group'.*lacks its women"),
        ("77000", "14000", {}, "mothers alone"),
        ("64000", "164000", {}, "children per woman fall with mother's age"),
        ("20-24,70000,96000,8000\n", "", {}, "needs women of each group 15-19, 20-24, 25-29"),
        ("30-34", "25-29", {}, "row 4, column 'group'.*twice.*--by"),
        ("30-34", "30-39", {}, "not within one group"),
        ("30-34", "09-May", {}, "spreadsheet"),
        ("37000", "37", {}, "one unit"),
        (",dead", ",surviving", {}, "Are those the surviving"),
        (",dead", ",daed", {}, "no column 'dead'. Is it 'daed'"),
        ("", "", {"survey_year": None}, "Give --survey-year"),
        ("", "", {"family": "Nort"}, "Did you mean 'North'"),
        ("", "", {"family": "Chilean", "conversion": "levels"}, "levels is for North"),
        ("", "", {"mean_age": 27}, "for the UN's families"),
        (",28000", ",2800", {"family": "South", "conversion": "levels"}, "off Coale and Demeny's"),
    ],
)
def test_bad_tables_are_explained(old, new, options, message):
    with pytest.raises(InputError, match=message):
        estimate(table(TABLE.replace(old, new)), **options)


def test_a_fault_of_the_oldest_or_of_a_small_area_is_a_warning():
    with pytest.warns(Pyb3Warning, match="fall from group 40-44 to 45-49 in X"):
        estimate(table(TABLE.replace("37000", "47000")))
    tiny = (table().set_index("group") // 1000).reset_index()[1:].assign(region="Tiny")
    with pytest.warns(Pyb3Warning, match="Tiny was left out"):
        found = estimate(pd.concat([table().assign(region="Big"), tiny]), by=["region"])
    assert set(found.observations["area"]) == {"X", "X / Big"}


def test_a_summary_history_gives_way_to_the_full_one_in_a_run(sample):
    summary = estimate(sample, source="MICS").observations
    for later, used in ((0.1, False), (3, True)):
        full = summary[:1].assign(method="direct", series="MICS", survey_year=DATE + later)
        rows = read_observations([summary, full]).table
        assert rows.query("method != 'direct'")["include"].any() == used
