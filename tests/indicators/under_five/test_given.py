import numpy as np
import pandas as pd
import pytest

from tests.support import estimate, medians, series


def test_a_given_table_keeps_its_uneven_bounds_and_is_interpolated_on_the_log_scale():
    given = pd.DataFrame({"area": "A", "indicator": "u5mr", "year": [1990.5, 2000.5]})
    given = given.assign(median=[80, 20], lower=[72, 18], upper=[120, 30])
    run = estimate(series([1995.5], 20, indicator="nmr"), indicators=["u5mr"], u5mr=given)
    found = [medians(run, column=column)[1995] for column in ("lower", "median", "upper")]
    assert found == pytest.approx([36, 40, 60], rel=0.01)
    ranks = run.draws["u5mr"].to_numpy().reshape(200, -1).argsort(axis=0)
    assert not np.ptp(ranks, axis=1).any()
