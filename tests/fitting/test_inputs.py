import pandas as pd
import pytest

from pyb3.fitting.inputs import read_inputs
from pyb3.indicators.sex_ratios.step import INDICATOR as BY_SEX
from tests.support import pair, series

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")
YEARS = [2000.5, 2001.5, 2002.5, 2003.5]


def test_each_age_range_is_held_constant_from_its_own_year():
    table = pd.concat(series(YEARS, 20, indicator=name) for name in ("u5mr", "10q5"))
    options = {"constant_from": 2001, "ages_5_14": {"constant_from": 2002}}
    rows = read_inputs(table, config={"areas": {"A": options}}).rows
    last = rows[rows["include"]].groupby("indicator")["year"].max()
    assert last.to_dict() == {"u5mr": 2001.5, "10q5": 2002.5}


def test_the_latest_births_are_those_of_the_end_year():
    births = pd.DataFrame({"area": "A", "year": YEARS, "births": [9000, 9500, 10_000, 10_500]})
    assert read_inputs(series(YEARS, 20), births=births, end_year=2001).latest_births("A") == 9500


def test_sex_ratios_need_some_pairs_under_age_five():
    older, younger = (pair(name, YEARS, 20, 1.1) for name in ("10q5", "u5mr"))
    assert BY_SEX.is_supported(read_inputs(pd.concat([older, younger])))
    assert not BY_SEX.is_supported(read_inputs(older))
