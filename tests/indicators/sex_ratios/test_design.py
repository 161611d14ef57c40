import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3.demography.splits import log_under_five_ratio
from pyb3.fitting.problem import shipped_model
from pyb3.indicators.sex_ratios.design import SexArea, SexDesign
from pyb3.indicators.sex_ratios.ratios import observed_ratios
from tests.support import pair

YEARS = np.arange(1990.5, 2005)


def ratios(*tables, births=None):
    return observed_ratios(pyb3.check(pd.concat(tables)).observations, births)


def area(number):
    rng = np.random.default_rng(number)
    q1 = 0.008 * 1.5**number * np.exp(-0.03 * (YEARS - 1990))
    survey = {"source": "DHS", "method": "direct", "end": 2006}
    rows = ratios(
        pair("imr", YEARS[::6], 20, rng.lognormal(0.18, 0.07, 3), **survey),
        pair("4q1", YEARS[::6], 8, rng.lognormal(0.1, 0.07, 3), **survey),
        pair("u5mr", YEARS[1::6], 30, rng.lognormal(0.15, 0.07, 3)),
    )
    return SexArea(str(number), rows, YEARS, np.column_stack([q1, 0.6 * q1]))


@pytest.mark.parametrize("number", [0, 4, 7])
def test_the_under_five_ratio_is_linear_to_a_thousandth(number):
    design = SexDesign([area(number)])
    data = design.problem(shipped_model("sex_ratio", "blocked"), 2, 1).data
    shifts = np.linspace(-0.15, 0.15, 9)
    logs = np.reshape(np.meshgrid(0.18 + shifts, 0.08 + shifts), (2, -1))
    exact = log_under_five_ratio(*design.probabilities[data["state"][-1] - 1], *logs)
    assert data["offset"][-1] + data["share"][-1] @ logs == pytest.approx(exact, abs=1.5e-3)


@pytest.mark.parametrize(
    ("level", "slope", "inside"),
    [
        (0.01, 0.09, True),
        (0.29, -0.09, True),
        (-0.01, 0, False),
        (0.31, 0, False),
        (0.1, -0.11, False),
    ],
)
def test_the_limits_of_the_expected_ratios_priors(level, slope, inside):
    design = SexDesign([area(1)])
    first, second = (basis.size for basis in design.bases)
    line = level + slope * (np.arange(1, second + 1) - second / 2)
    nodes = {"coefficient": np.r_[np.full(first, 0.15), line][None, None]}
    assert design.inside_limits(nodes).item() == inside
