import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

from pyb3 import InputError, logquad
from pyb3.logquad import AGES
from pyb3.logquad.ages import BOUNDARY_DAYS, position
from pyb3.logquad.coefficients import table_2

YEARS = BOUNDARY_DAYS / 365.25
AGE_NAMES = ["0", *AGES]


def true_q(q5, k, sex="total"):
    a, b, c, v = table_2().to_frame().loc["A", sex].to_numpy().T
    return np.exp(a + b * np.log(q5) + c * np.log(q5) ** 2 + v * k)


def observe(kind, lower, upper, q):
    """A measure by numerical integration of the survival curve."""
    hazard = -np.log(1 - np.r_[0, q])
    alive = np.exp(-hazard)
    if kind == "z":
        return (hazard[upper] - hazard[lower]) / hazard[15]
    if kind == "q":
        return 1 - alive[upper] / alive[lower]
    years = sum(
        quad(lambda x: np.exp(-np.interp(x, YEARS, hazard)), YEARS[n], YEARS[n + 1])[0]
        for n in range(lower, upper)
    )
    return (alive[lower] - alive[upper]) / years


def inputs_from(q, *measures):
    return {f"{t}({AGE_NAMES[a]},{AGE_NAMES[b]})": observe(t, a, b, q) for t, a, b in measures}


def cumulative(q):
    return {f"q({age})": value for age, value in zip(AGES, q, strict=True)}


levels, shapes = st.floats(0.004, 0.12), st.floats(-0.8, 1.2)
spans = st.lists(st.integers(0, 22), min_size=2, max_size=2, unique=True).map(sorted)


@given(levels, shapes, st.sampled_from("qm"), spans, st.sampled_from(["male", "female", "total"]))
def test_one_input_over_any_ages_returns_its_schedule(q5, k, kind, span, sex):
    q = true_q(q5, k, sex)
    result = logquad.solve(inputs_from(q, (kind, *span)), k=k, sex=sex)
    assert result["fitted"].item() == pytest.approx(result["observed"].item(), rel=1e-9)
    if span[0] == 0:  # a narrow later interval can have the same rate at two levels
        np.testing.assert_allclose(result["q"], q, rtol=1e-7)


@pytest.mark.parametrize(
    "measures",
    [
        [("q", 0, 4), ("q", 0, 22)],
        [("m", 0, 15), ("z", 0, 4)],
        [("z", 1, 6), ("q", 4, 22)],
        [("m", 0, 1), ("m", 15, 22)],
        [("q", 0, 1), ("m", 1, 4), ("z", 0, 6), ("q", 0, 22)],
    ],
)
@given(q5=levels, k=shapes)
def test_consistent_inputs_return_their_level_and_shape(measures, q5, k):
    result = logquad.solve(inputs_from(true_q(q5, k), *measures))
    assert (result["q5"].item(), result["k"].item()) == pytest.approx((q5, k), abs=1e-7)


def test_least_squares_agrees_with_a_general_optimiser():
    fitted = [("q", 0, 1), ("m", 1, 4), ("q", 4, 22)]
    inputs = inputs_from(true_q(0.04, 0.3), *fitted)
    inputs = dict(zip(inputs, np.multiply([*inputs.values()], [1.3, 0.7, 1.2]), strict=True))
    weights = dict(zip(inputs, [1, 2, 5], strict=True))

    def squares(k):
        q5 = brentq(lambda q5: true_q(q5, k)[14] - 0.03, 0.01, 0.2, xtol=1e-15)
        predicted = inputs_from(true_q(q5, k), *fitted)
        return sum(weights[n] * np.log(predicted[n] / inputs[n]) ** 2 for n in inputs)

    best = minimize_scalar(squares, bounds=(-1, 1.5), options={"xatol": 1e-9})
    result = logquad.solve({**inputs, "q(12m)": 0.03}, match="q(1y)", weights=weights)
    assert result["k"].item() == pytest.approx(best.x, abs=1e-6)
    assert result["rmse"].item() == pytest.approx(np.sqrt(best.fun / 8))


def test_smoothing_follows_equations_4_and_5():
    q = true_q(0.08, 0.4) * np.exp(0.02 * np.sin(np.arange(21, -1, -1)))
    error, v, w = np.log(q / true_q(0.08, 0)), table_2().pattern().v, np.diff(YEARS)
    k = (w * error * v).sum() / (w * v**2).sum()
    margin = 1.96 * np.sqrt(22 / 21 * ((w * error**2).sum() / (w * v**2).sum() - k**2))
    result = logquad.smooth(cumulative(q))
    assert result["k"].item() == pytest.approx(k)
    np.testing.assert_allclose(result["q_lower"], true_q(0.08, k + margin))
    np.testing.assert_allclose(result["q_upper"], true_q(0.08, k - margin))


def test_one_input_has_the_interval_of_the_database_s_k():
    result = logquad.solve({"q(5y)": 0.05})
    np.testing.assert_allclose(result["q_lower"], true_q(0.05, 0.9314))
    np.testing.assert_allclose(result["q_upper"], true_q(0.05, -0.63))
    assert ((result["m_lower"] <= result["m"]) & (result["m"] <= result["m_upper"])).all()
    assert "q_lower" not in logquad.solve({"q(5y)": 0.05}, intervals=False)


def test_jordan_2015_as_in_the_paper():
    adjusted = logquad.adjust_neonatal({"q(28d,5y)": 0.00804138})
    assert (1000 * adjusted["q"].sel(age=["28d", "5y"])).round(1).values.tolist() == [9.9, 17.9]
    assert adjusted.attrs["coefficients"].startswith("Guillot et al. 2022, Table 2")


def test_unreported_neonatal_deaths_are_restored():
    q = true_q(0.03, 0)
    reported = q[3] / 3
    under_five = 1 - (1 - reported) * (1 - q[-1]) / (1 - q[3])
    result = logquad.adjust_neonatal({"q(28d)": [reported, 3.7], "q(5y)": [under_five, 11.7]})
    np.testing.assert_allclose(result["q"][0], q)
    assert result["status"][1] == "invalid"


def test_heaping_at_12_months_is_undone():
    q = true_q(0.13, 0.2)
    heaped = q.copy()
    heaped[11:15] = q[10]
    np.testing.assert_allclose(logquad.correct_heaping(cumulative(heaped))["q"], q)
    assert abs(logquad.smooth(cumulative(heaped))["k"] - 0.2) > 0.05


@pytest.mark.parametrize(
    ("name", "lower", "upper"), [("1a0", 0, 15), ("4a1", 15, 22), ("5a0", 0, 22)]
)
def test_average_years_lived_by_those_who_die(name, lower, upper):
    q = np.r_[0, true_q(0.1, 0.5)]
    deaths = q[upper] - q[lower]
    years = deaths / observe("m", lower, upper, q[1:])
    expected = (years - (YEARS[upper] - YEARS[lower]) * (1 - q[upper])) / deaths
    assert logquad.solve({"q(5y)": 0.1}, k=0.5)[name].item() == pytest.approx(expected)


def test_each_case_has_its_own_status():
    result = logquad.solve({"q(28d)": [0.02, np.nan, 0, 20, 0.06], "q(5y)": 0.05})
    assert list(result["status"]) == ["solved", "missing", "invalid", "invalid", "no_solution"]
    assert result["q"].notnull().any("age").values.tolist() == [True] + [False] * 4


def test_inputs_that_say_nothing_of_k_have_no_solution():
    assert logquad.solve({"q(7d)": 0.01, "m(0,7d)": 0.7})["status"] == "no_solution"


def test_extrapolations_are_flagged():
    result = logquad.solve({"q(5y)": [0.05, 0.2, 0.05, 0.0053]}, k=[0, 0, 1.6, -1.0])
    assert result["q5_extrapolated"].values.tolist() == [False, True, False, False]
    assert result["k_extrapolated"].values.tolist() == [False, False, True, False]
    assert result["mx_increases"].values[[0, 3]].tolist() == [False, True]


def test_draws_keep_their_labels_and_axes_across_blocks():
    values = np.random.default_rng(0).uniform(0.01, 0.1, (2, 3, 500))
    draws = xr.DataArray(values, {"area": ["a", "b"]}, ["area", "year", "draw"])
    k = xr.DataArray([-0.2, 0.1, 0.6], dims="year")
    result = logquad.solve({"q(5y)": draws}, k=k)
    assert result["q"].dims == ("area", "year", "draw", "age")
    np.testing.assert_allclose(result["q"].sel(area="b")[2, 499], true_q(values[1, 2, 499], 0.6))


def test_a_data_frame_keeps_its_index_and_may_be_empty():
    frame = pd.DataFrame({"q(5y)": [0.05, 0.1]}, pd.Index(["a", "b"], name="area"))
    assert logquad.solve(frame)["q5"].sel(area="b") == pytest.approx(0.1)
    assert logquad.solve(frame[:0])["q"].shape == (0, 22)


@pytest.mark.parametrize("age", ["12m", "1y", "12 months", 365.25, "365,25", "365.25d", 365.3])
def test_ways_to_write_an_age(age):
    assert position(age) == 15


@pytest.mark.parametrize(
    ("inputs", "options", "message"),
    [
        ({"q(1m)": 0.1}, {}, "'1m' is not an age"),
        ({"u5mr": 0.1}, {}, "does not name an input"),
        ({"q(5y,1y)": 0.1}, {}, "lower age must be below"),
        ({"q(1y)": 0.1, "q(12m)": 0.1}, {}, "given twice"),
        ({"z(28d)": 0.5}, {}, "no level"),
        ({"q(5y)": "many"}, {}, "must be numbers"),
        ({"q(5y)": [0.1, 0.2], "q(1y)": [0.1] * 3}, {}, "line up"),
        ({"q(5y)": 0.1, "q(1y)": 0.05}, {"k": 0}, "only with a single input"),
        ({"q(7d)": 0.01, "q(1y)": 0.05, "q(2y)": 0.06}, {}, "Name the input to match"),
        ({"q(5y)": 0.1}, {"model": "B"}, "github.com/verhulsta/logquad5q0"),
        ({"q(5y)": 0.1}, {"region": "South Asia"}, "Only model B"),
        ({"q(5y)": 0.1}, {"sex": "femal"}, "Did you mean 'female'"),
    ],
)
def test_bad_calls_are_explained(inputs, options, message):
    with pytest.raises(InputError, match=message):
        logquad.solve(inputs, **options)
