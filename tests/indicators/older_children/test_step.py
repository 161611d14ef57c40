import numpy as np
import pandas as pd
import pytest

from tests.support import (
    coverage,
    estimate,
    series,
    world,
)

YEARS = np.arange(1986.5, 1998)


@pytest.mark.slow
def test_ages_5_to_14_have_their_own_hyperparameters_and_a_regression():
    simulated = world(24, 4)
    rows = simulated.observations.query("sex == 'total' and indicator in ('u5mr', '10q5')")
    poor = (rows["area"] == "SIM02") & (rows["indicator"] == "10q5")
    run = estimate(rows[~poor], indicators=["10q5"], regions=simulated.regions)
    methods = run.tables["methods"].query("indicator == '10q5'").set_index("area")["method"]
    assert methods.pop("SIM02") == "regression on U5MR" and set(methods) == {"b3"}
    assert list(run.global_fits) == ["10q5"]
    assert (
        run.global_fits["10q5"]["level_bias_mean"].sel(level_bias_mean_label="DHS Direct").std()
        > 0.012
    )
    assert 0.8 < coverage(run, simulated.truth, "10q5") < 0.97


def test_borrowed_hyperparameters_are_announced():
    run = estimate(series(YEARS, 5, indicator="10q5"))
    assert any(
        "10q5: B3 ran with the smoothing and error variances of U5MR" in w
        for w in run.info["warnings"]
    )
    assert set(run._hyperparameters["10q5"].values["level_bias_mean"].values()) == {0}


def test_an_area_without_data_gets_the_regression_and_its_residual_spread():
    levels = {"A": 20, "B": 40, "C": 80, "none": 160}
    residuals = {"A": 0.1, "B": -0.2, "C": 0.1}
    older = [
        series(YEARS, 0.2 * levels[area] * np.exp(residual), area=area, indicator="10q5")
        for area, residual in residuals.items()
    ]
    given = pd.DataFrame(
        [(area, year, level) for area, level in levels.items() for year in YEARS],
        columns=["area", "year", "median"],
    )
    run = estimate(pd.concat(older), indicators=["10q5"], u5mr=given.assign(indicator="u5mr"))
    row = run.estimates.query("area == 'none' and indicator == '10q5'").iloc[-1]
    assert row["median"] == pytest.approx(32, rel=0.02)
    assert np.log(row["upper"] / row["median"]) == pytest.approx(1.645 * 0.06**0.5, rel=0.06)
