"""Under-five mortality for every area: by B3, or as given."""

from pyb3.errors import InputError
from pyb3.fitting.context import Context
from pyb3.fitting.hyperparameters import label_of
from pyb3.fitting.indicator import PER_BIRTHS, Indicator
from pyb3.fitting.inputs import Inputs
from pyb3.fitting.sampling import AreaFit
from pyb3.fitting.step import Step
from pyb3.fitting.step_result import StepResult
from pyb3.indicators.under_five.area import with_data_model
from pyb3.indicators.under_five.cautions import caution_about_data, caution_about_default_vr
from pyb3.indicators.under_five.fit import CountryRun, b3_problem
from pyb3.indicators.under_five.given import take_given_u5mr
from pyb3.indicators.under_five.runs import estimate_curves, global_run
from pyb3.inputs.observations.table import by_area, included
from pyb3.messages import naming, warn_about


def estimate_under_five(context: Context) -> StepResult:
    given = context.inputs.given_u5mr
    return take_given_u5mr(context, given) if given else fit_under_five(context)[0]


def fit_under_five(context: Context) -> tuple[StepResult, dict[str, tuple[CountryRun, AreaFit]]]:
    """The step's result, and each area's fit, from which other projections can be made."""
    step = Step(context, "u5mr")
    observed = step.without_faulty_areas(included(context.inputs.rows, "u5mr"))
    rows = by_area(with_data_model(observed))
    fixed = step.hyperparameters("u5mr", lambda: global_run(step, rows, b3_problem, "b3"))
    provenance = (
        step.result.hyperparameters["u5mr"].provenance if step.result.hyperparameters else {}
    )
    if file := provenance.get("data.global"):
        used = {*observed["source_type"], *(g for own in rows.values() for g in own["error_group"])}
        warn_about(
            (kind for kind in map(label_of, provenance.get("not_estimated", ())) if kind in used),
            f"{file} has no values for {{}}, so the shipped ones stand in.",
        )
    fits = estimate_curves(step, rows, fixed)
    caution_about_default_vr(step.result, context.inputs)
    caution_about_data(step.result, context.inputs)
    accounted_for = {*step.result.curves["u5mr"], *step.result.failures}
    warn_about(
        (area for area in context.inputs.areas if area not in accounted_for),
        "Not estimated, for want of an included U5MR observation: {}.",
    )
    return step.result, fits


def has_under_five(inputs: Inputs) -> bool:
    is_supplied = any(options.supplied for options in inputs.config.areas.values())
    return inputs.is_observed("u5mr") or inputs.given_u5mr is not None or is_supplied


def _check(inputs: Inputs) -> None:
    if not has_under_five(inputs):
        rows = inputs.rows[inputs.rows["include"]]
        only = naming(rows["indicator"] + " (" + rows["sex"] + ")", " It has only {}.")
        raise InputError(
            "The input has no included U5MR observation for both sexes, which every indicator"
            f" under age five rests on.{only} Add totals, or males and females of the same series"
            " and dates, or give estimates with --u5mr."
        )


INDICATOR = Indicator(
    "u5mr",
    estimate_under_five,
    rates={"u5mr": ("Under-five mortality rate", PER_BIRTHS)},
    is_supported=has_under_five,
    check=_check,
)
