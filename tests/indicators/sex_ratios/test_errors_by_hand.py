import numpy as np
import pandas as pd

from pyb3.fitting.inputs import read_inputs
from pyb3.fitting.problem import shipped_model
from pyb3.indicators.sex_ratios.design import SexArea, SexDesign
from pyb3.indicators.sex_ratios.ratios import observed_ratios
from tests.support import series


def test_a_missing_error_is_015_and_only_under_five_ratios_are_students():
    dates = {"imr": [2000.5], "u5mr": [2001.5, 2002.5]}
    table = pd.concat(
        series(years, value, indicator=name, sex=sex, se=np.nan)
        for name, years in dates.items()
        for sex, value in (("male", 55), ("female", 50))
    )
    ratios = observed_ratios(read_inputs(table).rows, None)
    area = SexArea("A", ratios, 2000.5 + np.arange(3), np.full((3, 2), [0.04, 0.01]))
    data = SexDesign([area]).problem(shipped_model("sex_ratio", "blocked"), 1, 1).data
    assert data["sampling_variance"].tolist() == [0.15**2] * 3
    assert (data["end_of_normal"], data["n_observations"]) == (1, 3)
