"""B3's global run and its country runs, for any indicator that B3 estimates."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pyb3.config import CurveOptions, SuppliedSeries
from pyb3.draws import QUANTILES, quantiles
from pyb3.errors import InputError, Pyb3Error
from pyb3.fitting.context import Context
from pyb3.fitting.counts.cautions import caution_about_counts
from pyb3.fitting.hyperparameters import Values, label_of, shipped_hyperparameters
from pyb3.fitting.identification import identifying_rows
from pyb3.fitting.original.hyperparameters import AREA_SMOOTHING
from pyb3.fitting.original.model_file import OriginalModel
from pyb3.fitting.problem import ModelFile, Problem, shipped_model
from pyb3.fitting.sampling import AreaFit
from pyb3.fitting.step import FEWEST_AREAS_TO_POOL, Step
from pyb3.fitting.step_result import Curve, Method
from pyb3.indicators.under_five.area import (
    AreaDesign,
    design_area,
    global_smoothing_reason,
)
from pyb3.indicators.under_five.design import DHS_LEVEL_PRIOR, Design
from pyb3.indicators.under_five.fit import HIGHEST_RATE, SERIES_BIASES, CountryRun, is_outside_prior
from pyb3.indicators.under_five.model_choice import is_original, model_for, why_unfit
from pyb3.indicators.under_five.original.problem import own_nodes
from pyb3.indicators.under_five.projection import pooling_distribution
from pyb3.indicators.under_five.reach import caution_about_prior, caution_about_reach
from pyb3.indicators.under_five.residuals import b3_residuals
from pyb3.inputs.observations.flags import is_flagged_vr
from pyb3.messages import warn, warn_about
from pyb3.seeds import generator

ProblemMaker = Callable[[Design, ModelFile, int, int], Problem]


def curve_options(context: Context, area: str, indicator: str) -> CurveOptions:
    options = context.inputs.options(area)
    if indicator == "imr":  # U5MR's options shape IMR through U5MR itself
        return CurveOptions(global_smoothing=options.global_smoothing)
    return options.ages_5_14 if indicator == "10q5" else options


def global_designs(
    context: Context, indicator: str, rows: Mapping[str, pd.DataFrame]
) -> list[AreaDesign]:
    """The areas of a global run. No country rule applies, nor any flag but those of kept VR."""
    as_original = is_original(context, indicator, is_global=True)
    designs = []
    for area, own in rows.items():
        options = curve_options(context, area, indicator)
        if area in context.config.outside_global_fit or options.supplied:
            continue
        own = own[~_is_left_out(context, own)]
        own = own.assign(has_bias=own["has_bias"] & is_flagged_vr(own), fixed_level_bias=False)
        if own["year"].nunique() > 1:  # one date says nothing about any hyperparameter
            designs.append(design_area(area, own, CurveOptions(), as_original=as_original))
    return designs


def _is_left_out(context: Context, rows: pd.DataFrame) -> pd.Series:
    return rows["is_incomplete"] & ~(is_flagged_vr(rows) & context.config.flagged_vr_in_global_fit)


def global_run(
    step: Step,
    rows: Mapping[str, pd.DataFrame],
    make_problem: ProblemMaker,
    model: str,
    fewest_areas: int = 1,
) -> Values | None:
    context, indicator = step.context, step.indicator
    if len(rows) >= fewest_areas:
        rows = identifying_rows(rows, indicator, indicator in DHS_LEVEL_PRIOR, context.refit)
    design = Design(indicator, global_designs(context, indicator, rows))
    if len(design.areas) < fewest_areas:
        return None
    warn_about(
        (area for area, own in rows.items() if _is_left_out(context, own).any()),
        f"{indicator}: the incomplete VR of {{}} was kept out of the global fit.",
    )
    file = model_for(step, model, is_global=True)
    if cause := why_unfit(design, file):
        raise InputError(f"{indicator}, the global fit: {cause}")
    problem = make_problem(design, file, context.config.sampling.chains, context.seed)
    if model == "b3" and problem.model.form == "blocked":
        warn_about(
            (area.area for area in design.areas if is_outside_prior(design, area)),
            f"{indicator}: the data of {{}} lie beyond the limits of the prior on a curve's level"
            " and slope. The global fit did not impose those limits there.",
        )
    renamed = partial(own_nodes, design) if isinstance(file, OriginalModel) else None
    values, nodes = step.global_medians(problem, design.hyperparameters, len(design.areas), renamed)
    return values | pooling_distribution(
        nodes["coefficient"][..., part] for part in design.coefficient_slices()
    )


def own_hyperparameters(
    step: Step,
    rows: Mapping[str, pd.DataFrame],
    make_problem: ProblemMaker,
    model: str,
) -> Values:
    """For IMR and 10q5, which have no shipped set: fitted to the input if it has enough areas.

    Otherwise U5MR's variances stand in, with a warning, and without U5MR's mean biases.
    """
    indicator = step.indicator
    borrowed = dict(shipped_hyperparameters()["u5mr"].values)
    for name in ("level_bias_mean", "slope_bias_mean"):
        borrowed[name] = dict.fromkeys(borrowed[name], 0.0)  # type: ignore[arg-type]
    if indicator == "imr":  # a ratio has no general decline to be pooled towards
        borrowed["pooling_mean"] = 0.0
    fewest = 1 if step.context.refit else FEWEST_AREAS_TO_POOL
    values = step.hyperparameters(
        indicator,
        lambda: global_run(step, rows, make_problem, model, fewest),
        borrowed,
    )
    provenance = step.result.hyperparameters[indicator].provenance
    if provenance.get("borrowed"):
        warn(
            f"{indicator}: B3 ran with the smoothing and error variances of U5MR, and with mean"
            f" biases of 0. Hyperparameters of its own need {FEWEST_AREAS_TO_POOL} areas with data"
            " that can show them, --refit, or --hyperparameters from a run that had them."
        )
    used = {name for own in rows.values() for name in (*own["source_type"], *own["error_group"])}
    lacking = [n for n in provenance.get("not_estimated", ()) if label_of(n) in used]
    warn_about(
        () if provenance.get("borrowed") else lacking,
        f"{indicator}: its global fit had no data on {{}}. U5MR's variances stand in.",
    )
    return values


def country_designs(
    step: Step,
    rows: Mapping[str, pd.DataFrame],
    fixed: Values,
    model: ModelFile,
    first_years: Mapping[str, float] | None = None,
) -> dict[str, tuple[Design, str]]:
    """Each area's design under the country rules, with the words for its smoothing."""
    context, indicator = step.context, step.indicator
    designs, no_births = {}, []
    fixed = _with_every_error_group(fixed, rows)
    for area, own in rows.items():
        options = curve_options(context, area, indicator)
        try:
            back_to = (first_years or {}).get(area, np.inf)
            area_design = design_area(area, own, options, back_to, isinstance(model, OriginalModel))
        except Pyb3Error as error:
            step.result.fail(area, str(error))
            continue
        births = context.inputs.latest_births(area)
        reason = global_smoothing_reason(own, births, options)
        if np.isnan(births) and not reason and options.global_smoothing is None:
            no_births.append(area)
        smoothing_sd = float(np.exp(fixed["smoothing_mean"])) if reason else None
        words = f"global smoothing: {reason}" if reason else "its own smoothing"
        if area in fixed.get(AREA_SMOOTHING, ()) and (area_design.variance_scale != 1).any():
            smoothing_sd, words = fixed[AREA_SMOOTHING][area], "its smoothing in the global run"
        design = Design(indicator, [area_design], fixed, smoothing_sd)
        if cause := why_unfit(design, model):
            step.result.fail(area, cause)
        else:
            designs[area] = design, words
    warn_about(
        context.wanted(no_births),
        "Without births, the rule of global smoothing under 10,000 births was not applied to {}.",
    )
    return designs


def _with_every_error_group(fixed: Values, rows: Mapping[str, pd.DataFrame]) -> Values:
    """Series without errors, of a type whose series all had them in the global fit."""
    known = fixed["nonsampling_sd"]
    lacking = {
        group: known[kind]
        for own in rows.values()
        for group, kind in zip(own["error_group"], own["source_type"], strict=True)
        if group not in known and kind in known
    }
    warn_about(lacking, "No hyperparameter is known for {}: that of its source type was used.")
    return fixed | {"nonsampling_sd": known | lacking} if lacking else fixed


def estimate_curves(
    step: Step,
    rows: Mapping[str, pd.DataFrame],
    fixed: Values,
) -> dict[str, tuple[CountryRun, AreaFit]]:
    """Fit the areas that have rows, or take their supplied series."""
    context, indicator, areas = step.context, step.indicator, step.context.areas
    supplied = {area: curve_options(context, area, indicator).supplied for area in areas}
    for area, series in supplied.items():
        if series:
            _take_supplied(step, area, series)
    to_fit = {area: rows[area] for area in areas if area in rows and not supplied[area]}
    model = model_for(step, "b3", is_global=False) if to_fit else shipped_model("b3", context.form)
    designs = country_designs(step, to_fit, fixed, model)
    runs = {
        area: CountryRun(
            design,
            curve_options(context, area, indicator).constant_from,
            model,
            context.inputs.years_from(design.areas[0].first_year, area),
            context.config.pooling_weight,
            context.config.sampling,
            context.seed,
        )
        for area, (design, _) in designs.items()
    }
    fits = step.fit_areas(runs)
    for area, fit in fits.items():
        step.result.curves[indicator][area] = Curve(runs[area].years, fit.curves["rate"])
        record_fit(step, *designs[area], fit)
        caution_about_prior(step.result, runs[area].design.areas[0], fit.curves["coefficient"])
    caution_about_reach(step.result, context.inputs)
    caution_about_counts(step.result, context.inputs.rows)
    return {area: (runs[area], fit) for area, fit in fits.items()}


def record_fit(step: Step, design: Design, smoothing: str, fit: AreaFit) -> None:
    """Note the method, residuals, and each series' log bias in level (10 years back) and slope."""
    (area,) = design.areas
    step.result.methods[area.area] = Method(
        "b3", area.last_observed, smoothing, area.first_observed
    )
    step.result.tables["residuals"].append(b3_residuals(design, fit.curves))
    series = design.series[["area", "indicator", "series", "source_type", "survey_year"]]
    for node in SERIES_BIASES if len(series) else ():
        summary = dict(zip(QUANTILES, quantiles(fit.curves[node]), strict=True))
        step.result.tables["series_biases"].append(
            series.assign(bias=node.split("_")[1], **summary)
        )


def normal_scores(context: Context, *purpose: str) -> np.ndarray:
    """Evenly spaced normal quantiles in random order, chain by draw: their median is exactly 0."""
    sampling = context.config.sampling
    count = sampling.chains * sampling.draws
    scores = generator(context.seed, *purpose).permutation(ndtri((np.arange(count) + 0.5) / count))
    return scores.reshape(sampling.chains, sampling.draws, 1)


def _take_supplied(step: Step, area: str, series: SuppliedSeries) -> None:
    """The series, interpolated on the log scale, times one lognormal factor for each draw."""
    context, indicator = step.context, step.indicator
    years = context.inputs.years_from(np.floor(series.years[0]) + 0.5, area)
    log_rates = np.interp(years, np.floor(series.years) + 0.5, np.log(series.values))
    draws = np.exp(log_rates + series.log_sd * normal_scores(context, indicator, area, "supplied"))
    step.result.curves[indicator][area] = Curve(years, np.minimum(draws, HIGHEST_RATE))
    step.result.methods[area] = Method("supplied", series.years[-1])
    if series.years[-1] < context.inputs.end_year:
        warn(f"{area}: the supplied {indicator} is held at its last value.")
