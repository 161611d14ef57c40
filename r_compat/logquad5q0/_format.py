"""`format_data`: the package's checks on its inputs."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pyb3.errors import InputError
from pyb3.logquad.ages import BOUNDARY_DAYS, LABELS, position
from pyb3.logquad.coefficients import SEXES
from pyb3.logquad.measures import KINDS
from r_compat.logquad5q0 import _package
from r_compat.logquad5q0._results import uses_r, warn

Columns = dict[str, list[Any]]

_GRID = frozenset(BOUNDARY_DAYS.tolist())
_Z_AGES = {BOUNDARY_DAYS[LABELS.index(age)] for age in ("28d", "3m")}


def format_data(
    lower_age: Any = None,
    upper_age: Any = None,
    rate: Any = None,
    type: Any = None,
    sex: Any = None,
    fit: Any = None,
    weight: Any = None,
    *,
    engine: str = "python",
) -> dict[str, Any]:
    """Check mortality inputs for `lagrange5q0`. Each argument has one value for each input.

    Ages are in days, or written like `28d`, `12m` and `5y`. `type` is `qx`, `mx` or `zx`. With
    more than two inputs, `fit` is `match` for one and `min` for the rest, which `weight` weights.
    None and NaN stand for R's NA. Returns R's list: the table `input`, and `format`.
    """
    given = {"lower_age": lower_age, "upper_age": upper_age, "rate": rate, "type": type}
    given |= {"sex": sex, "fit": fit, "weight": weight}
    columns = {name: _as_list(value) for name, value in given.items() if value is not None}
    for name in ("lower_age", "upper_age"):
        if name in columns:
            columns[name] = [_in_days(age) for age in columns[name]]
    if uses_r(engine):
        return _package.format_data(columns)
    _check_columns(columns)
    _check_shares(columns)
    if len(columns["rate"]) <= 2:
        _match_all(columns)
    else:
        _check_fit(columns)
    for name in ("lower_age", "upper_age", "rate"):
        columns[name] = [float(value) for value in columns[name]]
    return {"input": pd.DataFrame(columns), "format": "checked"}


def _as_list(value: Any) -> list[Any]:
    return list(value) if pd.api.types.is_list_like(value) else [value]


def _in_days(age: Any) -> Any:
    has_unit = isinstance(age, str) and age.strip()[-1:].isalpha()
    return float(BOUNDARY_DAYS[position(age)]) if has_unit else age


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and bool(value == value)


def _check_columns(columns: Columns) -> None:
    for name in ("lower_age", "upper_age", "rate", "type", "sex"):
        if not columns.get(name):
            raise InputError(f"`{name}` is needed.")
    if len({len(values) for values in columns.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(values)}" for name, values in columns.items())
        raise InputError(f"Each argument needs one value for each input, but {lengths}.")
    for name in ("lower_age", "upper_age", "rate"):
        _require(columns, name, is_number, "a number")
    for name in ("lower_age", "upper_age"):
        _require(columns, name, _GRID.__contains__, f"one of {', '.join(LABELS)}, or its days")
    _require(columns, "rate", lambda rate: rate > 0, "above 0")
    _require(columns, "type", lambda kind: str(kind) in KINDS, "qx, mx or zx")
    _require(columns, "sex", lambda sex: str(sex) in SEXES, "female, male or total")
    _require(columns, "sex", lambda sex: sex == columns["sex"][0], "the same for all inputs")
    for number, ages in enumerate(zip(columns["lower_age"], columns["upper_age"], strict=True), 1):
        if ages[0] >= ages[1]:
            raise InputError(f"Input {number}: `lower_age` must be below `upper_age`.")


def _require(columns: Columns, name: str, holds: Any, expected: str) -> None:
    for number, value in enumerate(columns[name], start=1):
        if not holds(value):
            raise InputError(f"Input {number}: `{name}` must be {expected}, not {value!r}.")


def _check_shares(columns: Columns) -> None:
    kinds = columns["type"]
    if "zx" not in kinds:
        return
    if len(kinds) != 2 or kinds.count("zx") != 1:
        raise InputError("A zx goes with exactly one other input, which is a qx or an mx.")
    if any(columns["lower_age"]):
        raise InputError("A zx and the input beside it must both start at age 0.")
    if columns["upper_age"][kinds.index("zx")] not in _Z_AGES:
        raise InputError("A zx must end at 28 days or at 3 months (91.3125 days).")


def _match_all(columns: Columns) -> None:
    if any(str(fit) != "match" for fit in columns.get("fit", [])):
        warn("fit_ignored", "One or two inputs are always matched, whatever `fit` says.")
    if columns.pop("weight", None) is not None:
        warn("weight_ignored", "One or two inputs are matched exactly, so `weight` has no effect.")
    columns["fit"] = ["match"] * len(columns["rate"])


def _check_fit(columns: Columns) -> None:
    if "fit" not in columns:
        raise InputError("With more than two inputs, `fit` must say which one to match.")
    _require(columns, "fit", lambda fit: str(fit) in ("match", "min"), "match or min")
    if (count := columns["fit"].count("match")) != 1:
        raise InputError(f"`fit` must be 'match' for exactly one input, not for {count}.")
    rates: dict[tuple[Any, ...], float] = {}
    for *key, rate in zip(
        *map(columns.__getitem__, ("lower_age", "upper_age", "type", "rate")), strict=True
    ):
        if rates.setdefault(tuple(key), rate) != rate:
            raise InputError(f"There are two different rates from {key[0]} to {key[1]} days.")
    if "weight" in columns:
        _check_weights(columns)


def _check_weights(columns: Columns) -> None:
    _require(columns, "weight", lambda w: is_number(w) or pd.isna(w), "a number or missing")
    weights = columns["weight"] = [float(w) if is_number(w) else np.nan for w in columns["weight"]]
    matched = columns["fit"].index("match")
    if not np.isnan(weights[matched]):
        warn("weight_ignored", "The matched input takes no weight; its weight was dropped.")
        weights[matched] = np.nan
    if abs((total := float(np.nansum(weights))) - 1) > 1.5e-8:
        warn("weight_sum", f"The weights add up to {total!r}, not to 1.")
