"""The data that the model files get, against values worked by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pyb3.indicators.under_five.design import Design
from tests.hyperparameters import B3
from tests.support import area_design, series

DHS = series([1990, 1996], 80, source="DHS", method="direct", end=1998.5, error=0.1)


def census(end):
    return series([1965, 1970], 200, source="Census", method="indirect", end=end, error=0.05)


@pytest.mark.parametrize(
    ("indicator", "dhs"),
    [("u5mr", [-0.0123, 0.00556]), ("imr", [-0.02599, 0.007107]), ("10q5", [0, 0.15])],
)
def test_only_the_mean_level_bias_of_dhs_has_an_informative_prior(indicator, dhs):
    data = Design(indicator, [area_design(pd.concat([census(1980), DHS]))]).data("blocked")
    priors = np.column_stack([data["level_prior_mean"], data["level_prior_sd"]])
    assert priors.tolist() == [dhs, [0, 0.15]]


@pytest.mark.parametrize("form", ["blocked", "published"])
@pytest.mark.parametrize(("end", "added"), [(1974.9, 0.17**2), (1975, 0)])
def test_an_old_indirect_series_trades_its_level_bias_for_variance(form, end, added):
    old_direct = series([1972], 150, source="WFS", method="direct", end=1974, error=0.2)
    area = area_design(pd.concat([DHS, old_direct, census(end)]))
    country, world = (Design("u5mr", [area], fixed) for fixed in (B3, None))
    data, sources = country.data(form), country.rows["source_type"]
    variances = sources.map({"DHS Direct": 0.01, "Other DHS Direct": 0.04}).fillna(0.0025)
    is_census = sources == "Census Indirect"
    np.testing.assert_allclose(data["sampling_variance"], variances + added * is_census)
    np.testing.assert_allclose(world.data(form)["sampling_variance"], variances)
    node, held = ("level_deviation", 0) if form == "blocked" else ("series_level_bias", 0.05)
    expected = [np.nan, np.nan, held if added else np.nan]
    np.testing.assert_array_equal(data.get(node, [np.nan] * 3), expected)


def test_each_kind_of_observation_has_its_place_and_its_recall():
    deaths = series([1991], 75, source="Census", method="household deaths", end=1992)
    table = pd.concat([deaths, census(1980.5), DHS, series([1999.5], 60)])
    data = Design("u5mr", [area_design(table)]).data("blocked")
    roles = ("registration", "normal", "repeated", "surveys", "trend", "bounds")
    assert [data[f"end_of_{role}"] for role in roles] == [1, 3, 5, 6, 6, 6]
    assert np.exp(data["log_observed"]) == pytest.approx([60, 80, 80, 200, 200, 75])
    assert list(data["recall"][1:5]) == [-1.5, -7.5, 5.5, 0.5]
    assert list(data["series"]) == [0, 1, 1, 2, 2, 0]


def weights(indicator, levels, slopes):
    area = area_design(series(np.arange(1986.5, 2000), 50))
    index = np.arange(1, area.size + 1) - area.size / 2
    lines = np.log(levels)[:, None] + 2.5 * np.array(slopes)[:, None] * index
    design = Design(indicator, [area], B3)
    return design.prior_weights({"coefficient": lines[None]})[0], design.data("blocked")


def test_the_weights_turn_the_files_normal_priors_into_the_papers_uniform_ones():
    levels, slopes = np.array([2, 50, 900]), np.array([-0.24, 0, 0.19])
    found, data = weights("u5mr", levels, slopes)
    in_file = stats.norm.pdf(data["level_anchor"], np.log(levels), 2) * stats.norm.pdf(2.5 * slopes)
    density = found * in_file / levels  # of exp(level) and the slope
    np.testing.assert_allclose(density, density[0])


@pytest.mark.parametrize(("indicator", "lowest"), [("u5mr", 1), ("10q5", 0.1)])
def test_draws_outside_the_limits_have_no_weight(indicator, lowest):
    levels = [1.01 * lowest, 0.99 * lowest, 1010, 50, 50]
    found, _ = weights(indicator, levels, [0, 0, 0, -0.26, 0.21])
    assert list(found > 0) == [True, False, False, False, False]
