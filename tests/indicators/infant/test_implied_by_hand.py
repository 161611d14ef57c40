import pandas as pd
import pytest

from pyb3.indicators.infant.observed import infant_rows


def test_an_imr_and_the_4q1_beside_it_give_their_own_u5mr():
    shared = {"area": "A", "series": "S", "source": "DHS", "source_type": "DHS Direct"}
    shared |= {"survey_year": 2005, "year": 2000.5, "sex": "total", "include": True, "interval": 5}
    table = pd.DataFrame({"indicator": ["imr", "4q1"], "value": [100.0, 50.0], **shared})
    assert infant_rows(table, {})["under_five"].tolist() == pytest.approx([1000 * (1 - 0.9 * 0.95)])
