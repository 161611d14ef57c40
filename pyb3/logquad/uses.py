"""The paper's three uses of the model. Each takes inputs, and gives a result, as `solve` does."""

from typing import Any

import numpy as np
import xarray as xr

from pyb3.errors import InputError
from pyb3.logquad.ages import WIDTH_YEARS, position
from pyb3.logquad.coefficients import Coefficients
from pyb3.logquad.measures import UNDER_FIVE, Measure, parse
from pyb3.logquad.solver import Inputs, as_array, by_measure, solve

_NEONATAL, _AFTER_NEONATAL = parse("q(28d)"), parse("q(28d,5y)")


def smooth(
    inputs: Inputs,
    *,
    sex: str = "total",
    model: str = "A",
    coefficients: Coefficients | None = None,
) -> xr.Dataset:
    """Keep q(5y), and fit k to q(x) at the other ages given (equation 4).

    Each age weighs as much as the model's interval that ends there is wide. All 22 ages give the
    interval of equation 5 too.

    The other arguments are those of `solve`.
    """
    values = by_measure(inputs.items())
    return _fit(values, sex=sex, model=model, coefficients=coefficients)


def correct_heaping(
    inputs: Inputs,
    *,
    heaped: tuple[str | float, str | float] = ("9m", "21m"),
    sex: str = "total",
    model: str = "A",
    coefficients: Coefficients | None = None,
) -> xr.Dataset:
    """Smooth without the `heaped` ages, both ends included, which heaping at 12 months distorts.

    The other arguments are those of `solve`.
    """
    first, last = map(position, heaped)
    if not first <= position("12m") <= last < UNDER_FIVE.upper:
        raise InputError(f"The heaped ages {heaped} must include 12m, and end before 5y.")
    values = {m: v for m, v in by_measure(inputs.items()).items() if not first <= m.upper <= last}
    return _fit(values, sex=sex, model=model, coefficients=coefficients)


def adjust_neonatal(
    inputs: Inputs,
    *,
    sex: str = "total",
    model: str = "A",
    region: str | None = None,
    coefficients: Coefficients | None = None,
) -> xr.Dataset:
    """Predict every age from q(28d,5y) alone, which unreported neonatal deaths do not bias.

    `inputs` holds q(28d,5y), or the reported q(28d) and q(5y), from which it follows.

    The other arguments are those of `solve`.
    """
    values = by_measure(inputs.items())
    if _AFTER_NEONATAL in values:
        later = values[_AFTER_NEONATAL]
    elif _NEONATAL in values and UNDER_FIVE in values:
        neonatal, under_five = (as_array(values[m]) for m in (_NEONATAL, UNDER_FIVE))
        is_probability = (neonatal >= 0) & (neonatal < 1)
        with np.errstate(all="ignore"):  # 0 then gives the case the status "invalid"
            later = (under_five - neonatal) / (1 - neonatal) * is_probability
    else:
        raise InputError("The neonatal adjustment needs q(28d,5y), or both q(28d) and q(5y).")
    options: dict[str, Any] = {"sex": sex, "model": model, "coefficients": coefficients}
    return solve({str(_AFTER_NEONATAL): later}, region=region, **options)


def _fit(values: dict[Measure, Any], **options: Any) -> xr.Dataset:
    if others := [measure for measure in values if not measure.is_cumulative]:
        raise InputError(f"Smoothing takes only q(x) from birth, and {others[0]} is not one.")
    if UNDER_FIVE not in values or len(values) < 2:
        raise InputError("Smoothing needs q(5y), and q(x) at an earlier age that is not heaped.")
    weights = {str(measure): WIDTH_YEARS[measure.upper - 1] for measure in values}
    inputs = {str(measure): value for measure, value in values.items()}
    return solve(inputs, match=str(UNDER_FIVE), weights=weights, **options)
