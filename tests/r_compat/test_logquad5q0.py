"""The port, against recorded calls of the R package and, where it is installed, live ones."""

import json
import warnings

import numpy as np
import pytest

from pyb3 import InputError, logquad
from pyb3.logquad.package_data import installed_folder
from r_compat.logquad5q0 import (
    NoSolutionError,
    compare_engines,
    format_data,
    lagrange5q0,
    load_coefficients,
)

FIVE = 1826.25
ONE = {"lower_age": 0, "upper_age": FIVE, "rate": 0.05, "type": "qx", "sex": "total"}
TWO = {name: [value] * 2 for name, value in ONE.items()}
TWO |= {"upper_age": [28, FIVE], "rate": [0.02, 0.05]}
THREE = {name: [value] * 3 for name, value in ONE.items()}
THREE |= {"upper_age": [28, 365.25, FIVE], "rate": [0.02, 0.04, 0.05]}
THREE |= {"fit": ["min", "min", "match"], "weight": [0.5, 0.5, None]}
SHARE = TWO | {"type": ["zx", "qx"], "rate": [0.5, 0.05]}

# What the package does with each call: the kinds of warning, or the refusal.
BEHAVIOUR = [
    (ONE, {}, set()),
    (SHARE, {}, set()),
    (THREE, {}, set()),
    (THREE | {"weight": [1, None, None]}, {}, set()),
    (ONE | {"fit": "min", "weight": 1}, {}, {"fit_ignored", "weight_ignored"}),
    (THREE | {"weight": [0.5, 0.5, 0]}, {}, {"weight_ignored"}),
    (THREE | {"weight": [0.5, 0.4999999, None]}, {}, {"weight_sum"}),
    (ONE | {"rate": 0.2}, {}, {"q5_extrapolated", "interval_mx_increases"}),
    (ONE | {"rate": 0.15}, {}, set()),
    (ONE | {"upper_age": 7, "rate": 1.5, "type": "mx"}, {}, {"no_interval"}),
    (ONE, {"k": 1.504}, set()),
    (ONE, {"k": -1.5}, {"k_extrapolated", "mx_increases"}),
    (ONE, {"region": "South Asia"}, {"region_ignored"}),
    (
        THREE
        | {"lower_age": [28, 365.25, 28], "upper_age": [365.25, FIVE, FIVE]}
        | {"rate": [0.02, 0.01, 0.03]},
        {},
        {"no_input_from_birth"},
    ),
    (ONE | {"rate": 1.5}, {}, NoSolutionError),
    (TWO | {"rate": [0.06, 0.05]}, {}, NoSolutionError),
    *[
        (inputs, {}, InputError)
        for inputs in (
            ONE | {"sex": None},
            ONE | {"sex": "both"},
            ONE | {"type": "px"},
            ONE | {"type": "zx", "upper_age": 28},
            ONE | {"upper_age": 60.9},
            ONE | {"upper_age": "28"},
            ONE | {"lower_age": 28, "upper_age": 28},
            ONE | {"rate": 0},
            ONE | {"rate": float("nan")},
            TWO | {"sex": "total"},
            TWO | {"sex": ["male", "female"]},
            SHARE | {"upper_age": [7, FIVE]},
            SHARE | {"lower_age": [0, 28]},
            SHARE | {"type": ["zx", "zx"]},
            THREE | {"type": ["zx", "qx", "qx"]},
            THREE | {"fit": None},
            THREE | {"fit": ["min"] * 3},
            THREE | {"fit": ["min", "match", "match"]},
            THREE | {"fit": ["min", "other", "match"]},
            THREE | {"upper_age": [28, 28, FIVE]},
        )
    ],
    (TWO, {"k": 0.5}, InputError),
    (ONE, {"k": "a"}, InputError),
    (ONE, {"model": "C"}, InputError),
]
BEHAVIOUR_OF_B = [
    (ONE, {}, {"no_region"}),
    (ONE | {"rate": 0.01}, {}, {"no_region", "no_interval"}),
    (ONE | {"rate": 0.331}, {"region": "South Asia"}, {"q5_extrapolated"}),
    (ONE, {"region": "South Asia", "k": 0.1}, {"region_ignored"}),
    (TWO, {"region": "South Asia"}, {"region_ignored"}),
    (ONE, {"region": "Model B"}, InputError),
]


def run(inputs, engine="python", **options):
    """The result, or the type of the refusal, and the kinds of warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = lagrange5q0(format_data(**inputs, engine=engine), engine=engine, **options)
        except (InputError, NoSolutionError) as error:
            result = type(error)
    return result, {warning.message.kind for warning in caught}


def behaviour(inputs, **options):
    result, kinds = run(inputs, **options)
    return result if isinstance(result, type) else kinds


@pytest.fixture(scope="module")
def coefficients(data):
    return load_coefficients(data / "logquad")


@pytest.fixture(scope="module")
def cases(data):
    lines = (data / "logquad" / "reference_cases.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]


@pytest.fixture(scope="module")
def real_package():
    if installed_folder() is None:
        pytest.skip("needs the R package logquad5q0, which is not on CRAN")


@pytest.mark.parametrize(("inputs", "options", "expected"), BEHAVIOUR)
def test_warns_and_refuses_as_the_package_does(inputs, options, expected):
    assert behaviour(inputs, **options) == expected


@pytest.mark.needs_data
@pytest.mark.parametrize(("inputs", "options", "expected"), BEHAVIOUR_OF_B)
def test_model_b_warns_and_refuses_as_the_package_does(inputs, options, expected, coefficients):
    assert behaviour(inputs, model="B", coefficients=coefficients, **options) == expected


def test_ages_may_have_units_and_the_result_names_its_coefficients():
    result = lagrange5q0(format_data("28d", "5y", 0.00804138, "qx", "total"))
    assert round(1000 * result["q(5y)"], 1) == 17.9
    assert "Table 2" in result.coefficients
    with pytest.raises(InputError, match="result of format_data"):
        lagrange5q0(ONE)


def test_a_k_without_a_valid_schedule_is_refused_and_never_replaced():
    assert run(ONE, k=-3) == (NoSolutionError, {"k_extrapolated"})


@pytest.mark.needs_data
def test_every_recorded_solution_is_reproduced(cases, coefficients):
    recorded = [case for case in cases if case["outcome"] != "reference_fault"]
    assert len(recorded) == 246
    for case in recorded:
        result, kinds = run(case["input"], **case["options"], coefficients=coefficients)
        assert kinds == set(case["warnings"]), case["name"]
        if case["outcome"] == "no_solution":
            assert result is NoSolutionError
            continue
        assert list(result) == list(case["result"])
        assert list(result["predictions"]) == list(case["result"]["predictions"])
        for name, column in case["result"]["predictions"].items():
            np.testing.assert_allclose(result["predictions"][name], column, rtol=1e-6)
        for key in set(result) - {"predictions"}:
            assert result[key] == pytest.approx(case["result"][key], rel=1e-6, abs=1e-8)


@pytest.mark.needs_data
def test_the_package_s_faults_are_solved_at_a_minimum(cases, coefficients):
    faults = [case["input"] for case in cases if case["outcome"] == "reference_fault"]
    assert len(faults) == 40
    for inputs in faults:
        result, _ = run(inputs, coefficients=coefficients)
        spans = list(zip(inputs["type"], inputs["lower_age"], inputs["upper_age"], strict=True))
        names = [f"{kind[0]}({lower},{upper})" for kind, lower, upper in spans]
        nearby = logquad.solve(
            {names[-1]: inputs["rate"][-1]},
            k=result["k"] + np.array([-1e-4, 0, 1e-4]),
            sex=inputs["sex"][0],
            coefficients=coefficients,
        )
        assert nearby["q5"][1] == pytest.approx(result["q(5y)"])
        q = (
            nearby["q"]
            .swap_dims(age="days")
            .reindex(days=[0, *nearby["days"].values], fill_value=0)
        )
        years = q.diff("days") / nearby["m"].swap_dims(age="days")
        squares = 0
        for (kind, lower, upper), rate, weight in zip(
            spans[:-1], inputs["rate"], inputs.get("weight", [1, 1]), strict=False
        ):
            lived = years.sel(days=slice(lower + 1, upper)).sum("days")
            base = 1 - q.sel(days=lower) if kind == "qx" else lived
            squares += weight * np.log((q.sel(days=upper) - q.sel(days=lower)) / base / rate) ** 2
        assert np.argmin(squares.to_numpy()) == 1


@pytest.mark.needs_rpy2
def test_the_real_package_behaves_as_recorded_here(real_package):
    of_b = [(inputs, {"model": "B", **options}, kinds) for inputs, options, kinds in BEHAVIOUR_OF_B]
    for inputs, options, expected in BEHAVIOUR + of_b:
        assert behaviour(inputs, engine="r", **options) == expected, (inputs, options)


@pytest.mark.needs_rpy2
def test_the_real_package_agrees_except_for_its_faults(real_package):
    for inputs in (ONE, TWO, SHARE, THREE):
        assert compare_engines(format_data(**inputs)).agree
    assert not compare_engines(format_data(**THREE | {"weight": None})).agree
