"""`lagrange5q0`: the package's options and results, around pyb3's solver."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyb3.errors import InputError
from pyb3.logquad.ages import BOUNDARY_DAYS, position
from pyb3.logquad.coefficients import Coefficients, Pattern, table_2
from pyb3.logquad.measures import Measure
from pyb3.logquad.package_data import installed_folder, load_coefficients
from pyb3.logquad.schedules import AVERAGE_YEARS, SOLVED, WARNINGS, Problem, solve_cases
from r_compat.logquad5q0 import _package
from r_compat.logquad5q0._format import is_number
from r_compat.logquad5q0._results import NoSolutionError, Result, uses_r, warn

_AGE_COLUMNS = ["lower_age_q", "lower_age_m", "upper_age"]
_COLUMNS = pd.Index([*_AGE_COLUMNS, "p_qx", "p_mx"])
_COLUMNS_WITH_BOUNDS = pd.Index(
    [*_AGE_COLUMNS, "p_qx", "lower_p_qx", "upper_p_qx", "p_mx", "lower_p_mx", "upper_p_mx"]
)


def lagrange5q0(
    data: Mapping[str, Any],
    k: float | None = None,
    model: str | None = None,
    region: str | None = None,
    *,
    coefficients: Coefficients | None = None,
    engine: str = "python",
) -> dict[str, Any]:
    """Predict q(x) and nMx at 22 ages from the result of `format_data`.

    Returns R's list as a dict: `q(5y)`, `k`, `predictions` and, for model A, `1a0`, `4a1` and
    `5a0`. Its attribute `coefficients` names the set that was used: by default the paper's Table 2
    for model A, and an installed copy of the package for model B.
    """
    if not (isinstance(data, Mapping) and data.get("format") == "checked" and "input" in data):
        raise InputError("`data` must be the result of format_data().")
    if uses_r(engine):
        if coefficients is not None:
            raise InputError("The R package uses its own coefficients. Leave out `coefficients`.")
        return _package.lagrange5q0(data, {"k": k, "model": model, "region": region})
    model = "A" if model is None else model
    if coefficients is None:
        folder = installed_folder() if model == "B" else None
        coefficients = load_coefficients(folder) if folder else table_2()
    inputs = dict(zip(data["input"].columns, data["input"].to_numpy().T.tolist(), strict=True))
    pattern = coefficients.pattern(inputs["sex"][0], model)
    k, k_interval = _choose_k(pattern, len(inputs["rate"]), k, model, region)
    solution = _solve(pattern, inputs, k, k_interval)
    items = {"q(5y)": float(solution["q5"]), "k": float(solution["k"])}
    averages = {name: round(float(solution[name]), 4) for name in AVERAGE_YEARS if model == "A"}
    return Result({**items, "predictions": _predictions(solution), **averages}, coefficients.label)


def _choose_k(
    pattern: Pattern, inputs: int, k: Any, model: str, region: str | None
) -> tuple[float, tuple[float, float] | None]:
    """The k to fix or to start from, and its interval where k is a prior."""
    if k is not None and not is_number(k):
        raise InputError(f"`k` must be one number, not {k!r}.")
    if k is not None and inputs > 1:
        raise InputError("`k` can be fixed only with a single input; more inputs determine it.")
    if region is not None and model == "B":
        pattern.prior(region)
    if region is not None and (model == "A" or k is not None or inputs > 1):
        warn("region_ignored", "`region` counts only in model B, with one input and no `k`.")
        region = None
    if k is not None and not pattern.k_range[0] <= k <= pattern.k_range[1]:
        low, high = pattern.k_range
        warn("k_extrapolated", f"The given k, {k}, is outside the model's {low:.2f} to {high:.2f}.")
    if k is not None or inputs > 1:
        return float(k or 0), None
    if model == "B" and region is None:
        warn("no_region", "Without a `region`, k is 0: the average pattern of model B.")
    return pattern.prior(region)


def _solve(
    pattern: Pattern, inputs: dict[str, Any], k: float, k_interval: tuple[float, float] | None
) -> dict[str, np.ndarray]:
    kinds, lower, upper = inputs["type"], inputs["lower_age"], inputs["upper_age"]
    order = sorted(range(len(kinds)), key=lambda n: inputs["fit"][n] != "match")
    measures = tuple(Measure(kinds[n], position(lower[n]), position(upper[n])) for n in order)
    if len(order) > 1 and all(lower):
        warn("no_input_from_birth", "No input starts at birth, so k is unstable. Use one input.")
    weights = np.nan_to_num(np.array(inputs.get("weight", [1] * len(order)), float)[order[1:]])
    problem = Problem(pattern, measures, weights, k_interval)
    values = np.array(inputs["rate"], dtype=float)[order, None]
    solution = {n: v[..., 0] for n, v in solve_cases(problem, values, np.array([k])).items()}
    if solution["status"] != SOLVED:
        raise NoSolutionError(
            "No schedule of the model reproduces these inputs with a q(x) that rises with age."
            " Check that they are consistent, and that a qx is a probability, not per 1,000."
        )
    for kind, message in WARNINGS.items():
        if solution[kind]:
            warn(kind, message)
    return solution


def _predictions(solution: dict[str, np.ndarray]) -> pd.DataFrame:
    has_bounds = "q_ends" in solution and not solution["no_interval"]
    columns = [np.zeros_like(solution["q"]), BOUNDARY_DAYS[:-1], BOUNDARY_DAYS[1:]]
    for name in "qm":
        columns += [solution[name], *(solution[f"{name}_ends"].T if has_bounds else [])]
    names = _COLUMNS_WITH_BOUNDS if has_bounds else _COLUMNS
    return pd.DataFrame(np.array(columns).T, columns=names.copy())
