import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from pyb3.indicators.neonatal.design import NeonatalArea
from pyb3.indicators.neonatal.step import _against_expected
from pyb3.simulation.truth import NEONATAL
from tests.hyperparameters import NEONATAL as FIXED
from tests.support import (
    coverage,
    estimate,
    medians,
    series,
    shipped,
    world,
)

YEARS = np.arange(1990.5, 2000)


@pytest.mark.slow
def test_a_refit_recovers_the_simulated_relation_and_covers_the_truth():
    simulated = world(40, 3)
    given = simulated.truth.query("indicator == 'u5mr'").rename(columns={"truth": "median"})
    run = estimate(simulated.observations, indicators=["nmr"], u5mr=given, refit=True)
    for name in ("intercept", "slope", "cut_point", "level_sd"):
        draws = run.global_fits["nmr"][name]
        assert abs(draws.mean() - NEONATAL[name]) < 3.5 * draws.std() < 1.2 * abs(NEONATAL[name]), (
            name
        )
    assert 0.84 < coverage(run, simulated.truth, "nmr") < 0.96


@pytest.mark.parametrize("specification", [2018, 2015])
def test_outliers_and_areas_without_data(specification):
    under_five = [
        series(YEARS, 20, area=name, indicator="u5mr") for name in ("high", "usual", "none")
    ]
    neonatal = [
        series(YEARS, v, area=name, indicator="nmr") for name, v in (("high", 15), ("usual", 11))
    ]
    config = {"neonatal_specification": specification}
    run = estimate(pd.concat(under_five + neonatal), indicators=["nmr"], config=config)
    flags = run.tables["neonatal_outliers"].query("year == 1995.5").set_index("area")["outlying"]
    assert flags.to_dict() == {"high": "higher than expected", "usual": "", "none": ""}
    alone = estimate(under_five[2], indicators=["nmr"], config=config)
    intercept = shipped("nmr" if specification == 2018 else "nmr_2015")["intercept"]
    assert medians(alone, "nmr")[1995] == pytest.approx(20 * expit(intercept), rel=0.04)


@pytest.mark.parametrize(
    ("ratio", "draws_beyond_1", "flag"),
    [
        (1.11, 2, "higher than expected"),
        (1.11, 3, ""),
        (1.09, 0, ""),
        (0.89, 2, "lower than expected"),
        (0.89, 3, ""),
        (0.91, 0, ""),
    ],
)
def test_outlying_is_10_percent_apart_with_95_percent_certainty(ratio, draws_beyond_1, flag):
    ratios = np.full((1, 100, 2), ratio)
    ratios[:, :draws_beyond_1] = 1 / ratio
    area = NeonatalArea("A", None, np.array([1989.5, 1990.5]), np.array([20, 20]))
    (row,) = _against_expected(area, ratios * expit(0.2), FIXED).itertuples()
    assert (row.year, row.median, row.outlying) == (1990.5, pytest.approx(ratio), flag)
