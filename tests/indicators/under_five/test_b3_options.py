"""The country rules and options, through `estimate`."""

import numpy as np
import pandas as pd
import pytest

from tests.support import as_export, estimate, medians, series, shipped

YEARS = np.arange(1986.5, 2011)
DECLINE = 120 * np.exp(-0.04 * (YEARS - 1986.5))
SURVEY = {"source": "DHS", "method": "direct", "end": 2011}
DHS = series(YEARS[::3], DECLINE[::3], **SURVEY, error=0.08)
VR = series(YEARS, DECLINE, error=0.03)


def fit(table, births=None, **options):
    config = {"areas": {"A": options}}
    return estimate(table, indicators=["u5mr"], end_year=2020, births=births, config=config)


def width(run):
    return np.log(medians(run, column="upper") / medians(run, column="lower"))


@pytest.mark.parametrize(
    ("table", "births", "options", "words"),
    [
        (VR, 10_000, {}, "its own smoothing"),
        (VR, 9_999, {}, "fewer than 10,000 births"),
        (pd.concat([VR, DHS]), 10_000, {}, "both VR and other data"),
        (VR.drop(range(5, 9)), 10_000, {}, "its own smoothing"),
        (VR.drop(range(5, 10)), 10_000, {}, "gap of more than 5 years"),
        (
            pd.concat([VR[:2], DHS]),
            10_000,
            {"incomplete_vr": {"trend": [1986, 1990]}},
            "its own smoothing",
        ),
        (VR, 10_000, {"global_smoothing": True}, "set in the configuration"),
    ],
)
def test_rules_for_global_smoothing(table, births, options, words):
    run = fit(
        table, pd.DataFrame({"area": "A", "year": range(1980, 2021), "births": births}), **options
    )
    assert words in run.tables["methods"]["detail"].item()
    assert ('"log_smoothing_sd": [' in run._jags_inputs["u5mr", "A"].split('"inits"')[0]) == (
        "own" not in words
    )


def test_an_old_indirect_series_keeps_its_types_mean_bias():
    old = series([1962, 1966, 1970.0], 300, source="Census", method="indirect", end=1974)
    biases = fit(pd.concat([DHS, old])).tables["series_biases"].set_index(["source_type", "bias"])
    mean = shipped("u5mr")["level_bias_mean"]["Census Indirect"]
    assert list(biases.loc[("Census Indirect", "level"), ["lower", "upper"]]) == pytest.approx(
        [mean] * 2
    )
    assert (
        biases.loc[("Census Indirect", "slope"), "lower"]
        < biases.loc[("Census Indirect", "slope"), "upper"]
    )


def test_a_biased_series_is_found_out():
    precise = DHS.assign(value=DHS["value"] * 0.8, se=DHS["se"] / 4)  # so the prior hardly pulls
    biases = fit(pd.concat([VR, precise])).tables["series_biases"]
    assert biases.query("bias == 'level'")["median"].item() == pytest.approx(np.log(0.8), abs=0.03)


def test_in_un_igmes_layouts_one_observation_reaches_back_to_1990():
    run = fit(as_export(series([2005.5], 40)))
    assert (
        medians(run)[2005] == pytest.approx(40, rel=0.05)
        and width(run)[1990] > 10 * width(run)[2005]
    )


def test_incomplete_registration_gives_a_trend_but_no_level():
    rise = series([1990.5, 1994.5], np.array([50, 58]), error=0.02)
    plain, run = fit(DHS), fit(pd.concat([DHS, rise]), incomplete_vr={"trend": [1990, 1995]})
    assert medians(plain)[1994] < 0.9 * medians(plain)[1990]
    assert medians(run)[1994] > medians(run)[1990] > 80


@pytest.mark.slow
def test_incomplete_registration_bounds_the_estimate():
    high, low = (pd.concat([DHS, series([2018.5], value, error=0.02)]) for value in (45, 15))
    bounds = {"lower_bound": [2015, 2020]}
    assert medians(fit(high, incomplete_vr=bounds), column="lower")[2018] > 42
    assert medians(fit(low, incomplete_vr=bounds))[2018] > 28
    capped = fit(low, incomplete_vr=bounds | {"minimum_completeness": 0.7})
    assert medians(capped, column="upper")[2018] < 1.06 * 15 / 0.7


def test_a_period_held_constant():
    curve = medians(fit(DHS, constant=[[1990, 2004]]))
    assert np.ptp(curve.loc[1995:1998]) < 1e-3 and curve[1986] > curve[1996] > curve[2010]


def test_constant_from_a_crisis_with_growing_uncertainty():
    run = fit(VR, constant_from=2005)
    assert list(medians(run).loc[2005:]) == pytest.approx([DECLINE[19]] * 16, rel=0.02)
    assert np.ptp(medians(run).loc[2005:]) < 0.01 and width(run)[2020] > 2 * width(run)[2009] > 0


def test_less_and_more_smoothing():
    bump = series(YEARS, DECLINE * np.exp(0.3 * np.exp(-(((YEARS - 1998.5) / 2) ** 2))), error=0.08)
    peaks = [
        medians(fit(bump, global_smoothing=True, **options))[1998]
        for options in ({"more_smoothing": [[1990, 2006]]}, {}, {"less_smoothing": [[1996, 2001]]})
    ]
    assert peaks[0] < 0.98 * peaks[1] and peaks[1] < 0.92 * peaks[2]


def test_a_series_left_out_is_as_if_absent():
    run = fit(pd.concat([VR, DHS]), leave_out=["dhs 2011"])
    pd.testing.assert_frame_equal(run.estimates, fit(VR).estimates)
    assert (run.observations["reason"] == "left out in the configuration").sum() == len(DHS)


def test_a_supplied_series_replaces_the_fit():
    run = fit(VR, supplied={"years": [1990, 2020], "values": [80, 20]})
    assert medians(run)[2005] == pytest.approx(40, rel=1e-3) and run.diagnostics.empty
    assert width(run)[2005] == pytest.approx(2 * 1.645 * 0.15, rel=0.02)
