import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BSpline

from pyb3.draws import quantiles
from pyb3.fitting import splines


@given(st.floats(1930, 1985), st.floats(0, 80))
def test_the_basis_is_scipys_with_the_papers_knots(first, span):
    basis = splines.SplineBasis.for_years(first, first + span)
    years = np.linspace(first, first + span, 30)
    knots = basis.start + 2.5 * np.arange(-3, basis.size + 1)
    expected = BSpline.design_matrix(years, knots, 3, extrapolate=True).toarray()
    np.testing.assert_allclose(basis.matrix(years), expected, atol=1e-8)
    np.testing.assert_allclose(basis.centres[-1], first + span + 1.5 * 2.5)
    np.testing.assert_allclose(splines.banded(expected)[1].sum(axis=1), 1, atol=1e-8)


@given(st.integers(4, 40), st.integers(0, 100))
def test_level_slope_and_differences_give_back_the_coefficients(size, seed):
    coefficients = np.random.default_rng(seed).normal(size=size)
    level, slope = splines.level_and_slope_weights(size) @ coefficients
    wiggle = splines.difference_inverse(size, 2) @ np.diff(coefficients, 2)
    np.testing.assert_allclose(
        level + slope * splines.centred_index(size) + wiggle, coefficients, atol=1e-9
    )


@given(st.integers(1, 50))
def test_quantiles_are_numpys(draws):
    values = np.random.default_rng(draws).normal(size=(2, draws, 3))
    values[0, 0, 2] = np.nan
    np.testing.assert_allclose(
        quantiles(values), np.quantile(values, [0.5, 0.05, 0.95], axis=(0, 1))
    )


def test_a_basis_is_extended_by_whole_knots_only_where_it_falls_short():
    basis = splines.SplineBasis.for_years(1990, 1998.75)
    assert (basis.start, basis.end, basis.size) == (1990, 2000, 7)
    assert basis.reaching(1985, 2007.6) == (splines.SplineBasis(1985, 13), 2, 4)
    assert basis.reaching(1995, 2000) == (basis, 0, 0)


def test_blocks_of_different_widths_are_padded():
    stacked = splines.stacked_rows([np.ones((1, 1)), np.full((1, 3), 2)])
    assert stacked.tolist() == [[1, 0, 0], [2, 2, 2]]
