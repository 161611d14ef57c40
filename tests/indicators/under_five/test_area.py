import numpy as np
import pandas as pd
import pytest

from pyb3.config import CurveOptions
from pyb3.errors import Pyb3Error
from pyb3.indicators.under_five.area import design_area, first_year, global_smoothing_reason
from tests.support import area_design, series


@pytest.fixture(scope="module")
def rows():
    """Their knots are 1982.5, 1985, ..., 2005."""
    return area_design(series([1986.5, 1991.5, 1996.5, 2001.25], 50)).rows


def design(rows, **options):
    return design_area("A", rows, CurveOptions(**options))


@pytest.mark.parametrize(
    ("earliest", "first"), [(1970.9, 1970.5), (1970.1, 1970.5), (2000, 1985.5)]
)
def test_estimates_start_in_the_first_observed_year_or_in_1985(earliest, first):
    assert first_year(pd.Series([2010, earliest])) == first


def test_less_smoothing_frees_the_three_nearest_differences(rows):
    scale = design(rows, less_smoothing=[[1992, 1997]]).variance_scale
    assert list(scale) == [1, 1, 1, 1000, 1000, 1000, 1, 1]


def test_more_smoothing_divides_by_the_sum_of_squares(rows):
    scale = design(rows, more_smoothing=[[1987.5, 1992.5]]).variance_scale
    assert list(1 / scale) == pytest.approx([1, 14, 14, 14, 1, 1, 1, 1])


def test_a_constant_period_shares_one_coefficient(rows):
    merging = design(rows, constant=[[1990, 1995]]).merging
    assert list(merging.argmax(axis=1)) == [0, 1, 2, 3, 3, 3, 4, 5, 6, 7]
    assert design(rows, constant=[[1990, 1993]]).size == 9
    assert design(rows, constant=[[1985, 2000]]).size == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constant": [[1991, 1994]]}, "fewer than two knots"),
        ({"constant": [[1985, 2003]]}, "too little of the curve"),
        ({"less_smoothing": [[1970, 1984]]}, "outside the fitted period"),
        ({"less_smoothing": [[2003, 2010]]}, "outside the fitted period"),
        ({"more_smoothing": [[1991, 1992]]}, "holds no knot"),
    ],
)
def test_periods_that_miss_the_knots_are_refused(rows, options, message):
    with pytest.raises(Pyb3Error, match=message):
        design(rows, **options)


def test_a_series_has_its_own_error_group_only_if_it_has_no_errors_at_all():
    dhs = {"source": "DHS", "method": "direct"}
    some = series([1990, 1995], 50, end=1998, error=np.array([0.05, np.nan]), **dhs)
    none = series([1999], 50, end=2003, error=np.nan, **dhs)
    census = series([2001], 50, source="Census", method="indirect", end=2005, error=np.nan)
    rows = area_design(pd.concat([some, none, census])).rows.sort_values("year")
    groups = ["DHS Direct", "DHS Direct", "DHS Direct without SE", "Census Indirect"]
    assert list(rows["error_group"]) == groups
    assert list(rows["sampling_variance"] ** 0.5) == pytest.approx([0.05, 0.1, 0.1, 0.025])


@pytest.mark.parametrize(("under_five", "reason"), [(51, ""), (49, "an observed IMR above")])
def test_an_imr_above_u5mr_takes_the_global_smoothing(rows, under_five, reason):
    infant = rows.assign(under_five=[under_five, 60, 60, 60])
    assert global_smoothing_reason(infant, 10_000, CurveOptions())[:21] == reason
