"""Signs in an area's own data that its U5MR needs more than the run was given."""

import numpy as np
import pandas as pd

from pyb3.fitting.incomplete_vr import in_incomplete_periods, is_listed
from pyb3.fitting.inputs import Inputs
from pyb3.fitting.step_result import StepResult
from pyb3.inputs.observations.flags import misses_deaths
from pyb3.inputs.observations.source_types import VR
from pyb3.inputs.observations.table import by_area, included
from pyb3.records.observations import MOTHERS_ADJUSTED

LOW_COMPLETENESS = 0.8  # under this, UN IGME does not use registration at older ages
_NEAR_YEARS = 2.5


def areas_lacking_hiv(inputs: Inputs) -> list[str]:
    """UN IGME corrects for missing mothers only where it also takes HIV out and adds it back."""
    rows = included(inputs.rows, "u5mr")
    adjusted = rows["series"].str.contains(MOTHERS_ADJUSTED, case=False, regex=False)
    given = set() if inputs.hiv is None else set(inputs.hiv["area"])
    return sorted(set(rows.loc[adjusted, "area"]) - given)


def caution_about_hiv(result: StepResult, inputs: Inputs) -> None:
    result.caution(
        areas_lacking_hiv(inputs),
        "HIV not taken out",
        f'Series marked "{MOTHERS_ADJUSTED}" show an HIV epidemic, but no HIV table covers the area'
        " (--hiv). The curve smooths over the epidemic's peak, and NMR and IMR derived from it"
        " can be 20 to 30% off.",
    )


def caution_about_data(result: StepResult, inputs: Inputs) -> None:
    caution_about_hiv(result, inputs)
    low, twice = {}, []
    for area, rows in by_area(included(inputs.rows, "u5mr")).items():
        rows = rows[~misses_deaths(rows)]
        if option := inputs.options(area).incomplete_vr:
            rows = rows[~in_incomplete_periods(rows, option)]
        if (share := _highest_completeness(rows)) < LOW_COMPLETENESS:
            low[area] = f"at most {share:.0%} of any"
        twice += [area] * bool((rows["crisis_left_in"] > 0.01 * rows["value"]).any())
    result.caution(
        low,
        "VR far below the surveys",
        "Vital registration (VR) lies well below every survey of the same years, but was fitted as"
        " complete, so U5MR may be too low. See incomplete_vr in the configuration.",
    )
    result.caution(
        twice,
        "part of a crisis counts twice",
        "Observations of several years span a crisis. UN IGME leaves them as they are, and so did"
        " this run for rows in its layouts, so part of the crisis counts twice. To take it out of"
        " them, set crises_out_of_periods = true.",
    )


def caution_about_default_vr(result: StepResult, inputs: Inputs) -> None:
    """Say how the VR of `incomplete_vr_areas` was fitted, where the configuration does not."""
    rows, treatment = included(inputs.rows, "u5mr"), {}
    for area, own in by_area(rows[is_listed(rows, inputs.config)]).items():
        if inputs.config.area(area).incomplete_vr is None:
            option = inputs.options(area).incomplete_vr
            rest = own[~in_incomplete_periods(own, option)] if option else own
            parts = ["a trend in 1990-1995"] * bool(option)
            parts += [f"complete from {int(rest['year'].min())}"] if len(rest) else []
            treatment[area] = ", ".join(parts)
    result.caution(
        treatment,
        "VR known to be incomplete",
        "Vital registration (VR) here misses deaths (Alkema and New, 2014), and stays out of global"
        " fits. That of the early 1990s gave a trend but no level. Any other was fitted as"
        " complete, which can make U5MR far too low. See incomplete_vr in the configuration, or"
        " `pyb3 reconcile`.",
    )
    config = inputs.config
    unflagged = rows[rows["is_internal"] & (rows["source_type"] == VR) & ~rows["has_flagged_vr"]]
    result.caution(
        sorted(
            area
            for area in set(unflagged["area"]) & set(config.incomplete_vr_areas) - set(treatment)
            if config.area(area).incomplete_vr is None
        ),
        "VR without flags",
        "Vital registration (VR) here is known to miss deaths (Alkema and New, 2014), but the"
        " database flags none of it, so all of it was fitted as complete.",
    )


def _highest_completeness(rows: pd.DataFrame) -> float:
    """VR over each survey in the years that they share, for the survey that is nearest to VR."""
    registered = rows[rows["source_type"] == VR].sort_values("year")
    surveys = rows[rows["source_type"] != VR]
    if registered.empty or surveys.empty:
        return np.nan
    apart = np.abs(surveys["year"].to_numpy()[:, None] - registered["year"].to_numpy())
    surveys = surveys[apart.min(axis=1) <= _NEAR_YEARS]
    shares = np.interp(surveys["year"], registered["year"], registered["value"]) / surveys["value"]
    return float(shares.groupby(surveys["series"]).median().max())
