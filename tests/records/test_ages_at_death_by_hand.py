"""From a survey's codes to the span of each death, and to its place within that span."""

import numpy as np
import pandas as pd
import pytest

from pyb3.formats.tables import read_table
from pyb3.records import codes
from pyb3.records.exposure import lives
from pyb3.records.histories import VARIABLES, _ages_at_death

DAY = 12 / 365.25


def table_of(**columns):
    return read_table(pd.DataFrame(columns), columns)


def test_each_unit_of_dhs_gives_its_own_span():
    table = table_of(b6=[103, 130, 205, 301, 302])
    months = pd.Series([0, 1, 5, 12, 24], table.cells.index, dtype=float)
    births = pd.DataFrame({"months": months, "dead": True, "birth": 1200.0})
    columns = dict.fromkeys(VARIABLES) | {"death_code": "b6"}
    earliest, latest = _ages_at_death(table, {}, columns, births, 0)
    assert earliest.tolist() == pytest.approx([3 * DAY, 30 * DAY, 5, 12, 24])
    # Day 30 ends with the first month, and "1 year" is 12 months rather than a year.
    assert latest.tolist() == pytest.approx([4 * DAY, 1, 6, 13, 36])


def test_a_date_becomes_its_century_month():
    table = table_of(when=["1900-01", "2015-03-21", "1383"])
    assert codes.months(table, "when").tolist() == [1, 115 * 12 + 3, 1383]


def test_a_death_is_spread_evenly_over_its_span():
    births = pd.DataFrame(
        {
            "dead": True,
            "earliest": [24.0],
            "latest": 36.0,
            "birth": 0,
            "interview": 100,
            "weight": 1.0,
        }
    )
    pieces = lives(births.assign(sex="male", cluster=0))
    assert pieces["exit"].tolist() == pytest.approx(24.25 + 0.5 * np.arange(24))
    assert pieces["weight"].sum() == pytest.approx(1)
