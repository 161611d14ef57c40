"""Keeping the nation the total of its provinces, in every draw."""

import numpy as np
import xarray as xr
from scipy.special import expit, logit

from pyb3.demography.splits import child_probability
from pyb3.draws import SEXES, variable_name
from pyb3.fitting.context import Context
from pyb3.fitting.inputs import Inputs
from pyb3.fitting.nation import shares_of
from pyb3.fitting.step_result import Curve, StepResult
from pyb3.indicators.under_five.fit import HIGHEST_RATE
from pyb3.inputs.observations.table import included

_LIMITS = (1e-4, 0.999)  # keep the rates of one draw apart in single precision


def under_the_cap(rates: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Rates by province and year, last, with what passes the cap moved to the other provinces."""
    while (is_over := rates > HIGHEST_RATE).any():
        is_free = rates < HIGHEST_RATE
        excess = (shares * is_over * (rates - HIGHEST_RATE)).sum(axis=-2, keepdims=True)
        others = (shares * is_free * rates).sum(axis=-2, keepdims=True)
        rates = np.where(is_free, rates * (1 + excess / np.maximum(others, 1e-9)), HIGHEST_RATE)
    return rates.astype(np.float32, copy=False)


def add_up_shares(result: StepResult, context: Context, nation: str) -> None:
    """Make the provinces' NMR or IMR add up to the nation's.

    NMR is a share of U5MR, and IMR a share of the range from NMR to U5MR. In each draw and year,
    the logits of all provinces' shares move by one amount, so the rates stay in order. A nation
    with no observations takes its provinces' total instead, if they have some.
    """
    name, inputs = result.indicator, context.inputs
    curves = result.curves[name]
    provinces = [area for area in inputs.provinces if area in curves]
    if nation not in curves or not provinces:
        return
    count = min(len(curves[area].years) for area in (nation, *provinces))

    def limits(area: str) -> tuple[np.ndarray, np.ndarray]:
        """The floor of the area's rate, and the range above it."""
        own = slice(-len(curves[area].years), None)
        top, below = context.curves("u5mr")[area].draws[..., own], context.curves("nmr").get(area)
        floor = below.draws[..., own] if below else np.zeros_like(top)
        return floor, top - floor

    def logits(area: str) -> np.ndarray:
        floor, room = limits(area)
        return logit(((curves[area].draws - floor) / room).clip(*_LIMITS))

    def move(area: str, shift: np.ndarray) -> None:
        """Years before those of `shift` move as its first does."""
        floor, room = limits(area)
        shift = np.pad(shift, ((0, 0), (0, 0), (room.shape[-1] - count, 0)), mode="edge")
        draws = floor + room * expit(logits(area) + shift).clip(*_LIMITS)
        curves[area] = Curve(curves[area].years, draws.astype(np.float32))
        if name == "imr":
            child = child_probability(draws / 1000, (floor + room) / np.float64(1000))
            result.curves["4q1"][area] = Curve(
                curves[area].years, (1000 * child).astype(np.float32)
            )

    shares = shares_of(provinces, curves[nation].years[-count:], inputs.province_weights)
    weights = np.stack([limits(area)[1][..., -count:] for area in provinces])
    weights *= shares[:, None, None]
    weights /= weights.sum(axis=0)
    own = np.stack([logits(area)[..., -count:] for area in provinces])
    target = logits(nation)[..., -count:]
    observed = set(included(inputs.rows, name)["area"])
    if nation not in observed and observed & set(provinces):
        move(nation, logit((weights * expit(own)).sum(axis=0)) - target)
        last = np.fmax.reduce([result.methods[area].last_observed for area in provinces])
        result.methods[nation] = result.methods[nation]._replace(
            method="total of its provinces", last_observed=last, detail=""
        )
        return
    shift = common_shift(own, weights, target)
    for area in provinces:
        move(area, shift)


def common_shift(logits: np.ndarray, weights: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The c that makes expit(target) the weighted mean of expit(logits + c) over the first axis."""
    shift = np.zeros_like(target)
    for _ in range(50):  # Newton's method on the logit scale, where the mean is nearly linear
        shares = expit(logits + shift)
        mean = (weights * shares).sum(axis=0)
        gradient = (weights * shares * (1 - shares)).sum(axis=0) / (mean * (1 - mean))
        step = (target - logit(mean)) / gradient
        shift += step.clip(-1, 1)
        if np.abs(step).max() < 1e-4:
            break
    return shift


def with_nation_as_total(adjusted: xr.Dataset, inputs: Inputs) -> xr.Dataset:
    """Crises and HIV scale each area's draws by its own median, which leaves the sums a little off.

    The nation takes its provinces' total again, in the years that all of them have.
    """
    nation, provinces = inputs.nation, inputs.provinces
    if nation is None or not {nation, *provinces} <= set(adjusted["area"].to_numpy()):
        return adjusted
    if not any(
        own is not None and nation in set(own["area"]) for own in (inputs.crises, inputs.hiv)
    ):
        return adjusted
    years, at = adjusted["year"].to_numpy(), {"area": nation}
    shares = xr.DataArray(
        shares_of(provinces, years, inputs.province_weights), dims=("area", "year")
    )
    adjusted = adjusted.copy(deep=True)
    for indicator in {"u5mr", "imr", "nmr"} & set(map(str, adjusted)):
        total = (adjusted[indicator].sel(area=provinces) * shares).sum("area", skipna=False)
        factor = (total / adjusted[indicator].loc[at]).fillna(1)
        for name in {variable_name(indicator, sex) for sex in SEXES} & set(map(str, adjusted)):
            adjusted[name].loc[at] = adjusted[name].loc[at] * factor
    for sex in SEXES:
        u5mr, imr, child = (variable_name(rate, sex) for rate in ("u5mr", "imr", "4q1"))
        if child in adjusted:
            q0, q5 = (adjusted[name].loc[at].to_numpy() / np.float64(1000) for name in (imr, u5mr))
            adjusted[child].loc[at] = 1000 * child_probability(q0, q5)
    return adjusted
