import numpy as np
import pandas as pd
import pytest

from pyb3.errors import InputError, Pyb3Warning
from pyb3.workflows.aggregate import aggregate
from pyb3.workflows.targets import progress

KEYS = ["area", "indicator", "sex", "year"]
YEARS = np.arange(2010, 2024)
BIRTHS = pd.DataFrame({"area": ["A", "B"], "births": [1e5, 3e5]}).merge(
    pd.DataFrame({"year": YEARS}), how="cross"
)
MEDIANS = pd.concat(
    pd.DataFrame({"area": area, "indicator": name, "year": YEARS, "median": level * share})
    for area, level in [("A", 100 * np.exp(-0.04 * (YEARS - 2010))), ("B", 20)]
    for name, share in [("u5mr", 1), ("imr", 0.7), ("nmr", 0.4)]
)


@pytest.fixture
def files(tmp_path):
    MEDIANS.to_csv(tmp_path / "medians.csv", index=False)
    BIRTHS.to_csv(tmp_path / "births.csv", index=False)
    return tmp_path / "medians.csv", "--births", tmp_path / "births.csv", "--out", tmp_path / "out"


def test_the_command_writes_areas_and_the_world_and_keeps_a_finished_result(cli, files):
    assert cli("aggregate", *files).status == 0
    table = pd.read_csv(files[-1] / "estimates.csv")
    assert list(table) == [*KEYS, "median", "lower", "upper", "projected"]
    medians = table.set_index(KEYS)["median"]
    assert medians["WORLD", "imr", "total", 2010.5] == pytest.approx(0.7 * 40)
    assert medians["B", "u5_deaths", "total", 2020.5] == pytest.approx(6000, rel=0.005)
    assert table.lower.isna().all()
    assert cli("aggregate", *files).status == 2
    assert cli("aggregate", *files, "--overwrite").status == 0


def test_its_own_result_can_be_aggregated_again():
    once = aggregate(MEDIANS, births=BIRTHS)
    with pytest.warns(Pyb3Warning, match="WORLD were not used"):
        pd.testing.assert_frame_equal(aggregate(once, births=BIRTHS), once)


@pytest.mark.parametrize(
    ("estimates", "message"),
    [
        (MEDIANS.assign(area=MEDIANS.area + "x"), "no area is in the births"),
        (MEDIANS.assign(median=MEDIANS["median"] / 1000), "is a probability"),
        (MEDIANS.assign(median=MEDIANS["median"] * 100), "not a rate per 1,000"),
        (MEDIANS.assign(year=MEDIANS.year + 0.3), "mid-year"),
    ],
)
def test_estimates_that_cannot_be_right_are_refused(estimates, message):
    with pytest.raises(InputError, match=message):
        aggregate(estimates, births=BIRTHS)


def test_too_few_years_give_rates_and_say_why_there_are_no_deaths():
    with pytest.warns(Pyb3Warning, match="six years"):
        table = aggregate(MEDIANS[MEDIANS.year == 2020], births=BIRTHS)
    assert set(table.query("area == 'WORLD'").indicator) == {"u5mr", "imr", "nmr"}


def test_progress_from_medians_has_rates_and_scenarios_but_no_probability(cli, files):
    outcome = cli("progress", *files)
    assert (outcome.status, outcome.err.count("last value was held")) == (0, 1)
    reduction, targets, scenarios = (
        pd.read_csv(files[-1] / f"{name}.csv") for name in ("reduction", "targets", "scenarios")
    )
    assert reduction.query("area == 'A'")["median"].tolist() == pytest.approx([4] * 3)
    required = targets.set_index(["area", "indicator"]).required
    assert required["A", "u5mr"] == pytest.approx(100 * (np.log(4) - 0.04 * 13) / 7)
    assert required["B", "u5mr"] == 0 < required["WORLD", "u5mr"]
    assert targets.probability.isna().all()
    assert set(scenarios.scenario) == {"constant", "target"}
    assert cli("progress", *files).status == 2


def test_progress_of_a_region_uses_the_rates_that_aggregate_gives():
    world = aggregate(MEDIANS, births=BIRTHS).query("area == 'WORLD' and indicator == 'u5mr'")
    first, last = world["median"].iloc[[2, -1]]
    with pytest.warns(Pyb3Warning):
        found = progress(MEDIANS, start=2012, births=BIRTHS).reduction
    found = found.query("area == 'WORLD' and indicator == 'u5mr'")["median"].item()
    assert found == pytest.approx(100 * np.log(first / last) / 11)


@pytest.mark.needs_data
def test_the_official_regions_are_reproduced(cli, data, tmp_path):
    countries = data / "igme" / "official_2024_countries.csv"
    births, regions = data / "auxiliary" / "births.csv", data / "auxiliary" / "regions.csv"
    official = pd.read_csv(data / "igme" / "official_2024_regions.csv").query("year > 1990")
    official = official.set_index(KEYS)["median"]
    outcome = cli(
        "aggregate", countries, "--births", births, "--regions", regions, "--out", tmp_path
    )
    assert outcome.status == 0
    ours = pd.read_csv(tmp_path / "estimates.csv").set_index(KEYS)["median"][official.index]
    totals = official.xs("total", level="sex", drop_level=False)
    assert len(totals) == 35 * 34 * 2
    np.testing.assert_allclose(ours[totals.index], totals, atol=2e-7, rtol=0)
    np.testing.assert_allclose(ours, official, rtol=0.01)
    u5mr = pd.read_csv(countries).query("indicator == 'u5mr' and sex == 'total'")
    with pytest.warns(Pyb3Warning, match="75% of U5MR"):
        alone = aggregate(u5mr, births=births, regions=regions).set_index(KEYS)["median"]
    expected = totals.xs("u5mr", level="indicator", drop_level=False)
    np.testing.assert_allclose(alone[expected.index], expected, rtol=0.006)
