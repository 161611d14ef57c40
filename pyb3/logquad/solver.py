"""`solve`: named inputs of any shape in, a labelled data set out."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pyb3.errors import InputError
from pyb3.logquad.ages import AGES, BOUNDARY_DAYS
from pyb3.logquad.coefficients import Coefficients, table_2
from pyb3.logquad.measures import CUMULATIVE, UNDER_FIVE, Measure, parse
from pyb3.logquad.schedules import STATUSES, Problem, solve_cases

Inputs: TypeAlias = Mapping[str, ArrayLike] | pd.DataFrame

_BLOCK = 1024  # cases at a time, so that the working arrays stay in the processor's cache


def solve(
    inputs: Inputs,
    *,
    match: str | None = None,
    weights: Mapping[str, float] | None = None,
    k: ArrayLike | None = None,
    sex: str = "total",
    model: str = "A",
    region: str | None = None,
    coefficients: Coefficients | None = None,
    intervals: bool = True,
) -> xr.Dataset:
    """The schedules of q(x) and nMx that reproduce `inputs`, by Guillot et al. (2022).

    `inputs` maps names such as `q(5y)`, `q(28d,5y)`, `m(0,12m)` and `z(28d)` to numbers or arrays,
    which broadcast. One input is matched with `k` fixed, by default at 0 or at `region`'s median.
    Two are both matched. Of more, `match` (by default q(5y)) is matched, and k minimises the
    squared errors of the logs under `weights`: equal by default, and 0 for any left out.

    A case that cannot be solved has NaN results, and its `status` says why.

    `sex` is `total`, `male` or `female`. `model` is `A` or `B`. `coefficients` come from
    `load_coefficients` or `estimate_coefficients`; the default is the paper's Table 2, which has
    only model A. `intervals=False` leaves out the bounds, which saves memory.
    """
    coefficients = coefficients or table_2()
    pattern = coefficients.pattern(sex, model)
    values = by_measure(inputs.items())
    if len(values) > 1 and (k is not None or region is not None):
        raise InputError("Give `k` or `region` only with a single input; more inputs determine k.")
    if k is not None and region is not None:
        raise InputError("Give `k` or `region`, not both.")
    prior_k, k_interval = pattern.prior(region)
    measures, shares = _roles(list(values), match, weights)
    is_prior = len(values) == 1 and k is None
    problem = Problem(pattern, measures, shares, k_interval if is_prior else None, intervals)
    frame, columns = _flatten([*(values[m] for m in measures), prior_k if k is None else k])
    result = _labelled(_in_blocks(problem, columns[:-1], columns[-1]), frame, columns, measures)
    return result.assign_attrs(
        coefficients=coefficients.label, model=model, sex=sex, region=region or ""
    )


def by_measure(items: Iterable[tuple[Any, Any]]) -> dict[Measure, Any]:
    values: dict[Measure, Any] = {}
    for name, value in items:
        if (measure := parse(name)) in values:
            raise InputError(f"{measure} is given twice.")
        values[measure] = value
    if not values:
        raise InputError("There are no inputs.")
    return values


def _roles(
    given: list[Measure], match: str | None, weights: Mapping[str, float] | None
) -> tuple[tuple[Measure, ...], np.ndarray]:
    """The matched measure and then the fitted ones, with the weights of those."""
    matched = parse(match) if match else UNDER_FIVE if len(given) > 2 else given[0]
    if matched not in given:
        raise InputError(f"{matched} is not among the inputs. Name the input to match exactly.")
    if len(given) == 1 and matched.kind == "zx":
        raise InputError(f"{matched} gives no level of mortality. Add a q or an m.")
    if len(given) <= 2:
        return (matched, *(m for m in given if m != matched)), np.ones(len(given) - 1)
    # The matched input has no error, but it counts among the 22 ages of equations 4 and 5.
    shares = by_measure(weights.items()) if weights is not None else dict.fromkeys(given, 1.0)
    if unknown := [str(measure) for measure in shares if measure not in given]:
        raise InputError(f"There is a weight for {unknown[0]}, which is not among the inputs.")
    if not all(0 <= share < np.inf for share in shares.values()):
        raise InputError("A weight must be a number that is not negative.")
    fitted = [measure for measure in given if shares.get(measure, 0) > 0]
    if not set(fitted) - {matched}:
        raise InputError("Some input besides the matched one needs a weight above 0.")
    if matched not in fitted and set(given) == set(CUMULATIVE) == {matched, *fitted}:
        fitted.append(matched)
    return (matched, *fitted), np.array([shares.get(measure, 0.0) for measure in fitted])


def _flatten(values: list[Any]) -> tuple[xr.DataArray, np.ndarray]:
    """The broadcast values as rows of one array, and an array with their labels."""
    try:
        arrays = [as_array(value) for value in values]
        if any(isinstance(array, xr.DataArray) for array in arrays):
            if any(isinstance(array, np.ndarray) and array.ndim for array in arrays):
                raise ValueError("some have labels and some have none")
            arrays = list(xr.broadcast(*xr.align(*map(xr.DataArray, arrays), join="exact")))
        else:
            arrays = list(np.broadcast_arrays(*arrays))
        columns = np.array([np.ravel(array) for array in arrays], dtype=float)
    except (ValueError, TypeError) as error:
        raise InputError(f"The inputs must be numbers in arrays that line up: {error}") from None
    frame = xr.DataArray(arrays[0], dims=["case"] if _is_plain_vector(arrays[0]) else None)
    if taken := {"age", "input"} & {*frame.dims, *frame.coords}:
        frame = frame.drop_vars(taken - set(frame.dims))
        if taken & set(frame.dims):
            raise InputError("The inputs cannot have a dimension named 'age' or 'input'.")
    return frame, columns


def as_array(value: Any) -> Any:
    if isinstance(value, pd.Series):
        numbers = value.to_numpy(dtype=float, na_value=np.nan)
        name = value.index.name or "case"
        return xr.DataArray(pd.Series(numbers, value.index), dims=[name])
    return value if isinstance(value, xr.DataArray) else np.asarray(value, dtype=float)


def _is_plain_vector(array: Any) -> bool:
    return isinstance(array, np.ndarray) and array.ndim == 1


def _in_blocks(problem: Problem, values: np.ndarray, k: np.ndarray) -> dict[str, np.ndarray]:
    whole: dict[str, np.ndarray] = {}
    for start in range(0, max(len(k), 1), _BLOCK):
        block = slice(start, start + _BLOCK)
        for name, part in _with_bounds(solve_cases(problem, values[:, block], k[block])).items():
            if name not in whole:
                whole[name] = np.empty((*part.shape[:-1], len(k)), part.dtype)
            whole[name][..., block] = part
    return whole


def _with_bounds(solution: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Bounds in order. The two end schedules cross, so either can be the lower at an age."""
    for name in ("k", "q", "m"):
        if (ends := solution.pop(f"{name}_ends", None)) is not None:
            for side, pick in (("lower", np.minimum), ("upper", np.maximum)):
                extreme = pick(ends[..., 0, :], ends[..., 1, :])
                solution[f"{name}_{side}"] = pick(extreme, solution[name])
    return solution


def _labelled(
    solution: dict[str, np.ndarray],
    frame: xr.DataArray,
    columns: np.ndarray,
    measures: tuple[Measure, ...],
) -> xr.Dataset:
    distinct = {str(measure): measures.index(measure) for measure in sorted(set(measures))}
    rows = list(distinct.values())
    solution["status"] = np.array(STATUSES)[solution["status"]]
    solution["observed"], solution["fitted"] = columns[rows], solution["fitted"][rows]
    variables = {}
    for name, values in solution.items():
        extra = ["input" if name in ("observed", "fitted") else "age"] * (values.ndim - 1)
        variables[name] = ([*frame.dims, *extra], values.T.reshape(frame.shape + values.shape[:-1]))
    ages = {"age": list(AGES), "days": ("age", BOUNDARY_DAYS[1:]), "input": list(distinct)}
    return xr.Dataset(variables, frame.coords).assign_coords(ages)
