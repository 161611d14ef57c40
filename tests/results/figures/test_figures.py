"""The figures show what the run holds, and say what it lacks."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import pyb3
from pyb3 import InputError, Pyb3Warning
from pyb3.results.figures.biases import prediction_intervals
from pyb3.results.figures.sheet import BLUE, GREEN, PURPLE, RED, Sheet
from tests.support import estimate

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")

NEW_TABLES = ("residuals", "expected_nmr", "sex_multipliers")
NAMES = [
    *("residuals", "biases", "neonatal-relation", "neonatal-effects", "neonatal-fits"),
    *("neonatal-outliers", "sex-relation", "sex-ratios"),
]


@pytest.fixture(scope="module")
def run(fixtures):
    hiv = pd.DataFrame({"area": "SIM02", "year": np.arange(1980, 2024), "u5mr": 8.0})
    options = {"areas": ["SIM02"], "indicators": ["nmr", "sex"], "hiv": hiv}
    return estimate(fixtures / "observations.csv", **options)


@pytest.fixture(scope="module")
def first_release(fixtures):
    return pyb3.open_run(fixtures / "saved" / "version_1" / "run")


def without(run, *tables):
    return replace(run, tables={name: t for name, t in run.tables.items() if name not in tables})


def words(figure):
    return " ".join(" ".join(text.get_text() for text in figure.texts).split())


def line(axes, colour):
    return next(own for own in axes.lines if own.get_color() == colour).get_xydata().T


@pytest.mark.parametrize("fit", ["u5mr", "nmr", "sex"])
def test_residuals_worked_out_from_the_tables_are_those_that_the_fit_saved(run, fit):
    """The one takes medians of sums and ratios, and the other sums and ratios of medians."""
    with warnings.catch_warnings(action="error"):
        saved = pyb3.residuals(run, indicator=fit)
    with pytest.warns(Pyb3Warning, match="saved no residuals for SIM02"):
        made = pyb3.residuals(without(run, "residuals"), indicator=fit)
    both = saved.merge(made, on=["indicator", "series", "year"])
    assert len(both) == len(saved) > 10 and 0.5 < saved["standardised"].std() < 1.5
    np.testing.assert_allclose(both["residual_x"], both["residual_y"], atol=0.03)
    known = both[both["standardised_y"].notna()]  # the error of VR by sex came from births
    assert set(both.drop(known.index)["source_type_x"]) <= {"VR"} and len(known) > 10
    np.testing.assert_allclose(known["standardised_x"], known["standardised_y"], atol=0.25)


def test_the_residual_figure_has_every_residual(run):
    table, panels = pyb3.residuals(run, indicator="u5mr"), pyb3.figure(run, "residuals").axes
    against = (table["year"], table["survey_year"] - table["year"], table["fitted"])
    for axes, x in zip(panels, against, strict=False):
        np.testing.assert_allclose(line(axes, BLUE), [x, table["standardised"]])


@pytest.mark.parametrize("spread_of_mean", [0, 0.12])
def test_prediction_intervals_are_the_closed_form_of_a_normal_source(spread_of_mean):
    numbers = {"level_bias_mean": 0.1, "level_bias_sd": 0.04, "slope_bias_mean": 0.01}
    numbers |= {"slope_bias_sd": 0.006, "nonsampling_sd": 0.1}
    values = {name: {"DHS Direct": v} for name, v in numbers.items()} | {"degrees_of_freedom": 3}
    means = stats.norm.ppf((np.arange(2000) + 0.5) / 2000, 0.1, 0.12).reshape(2, -1, 1)
    posterior = xr.Dataset(
        {"level_bias_mean": (("chain", "draw", "level_bias_mean_label"), means)},
        {"level_bias_mean_label": ["DHS Direct"]},
    )
    figure = prediction_intervals(Sheet(), values, posterior if spread_of_mean else None, "U5MR", 1)
    found = [own.get_segments()[0][:, 0] for own in figure.axes[0].collections]
    bias = np.hypot(0.05, spread_of_mean)  # 0.04 in level, and 5 years of 0.006
    by_hand = [
        100 * np.exp(stats.norm.interval(0.9, mean, sd))
        for mean in (0.05, 0.15)
        for sd in (np.hypot(bias, 0.1), bias)
    ]
    np.testing.assert_allclose(found, by_hand, rtol=0.006)
    assert ("leave out the uncertainty" in words(figure)) == (not spread_of_mean)


@pytest.mark.parametrize("lacking", [(), NEW_TABLES])
def test_the_lines_of_nmr_and_of_the_sex_ratios_are_the_runs(run, lacking):
    shown, expected = without(run, *lacking), run.tables["expected_nmr"]
    rates = run.tables["unadjusted"].set_index(["indicator", "sex", "year"])["median"].sort_index()
    (axes,) = pyb3.figure(shown, "neonatal-fits").axes
    np.testing.assert_allclose(line(axes, RED)[1], rates["nmr", "total"])
    np.testing.assert_allclose(line(axes, BLUE)[1], expected["expected"], rtol=1e-5)
    (axes,) = pyb3.figure(shown, "neonatal-effects").axes
    effect = axes.collections[0].get_segments()[0][0, 1] / line(axes, BLUE)[1][0]
    assert effect == pytest.approx(expected["area_effect"][0], rel=0.05 if lacking else 1e-6)
    panels = pyb3.figure(shown, "sex-ratios").axes
    for name, top, bottom in zip(("imr", "4q1", "u5mr"), panels[:3], panels[3:], strict=True):
        (years, ratio), multiplier = line(top, RED), line(bottom, BLUE)[1]
        by_sex = (rates[name, "male"] / rates[name, "female"])[years]
        np.testing.assert_allclose(ratio, by_sex, rtol=0.02)
        np.testing.assert_allclose(multiplier * line(top, GREEN)[1], ratio)


def test_outliers_are_those_of_the_last_year(run):
    table = pd.DataFrame({"area": [*"ABC"] * 2, "year": np.repeat([2000.5, 2010.5], 3)})
    table = table.assign(median=[1.3, 1.0, 0.9, 1.0, 1.4, 0.7], lower=0.5, upper=2)
    table["outlying"] = ["higher", "", "", "", "higher", "lower"]
    shown = replace(run, tables={"neonatal_outliers": table})
    (axes,) = pyb3.figure(shown, "neonatal-outliers").axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["C", "B"]
    assert [list(line(axes, colour)[0]) for colour in (RED, BLUE)] == [[0.7, 1.4], [0.9, 1.0]]
    (axes,) = pyb3.figure(shown, "neonatal-outliers", years=[2000]).axes
    assert list(line(axes, RED)[0]) == [1.3]


def test_a_refit_gives_the_expected_sex_ratio_an_interval_around_it(first_release):
    axes = pyb3.figure(first_release, "sex-relation").axes[1]
    middle, lower, upper = (own.get_ydata() for own in axes.lines if own.get_color() == PURPLE)
    assert (lower < middle).all() and (middle < upper).all()


@pytest.mark.parametrize("name", NAMES)
def test_any_run_gives_the_figure_or_says_what_it_lacks(first_release, name):
    assert "Not official · Simulated data" in words(pyb3.figure(first_release, name))
    nothing = {"observations": first_release.observations.iloc[:0]}
    nothing |= {"tables": {}, "_hyperparameters": {}, "global_fits": {}}
    for lacking in (*({key: value} for key, value in nothing.items()), nothing):
        try:
            said = words(pyb3.figure(replace(first_release, **lacking), name))
        except InputError as error:
            assert str(error).startswith("The run")
        else:
            assert lacking is not nothing or "The run" in said


def test_a_figure_repeats_the_doubts_about_what_it_shows(eventful):
    doubt = {"area": "NA", "indicator": "u5mr", "label": "projected far"}
    run = replace(eventful, info=dict(eventful.info, cautions=[doubt]))
    said = words(pyb3.figure(run, "residuals", areas=["NA"]))
    assert "Not converged: NA." in said and "Caution: NA (projected far)." in said
    assert "NA" not in words(pyb3.figure(run, "residuals", areas=["=1+1"]))


def test_residuals_without_biases_or_errors_say_so(first_release):
    said = words(pyb3.figure(replace(first_release, tables={}, _hyperparameters={}), "residuals"))
    assert "no biases of the series" in said and "not standardised" in said


def test_the_command_draws_names_as_text_and_writes_the_table(shown, cli, tmp_path):
    named = replace(shown.run, observations=shown.run.observations.assign(name="$\\frac{$"))
    assert pyb3.figure(named, "neonatal-fits", areas=["NA"])._repr_png_().startswith(b"\x89PNG")
    for name in ("r.svg", "r.csv"):
        outcome = cli(
            "figure", shown.folder, "residuals", "--areas", "NA", "--out", tmp_path / name
        )
        assert outcome.status == 0, outcome.err
    table = pd.read_csv(tmp_path / "r.csv", keep_default_na=False)
    assert len(table) == (shown.run.tables["residuals"]["area"] == "NA").sum()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("residual", "Did you mean 'residuals'"),
        ("biases --areas NA", "takes no areas"),
        ("residuals --indicator sex", "no fitted observations of sex"),
        ("sex-ratios", "does not hold a fit of the sex ratios"),
        ("neonatal-outliers --years 1950", "from 1990 to 2023"),
        ("neonatal-outliers --years soon", "must be numbers"),
        ("trace", "only one made with --refit"),
        ("trace --areas NA --years 2050", "to 2023"),
        ("residuals --out a.jpg", ".png, .pdf or .svg"),
    ],
)
def test_bad_requests_are_explained(shown, cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    outcome = cli("figure", shown.folder, "--out", "a.png", *arguments.split())
    assert outcome.status == 2 and message in outcome.err and not list(tmp_path.iterdir())


def test_the_chains_of_hyperparameters_and_of_rates(first_release):
    (axes,) = pyb3.figure(first_release, "trace", indicator="nmr", nodes=["slope"]).axes
    chains = [own.get_ydata() for own in axes.lines]
    np.testing.assert_allclose(chains, first_release.global_fits["nmr"]["slope"])
    (axes,) = pyb3.figure(first_release, "trace", areas=["SIM02"], years=[2005]).axes
    draws = first_release.draws["u5mr"].sel(area="SIM02", year=2005.5)
    np.testing.assert_allclose([own.get_ydata() for own in axes.lines], draws)
