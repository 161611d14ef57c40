import numpy as np
import pandas as pd

from pyb3.fitting.registration_errors import births_behind, relative_error


def test_full_registration_has_the_births_of_its_period():
    births = pd.DataFrame({"area": list("AAB"), "year": [2000.5, 2002.5, 2000.5]})
    rows = pd.DataFrame({"area": list("AAABC"), "source": ["VR", "VR", "SVR", "VR", "VR"]})
    rows = rows.assign(year=2001.5, interval=[np.nan, 3, 1, 1, 1])
    found = births_behind(rows, births.assign(births=[100, 300, 0]))
    np.testing.assert_array_equal(found, [200, 600, np.nan, np.nan, np.nan])


def test_a_missing_error_is_that_of_a_poisson_count():
    found = relative_error(pd.Series([20, 20]), pd.Series([1, np.nan]), pd.Series([5000, 5000]))
    np.testing.assert_allclose(found, [0.05, 0.1])
