"""Infant mortality for every area that has a U5MR, by the method that its data allow."""

import numpy as np
import pandas as pd
from scipy.special import expit

from pyb3.demography.splits import child_probability
from pyb3.draws import quantiles
from pyb3.errors import InputError
from pyb3.fitting.context import Context
from pyb3.fitting.indicator import PER_BIRTHS, Indicator
from pyb3.fitting.inputs import Inputs
from pyb3.fitting.original.model_file import OriginalModel
from pyb3.fitting.step import FEWEST_AREAS_TO_POOL, Step
from pyb3.fitting.step_result import Curve, Method, StepResult
from pyb3.indicators.infant.b3_ratio import InfantRun, infant_problem
from pyb3.indicators.infant.choice import MethodChoice
from pyb3.indicators.infant.departure import with_departure
from pyb3.indicators.infant.families import find_family
from pyb3.indicators.infant.observed import goes_by_its_flags, infant_rows, shows_ratio
from pyb3.indicators.under_five import runs as b3
from pyb3.indicators.under_five.area import with_data_model
from pyb3.indicators.under_five.model_choice import is_original, model_for
from pyb3.indicators.under_five.step import has_under_five
from pyb3.inputs.observations.table import by_area, included
from pyb3.messages import warn_about, year_spans
from pyb3.seeds import generator

# IMR is held this far inside the range from NMR to U5MR, as a share of that range.
_MARGIN = 0.01


def check_infant_options(inputs: Inputs) -> None:
    """Refuse, before any fitting, options that the given tables cannot meet."""
    config, life_tables = inputs.config, inputs.life_tables
    related = set() if inputs.infant_relations is None else set(inputs.infant_relations["area"])
    for area, options in config.areas.items():
        if life_tables is None and (options.infant.family or options.infant.method == "life_table"):
            raise InputError(
                f"The configuration gives {area} a life table, which needs --life-tables."
            )
        if life_tables is not None and options.infant.family:
            find_family(life_tables, options.infant.family)
        if options.infant.method == "relation" and area not in related:
            raise InputError(
                f"The configuration gives {area} the IMR method 'relation', which needs rows for"
                " it in the file of tables.infant_relations."
            )
    if life_tables is not None and life_tables["family"].nunique() > 1:
        find_family(life_tables, config.life_table_family)


def estimate_infant(context: Context) -> StepResult:
    step, under_five = Step(context, "imr"), context.curves("u5mr")
    rows = infant_rows(context.inputs.pooled_rows, under_five)
    observed = step.without_faulty_areas(rows, "imr", "4q1")
    usable = observed["value"].notna() & observed["fitted"].notna()
    choice = MethodChoice(context, observed[usable & shows_ratio(observed)])
    areas = [area for area in under_five if area not in step.result.failures]
    methods = {area: choice.method(area) for area in areas}
    by_b3 = [area for area in areas if methods[area] == "b3"]
    usable &= shows_ratio(observed) | (goes_by_its_flags(observed) & observed["area"].isin(by_b3))
    unused = observed[~usable & observed["area"].isin(context.wanted(under_five))]
    warn_about(
        (f"{area} (row {row})" for area, row in unused[["area", "row"]].to_numpy()),
        "These observations of IMR or 4q1 have no U5MR to go with them, and were not used: {}.",
    )
    fitted = by_area(observed[usable])
    curves = _by_b3(step, {area: fitted.get(area, observed.iloc[:0]) for area in by_b3})
    moved = []
    for area, method in methods.items():
        if method == "b3" and area not in curves:
            continue
        curve = curves.pop(area) if method == "b3" else _by_pattern(step, choice, area)
        moved += [area] * (_keep_in_order(step, area, curve) > 0.1)
    warn_about(
        context.wanted(moved), "IMR was raised to stay above NMR in over 10% of the draws of {}."
    )
    return step.result


def _by_pattern(step: Step, choice: MethodChoice, area: str) -> Curve:
    """A pattern that the user chose stands as it is. One of our choosing is only a prior."""
    context, rows = step.context, choice.rows(area)
    curve, detail, outside = choice.pattern(area)
    is_ours = not choice.is_configured(area)
    if len(rows) and not is_ours:
        step.result.caution(
            [area],
            "IMR observations not used",
            "The configuration or the country table sets the IMR method, so the observations of IMR"
            " and 4q1 were not used.",
        )
    rows = rows[(rows["year"] > curve.years[0] - 0.5) & is_ours]
    if is_ours or context.config.infant_ratio_uncertainty:
        under_five = context.curves("u5mr")[area].draws[..., -len(curve.years) :]
        curve = with_departure(curve, under_five, rows, generator(context.seed, "imr", area))
    if len(rows):
        detail += f", moved to fit {len(rows)} observation(s)"
        outside = outside[(outside < rows["year"].min() - 5) | (outside > rows["year"].max() + 5)]
    if len(outside):
        step.result.caution(
            {area: year_spans(outside)},
            "IMR pattern out of range",
            "IMR comes from an age pattern, and in these years U5MR or NMR lies outside the range"
            " that the pattern was made from.",
        )
    last_observed = context.last_observed(area, "u5mr")
    step.result.methods[area] = Method(choice.method(area), last_observed, detail)
    return curve


def _by_b3(step: Step, observed: dict[str, pd.DataFrame]) -> dict[str, Curve]:
    """U5MR's draws times the ratio. UN IGME publishes them with the ratio at its median."""
    context, under_five = step.context, step.context.curves("u5mr")
    rows = {}
    for area, own in observed.items():
        if len(own):
            if any(is_original(context, "imr", is_global=kind) for kind in (False, True)):
                years = under_five[area].years  # the original takes U5MR of the nearest mid-year
                nearest = np.minimum(own["year"].to_numpy() // 1 + 0.5, years[-1])
                own = own.assign(fitted=under_five[area].median_at(nearest))
            is_paired = own["is_incomplete"] & ~goes_by_its_flags(own)
            against = own["fitted"].mask(is_paired, own["under_five"])
            rows[area] = with_data_model(own.assign(under_five=against))
        else:
            step.result.fail(area, "the method b3 needs IMR observations.")
    if not rows:
        return {}
    first_years = {area: under_five[area].years[0] for area in rows}
    fixed = b3.own_hyperparameters(step, rows, infant_problem, "infant")
    model = model_for(step, "infant", is_global=False)
    if isinstance(model, OriginalModel) and context.inputs.hiv is not None:
        warn_about(
            context.wanted(set(rows) & set(context.inputs.hiv["area"])),
            "UN IGME's code takes HIV out of the U5MR behind the IMR of {} twice. pyb3 takes it out"
            " once, so its IMR differs there.",
        )
    designs = b3.country_designs(step, rows, fixed, model, first_years)
    settings = (context.config.pooling_weight, context.config.sampling, context.seed)
    runs = {
        area: InfantRun(design, None, model, under_five[area].years, *settings)
        for area, (design, _) in designs.items()
    }
    curves = {}
    for area, fit in step.fit_areas(runs).items():
        b3.record_fit(step, *designs[area], fit)
        share = expit(fit.curves["logit_share"])
        if not context.config.infant_ratio_uncertainty:
            share = quantiles(share)[0]
        curves[area] = Curve(runs[area].years, under_five[area].draws * share)
    return curves


def _keep_in_order(step: Step, area: str, infant: Curve) -> float:
    """Save IMR, between NMR and U5MR in every draw, and 4q1. Returns the share of draws raised."""
    curves, count = step.result.curves, len(infant.years)
    under_five = step.context.curves("u5mr")[area].draws[..., -count:]
    estimated = step.context.curves("nmr").get(area)
    neonatal = estimated.draws[..., -count:] if estimated else 0
    margin = _MARGIN * (under_five - neonatal)
    draws = np.clip(infant.draws, neonatal + margin, under_five - margin).astype(np.float32)
    curves["imr"][area] = Curve(infant.years, draws)
    child = 1000 * child_probability(draws / np.float64(1000), under_five / np.float64(1000))
    curves["4q1"][area] = Curve(infant.years, child.astype(np.float32))
    return float((infant.draws < neonatal + margin).mean())


INDICATOR = Indicator(
    "imr",
    estimate_infant,
    rates={
        "imr": ("Infant mortality rate", PER_BIRTHS),
        "4q1": ("Mortality at ages 1-4", "Deaths per 1,000 children aged 1"),
    },
    needs=("u5mr",),
    uses=("nmr",),
    is_supported=lambda inputs: has_under_five(inputs) or inputs.is_observed("imr"),
    check=check_infant_options,
    pools_areas=lambda inputs: (
        included(inputs.rows, "imr")["area"].nunique() >= FEWEST_AREAS_TO_POOL
    ),
)
