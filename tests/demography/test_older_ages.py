"""Deaths and regional rates at ages 5-9 and 10-14, from tables of estimates."""

import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3.messages import collected_warnings

PLACES = pd.DataFrame({"area": ["A", "B"], "year": 2020})
BIRTHS = PLACES.assign(births=[2e5, 1e5])
BY_AGE = PLACES.assign(population_5_9=[12e5, 4e5], population_10_14=[8e5, 6e5])
TOGETHER = PLACES.assign(population=[20e5, 10e5])
RATES = np.array([[0.004, 0.001], [0.001, 0.002]])  # central death rates, by area and age
HALVES = dict(zip(["5q5", "5q10"], -1000 * np.expm1(-5 * RATES.T), strict=True))
WHOLE = {"10q5": -1000 * np.expm1(-5 * RATES.sum(axis=1))}


def totals(rates, population):
    with collected_warnings() as warnings:
        table = pyb3.aggregate(PLACES.assign(**rates), births=BIRTHS, population=population)
    return table.pivot(index="area", columns="indicator", values="median"), " ".join(warnings)


@pytest.mark.parametrize("rates", [HALVES, HALVES | WHOLE, WHOLE | {"5q10": HALVES["5q10"]}])
def test_each_age_group_has_its_own_rate_and_population(rates):
    table, warnings = totals(rates, BY_AGE)
    deaths = table[["5q5_deaths", "5q10_deaths", "10q5_deaths"]].to_numpy().tolist()
    assert deaths == [[4800, 800, 5600], [400, 1200, 1600], [5200, 2000, 7200]]
    pooled = -1000 * np.expm1(-5 * np.array([5200 / 16e5, 2000 / 14e5, 5200 / 16e5 + 2000 / 14e5]))
    assert list(table.loc["WORLD", ["5q5", "5q10", "10q5"]]) == pytest.approx(pooled)
    assert warnings == ""


@pytest.mark.parametrize(
    ("rates", "population", "assumed"),
    [(WHOLE, BY_AGE, "one death rate at ages 5-9 and"), (HALVES, TOGETHER, "half of it was")],
)
def test_what_an_input_lacks_is_assumed_aloud(rates, population, assumed):
    table, warnings = totals(rates, population)
    assert list(table["10q5_deaths"]) == [5000, 1500, 6500]
    assert assumed in warnings


@pytest.mark.slow
@pytest.mark.needs_data
@pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")
def test_deaths_from_the_official_rates_of_2022(data):
    official = pd.read_csv(data / "igme" / "official_2022_countries.csv").query("year >= 1990")
    table = pyb3.aggregate(
        official[["area", "year", "5q5", "5q10"]],
        births=data / "auxiliary" / "births.csv",
        population=data / "auxiliary" / "population_5_14.csv",
    )
    ours = table.query("indicator == '10q5_deaths'").assign(year=lambda t: t["year"] // 1)
    both = official.merge(ours).query("`10q5_deaths` >= 100")
    assert both["median"].sum() == pytest.approx(both["10q5_deaths"].sum(), rel=0.015)
    assert np.log(both["median"] / both["10q5_deaths"]).abs().median() < 0.02
