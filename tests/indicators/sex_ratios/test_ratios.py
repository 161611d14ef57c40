import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3.indicators.sex_ratios.ratios import observed_ratios
from tests.support import pair


def ratios(*tables, births=None):
    return observed_ratios(pyb3.check(pd.concat(tables)).observations, births)


def test_which_ratios_count_and_their_errors():
    census = {"source": "Census", "method": "indirect", "end": 2005, "error": np.nan}
    rows = ratios(
        *(pair(name, [2000.5], v, 1.2, **census) for name, v in (("imr", 40), ("u5mr", 60))),
        *(pair(name, [2000.5], v, 1.0, error=np.nan) for name, v in (("imr", 40), ("u5mr", 59.2))),
        pair("u5mr", [1990.5], 10, 6),
        births=pd.DataFrame({"area": ["A"], "year": 2000.5, "births": 20_500}),
    ).set_index(["source", "indicator"])
    assert sorted(rows.index) == [("Census", "u5mr"), ("VR", "4q1"), ("VR", "imr")]
    assert rows.loc[("VR", "4q1"), "value"] == pytest.approx(20)
    assert rows.loc[("VR", "imr"), "sampling_variance"] == pytest.approx(1 / 420 + 1 / 400)
    assert rows.loc[("Census", "u5mr"), "sampling_variance"] == pytest.approx(0.15**2)


SURVEY = {"source": "DHS", "method": "direct", "end": 2005}


def test_ages_1_to_4_follow_from_a_surveys_imr_and_u5mr():
    infant = pair("imr", [2000.5], 100, 2, error=0.03, **SURVEY)
    under_five = pair("u5mr", [2000.5], 190, 360 / 190, **SURVEY).assign(se=[10, 5])
    row = ratios(infant, under_five).set_index("indicator").loc["4q1"]
    # Boys: 160 of the 800 who reach age 1, with an error of 8. Girls: 90 of 900, and 4.
    assert row["log_observed"] == pytest.approx(np.log(0.2 / 0.1))
    assert row["sampling_variance"] == pytest.approx((8 / 160) ** 2 + (4 / 90) ** 2)


def test_ratios_from_a_fifth_to_five_count():
    tried = np.array([0.19, 0.21, 4.9, 5.1])
    rows = ratios(pair("imr", np.arange(2000.5, 2004), 20, tried))
    assert list(np.exp(rows["log_observed"])) == pytest.approx([0.21, 4.9])


@pytest.mark.parametrize(
    ("source", "method", "group"),
    [
        ("MICS", "direct", "u5mr: MICS Direct"),
        ("MICS", "indirect", "u5mr: MICS Indirect"),
        ("Census", "indirect", "u5mr: Census Indirect"),
        ("Census", "household deaths", "u5mr: Others Direct"),
        ("VR", "", ""),
    ],
)
def test_error_groups(source, method, group):
    rows = ratios(pair("u5mr", [2000.5], 50, 1.1, source=source, method=method, end=2005))
    assert rows["error_group"].item() == group
