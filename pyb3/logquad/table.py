"""`solve_table`: the model for every population of a file."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pyb3.errors import InputError, located
from pyb3.formats.tables import Source
from pyb3.logquad.ages import AGES, BOUNDARY_DAYS
from pyb3.logquad.coefficients import Coefficients, table_2
from pyb3.logquad.measures import RATES
from pyb3.logquad.populations import Populations, read_populations
from pyb3.logquad.schedules import AVERAGE_YEARS, WARNINGS, death_rates
from pyb3.logquad.solver import solve
from pyb3.logquad.uses import adjust_neonatal, correct_heaping, smooth
from pyb3.messages import warn

USES = ("solve", "smooth", "heaping", "neonatal")
_BY_AGE = ["q", "q_lower", "q_upper", "m", "m_lower", "m_upper"]
_BY_POPULATION = ["q5", "k", "rmse", *AVERAGE_YEARS, "status"]
COLUMNS = [
    *["age", "days", "observed_q", *_BY_AGE[:3], "observed_m", *_BY_AGE[3:]],
    *[*_BY_POPULATION, "warnings", "model", "coefficients"],
]
_UNSOLVED = {
    "missing": "Not solved: there are no inputs.",
    "invalid": "Not solved: an input is 0, or a probability is 1.",
    "no_solution": "Not solved: no schedule of the model reproduces the inputs.",
}


def solve_table(
    source: Source,
    *,
    use: str = "solve",
    k: float | None = None,
    model: str = "A",
    region: str | None = None,
    coefficients: Coefficients | None = None,
) -> pd.DataFrame:
    """Observed and predicted q(x) and nMx for each population and age, with a `status`.

    `use` is `solve`, which takes the inputs as they stand, or `smooth`, `heaping` or `neonatal`.

    `source` is a file or a DataFrame. The other arguments are those of `solve`.
    """
    if use not in USES:
        raise InputError(f"The use {use!r} is not one of {', '.join(USES)}.")
    if (k is not None and use != "solve") or (region and use in ("smooth", "heaping")):
        raise InputError(f"The use {use!r} takes no {'k' if k is not None else 'region'}.")
    coefficients = coefficients or table_2()
    populations = read_populations(source)
    if clash := set(populations.labels.columns) & set(COLUMNS):
        cause = "is also a column of the result. Rename it."
        raise InputError(located(cause, populations.name, column=min(clash)))
    options: dict[str, Any] = {"model": model, "coefficients": coefficients}
    options |= {name: v for name, v in (("k", k), ("region", region)) if v is not None}
    parts = []
    for members in populations.alike():
        sex = populations.labels["sex"][members[0]]
        coefficients.pattern(sex, model).prior(region)  # a bad option is no fault of a row
        try:
            solution = _solve_alike(populations, members, use, options | {"sex": sex})
        except InputError as error:
            cause = f"for {populations.describe(members[0])!r}: {error}"
            row = populations.rows[members[0]]
            raise InputError(located(cause, populations.name, row)) from None
        parts.append(_as_rows(solution, members))
    result = pd.concat(parts).sort_index(kind="stable")
    _warn(populations, result[result["age"] == AGES[0]])
    result = result.assign(**_observed(populations), model=model, coefficients=coefficients.label)
    labels = populations.labels.loc[result.index]
    return pd.concat([labels, result[COLUMNS]], axis=1).reset_index(drop=True)


def _solve_alike(
    populations: Populations, members: np.ndarray, use: str, options: dict[str, Any]
) -> xr.Dataset:
    rates = populations.rates.iloc[members].dropna(axis=1)
    if rates.columns.empty:
        return solve({"q(5y)": np.full(len(members), np.nan)}, **options)
    if use == "solve":
        weights = populations.weights.iloc[members[0]][rates.columns].dropna().to_dict() or None
        match = populations.matched[members[0]] or None
        return solve(rates, match=match, weights=weights, **options)  # type: ignore[arg-type]
    cumulative = populations.cumulative().iloc[members].dropna(axis=1)
    if use == "neonatal":
        return adjust_neonatal(rates if "q(28d,5y)" in rates else cumulative, **options)
    return (smooth if use == "smooth" else correct_heaping)(cumulative, **options)


def _as_rows(solution: xr.Dataset, members: np.ndarray) -> pd.DataFrame:
    flags = np.column_stack([solution[kind] for kind in WARNINGS])
    kinds = [" ".join(np.array(list(WARNINGS))[row]) for row in flags]
    once = {name: solution[name].to_numpy() for name in _BY_POPULATION} | {"warnings": kinds}
    rows = pd.DataFrame(once, index=members).loc[members.repeat(len(AGES))]
    by_age = {name: np.ravel(solution[name]) if name in solution else np.nan for name in _BY_AGE}
    ages = {"age": np.tile(AGES, len(members)), "days": np.tile(BOUNDARY_DAYS[1:], len(members))}
    return rows.assign(**ages, **by_age)


def _observed(populations: Populations) -> dict[str, np.ndarray]:
    q = populations.cumulative().to_numpy()
    given = populations.rates.reindex(columns=list(map(str, RATES))).to_numpy()
    with np.errstate(all="ignore"):
        m = np.where(np.isnan(given), death_rates(q.T).T, given)
    return {"observed_q": q.ravel(), "observed_m": m.ravel()}


def _warn(populations: Populations, outcomes: pd.DataFrame) -> None:
    kinds = (outcomes["status"] + " " + outcomes["warnings"]).str.split().explode()
    for kind, message in (_UNSOLVED | WARNINGS).items():
        if len(which := kinds.index[kinds == kind]):
            others = f" and {len(which) - 1} more" if len(which) > 1 else ""
            cause = f"{populations.describe(which[0])!r}{others}: {message}"
            place = located(cause, populations.name, populations.rows[which[0]])
            warn(place)
