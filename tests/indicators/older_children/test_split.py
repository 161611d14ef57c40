"""5q5 and 5q10: against simulated truth, and in a whole run."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import pyb3
from pyb3.indicators.older_children.split import departure, expected_logit
from tests.support import estimate, series

YEARS = np.arange(2000.5, 2015)


def test_intervals_cover_a_simulated_share_however_few_the_deaths():
    rng, inside = np.random.default_rng(1), []
    prior = departure(YEARS, pd.DataFrame({"year": []}), np.array([]))[1]
    for deaths in [2, 20, 500] * 60:
        truth = rng.multivariate_normal(np.zeros(len(YEARS)), prior)
        share = rng.binomial(deaths, expit(0.4 + truth)) / deaths
        rows = series(YEARS, 5, error=deaths**-0.5, share=share, source_type="VR")
        mean, covariance = departure(YEARS, rows, np.full(len(YEARS), 0.4))
        inside.append(np.abs(mean - truth) < 1.645 * np.sqrt(np.diag(covariance)))
    assert 0.86 < np.mean(inside) < 0.94


def test_halves_follow_their_data_make_up_the_whole_and_give_the_deaths():
    halves = [series(YEARS, v, indicator=i, error=0.03) for i, v in [("5q5", 8), ("5q10", 2)]]
    alone = series(YEARS, 10, indicator="10q5", area="B")
    people = pd.DataFrame({"area": ["A", "B"], "year": 1985, "5-9": 600_000, "10-14": 400_000})
    run = estimate(
        pd.concat([*halves, alone]),
        births=people[["area", "year"]].assign(births=110_000),
        population=people,
        crises=pd.DataFrame({"area": ["A"], "year": 2010, "10q5": 6}),
    )
    q = 1 - run.draws[["10q5", "5q5", "5q10"]].astype(float) / 1000
    np.testing.assert_allclose(q["10q5"], q["5q5"] * q["5q10"], rtol=1e-8)
    table = run.estimates.pivot(index=["area", "year"], columns="indicator", values="median")
    usual, crisis, other = (table.loc[at] for at in [("A", 2005.5), ("A", 2010.5), ("B", 2005.5)])
    assert list(usual[["5q5", "5q10"]]) == pytest.approx([8, 2], rel=0.04)
    assert list(crisis[["5q5", "5q10"]]) == pytest.approx([11, 5], rel=0.04)
    assert logit(other["5q5"] / other["10q5"]) == pytest.approx(expected_logit(10), abs=0.02)
    assert list(usual[["5q5_deaths", "5q10_deaths"]]) == pytest.approx([964, 160], rel=0.04)
    assert usual["10q5_deaths"] == pytest.approx(usual["5q5_deaths"] + usual["5q10_deaths"], abs=1)
    flags = run.estimates.pivot(index=["area", "year"], columns="indicator", values="projected")
    assert flags["5q5"].equals(flags["10q5"])
    assert not flags.loc[("A", 2005.5), "5q10_deaths"]
    assert any("model life tables, for want of data, in B." in w for w in run.info["warnings"])


def test_provinces_are_split_too():
    levels = {"N": 6, "P": 4, "Q": 8}
    rows = pd.concat(series(YEARS, v, area=a, indicator="10q5") for a, v in levels.items())
    younger = series(YEARS, 3.2, area="P", indicator="5q5")
    born = pd.DataFrame({"area": ["P", "Q"], "year": 1985, "births": 1e5})
    run = estimate(pd.concat([rows, younger]), nation="N", births=born)
    found = run.estimates.query("indicator == '5q5' and year == 2007.5")["median"]
    assert list(found) == pytest.approx([3.5, 3.2, 4.7], rel=0.07)


@pytest.mark.needs_data
def test_un_igmes_observations_of_ages_5_to_9_are_read(data):
    found = pyb3.check(data / "igme" / "sdmx_tunisia.csv", indicators=["5q5"]).observations
    assert found.query("indicator == '5q5' and sex == 'total'")["include"].sum() > 10
