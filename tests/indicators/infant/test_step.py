import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from tests.support import (
    estimate,
    medians,
    series,
)

YEARS = np.arange(1986.5, 1998)
SURVEY = {"source": "DHS", "method": "direct", "end": 1999}
TABLES = pd.DataFrame(
    {"family": ["West"] * 2 + ["North"] * 2, "u5mr": [10, 300] * 2, "imr": [8, 211, 7, 152]}
)


def sahel(under_five, intercept):
    x = np.log(under_five / 1000)
    return under_five * expit(-0.13575839 + intercept + 0.24545062 * x + 0.20760623 * x**2)


def test_each_area_gets_the_method_that_its_data_allow():
    infant = [
        series(YEARS, 60, area="registered"),
        series(YEARS[::3], sahel(100, 0.2), area="MLI", **SURVEY),
        series(YEARS[::3], 53, area="surveyed", **SURVEY),
    ]
    under_five = [t.assign(value=100) for t in infant] + [
        series(YEARS, 100, area=a) for a in ("plain", "given")
    ]
    table = pd.concat(
        [pd.concat(infant).assign(indicator="imr"), pd.concat(under_five).assign(indicator="u5mr")]
    )
    run = estimate(
        table, life_tables=TABLES, config={"areas": {"given": {"infant": {"intercept": -0.3}}}}
    )
    methods = run.tables["methods"].query("indicator == 'imr'").set_index("area")
    assert methods["method"].to_dict() == {
        "MLI": "sahel",
        "given": "sahel",
        "plain": "life_table",
        "registered": "b3",
        "surveyed": "life_table",
    }
    draws = run.draws.sel(year=1992.5)
    for area, expected in {
        "MLI": lambda u: sahel(u, 0.2),
        "given": lambda u: sahel(u, -0.3),
        "plain": lambda u: 8 + 0.7 * (u - 10),
        "surveyed": lambda u: 0.53 * u,  # as observed; its closest family has 0.52
    }.items():
        share = (draws["imr"] / expected(draws["u5mr"])).sel(area=area)
        # A pattern of our choosing carries its error; the user's own stands as it is.
        assert float(share.median()) == pytest.approx(1, abs=0.01)
        assert (float(share.std()) < 1e-4) == (area == "given")


def test_early_years_off_the_table_are_dropped():
    years = np.arange(1970.5, 2000)
    run = estimate(series(years, 400 * np.exp(-0.05 * (years - 1970))), life_tables=TABLES)
    assert medians(run).index[0] == 1970 and medians(run, "imr").index[0] in (1976, 1977, 1978)
