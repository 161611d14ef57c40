"""What could not be counted, and so biases an estimate."""

import pandas as pd

from pyb3.fitting.counts.exposure import FROM_VALUES, UNLIKELY_ZERO
from pyb3.fitting.step_result import StepResult
from pyb3.inputs.observations.table import ZERO_REASON


def caution_about_counts(result: StepResult, rows: pd.DataFrame) -> None:
    """`rows` are `Inputs.rows`. Only those of the step's indicator and areas count."""
    rows = rows[(rows["indicator"] == result.indicator) & (rows["sex"] == "total")]
    rows = rows[~rows["is_igme"] & rows["area"].isin(result.curves.get(result.indicator, {}))]
    is_guessed = rows["counted_from"] == FROM_VALUES
    is_default = (rows["source"] == "VR") & rows["se"].isna() & (rows["counted_from"] == "")
    kinds = {
        "errors not known": (
            rows["include"] & is_default,
            "Registration has no standard errors, and there are no births to compute them from,"
            " so they were set to a default of 10% (20% for NMR). With under 100 deaths a year the"
            " result is biased and its intervals are too narrow. Give --births.",
        ),
        "births guessed": (
            is_guessed,
            "Registration has years without deaths, and there are no births to weigh them by. The"
            " smallest value was taken for one death, and births as constant, so the result may be"
            " biased. Give --births.",
        ),
        "zeros left out": (
            rows["reason"] == ZERO_REASON,
            "Values of 0 were left out. If they are periods without deaths, the result is biased"
            " upwards. Give --births for registration, and use longer periods for a survey.",
        ),
        "zeros taken as missing": (
            rows["reason"] == UNLIKELY_ZERO,
            "Registration has values of 0 among years with many deaths. Chance cannot give those,"
            " so they were left out.",
        ),
    }
    for label, (chosen, message) in kinds.items():
        result.caution(rows.loc[chosen, "area"].unique(), label, message)
