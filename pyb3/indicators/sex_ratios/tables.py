"""What the step by sex reports beside the rates: the multipliers P = S / W, and the residuals."""

import numpy as np
import pandas as pd

from pyb3.demography.splits import by_sex
from pyb3.draws import QUANTILES, quantiles
from pyb3.fitting.hyperparameters import Values
from pyb3.fitting.residuals import SEX_RATIO, by_label, residual_table
from pyb3.indicators.sex_ratios.design import SexArea
from pyb3.indicators.sex_ratios.expected import expected_log_ratio


def expected_ratios(q1: np.ndarray, q4: np.ndarray, fixed: Values) -> dict[str, np.ndarray]:
    """W for `imr`, `4q1` and `u5mr`, at these probabilities of both sexes."""
    ratios = (np.exp(expected_log_ratio(fixed, age, q)) for age, q in enumerate((q1, q4)))
    return {name: male / female for name, (male, female) in by_sex(q1, q4, *ratios).items()}


def multipliers(
    area: SexArea, rates: dict[str, tuple[np.ndarray, np.ndarray]], fixed: Values
) -> pd.DataFrame:
    """`rates` are the draws of male and female probabilities. W is held at its median."""
    q1, q4 = area.probabilities.T
    levels = {"imr": q1, "4q1": q4, "u5mr": 1 - (1 - q1) * (1 - q4)}
    expected = expected_ratios(q1, q4, fixed)
    return pd.concat(
        pd.DataFrame(
            {"area": area.area, "indicator": name, "year": area.years}
            | {"level": 1000 * levels[name], "expected_ratio": expected[name]}
            | dict(zip(QUANTILES, quantiles(male / female) / expected[name], strict=True))
        )
        for name, (male, female) in rates.items()
    )


def sex_residuals(area: SexArea, table: pd.DataFrame, fixed: Values) -> pd.DataFrame:
    """`table` is from `multipliers`. An observation belongs to its calendar year."""
    keys = list(zip(area.rows["indicator"], area.years[area.row_positions], strict=True))
    at = table.set_index(["indicator", "year"]).loc[keys]
    log_fitted = np.log((at["median"] * at["expected_ratio"]).to_numpy())
    error = by_label(area.rows["error_group"], fixed["nonsampling_sd"])
    return residual_table(area.rows, SEX_RATIO, log_fitted, error, at["level"].to_numpy())
