import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pyb3.indicators.loess.errors import fit_error_model
from pyb3.indicators.loess.series_errors import SeriesErrors, error_terms, fit_series_errors
from pyb3.indicators.loess.vr_errors import VRErrors, fit_autoregression, fit_vr_errors


def terms_of(series, points, sampling_sd=0.0):
    return pd.DataFrame(
        {
            "series": np.repeat(np.arange(series), points),
            "recall": np.tile(np.linspace(-8, 12, points) if points > 1 else 0, series),
            "sampling_variance": sampling_sd**2,
        }
    )


def test_the_multilevel_model_recovers_simulated_biases():
    rng, terms = np.random.default_rng(1), terms_of(1500, 6, 0.05)
    covariance = np.array([[0.01, 0.0005], [0.0005, 0.0001]])
    bias = rng.multivariate_normal([0.06, -0.004], covariance, 1500)[terms.series]
    errors = rng.normal(bias[:, 0] + bias[:, 1] * terms.recall, np.hypot(0.05, 0.04))
    found = fit_series_errors(terms, errors)
    np.testing.assert_allclose(found.mean, [0.06, -0.004], rtol=0.15)
    np.testing.assert_allclose(found.covariance, covariance, rtol=0.15)
    assert found.non_sampling_sd == pytest.approx(0.04, rel=0.05)


def test_a_balanced_design_gives_the_closed_form_of_reml():
    rng, terms = np.random.default_rng(2), terms_of(30, 6)
    errors = rng.normal(0, 0.05, 180) + rng.normal(0, 0.1, 30)[terms.series]
    errors += rng.normal(0, 0.01, 30)[terms.series] * terms.recall.to_numpy()
    design = np.vander(terms.recall[:6], 2, increasing=True)
    lines, squares, *_ = np.linalg.lstsq(design, errors.reshape(30, 6).T)
    within = squares.sum() / (30 * 4)
    found = fit_series_errors(terms, errors)
    np.testing.assert_allclose(found.mean, lines.mean(axis=1), rtol=1e-4)
    np.testing.assert_allclose(found.mean_covariance, np.cov(lines) / 30, rtol=1e-3)
    between = np.cov(lines) - within * np.linalg.inv(design.T @ design)
    np.testing.assert_allclose(found.covariance, between, rtol=1e-3)
    assert found.non_sampling_sd**2 == pytest.approx(within, rel=1e-3)


def test_sampled_series_share_a_bias_that_includes_the_uncertainty_of_its_mean():
    model = SeriesErrors(np.array([0.1, 0.01]), np.diag([0.01, 1e-4]), np.diag([0.005, 0]), 0.05, 9)
    terms = terms_of(2, 2, 0.1)
    errors = model.sample(terms, 100_000, np.random.default_rng(3))
    same = np.equal.outer(terms.series.to_numpy(), terms.series.to_numpy())
    expected = same * (0.015 + 1e-4 * np.outer(terms.recall, terms.recall)) + 0.0125 * np.eye(4)
    np.testing.assert_allclose(np.cov(errors.T), expected, atol=6e-4)
    np.testing.assert_allclose(errors.mean(axis=0), 0.1 + 0.01 * terms.recall, atol=2e-3)


def test_the_autoregression_with_gaps_is_that_of_r(fixtures):
    saved = json.loads((fixtures / "loess" / "r_autoregression.json").read_text())
    errors = pd.Series(saved["errors"], dtype=float).dropna()
    found = fit_autoregression([(errors.index.to_numpy() + 0.5, errors.to_numpy())])
    assert found.correlation == pytest.approx(saved["rho"], abs=1e-4)
    innovation = found.sd**2 * (1 - found.correlation**2)
    assert innovation == pytest.approx(saved["innovation_variance"], rel=1e-4)


def test_vr_errors_are_autoregressive_only_if_that_is_the_larger_variance():
    dates = np.arange(30.0)
    large_ends, small_ends = (0.1 * wave(dates / 29 * 2 * np.pi) for wave in (np.cos, np.sin))
    chosen = fit_vr_errors([(dates, large_ends)])
    assert chosen.correlation > 0.9
    assert chosen.sd**2 > np.mean(large_ends**2)
    assert fit_vr_errors([(dates, small_ends)]) == VRErrors(np.sqrt(np.mean(small_ends**2)), 0)


def test_sampled_vr_errors_have_the_covariance_of_the_supplement():
    dates = np.array([2003.5, 2000.5, 2001.5, 2007.5])
    errors = VRErrors(0.1, -0.7).sample(dates, 100_000, np.random.default_rng(4))
    expected = 0.01 * (-0.7) ** np.abs(dates[:, None] - dates)
    np.testing.assert_allclose(np.cov(errors.T), expected, atol=2e-4)


def test_short_vr_series_take_the_errors_of_all_areas_together():
    sizes = {"long": 10, "short": 9}
    rows = pd.concat(
        pd.DataFrame({"area": area, "year": np.arange(size), "source_type": "VR"})
        for area, size in sizes.items()
    )
    rows["error"] = np.where(rows.area == "long", 0.2, 0.01) * np.resize([1, 1, -1, -1], 19)
    model, rng = fit_error_model(rows), np.random.default_rng(5)
    for area, sd in [("long", 0.2), ("short", np.sqrt(np.mean(rows.error**2)))]:
        sample = model.sample(rows[rows.area == area], 5000, rng)
        assert stats.tstd(sample, axis=None) == pytest.approx(sd, rel=0.03)


def test_sources_fall_into_the_eight_types_and_only_dhs_keeps_its_sampling_error():
    kinds = [("DHS", "direct", 5), ("DHS", "direct", np.nan), ("MICS", "direct", 5)]
    kinds += [(source, "indirect", 5) for source in ("DHS", "MICS", "Census", "Others")]
    rows = pd.DataFrame([*kinds, ("Census", "life table", 5)], columns=["source", "method", "se"])
    rows = rows.assign(area="A", series=rows.index, source_type="", survey_year=2000, year=1996)
    terms = error_terms(rows.assign(value=50))
    assert terms.type.nunique() == 8
    assert terms.sampling_variance.tolist() == pytest.approx([0.01] + [0] * 7)
    assert terms.recall.tolist() == [-6] * 7 + [0]


def test_a_source_type_needs_five_series_for_errors_of_its_own():
    rows = pd.DataFrame({"source": ["DHS"] * 6 + ["Others"] * 4, "series": range(10)})
    rows = rows.assign(area="A", method="direct", source_type="", survey_year=2000, year=1996)
    rows = rows.assign(value=50, se=np.nan, error=np.linspace(-0.1, 0.1, 10))
    assert list(fit_error_model(rows).by_type) == ["DHS direct, without sampling errors"]
