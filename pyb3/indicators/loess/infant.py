"""The IMR of a loess run, as a share of the U5MR estimate."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyb3.config import InfantOptions
from pyb3.fitting.step import Step
from pyb3.fitting.step_result import StepResult
from pyb3.indicators.infant.choice import FEWEST_VR_OBSERVATIONS
from pyb3.indicators.infant.step import estimate_infant
from pyb3.indicators.loess.fit import LoessFit
from pyb3.indicators.loess.flagged import loess_rows
from pyb3.inputs.observations.source_types import VR

_HIGHEST_SHARE = 0.99


def observed_infant_rows(step: Step, areas: list[str]) -> pd.DataFrame:
    """The IMR observations of the areas whose IMR has a curve of its own, as it would in B3."""
    context = step.context
    rows = step.without_faulty_areas(loess_rows(context.inputs.pooled_rows, "imr", context.config))
    registered = rows.area[rows.source_type == VR].value_counts()

    def is_fitted(area: str) -> bool:
        options = context.config.area(area)
        is_complete = not options.incomplete_vr and options.loess.get("vr") != "trend"
        has_enough = is_complete and registered.get(area, 0) >= FEWEST_VR_OBSERVATIONS
        return options.infant.method == "b3" or (options.infant == InfantOptions() and has_enough)

    return rows[rows.area.isin([area for area in areas if is_fitted(area)])]


def fitted_share(fit: LoessFit, infants: LoessFit, area: str, years: np.ndarray) -> np.ndarray:
    """The ratio of the two loess curves, held outside the IMR data so that they cannot cross."""
    dates = infants.areas[area].rows.year
    inside = years.clip(dates.min(), dates.max())
    return np.minimum(infants.estimate(area, inside) / fit.estimate(area, inside), _HIGHEST_SHARE)


def derived_shares(step: Step, u5mr: StepResult) -> dict[str, np.ndarray]:
    """By B3's own rules for areas without good VR, applied to curves of one draw."""
    inputs = step.context.inputs
    # Without their VR, none of these areas can be taken for one that needs a fit.
    rows = inputs.rows[
        ~inputs.rows.indicator.isin(("imr", "4q1")) | (inputs.rows.source_type != VR)
    ]
    derived = estimate_infant(replace(step.context, inputs=replace(inputs, rows=rows)).after(u5mr))
    step.result.methods |= derived.methods
    step.result.failures |= derived.failures
    step.result.cautions |= derived.cautions
    shares = {}
    for area, infant in derived.curves["imr"].items():
        under_five = u5mr.curves["u5mr"][area].draws[0, 0]
        too_early = np.full(len(under_five) - len(infant.years), np.nan)
        shares[area] = np.r_[too_early, infant.draws[0, 0]] / under_five
    return shares
