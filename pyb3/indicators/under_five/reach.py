"""Where a B3 curve goes further than its data can carry it."""

import numpy as np

from pyb3.fitting.inputs import Inputs
from pyb3.fitting.splines import KNOT_SPACING, level_and_slope_weights
from pyb3.fitting.step_result import FIRST_REPORTED_YEAR, StepResult
from pyb3.indicators.under_five.area import AreaDesign
from pyb3.indicators.under_five.fit import HIGHEST_RATE
from pyb3.messages import warn_about

FAR_YEARS = 10
# Posterior standard deviations. The prior's is 0.13 a year for the slope.
_VAGUE_SLOPE, _VAGUE_LEVEL = 0.05, 0.5


def caution_about_prior(result: StepResult, area: AreaDesign, coefficients: np.ndarray) -> None:
    level, slope = (coefficients @ level_and_slope_weights(area.size).T).std(axis=(0, 1))
    is_one_date = np.ptp(area.rows["year"].to_numpy()) < 1
    if is_one_date or slope / KNOT_SPACING > _VAGUE_SLOPE or level > _VAGUE_LEVEL:
        result.caution(
            {area.area: result.indicator},
            "rests on the prior",
            "The data are too few to show the level or the trend, so the curve rests on the prior"
            " and on the decline that is usual elsewhere. Do not read progress from it.",
        )


def caution_about_reach(result: StepResult, inputs: Inputs) -> None:
    """Of the step's curves from 1990 to the end year."""
    name, capped, early, late = result.indicator, {}, {}, {}
    starts = []
    for area, (years, draws) in result.curves[name].items():
        shown = (years > FIRST_REPORTED_YEAR) & (years < inputs.end_year + 1)
        if years[0] > FIRST_REPORTED_YEAR + 1 and area in inputs.areas:
            starts.append(f"{area} ({int(years[0])})")
        if not shown.any():
            continue
        if ((draws[..., shown] > HIGHEST_RATE - 0.01).mean(axis=(0, 1)) > 0.01).any():
            capped[area] = name
        first, last = result.methods[area].first_observed, result.methods[area].last_observed
        if np.isfinite(first) and (gap := int(first) - int(years[shown][0])) > FAR_YEARS:
            early[area] = f"{name}, {gap} years before {int(first)}"
        if np.isfinite(last) and (gap := int(years[shown][-1]) - int(last)) > FAR_YEARS:
            late[area] = f"{name}, {gap} years after {int(last)}"
    warn_about(
        starts,
        f"{name}: the data are too short to reach 1990, so the estimates start later: {{}}.",
    )
    result.caution(
        capped,
        "at the cap",
        "In some years draws reach the cap of 999 per 1,000. The data say next to nothing there,"
        " so do not use those years, or deaths and rates of reduction that come from them.",
    )
    for areas, side in ((early, "before the first"), (late, "after the last")):
        result.caution(
            areas,
            "projected far back" if areas is early else "projected far",
            f"The estimates are projected more than {FAR_YEARS} years {side} observation. Those"
            " years show what the model assumes, not what was measured.",
        )
