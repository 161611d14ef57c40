"""Mortality at ages 5-14: B3 where there are enough data, and a regression on U5MR elsewhere."""

import numpy as np
import pandas as pd

from pyb3.draws import OLDER
from pyb3.errors import InputError
from pyb3.fitting.context import Context
from pyb3.fitting.indicator import Indicator
from pyb3.fitting.inputs import Inputs
from pyb3.fitting.step import Step
from pyb3.fitting.step_result import FIRST_REPORTED_YEAR, Curve, Method, StepResult
from pyb3.indicators.older_children.regression import FEWEST_AREAS, has_enough_data, regress
from pyb3.indicators.older_children.split import split_by_age
from pyb3.indicators.under_five import runs as b3
from pyb3.indicators.under_five.area import with_data_model
from pyb3.indicators.under_five.fit import HIGHEST_RATE, b3_problem
from pyb3.inputs.observations.table import by_area, included
from pyb3.messages import warn, warn_about


def estimate_older_children(context: Context) -> StepResult:
    step, under_five = Step(context, "10q5"), context.curves("u5mr")
    observed = step.without_faulty_areas(included(context.inputs.rows, "10q5"), *OLDER)
    rows = by_area(with_data_model(observed))
    rich = {area: own for area, own in rows.items() if has_enough_data(own["year"])}
    teachers = [area for area in rich if area in under_five]
    can_regress = len(teachers) >= FEWEST_AREAS
    # Without the regression, a little data is better than none.
    to_fit = {
        a: own for a, own in rows.items() if a in rich or not (can_regress and a in under_five)
    }
    fixed = b3.own_hyperparameters(step, rich or rows, b3_problem, "b3")
    b3.estimate_curves(step, to_fit, fixed)
    others = [
        a
        for a in under_five
        if a not in step.result.curves["10q5"] and a not in step.result.failures
    ]
    teachers = [area for area in teachers if area in step.result.curves["10q5"]]
    if others and len(teachers) >= FEWEST_AREAS:
        _by_regression(step, teachers, others)
    else:
        warn_about(
            context.wanted(others),
            "10q5 was not estimated for {}: they have no data, and the regression on U5MR needs"
            f" {FEWEST_AREAS} areas that have enough.",
        )
    split_by_age(step)
    return step.result


def _by_regression(step: Step, teachers: list[str], areas: list[str]) -> None:
    context, table = step.context, step.context.inputs.regions
    regions = (
        {} if table is None else {str(a): set(own) for a, own in table.groupby("area")["region"]}
    )
    if not regions:
        warn("Without regions, the regression of 10q5 on U5MR has no regional terms.")
    medians = []
    for area in teachers:
        older, last = step.result.curves["10q5"][area], step.result.methods[area].last_observed
        used = (older.years > min(FIRST_REPORTED_YEAR, last - 10)) & (older.years < last + 1)
        under_five = context.curves("u5mr")[area].median_at(older.years[used])
        medians.append(
            pd.DataFrame({"area": area, "u5mr": under_five, "10q5": older.median()[used]})
        )
    line = regress(pd.concat(medians).dropna(), regions)
    for area in areas:
        years, draws = context.curves("u5mr")[area]
        error = line.residual_sd * b3.normal_scores(context, "10q5", area, "regression")
        rates = np.exp(line.log_rate(draws, regions.get(area, set())) + error)
        step.result.curves["10q5"][area] = Curve(
            years, np.minimum(rates, HIGHEST_RATE).astype(np.float32)
        )
        detail = f"slope {line.slope:.3f}, residual sd {line.residual_sd:.3f}"
        step.result.methods[area] = Method("regression on U5MR", np.nan, detail)


def _check(inputs: Inputs) -> None:
    if not inputs.is_observed("10q5"):
        raise InputError("The input has no included 10q5 observation, nor a 5q5 with its 5q10.")


def _needs_regression(inputs: Inputs) -> bool:
    rows = by_area(included(inputs.rows, "10q5"))
    return not all(area in rows and has_enough_data(rows[area]["year"]) for area in inputs.areas)


INDICATOR = Indicator(
    "10q5",
    estimate_older_children,
    rates={
        "10q5": ("Mortality at ages 5-14", "Deaths per 1,000 children aged 5"),
        "5q5": ("Mortality at ages 5-9", "Deaths per 1,000 children aged 5"),
        "5q10": ("Mortality at ages 10-14", "Deaths per 1,000 children aged 10"),
    },
    uses=("u5mr",),
    check=_check,
    pools_areas=_needs_regression,
)
