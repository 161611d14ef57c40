"""What the neonatal step reports beside NMR: its expected level, and the residuals."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from pyb3.fitting.hyperparameters import Values
from pyb3.fitting.residuals import NEONATAL_RATIO, by_label, residual_table
from pyb3.indicators.neonatal.design import NeonatalArea, expected_log_ratio


def expected_nmr(area: NeonatalArea, fixed: Values, level: np.ndarray | None) -> pd.DataFrame:
    """U f(U) / (1 + f(U)) at the median U5MR. `level` has the draws of the area's intercept."""
    return pd.DataFrame(
        {
            "area": area.area,
            "year": area.years,
            "u5mr": area.under_five,
            "expected": area.under_five * expit(expected_log_ratio(area.under_five, fixed)),
            "area_effect": np.nan if level is None else np.exp(np.median(level)),
        }
    )


def neonatal_residuals(area: NeonatalArea, share: np.ndarray, fixed: Values) -> pd.DataFrame:
    """The multiplier is what is interpolated, since f(U) has a kink and U5MR may be the row's."""
    rows, under_five = area.rows, area.rows["fitted"].to_numpy(float)
    multiplier = logit(np.median(share, axis=(0, 1))) - expected_log_ratio(area.under_five, fixed)
    log_fitted = expected_log_ratio(under_five, fixed) + np.interp(
        rows["year"].to_numpy(float), area.years, multiplier
    )
    error = by_label(rows["error_group"], fixed["nonsampling_sd"])
    return residual_table(rows, NEONATAL_RATIO, log_fitted, error, under_five)
