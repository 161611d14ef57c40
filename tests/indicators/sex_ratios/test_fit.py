import numpy as np
import pandas as pd
from scipy import stats

from pyb3.config import Sampling
from pyb3.indicators.sex_ratios.design import SexArea, SexDesign
from pyb3.indicators.sex_ratios.expected import expected_log_ratio
from pyb3.indicators.sex_ratios.fit import SexRun, expected_female, ratios_without_data
from tests.hyperparameters import SEX

BOYS = 1.05 / 2.05
FLAT = SEX | {"coefficient": [0.2] * 12 + [0.1] * 10}
AREA = SexArea(
    "A", pd.DataFrame({"year": [2002.2]}), np.arange(2000.5, 2006), np.full((6, 2), 0.05)
)


def test_the_expected_female_rate_solves_its_equation():
    male = np.array([0.004, 0.03, 0.2])
    female = expected_female(male, SEX, 0)
    expected = expected_log_ratio(SEX, 0, BOYS * male + (1 - BOYS) * female)
    np.testing.assert_allclose(np.log(male / female), expected, atol=1e-4)


def test_other_years_follow_the_autoregression_from_the_observed_one():
    sampled = {"area_level": [0.03, -0.02], "fluctuation": [0.1, -0.05]}
    nodes = {name: np.tile(values, (2, 10_000, 1, 1)) for name, values in sampled.items()}
    ratios = SexRun(SexDesign([AREA], FLAT), None, Sampling(), 1)._curves(nodes)
    carried = 0.8 ** np.array([2, 1, 0, 1, 2, 3])
    for age, level, fluctuation in (("imr", 0.23, 0.1), ("4q1", 0.08, -0.05)):
        logs = np.log(ratios[age]).reshape(-1, 6)
        np.testing.assert_allclose(logs.mean(axis=0), level + carried * fluctuation, atol=1e-3)
        variance = 0.03**2 / (1 - 0.8**2) * (1 - carried**2)
        np.testing.assert_allclose(logs.var(axis=0), variance, rtol=0.04, atol=1e-12)


def test_without_data_the_level_is_students_t_cut_off_at_1_6():
    fixed = FLAT | {"innovation_sd": 1e-9, "level_sd": {"imr": 0.3, "4q1": 0.05}}
    ratios = ratios_without_data(AREA, fixed, Sampling(chains=4, draws=10_000), 1)
    for age, expected in (("imr", 0.2), ("4q1", 0.1)):
        prior = stats.t(3, scale=fixed["level_sd"][age])
        ranks = prior.cdf(np.log(ratios[age][..., 0]) - expected) / prior.cdf(np.log(1.6))
        assert stats.kstest(ranks.ravel(), "uniform").statistic < 0.009
