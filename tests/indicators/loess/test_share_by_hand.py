from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from pyb3.indicators.loess.infant import fitted_share


def test_the_share_follows_the_curves_within_the_data_and_is_held_outside():
    under_five = SimpleNamespace(estimate=lambda _, years: 100 - 2 * (years - 2000))
    infants = SimpleNamespace(
        estimate=lambda _, years: 60 - (years - 2000),
        areas={"A": SimpleNamespace(rows=pd.DataFrame({"year": [2000, 2010]}))},
    )
    found = fitted_share(under_five, infants, "A", np.array([1990, 2005, 2020]))
    assert found == pytest.approx([60 / 100, 55 / 90, 50 / 80])
