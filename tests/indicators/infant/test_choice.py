"""Which method an area gets, without any fit."""

import numpy as np
import pandas as pd
import pytest

from pyb3.checkpoints import Checkpoints
from pyb3.fitting.context import Context
from pyb3.fitting.inputs import read_inputs
from pyb3.indicators.infant.choice import MethodChoice
from pyb3.indicators.infant.observed import infant_rows
from pyb3.parallel import Workers
from tests.support import series

SURVEY = {"source": "DHS", "method": "direct", "end": 2011}


@pytest.mark.parametrize(
    ("count", "source", "options", "method"),
    [
        (5, {}, {}, "b3"),
        (4, {}, {}, "logquad"),
        (5, SURVEY, {}, "logquad"),
        (5, {}, {"incomplete_vr": {"trend": [2000, 2000]}}, "logquad"),
    ],
)
def test_b3_needs_five_years_of_complete_registration(count, source, options, method):
    years = 2000.5 + np.arange(count)
    rows = [series(years, v, indicator=name, **source) for name, v in (("u5mr", 50), ("imr", 40))]
    inputs = read_inputs(pd.concat(rows), config={"areas": {"A": options}})
    context = Context(inputs, Workers(1), Checkpoints(None), 1)
    assert MethodChoice(context, infant_rows(inputs.rows, {})).method("A") == method
