"""Mortality at ages 5-14: B3 where there are enough data, and a regression on U5MR elsewhere."""

import numpy as np
import pandas as pd

from pyb3.fitting.context import Context
from pyb3.fitting.ledger import FIRST_REPORTED_YEAR, Curve
from pyb3.indicators.older_children.regression import FEWEST_AREAS, has_enough_data, regress
from pyb3.indicators.under_five import step as b3_stage
from pyb3.indicators.under_five.area import with_data_model
from pyb3.indicators.under_five.fit import HIGHEST_RATE, b3_problem
from pyb3.inputs.observations.table import included


def estimate_older_children(context: Context) -> None:
    ledger, under_five = context.ledger, context.ledger.curves["u5mr"]
    observed = context.sound(included(context.inputs.rows, "10q5"), "10q5")
    rows = b3_stage.by_area(with_data_model(observed))
    rich = {area: own for area, own in rows.items() if has_enough_data(own["year"])}
    teachers = [area for area in rich if area in under_five]
    can_regress = len(teachers) >= FEWEST_AREAS
    # Without the regression, a little data is better than none.
    to_fit = {
        a: own for a, own in rows.items() if a in rich or not (can_regress and a in under_five)
    }
    fixed = b3_stage.own_hyperparameters(context, "10q5", rich or rows, b3_problem, "b3")
    b3_stage.estimate_curves(context, "10q5", to_fit, fixed)
    others = [
        a
        for a in under_five
        if a not in ledger.curves["10q5"] and not context.has_failed(a, "10q5")
    ]
    teachers = [area for area in teachers if area in ledger.curves["10q5"]]
    if others and len(teachers) >= FEWEST_AREAS:
        _by_regression(context, teachers, others)
    else:
        ledger.warn_about(
            context.wanted(others),
            "10q5 was not estimated for {}: they have no data, and the regression on U5MR needs"
            f" {FEWEST_AREAS} areas that have enough.",
        )


def _by_regression(context: Context, teachers: list[str], areas: list[str]) -> None:
    ledger, table = context.ledger, context.inputs.regions
    regions = (
        {} if table is None else {str(a): set(own) for a, own in table.groupby("area")["region"]}
    )
    if not regions:
        ledger.warn("Without regions, the regression of 10q5 on U5MR has no regional terms.")
    medians = []
    for area in teachers:
        older, last = ledger.curves["10q5"][area], ledger.last_observed(area, "10q5")
        used = (older.years > min(FIRST_REPORTED_YEAR, last - 10)) & (older.years < last + 1)
        under_five = ledger.curves["u5mr"][area].median_at(older.years[used])
        medians.append(
            pd.DataFrame({"area": area, "u5mr": under_five, "10q5": older.median()[used]})
        )
    line = regress(pd.concat(medians).dropna(), regions)
    for area in areas:
        years, draws = ledger.curves["u5mr"][area]
        error = line.residual_sd * b3_stage.normal_scores(context, "10q5", area, "regression")
        rates = np.exp(line.log_rate(draws, regions.get(area, set())) + error)
        ledger.curves["10q5"][area] = Curve(
            years, np.minimum(rates, HIGHEST_RATE).astype(np.float32)
        )
        detail = f"slope {line.slope:.3f}, residual sd {line.residual_sd:.3f}"
        ledger.method(area, "10q5", "regression on U5MR", np.nan, detail)
