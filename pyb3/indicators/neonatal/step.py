"""Neonatal mortality for every area that has a U5MR."""

import numpy as np
import pandas as pd
from scipy.special import expit

from pyb3.draws import QUANTILES, quantiles
from pyb3.fitting.context import Context
from pyb3.fitting.counts.cautions import caution_about_counts
from pyb3.fitting.hyperparameters import Values
from pyb3.fitting.indicator import PER_BIRTHS, Indicator
from pyb3.fitting.step import Step
from pyb3.fitting.step_result import FIRST_REPORTED_YEAR, Curve, Method, StepResult
from pyb3.indicators.neonatal.design import NeonatalArea, NeonatalDesign, expected_log_ratio
from pyb3.indicators.neonatal.fit import NeonatalRun, share_without_data
from pyb3.indicators.neonatal.ratios import area_ratios
from pyb3.indicators.neonatal.tables import expected_nmr, neonatal_residuals
from pyb3.inputs.observations.pairing import paired_with_under_five
from pyb3.inputs.observations.table import by_area
from pyb3.messages import warn_about


def estimate_neonatal(context: Context) -> StepResult:
    step, config = Step(context, "nmr"), context.config
    under_five = context.curves("u5mr")
    areas = neonatal_areas(step)
    is_draft = config.neonatal_specification == 2015
    with_data = {name: area for name, area in areas.items() if len(area.rows)}

    def global_run() -> Values | None:
        members = step.global_members(with_data)
        if not members:
            return None
        design = NeonatalDesign(members, is_draft)
        problem = design.problem(step.model("neonatal"), config.sampling.chains, context.seed)
        return step.global_medians(problem, design.hyperparameters, len(members))[0]

    fixed = step.hyperparameters("nmr_2015" if is_draft else "nmr", global_run)
    model = step.model("neonatal")
    runs = {
        name: NeonatalRun(
            NeonatalDesign([area], is_draft, fixed), model, config.sampling, context.seed
        )
        for name, area in with_data.items()
    }
    fits = step.fit_areas(runs)
    for name, area in areas.items():
        level = None
        if name in fits:
            curves = fits.pop(name).curves
            share, level = curves["share"], curves.get("level")
            step.result.tables["residuals"].append(neonatal_residuals(area, share, fixed))
            step.result.methods[name] = Method("splines", area.rows["last_year"].max())
        elif name not in runs:
            share = share_without_data(area, fixed, config.sampling, context.seed)
            step.result.methods[name] = Method("expected from U5MR", np.nan, "no neonatal data")
        else:
            continue
        step.result.curves["nmr"][name] = Curve(area.years, share * under_five[name].draws)
        step.result.tables["neonatal_outliers"].append(_against_expected(area, share, fixed))
        step.result.tables["expected_nmr"].append(expected_nmr(area, fixed, level))
    caution_about_counts(step.result, context.inputs.rows)
    warn_about(
        context.wanted(set(areas) - set(runs)),
        "NMR is that expected from U5MR, for want of data, in {}.",
    )
    return step.result


def neonatal_areas(step: Step) -> dict[str, NeonatalArea]:
    context, inputs = step.context, step.context.inputs
    paired = step.without_faulty_areas(paired_with_under_five(inputs.pooled_rows, "nmr"))
    rows = by_area(paired)
    areas, unusable = {}, []
    for name, curve in context.curves("u5mr").items():
        if name in step.result.failures:
            continue
        own = rows.get(name, paired.iloc[:0])
        fitted = curve.median_at(own["year"].to_numpy())
        births, specification = inputs.latest_births(name), context.config.neonatal_specification
        ratios = area_ratios(own, fitted, inputs.births_of(name), births, specification)
        areas[name] = NeonatalArea(name, ratios, curve.years, curve.median())
        lacking = ~(own["value"] < own["under_five"].fillna(pd.Series(fitted, index=own.index)))
        if name in inputs.areas:
            unusable += [f"{name} (row {row})" for row in own.loc[lacking, "row"]]
    warn_about(unusable, "These NMR observations have no U5MR above them, and give no ratio: {}.")
    return areas


def _against_expected(area: NeonatalArea, share: np.ndarray, fixed: Values) -> pd.DataFrame:
    """Estimated over expected NMR. Outlying: 10% apart, with a 95% interval that excludes 1."""
    recent = area.years > FIRST_REPORTED_YEAR
    ratio = share[..., recent] / expit(expected_log_ratio(area.under_five[recent], fixed))
    table = pd.DataFrame(dict(zip(QUANTILES, quantiles(ratio), strict=True)))
    share_above = (ratio > 1).mean(axis=(0, 1))
    higher = (table["median"] >= 1.1) & (share_above > 0.975)
    lower = (table["median"] < 0.9) & (share_above < 0.025)
    table["outlying"] = np.select(
        [higher, lower], ["higher than expected", "lower than expected"], ""
    )
    return pd.concat([pd.DataFrame({"area": area.area, "year": area.years[recent]}), table], axis=1)


INDICATOR = Indicator(
    "nmr",
    estimate_neonatal,
    rates={"nmr": ("Neonatal mortality rate", PER_BIRTHS)},
    needs=("u5mr",),
)
